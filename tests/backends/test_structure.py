"""Structure is found however it is written, and its kernel reaches the optimum of enumeration."""

import itertools
import logging

import numpy as np
import pytest

import qubo_compiler as qc
from qubo_backends import get_backend
from qubo_backends.native.structured.choice import choose_kernel, movable_part
from qubo_backends.structure import structure_of
from qubo_compiler.options import Options
from qubo_compiler.pipeline import Pipeline
from qubo_compiler.problems.conversion import as_problem
from tests.backends import routing_models as routing

SIZE = 7
ORDERS = np.eye(SIZE)[list(itertools.permutations(range(SIZE)))]


def program_of(model):
    pipeline = Pipeline(as_problem(model), Options.checked())
    return pipeline.decoder(get_backend("native").takes, in_bits=False).reduced.program


def annealed(model, kernel):
    """The least cost that `native` finds with that kernel."""
    program = program_of(model)
    assert type(choose_kernel(movable_part(program))).__name__ == kernel
    samples = get_backend("native", num_reads=6).submit_constrained(program).result()
    assert program.satisfied(samples.record.sample).all()
    return samples.first.energy


def grid_model(lines=SIZE):
    model = qc.Model()
    x = model.binary("x", shape=(lines, SIZE))
    model.add(-3 * x.sum(axis=1) == -3)
    model.add(x.sum(axis=0) == 1 if lines == SIZE else x.sum(axis=0) <= 1)
    return model, x


def step_of(x, city):
    return x[..., city] @ np.arange(SIZE)


TOLLS = np.random.default_rng(9).integers(0, 9, (SIZE, SIZE))
CONDITIONS = {
    "first fixed": lambda x: x[..., 0, 2] == 1,
    "two fixed": lambda x: x[..., [0, 4], [2, 5]] == 1,
    "forbidden": lambda x: x[..., [0, 1, 1, 3], [2, 2, 4, 6]] == 0,
    "side group": lambda x: x[..., :4, 1:4].sum(axis=(-2, -1)) == 1,
    "before": lambda x: step_of(x, 3) + 2 <= step_of(x, 1),
    "tolls": lambda x: ((x @ TOLLS) * np.roll(x, -1, axis=-2)).sum(axis=(-2, -1)) <= 20,
}


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("kernel", ["TourKernel", "SwapKernel"])
def test_a_condition_leaves_a_tour_or_an_assignment(kernel, symmetric, condition):
    flows, legs = np.random.default_rng(len(condition)).integers(1, 50, (2, SIZE, SIZE))
    flows = np.roll(np.eye(SIZE), 1, axis=1) if kernel == "TourKernel" else flows
    legs = legs + symmetric * legs.T
    model, x = grid_model()
    model.add(CONDITIONS[condition](x))
    model.minimize(((flows @ x) * (x @ legs)).sum())
    allowed = ORDERS[CONDITIONS[condition](ORDERS).reshape(len(ORDERS), -1).all(axis=1)]
    if (kernel, condition) == ("TourKernel", "two fixed"):
        # The paths that are left are too short to tell from any other flows.
        kernel = "SwapKernel"
    assert annealed(model, kernel) == ((flows @ allowed) * (allowed @ legs)).sum(axis=(1, 2)).min()


def test_fixed_cities_cut_a_tour_into_paths():
    size, model = 12, qc.Model()
    places = np.exp(2j * np.pi * np.arange(size) / size)
    legs = np.abs(places[:, None] - places) + np.roll(np.eye(size), -1, axis=1)
    x = model.permutation("x", size)
    model.add(x[[0, 5], [3, 8]] == 1)
    model.minimize(((x @ legs) * np.roll(x, -1, axis=0)).sum())
    assert annealed(model, "TourKernel") == pytest.approx(2 * size * np.sin(np.pi / size))


def test_a_rectangular_assignment_with_an_integer_a_cubic_term_and_a_maximum():
    random = np.random.default_rng(0)
    flows, legs = random.integers(0, 9, (5, 5)), random.integers(0, 9, (SIZE, SIZE))

    def cost(x, k):
        cubic = 30 * x[..., 0, 1] * x[..., 1, 2] * x[..., 2, 3]
        latest = (x @ np.arange(SIZE)).max(axis=-1)
        return ((flows @ x) * (x @ legs)).sum(axis=(-2, -1)) - cubic + 9 * latest + 4 * k

    model, x = grid_model(5)
    k = model.integer("k", 0, 6)
    model.add(x[0] @ np.arange(SIZE) <= k)
    model.minimize(cost(x, k))
    best = cost(ORDERS[:, :5], ORDERS[:, 0].argmax(axis=1)).min()
    assert annealed(model, "SwapKernel") == best
    assert "assignment of 5 to 7" in structure_of(program_of(model)).describe()


