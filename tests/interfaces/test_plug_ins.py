"""Models through each tool's own `solve`, against HiGHS or brute force."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import qubo_compiler as qc

cp, pulp, pyo = map(pytest.importorskip, ["cvxpy", "pulp", "pyomo.environ"])

from cvxpy.tests.solver_test_helpers import StandardTestLPs  # noqa: E402
from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError  # noqa: E402
from pyomo.gdp import Disjunction  # noqa: E402

import qubo_compiler.interfaces.pyomo  # noqa: E402
from qubo_compiler.interfaces import cvxpy as for_cvxpy  # noqa: E402
from qubo_compiler.interfaces import pulp as for_pulp  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


class Pyomo:
    def __init__(self):
        self.model = pyo.ConcreteModel()
        self.model.rows = pyo.ConstraintList()
        self.add = self.model.rows.add

    def variables(self, name, count, upper, integer, lower=0):
        domain = pyo.Integers if integer else pyo.Reals
        self.model.add_component(name, pyo.Var(range(count), domain=domain, bounds=(lower, upper)))
        return list(self.model.component(name).values())

    def set(self, objective, maximise=False):
        self.model.goal = pyo.Objective(expr=objective, sense=-1 if maximise else 1)

    def solve(self, **options):
        """How it ended, and the objective by the tool's own evaluation."""
        results = pyo.SolverFactory("qubo_compiler", **options).solve(self.model)
        end = str(results.solver.termination_condition).replace("maxIterations", "feasible")
        return end, self.model.goal(exception=False)


class Pulp:
    def __init__(self):
        self.model = pulp.LpProblem()
        self.add = self.model.addConstraint

    def variables(self, name, count, upper, integer, lower=0):
        kind = "Integer" if integer else "Continuous"
        return [self.model.add_variable(f"{name}{at}", lower, upper, kind) for at in range(count)]

    def set(self, objective, maximise=False):
        self.model.setObjective(objective)
        self.model.sense = pulp.LpMaximize if maximise else pulp.LpMinimize

    def solve(self, **options):
        ended = self.model.solve(for_pulp.QuboSolver(msg=False, **options))
        if isinstance(ended, int):
            is_unproved = self.model.sol_status == pulp.LpSolutionIntegerFeasible
            end = "feasible" if is_unproved else pulp.LpStatus[ended]
        else:
            end = "feasible" if ended.has_solution and ended.status < 0 else ended.status.name
        return end.lower(), self.model.objective.value()


class Cvxpy:
    def __init__(self):
        self.rows = []
        self.add = self.rows.append

    def variables(self, name, count, upper, integer, lower=0):
        array = cp.Variable(count, name=name, integer=integer, bounds=[lower, upper])
        return [array[at] for at in range(count)]

    def set(self, objective, maximise=False):
        self.model = cp.Problem((cp.Maximize if maximise else cp.Minimize)(objective), self.rows)

    def solve(self, **options):
        self.model.solve(solver=for_cvxpy.QuboSolver(**options))
        return self.model.status.replace("user_limit", "feasible"), self.model.objective.value


TOOLS = [Pyomo, Pulp, Cvxpy]


def dot(numbers, variables):
    return sum(float(number) * each for number, each in zip(numbers, variables, strict=True))


def knapsack(tool):
    random = np.random.default_rng(5)
    weights, values = random.integers(10, 60, (2, 20))
    x = tool.variables("x", 20, 1, True)
    tool.add(dot(weights, x) <= 250)
    tool.set(dot(values, x) + 7, maximise=True)
    rows = LinearConstraint(weights, ub=250)
    return 7 - milp(-values, constraints=rows, integrality=1, bounds=(0, 1)).fun


def lot_sizing(tool):
    demand, setup = [40, 15, 70, 25, 55, 10], 85
    runs, made, stock = (
        tool.variables(name, 6, upper, name == "runs")
        for name, upper in [("runs", 1), ("made", None), ("stock", None)]
    )
    for at in range(6):
        tool.add((stock[at - 1] if at else 0) + made[at] - stock[at] == demand[at])
        tool.add(made[at] <= 215 * runs[at])
    tool.set(setup * sum(runs) + sum(stock))
    # Wagner and Whitin's recursion.
    best = [0]
    for end in range(1, 7):
        held = [dot(range(end - start), demand[start:end]) for start in range(end)]
        best.append(setup + min(np.add(best, held)))
    return best[-1]


def quadratic(tool):
    random = np.random.default_rng(2)
    factor, target = random.normal(size=(6, 4)), 4 * random.normal(size=6)
    x = tool.variables("x", 4, 3, True, lower=-3)
    tool.add(sum(x) >= 2)
    tool.set(sum((dot(row, x) - float(t)) ** 2 for row, t in zip(factor, target, strict=True)))
    points = np.array([p for p in itertools.product(range(-3, 4), repeat=4) if sum(p) >= 2])
    return np.square(points @ factor.T - target).sum(axis=1).min()


CASES = [
    (tool, model)
    for tool in TOOLS
    for model in (knapsack, lot_sizing, quadratic)
    if (tool, model) != (Pulp, quadratic)
]


ON_NEAL = [(kind, lot_sizing, {"backend": "neal", "rounds": 30}) for kind in TOOLS]


@pytest.mark.parametrize(("kind", "model", "options"), [(*case, {}) for case in CASES] + ON_NEAL)
def test_the_optimum_is_loaded_back(kind, model, options):
    optimum = model(tool := kind())
    end, objective = tool.solve(**options)
    assert end in ("optimal", "feasible")
    assert objective == pytest.approx(optimum, rel=0.02 if options else 1e-6)


