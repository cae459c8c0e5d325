"""Writing a model: the time to a tour's BQM and for a loop, and the auxiliaries of products."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import dimod
import numpy as np
from scipy import sparse

import qubo_compiler as qc
from benchmarks.support.combinatorial import distances
from benchmarks.support.reference import reference_file
from benchmarks.support.report import figure, has_peer, milliseconds, print_table
from qubo_backends.local.controls import controls_for
from qubo_backends.model import Floats
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.problems.conversion import as_problem

PENALTY = 5_000.0
SUBMISSIONS = 30


def with_model(distance: Floats) -> dimod.BinaryQuadraticModel:
    n = len(distance)
    model = qc.Model()
    x = model.binary("x", shape=(n, n))
    model.add(x.sum(axis=0) == 1, name="city")
    model.add(x.sum(axis=1) == 1, name="step")
    model.minimize(((x @ distance) * x[np.roll(np.arange(n), -1)]).sum())
    return qc.compile(model, penalty=PENALTY).bqm


def by_hand(distance: Floats) -> dimod.BinaryQuadraticModel:
    """The couplings go to dimod in order, which is its quickest way."""
    n = len(distance)
    eye, others = sparse.eye_array(n), sparse.csr_array(np.triu(np.full((n, n), 2 * PENALTY), 1))
    legs = sparse.kron(sparse.csr_array(np.roll(np.eye(n), 1, axis=1)), distance, "csr")
    rules = sparse.kron(eye, others, "csr") + sparse.kron(others, eye, "csr")
    pairs = (sparse.triu(legs + legs.T, 1, "csr") + rules).tocoo()
    couplings = pairs.row, pairs.col, pairs.data
    linear = np.full(n * n, -2 * PENALTY)
    return dimod.BQM.from_numpy_vectors(linear, couplings, 2 * n * PENALTY, dimod.BINARY)


def with_pyqubo(distance: Floats) -> dimod.BinaryQuadraticModel:
    """Factored as the Model is, which PyQUBO expands sooner than a flat sum."""
    import pyqubo

    n, legs = len(distance), distance.tolist()
    x = [[pyqubo.Binary(str(step * n + city)) for city in range(n)] for step in range(n)]
    cost = sum(
        x[step][a] * sum(legs[a][b] * x[(step + 1) % n][b] for b in range(n) if a != b)
        for step in range(n)
        for a in range(n)
    )
    rules = sum((sum(line) - 1) ** 2 for line in [*x, *zip(*x, strict=True)])
    return (cost + PENALTY * rules).compile().to_bqm()


def with_qubovert(distance: Floats) -> dimod.BinaryQuadraticModel:
    """Each coefficient is set in place, which is far quicker than its symbols."""
    import qubovert

    n, legs, qubo = len(distance), distance.tolist(), qubovert.utils.QUBOMatrix()
    cells = np.arange(n * n).reshape(n, n)
    for step, a, b in np.ndindex(n, n, n):
        if a != b:
            qubo[step * n + a, (step + 1) % n * n + b] += legs[a][b]
    for line in [*cells.tolist(), *cells.T.tolist()]:
        qubo[()] += PENALTY
        for at, one in enumerate(line):
            qubo[one,] -= PENALTY
            for other in line[:at]:
                qubo[other, one] += 2 * PENALTY
    return dimod.BQM.from_qubo(qubo.Q, qubo.offset)


def seconds_of(build: Callable[[Floats], Any], distance: Floats) -> float:
    """Of CPU time. The BQM must give a random state the energy that its definition does."""
    started = time.process_time()
    bqm = build(distance)
    seconds = time.process_time() - started
    x = np.random.default_rng(0).integers(2, size=distance.shape)
    misses = np.square(x.sum(axis=0) - 1).sum() + np.square(x.sum(axis=1) - 1).sum()
    energy = (x @ distance * np.roll(x, -1, axis=0)).sum() + PENALTY * misses
    np.testing.assert_allclose(bqm.energy({v: x.flat[int(v)] for v in bqm.variables}), energy)
    return seconds


def tour_times(name: str) -> None:
    distance = distances(reference_file(f"tsplib/{name}.tsp"))
    runs = [[seconds_of(build, distance) for build in (with_model, by_hand)] for _ in range(6)]
    ours, bare = map(statistics.median, zip(*runs[1:], strict=True))
    times = {"Model and compile": ours, "Kronecker products and dimod": bare}
    for peer, build in {"PyQUBO": with_pyqubo, "qubovert": with_qubovert}.items():
        if has_peer(peer.lower()):
            times[peer] = seconds_of(build, distance)
    rows = [[way, milliseconds(each), figure(each / ours)] for way, each in times.items()]
    print_table([f"{name} as a BQM", "CPU ms", "relative"], rows)


def loop_with_model(count: int) -> object:
    """Five kinds of constraint in turn, up to the program that a solver is given."""
    model = qc.Model()
    n, b = model.integer("n", 0, 9, shape=count + 1), model.binary("b", shape=count + 1)
    for i in range(0, count, 5):
        model.add(abs(n[i] - n[i + 1]) <= 3)
        model.add(np.maximum(n[i + 1], n[i + 2]) >= 2)
        model.add(n[i + 2] != n[i + 3])
        model.add(n[i + 3] + n[i + 4] <= 12, when=b[i])
        model.add(b[i] | b[i + 1])
    return as_problem(model)


def arrays_with_model(count: int) -> object:
    model, i = qc.Model(), np.arange(0, count, 5)
    n, b = model.integer("n", 0, 9, shape=count + 1), model.binary("b", shape=count + 1)
    model.add(abs(n[i] - n[i + 1]) <= 3)
    model.add(np.maximum(n[i + 1], n[i + 2]) >= 2)
    model.add(n[i + 2] != n[i + 3])
    model.add(n[i + 3] + n[i + 4] <= 12, when=b[i])
    model.add(b[i] | b[i + 1])
    return as_problem(model)


def loop_with_pyomo(count: int) -> object:
    """Pyomo's solvers take none of these operators, so they are linear rows, up to the matrix."""
    import pyomo.environ as pyo
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

    model, places = pyo.ConcreteModel(), range(count + 1)
    model.n = n = pyo.Var(places, domain=pyo.Integers, bounds=(0, 9))
    model.b = b = pyo.Var(places, domain=pyo.Binary)
    model.side = side = pyo.Var(places, domain=pyo.Binary)
    model.rows = rows = pyo.ConstraintList()
    for i in range(0, count, 5):
        rows.add((-3, n[i] - n[i + 1], 3))
        rows.add(n[i + 1] >= 2 * side[i])
        rows.add(n[i + 2] >= 2 - 2 * side[i])
        rows.add((1, n[i + 2] - n[i + 3] + 10 * side[i + 1], 9))
        rows.add(n[i + 3] + n[i + 4] <= 18 - 6 * b[i])
        rows.add(b[i] + b[i + 1] >= 1)
    return LinearStandardFormCompiler().write(model)