@pytest.mark.parametrize("form", routing.TOURS)
def test_a_tour_of_arcs(form):
    legs, demands, _ = routing.instance(SIZE, 1, seed=len(form))
    model, _, rank = routing.tour_model(form, legs)
    assert structure_of(program_of(model)).describe() == ["tour of 7 cities, written as arcs"]
    assert annealed(model, "RouteKernel") == routing.shortest_routes(legs, 0 * demands, 0, 1)
    if rank is not None:
        model.add(rank[2] + 2 <= rank[5])
        model.add(rank[4] <= rank[3])

        def allowed(order):
            return order.index(2) + 2 <= order.index(5) and order.index(4) < order.index(3)

        best = routing.shortest_routes(legs, 0 * demands, 0, 1, allowed)
        assert annealed(model, "RouteKernel") == best


@pytest.mark.parametrize("form", routing.TWO_INDEX + routing.THREE_INDEX)
@pytest.mark.parametrize("vehicles", [2, 3])
def test_vehicle_routes(vehicles, form):
    problem = routing.instance(6, vehicles, seed=len(form), slack=1.3)
    model = routing.routing_model(form, *problem, vehicles)
    assert annealed(model, "RouteKernel") == routing.shortest_routes(*problem, vehicles)


@pytest.mark.parametrize("form", ["rows", "products", "cost", "integers"])
def test_a_planted_colouring(form):
    random, model = np.random.default_rng(0), qc.Model()
    one, other = np.unique(random.integers(60, size=(2, 400)), axis=1)
    one, other = (end[one % 4 != other % 4] for end in (one, other))
    if form == "integers":
        colour = model.integer("colour", 1, 4, shape=(60,))
        model.add(colour[one] != colour[other])
    else:
        x = model.choice("x", 4, shape=(60,))
        clashes = x[one] * x[other]
        if form == "cost":
            model.minimize(clashes.sum())
        else:
            model.add(x[one] + x[other] <= 1 if form == "rows" else clashes.sum(axis=1) == 0)
        model.add(x[0, 2] == 1)
    assert annealed(model, "ColourKernel") == 0


def test_too_few_colours_give_the_fewest_clashes():
    model = qc.Model()
    x, (one, other) = model.choice("x", 3, shape=(8,)), np.triu_indices(8, 1)
    model.minimize((x[one] * x[other]).sum())
    assert annealed(model, "ColourKernel") == 3 + 3 + 1


def test_disjunctions_and_a_latest_end_are_precedences():
    lengths, releases = np.array([[4, 2, 5, 3, 1], [6, 0, 3, 11, 2]])
    model, (one, other) = qc.Model(), np.triu_indices(5, 1)
    start = model.integer("start", 0, 40, shape=(5,))
    end = start + lengths
    model.add(start >= releases)
    model.add((end[one] <= start[other]) | (end[other] <= start[one]))
    model.minimize(end.max())
    # On one machine, it is best to take the jobs as they are released.
    assert annealed(model, "_Widened") == 15


def test_indicators_have_their_bounds_while_on():
    model = qc.Model()
    on, power = model.binary("on", shape=(3,)), model.real("power", -9, 9, shape=(3,))
    model.add(2 * power <= on * [4, 6, 8])
    model.add(power[:2] >= on[:2])
    found = structure_of(as_problem(model).lowering.program).indicators
    assert (found.binaries.tolist(), found.variables.tolist()) == ([0, 1], [3, 4])
    assert (found.lower.tolist(), found.upper.tolist()) == ([1, 1], [2, 3])


def test_the_log_says_why_a_kernel_did_not_apply(caplog):
    model, x = grid_model()
    couplings = np.random.default_rng(0).random((SIZE**2, SIZE**2))
    model.minimize(x.reshape(-1) @ couplings @ x.reshape(-1))
    with caplog.at_level(logging.DEBUG, "qubo_backends"):
        choose_kernel(program_of(model))
    assert "permutation of 7 is no product of flows and distances" in caplog.text
