"""Large QUBOs with no constraints: regions on a chip, crossover and shared bits."""

import dimod
import networkx as nx
import numpy as np
import pytest
from minorminer.utils import is_valid_embedding

import qubo_compiler as qc
from qubo_backends import BinaryModel, DeviceLimitError, get_backend
from qubo_backends.local.controls import controls_for
from qubo_backends.program import Objective, Program
from qubo_compiler.solver import plan_run
from qubo_compiler.solving.regions.flips import Flips
from tests.oracles import all_bit_strings
from tests.solving.problems import Counting

QUICK_CHIP = get_backend("dwave-emulator", num_reads=4, annealing_time=4)


def glass(graph):
    return dimod.generators.ran_r(1, nx.convert_node_labels_to_integers(graph), seed=0)


def small_flips(seed):
    random = np.random.default_rng(seed)
    matrix = random.integers(-4, 5, (9, 9)) * (random.random((9, 9)) < 0.2)
    objective = Objective.of_matrix((matrix + matrix.T) / 2, random.integers(-4, 5, 9) * 1.0)
    program = Program.continuous(objective, np.zeros(9), np.ones(9))
    return program, Flips.of(program, random.integers(2, size=9) * 1.0), random


@pytest.mark.parametrize("seed", range(6))
def test_flips_shared_bits_and_clusters_state_the_true_change(seed):
    program, flips, random = small_flips(seed)
    states = random.random((2, 9)) < 0.4
    for each in (flips, flips.shared(states)):
        bits = all_bit_strings(len(each))
        true = program.objective(each.point + bits @ each.steps) - program.objective(each.point)
        assert each.changes(bits, np.arange(len(each))) == pytest.approx(true)
    toggled = np.flatnonzero(states[0] != states[1])
    labels, changes = flips.clusters(states[0], toggled)
    for label, change in enumerate(changes):
        after = states[0] ^ np.isin(np.arange(9), toggled[labels == label])
        costs = program.objective(flips.point + np.array([after, states[0]]) @ flips.steps)
        assert change == pytest.approx(costs[0] - costs[1])


@pytest.mark.parametrize("name", ["dwave", "cmos"])
def test_a_job_holds_far_more_than_a_clique_on_valid_chains(name):
    bqm = glass(nx.random_regular_graph(5, 1600, seed=0))
    run = plan_run(bqm, name, 2, None, 0, None, None, 1e-6, {"max_variables": 1500})
    job = next(run._planner.course().search)
    backend = get_backend(name, **job.options)
    report, chains = backend.check(job.model), job.options["embedding"]
    assert report.fits and report.num_variables == 1500 and report.longest_chain <= 4
    if name == "dwave":
        source = dimod.to_networkx_graph(job.model.bqm)
        assert is_valid_embedding(chains, source, backend.working_lattice.graph)


def test_on_regions_a_chip_beats_both_controls():
    bqm = glass(nx.grid_2d_graph(40, 40))
    runs = [qc.solve(bqm, b, rounds=2, max_variables=1500) for b in controls_for(QUICK_CHIP)]
    annealed = qc.solve(bqm, QUICK_CHIP, rounds=2, max_variables=1500)
    assert annealed.strategy == "regions"
    assert annealed.objective == bqm.energy(annealed.as_dict())
    assert annealed.objective < 1.02 * min(run.objective for run in runs)


def test_shared_bits_beat_sending_the_same_qubo_again():
    bqm = glass(nx.grid_2d_graph(30, 30))
    options = {"rounds": 4, "num_reads": 8, "num_sweeps": 30}
    shared, again = (qc.solve(bqm, "neal", strategy=s, **options) for s in (None, "direct"))
    assert shared.objective < again.objective
    assert shared.history[1].num_variables < shared.history[0].num_variables == 900
    assert "sharing bits that agree in good reads" in shared.classical_steps


def test_a_sampler_that_cannot_solve_large_parts_gets_smaller_ones():
    class Descent(Counting):
        def sample(self, bqm, seed=0):
            self.models.append(bqm)
            return get_backend("descent", num_reads=4).submit(BinaryModel(bqm), seed).result()

    bqm = glass(nx.grid_2d_graph(30, 30))
    qc.solve(bqm, sampler := Descent(), rounds=12, max_variables=800)
    parts = [nx.connected_components(dimod.to_networkx_graph(each)) for each in sampler.models]
    largest = [max(map(len, each)) for each in parts]
    assert largest[0] > 500 and min(largest) <= 200


def test_a_start_is_never_made_worse_and_uncoupled_variables_are_settled():
    bqm = glass(nx.grid_2d_graph(12, 12))
    good = qc.solve(bqm, "neal", rounds=1)
    bqm.add_linear_from({"up": -1, "down": 1})
    start = good.as_dict() | {"up": -1, "down": 1}
    solution = qc.solve(bqm, "exact", rounds=2, start=start, max_variables=12)
    assert solution.strategy == "regions" and solution.objective <= good.objective - 2


@pytest.mark.parametrize(
    "chains", [{}, {"a": [30], "b": [30]}, {"a": [30], "b": [5000]}, {"a": [30, 900], "b": [31]}]
)
def test_chains_of_ones_own_are_used_only_if_they_hold_the_model(chains):
    model = BinaryModel(dimod.BQM({}, {("a", "b"): 1}, 0, "SPIN"))
    good = get_backend("dwave", embedding={"a": [30, 45], "b": [31]})
    assert good.check(model).physical_qubits == 3
    with pytest.raises(DeviceLimitError, match="do not hold the model"):
        get_backend("dwave-emulator", embedding=chains).submit(model)
