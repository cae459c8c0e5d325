"""A BQM's sample set, straight from its arrays.

`BinaryModel.sampleset` looks every label up twice, which is a sixth of a short solve.
"""

from __future__ import annotations

from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled
from qubo_backends.native.vectors import Vectors


def sampleset_of(
    bqm: dimod.BinaryQuadraticModel,
    vectors: Vectors,
    samples: NDArray[np.int8],
    info: dict[str, Any],
) -> dimod.SampleSet:
    """`samples` is (reads, variables), in the BQM's order and vartype."""
    fields = [("sample", np.int8, samples.shape[1:]), ("energy", float), ("num_occurrences", int)]
    record, energies = np.empty(len(samples), fields), np.empty(len(samples))
    _score(vectors, samples, energies)
    record["sample"], record["energy"], record["num_occurrences"] = samples, energies, 1
    return dimod.SampleSet(record.view(np.recarray), bqm.variables, info, bqm.vartype)


@compiled
def _score(vectors: Vectors, samples: NDArray[np.int8], energies: Floats) -> None:
    """In the order of dimod's own sum, a row at a time, so that the round-off is the same."""
    for read in range(len(samples)):
        values, energy, edge = samples[read], vectors.offset, 0
        for row in range(len(values)):
            energy += values[row] * vectors.linear[row]
            while edge < len(vectors.rows) and vectors.rows[edge] <= row:
                ends = np.uint32(vectors.rows[edge]), np.uint32(vectors.columns[edge])
                energy += vectors.biases[edge] * (values[ends[0]] * values[ends[1]])
                edge += 1
        energies[read] = energy
