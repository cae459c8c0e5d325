"""Seeded small programs that nest every operator, and their optima by brute force."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import milp

from qubo_backends.program import Definitions, Objective, Operator, Program, Rows
from qubo_backends.program.definitions import NO_DEFINITIONS
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import with_activities
from tests.oracles import integer_points

DECISIONS = 4
LOWER, UPPER = np.array([0, 0, -1, 0.0]), np.array([1, 1, 2, 3.0])


def polynomial(*terms):
    """From tuples of a coefficient and its variables."""
    width = max(map(len, terms)) - 1
    table = [sorted(term[1:], reverse=True) + [-1] * (width + 1 - len(term)) for term in terms]
    table = np.array(table, np.int64).reshape(len(terms), width)
    return Polynomials(np.array([0, len(terms)]), table, np.array([t[0] for t in terms], float))


def program_of(lower, upper, integer, cost, defined=(), rows=()):
    """`defined` holds (operator, arguments, whole), and `rows` (polynomial, lower, upper)."""
    definitions, count = NO_DEFINITIONS, len(lower)
    for at, (operator, arguments, whole) in enumerate(defined, count):
        parts = Polynomials.stacked(arguments).merged(), np.array([len(arguments)])
        definitions += Definitions.of(operator, np.array([at]), *parts, np.array([whole]))
    size = count + len(defined)
    bounds = definitions.bounded(
        *(np.pad(np.array(b, float), (0, size - count)) for b in (lower, upper))
    )
    constraints = Rows.none(size)
    if rows:
        forms, low, high = zip(*rows, strict=True)
        constraints = Rows.of(sparse.csr_array((len(rows), size)), low, high)
        constraints = with_activities(constraints, Polynomials.stacked(forms))
    objective = Objective.of_matrix(
        np.zeros((0, 0)), np.pad(1.0 * np.array(cost), (0, size - len(cost)))
    )
    integer = np.append(np.full(count, integer, bool), definitions.whole)
    return Program(objective, *bounds, integer, constraints, definitions=definitions)


def nested_program(seed, operators=tuple(Operator)[: Operator.ASSIGNMENT], count=3):
    """Its rows hold at one of its points, and may be indicator constraints or soft."""
    random, defined = np.random.default_rng(seed), []

    def form(whole=False):
        among = random.choice(DECISIONS if whole else DECISIONS + len(defined), 2, replace=False)
        if defined and not whole and random.random() < 0.5:
            among[0] = DECISIONS + len(defined) - 1
        slopes = random.choice([-2, -1, 1, 1] if whole else [-2, -1, 1, 1, 0.5], 2)
        return polynomial(*zip(slopes, among, strict=True), (random.integers(-2, 3),)).merged()

    def constants(values):
        return [polynomial((value,)) for value in values]

    for operator in random.choice(operators, count):
        whole = operator in (Operator.NON_NEGATIVE, Operator.ZERO)
        match operator:
            case Operator.MAX | Operator.MIN:
                arguments = [form() for _ in range(random.integers(2, 4))]
                whole = random.random() < 0.3
                if (
                    len(
                        bits := [
                            0,
                            1,
                            *(DECISIONS + at for at, d in enumerate(defined) if d[0] in (3, 4)),
                        ]
                    )
                    > 2
                ):
                    arguments, whole = [polynomial((1, bit)) for bit in bits[-2:]], True
            case Operator.QUOTIENT:
                arguments = [
                    form(),
                    polynomial((1, 3), (1, 0), (2,)).scaled(random.choice([-1.0, 1.0])),
                ]
            case Operator.LOOKUP:
                arguments = [form(whole=True), form(), *constants(random.integers(-3, 4, 2))]
            case Operator.INTERPOLATE:
                curve = np.column_stack([[-1, 1, 2], random.integers(-3, 4, 3)])
                arguments = [form(), *constants(curve.ravel())]
            case Operator.POLYNOMIAL if random.random() < 0.5:
                arguments = [form() * polynomial((1, random.integers(2)))]
            case _:
                arguments = [form()]
        defined.append((Operator(operator), arguments, whole))
    size = DECISIONS + count
    cost = random.integers(-3, 4, size) * (random.random(size) < 0.7)
    points = all_points(program_of(LOWER, UPPER, True, cost, defined))
    point, rows = random.choice(points), []
    for _ in range(random.integers(3)):
        activity = (
            form() if random.random() < 0.5 else polynomial((1, random.integers(DECISIONS, size)))
        )
        activity = activity.shifted(-activity(point))
        if random.random() < 0.3:
            bits = [
                at
                for at in range(size)
                if set(points[:, at]) == {0, 1} and (at < DECISIONS or defined[at - DECISIONS][2])
            ]
            activity = (activity * polynomial((1, random.choice(bits)))).merged()
        rows.append((activity, *[(-np.inf, 0), (0, np.inf), (0, 0)][random.integers(3)]))
    program = program_of(LOWER, UPPER, True, cost, defined, rows)
    weights = random.choice([np.inf, np.inf, np.inf, 2.0], len(rows))
    return replace(program, constraints=replace(program.constraints, weights=weights))


def all_points(program):
    """Every choice of the decisions, which must be integers, with the targets computed."""
    upper = np.where(program.defined, 0, program.upper)
    return program.definitions.completed(
        integer_points(np.where(program.defined, 0, program.lower), upper)
    )


def least_cost(program):
    points = all_points(program)
    return program.cost(points[program.satisfied(points)]).min()


def solved(program):
    """The optimum by HiGHS. Its rows are linear or soft, and each pair in its cost holds a bit."""
    rows, cost, size = program.constraints, program.objective, program.size
    pairs = sparse.coo_array(sparse.triu(sparse.csr_array(cost.matrix)))
    bit = np.where(program.binary[pairs.row], pairs.row, pairs.col)
    other, soft = pairs.row + pairs.col - bit, np.flatnonzero(rows.soft)
    assert program.binary[bit].all() and not (rows.products or cost.higher or program.definitions)
    unit = sparse.eye_array(size + len(bit) + 2 * len(soft), format="csr")
    misses = sparse.eye_array(len(rows), format="csr")[:, soft]
    misses = sparse.hstack([misses, -misses]) @ unit[size + len(bit) :]
    b, x, y = unit[bit], unit[other], unit[size : size + len(bit)]
    low, high = program.lower[other], program.upper[other]
    constraints = [
        (rows.matrix @ unit[:size] + misses, rows.lower, rows.upper),
        (y - b * low[:, None], 0, np.inf),
        (y - b * high[:, None], -np.inf, 0),
        (x - y + b * low[:, None], low, np.inf),
        (x - y + b * high[:, None], -np.inf, high),
    ]
    extra = unit.shape[0] - size
    found = milp(
        np.r_[cost.slope, pairs.data * (1 + (bit != other)), np.tile(rows.weights[soft], 2)],
        integrality=np.pad(program.integer, (0, extra)),
        bounds=(
            np.r_[program.lower, np.full(len(bit), -np.inf), np.zeros(2 * len(soft))],
            np.r_[program.upper, np.full(extra, np.inf)],
        ),
        constraints=[each for each in constraints if each[0].shape[0]],
        options={"mip_rel_gap": 0, "time_limit": 20},
    ).x
    return None if found is None else np.where(program.integer, found[:size].round(), found[:size])
