"""`problem.solve(solver=QuboSolver("neal"))`, for CVXPY's linear and quadratic programs."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.reductions.solution import Solution as CvxpySolution
from cvxpy.reductions.solution import failure_solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.registry import DEFAULT_BACKEND, BackendLike
from qubo_compiler.interfaces.builder import Builder, Terms
from qubo_compiler.interfaces.verdict import Status, Verdict, solved
from qubo_compiler.problems.problem import Problem

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    # CVXPY has no "feasible". This status loads the point, with a warning.
    Status.FEASIBLE: settings.USER_LIMIT,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
}


class ConeError(InputError, cp.SolverError):
    """The problem is not a linear or quadratic program."""


def read(model: Any) -> Problem:
    if not model.variables():
        raise InputError("the problem has no variables; add at least one.")
    data, _, _ = model.get_problem_data(QuboSolver())
    return _problem(data, maximise=isinstance(model.objective, cp.Maximize))


def _problem(data: dict[str, Any], maximise: bool = False) -> Problem:
    """From `½xᵀPx + qᵀx` with `Ax = b` and `Fx ≤ g`. A maximised objective arrives negated."""
    builder, program, size = Builder(), data[settings.PARAM_PROB], data["n_var"]
    names = [""] * size
    for variable in program.variables:
        # CVXPY lays an array out by columns.
        for at, index in enumerate(np.ndindex(variable.shape[::-1])):
            place = f"[{','.join(map(str, index[::-1]))}]" if index else ""
            names[program.var_id_to_col[variable.id] + at] = variable.name() + place
    lower, upper = (
        np.full(size, none) if data[key] is None else data[key]
        for key, none in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
    )
    binary, integer = set(data[settings.BOOL_IDX]), set(data[settings.INT_IDX])
    for at, (name, low, high) in enumerate(zip(names, lower, upper, strict=True)):
        bounds = (max(low, 0), min(high, 1)) if at in binary else (low, high)
        builder.variable(name, *bounds, at in binary or at in integer)
    products = sparse.coo_array(data[settings.P] / 2)
    terms = [((), float(data[settings.OFFSET])), *_linear(range(size), data[settings.Q])]
    terms += zip(zip(products.row, products.col, strict=True), products.data, strict=True)
    builder.objective([(at, -value if maximise else value) for at, value in terms], maximise)
    for kind, left, right in (
        ("equality", settings.A, settings.B),
        ("inequality", settings.F, settings.G),
    ):
        rows = sparse.lil_array(data[left])
        for at, limit in enumerate(data[right]):
            row = _linear(rows.rows[at], rows.data[at])
            builder.constraint(f"{kind} {at}", row, limit if kind == "equality" else None, limit)
    return builder.problem()


def _linear(variables: Any, slopes: Any) -> Terms:
    return [((at,), slope) for at, slope in zip(variables, slopes, strict=True)]


class QuboSolver(QpSolver):
    """It takes `backend` and the keywords of `solve`, here or in `problem.solve`.

    After a call, `solution` is its `Solution`. CVXPY has turned that into a minimisation.
    """

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True

    def __init__(self, backend: BackendLike = DEFAULT_BACKEND, **options: Any) -> None:
        super().__init__()
        self.options = {"backend": backend, **options}
        self.solution: Any = None

    def name(self) -> str:
        return "QUBO_COMPILER"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return "@misc{qubo_compiler, title = {qubo-compiler}}"

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY's own refusal would not say why."""
        if super().can_solve(problem_form):
            return True
        cones = problem_form.cones(quad_obj=True) - set(self.SUPPORTED_CONSTRAINTS)
        raise ConeError(
            f"the problem needs the cones {', '.join(sorted(it.__name__ for it in cones))}, which "
            "are not supported. Keep to a quadratic objective and piecewise-linear constraints, or "
            "write a qubo_compiler.Model, which takes quadratic constraints."
        )

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        return data | {settings.OFFSET: inverse[settings.OFFSET]}, inverse

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Verdict:
        # That one is meant for CVXPY's reductions, which leave it among the solver's options.
        given = {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
        verdict = solved(_problem(data), self.options | given)
        self.solution = verdict.solution
        if verbose:
            print(verdict)
        if verdict.status == Status.NOT_FOUND:
            raise cp.SolverError(f"{verdict.status}.")
        return verdict

    def invert(self, solution: Verdict, inverse_data: Any) -> CvxpySolution:
        status, facts = _STATUSES[solution.status], {settings.EXTRA_STATS: solution.solution}
        if (answer := solution.answer) is None:
            return failure_solution(status, facts)
        values = {inverse_data[self.VAR_ID]: answer.values}
        return CvxpySolution(status, answer.objective, values, {}, facts)
