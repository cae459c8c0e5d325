"""How the fakes solve, which shares no code with the product."""

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler, TreeDecompositionSolver
from dwave.samplers.tree.utilities import min_fill_heuristic

_EXACT_VARIABLES = 400
_EXACT_TREEWIDTH = 14


def lowest_states(bqm, reads):
    """`reads` samples, best first: exact where the graph allows, and otherwise annealed."""
    numbered, labels = bqm.relabel_variables_as_integers(inplace=False)
    if len(bqm) <= _EXACT_VARIABLES and min_fill_heuristic(numbered)[0] <= _EXACT_TREEWIDTH:
        found = TreeDecompositionSolver().sample(numbered)
    else:
        found = SimulatedAnnealingSampler().sample(numbered, num_reads=min(reads, 20), seed=0)
    rows = np.resize(np.argsort(found.record.energy), reads)
    variables = [labels.get(variable, variable) for variable in found.variables]
    samples = (found.record.sample[rows], variables)
    return dimod.SampleSet.from_samples_bqm(samples, bqm, sort_labels=False)