def loop_times(counts: tuple[int, ...]) -> None:
    ways = {"Model, in a loop": loop_with_model, "Model, with arrays": arrays_with_model}
    if has_peer("pyomo"):
        ways["Pyomo, linearised by hand"] = loop_with_pyomo
    rows = []
    for way, build in ways.items():
        build(5)
        for count in counts:
            started = time.process_time()
            build(count)
            seconds = time.process_time() - started
            tracemalloc.start()
            build(count)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            rows.append([way, f"{count:,}", milliseconds(seconds), figure(peak / 1e6)])
    print_table(["written with", "constraints", "CPU ms", "peak MB"], rows)


def low_autocorrelation(length: int) -> qc.Model:
    model = qc.Model()
    s = model.spin("s", shape=length)
    model.minimize(sum((s[:-lag] @ s[lag:]) ** 2 for lag in range(1, length)))
    return model


def dimods_auxiliaries(problem: Any) -> int:
    """On the same polynomial in bits. On spins, dimod takes two for each product."""
    terms = Polynomials.of_products(as_problem(problem).lowering.program.objective.higher)
    keys = [tuple(bit for bit in term if bit >= 0) for term in terms.variables.tolist()]
    polynomial = dict(zip(keys, terms.coefficients, strict=True))
    return len(dimod.make_quadratic(polynomial, 1.0, "BINARY").info["reduction"])


def reduction_row(name: str, problem: Any, optimum: float, seeds: int) -> list[object]:
    compiled = qc.compile(problem)
    auxiliaries = compiled.num_variables - len(compiled.problem.names)
    row: list[object] = [name, auxiliaries, dimods_auxiliaries(problem), optimum]
    for backend in ("neal", *controls_for("neal")):
        runs = [compiled.solve(backend, rounds=SUBMISSIONS, seed=seed) for seed in range(seeds)]
        found = [run.objective for run in runs]
        row.append(f"{found.count(optimum)} of {seeds}; worst {max(found):g}")
    return row


def main(quick: bool = False) -> None:
    tour_times("bays29" if quick else "kroA100")
    loop_times((100,) if quick else (1_000, 10_000))
    problems = [
        ("uf50-01", qc.read_model(reference_file("sat/uf50-01.cnf")), 0),
        ("LABS 12", low_autocorrelation(12), 10),
        *[("LABS 20", low_autocorrelation(20), 26)] * (not quick),
    ]
    heads = ["problem", "auxiliaries", "dimod's", "optimum", "neal", "descent", "blind"]
    print_table(heads, (reduction_row(*problem, 2 if quick else 5) for problem in problems))