@pytest.mark.parametrize("kind", TOOLS)
def test_solve_and_compile_take_the_tools_model(kind):
    optimum = knapsack(tool := kind())
    solution = qc.solve(tool.model, "highs")
    assert solution.objective == pytest.approx(optimum)
    assert solution["x3" if kind is Pulp else "x[3]"] in (0, 1)
    assert qc.compile(tool.model).num_variables >= 20


@pytest.mark.parametrize("kind", TOOLS)
def test_only_a_proof_gives_optimal(kind):
    knapsack(tool := kind())
    assert tool.solve(backend="descent", rounds=1)[0] == "feasible"
    assert tool.solve(backend="highs")[0] == "optimal"


@pytest.mark.parametrize("kind", TOOLS)
@pytest.mark.parametrize(("upper", "end"), [(1, "infeasible"), (None, "unbounded")])
def test_models_with_no_answer_load_no_values(kind, upper, end):
    x = (tool := kind()).variables("x", 2, upper, True)
    tool.add(x[0] + x[1] >= 3)
    tool.set(x[0] - x[1])
    assert tool.solve() == (end, None)


def test_finding_nothing_is_not_called_infeasible():
    def unsolved(tool):
        random = np.random.default_rng(0)
        x, weights = tool.variables("x", 24, 1, True), random.integers(1, 999, (3, 24))
        for row, total in zip(weights, weights @ random.integers(0, 2, 24), strict=True):
            tool.add(dot(row, x) == int(total))
        tool.set(sum(x))
        return tool.solve(backend="descent", rounds=1, start="random")

    assert unsolved(Pulp()) in [("not solved", None), ("stopped", None)]
    for kind, error in [(Pyomo, NoFeasibleSolutionError), (Cvxpy, cp.SolverError)]:
        with pytest.raises(error, match="one may exist"):
            unsolved(kind())


@pytest.mark.parametrize("case", range(6))
def test_cvxpys_mixed_integer_cases(case):
    """Case 6 is left out: it states no optimum, and expects a time limit to leave no point."""
    getattr(StandardTestLPs, f"test_mi_lp_{case}")(for_cvxpy.QuboSolver())


def test_cvxpy_matrices_and_piecewise_linear_atoms():
    x, wanted = cp.Variable((2, 3), name="x", integer=True), np.arange(6).reshape(2, 3)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.abs(x - wanted - 0.25))), [x >= 0, cp.max(x) <= 4])
    assert problem.solve(solver=for_cvxpy.QuboSolver(), seed=1) == pytest.approx(2.5)
    assert x.value.tolist() == wanted.clip(max=4).tolist()
    assert qc.solve(problem)["x[0,2]"] == 2


def test_pyomo_polynomials_fixed_variables_and_ordered_sets():
    x = (tool := Pyomo()).variables("x", 4, 3, True, lower=-2)
    model, x[3].fixed, x[3].value = tool.model, True, 2
    model.price = pyo.Param(initialize=4, mutable=True)

    def cost(x, price):
        return x[0] ** 3 - (x[1] * x[2] - x[0]) ** 2 / price + x[3] * x[0] * x[1] - x[2]

    model.named = pyo.Expression(expr=cost(x, model.price))
    model.one = pyo.SOSConstraint(var=model.x, index=[1, 2], sos=1)
    tool.add((-1, x[0] * x[2], 4))
    tool.set(-model.named * -1)
    solver = SolverFactory("qubo_compiler", seed=3)
    results = solver.solve(model, rounds=3, load_solutions=False)
    assert x[0].value is None and len(solver.solution.history) <= 3
    results.solution_loader.load_vars()
    points = itertools.product(*[range(-2, 4)] * 3, [2])
    best = min(cost(p, 4) for p in points if not p[1] * p[2] and -1 <= p[0] * p[2] <= 4)
    assert model.goal() == results.incumbent_objective == best


@pytest.mark.parametrize(
    ("part", "said"),
    [
        (lambda x: pyo.Constraint(expr=pyo.exp(x[0]) <= 2), r"'part' has exp\(x\[0\]\)"),
        (lambda x: pyo.Constraint(expr=x[0] / x[1] <= 2), "not a polynomial"),
        (lambda x: pyo.Constraint(expr=x[0] * np.nan <= 2), "coefficient nan"),
        (lambda x: pyo.Objective(expr=x[1]), "'goal', 'part' are all active"),
        (lambda x: Disjunction(expr=[[x[0] == 0], [x[1] == 0]]), "Disjunct.*gdp.bigm"),
        (lambda x: pyo.Suffix(direction=pyo.Suffix.IMPORT), "no duals"),
    ],
)
def test_pyomo_refusals_name_the_part(part, said):
    x = (tool := Pyomo()).variables("x", 2, 3, True)
    tool.set(x[0])
    tool.model.add_component("dual" if "duals" in said else "part", part(x))
    with pytest.raises(qc.InputError, match=said):
        tool.solve()


def test_cvxpy_refusals_name_the_cone():
    x = cp.Variable(2, integer=True)
    for row, cone in [(cp.norm(x) <= 2, "SOC"), (cp.exp(x[0]) <= 2, "ExpCone")]:
        with pytest.raises(cp.SolverError, match=cone):
            cp.Problem(cp.Minimize(cp.sum(x)), [row]).solve(solver=for_cvxpy.QuboSolver())
