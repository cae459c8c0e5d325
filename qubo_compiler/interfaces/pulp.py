"""`model.solve(QuboSolver("neal"))`, for PuLP 3.3 and PuLP 4."""

from __future__ import annotations

from typing import Any

import pulp

from qubo_backends.registry import DEFAULT_BACKEND, BackendLike
from qubo_compiler.interfaces.builder import Builder, Terms
from qubo_compiler.interfaces.verdict import Status, solved
from qubo_compiler.problems.problem import Problem

_IS_PULP_4 = hasattr(pulp, "LpSolveStatus")
# By PuLP's names, which both versions have.
_PROOFS = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
}


def read(model: Any, mip: bool = True) -> Problem:
    """Without `mip`, integers are relaxed."""
    if _IS_PULP_4:
        model.checkDuplicateVars()
    builder, positions = Builder(), {}

    def position(variable: Any) -> int:
        # In PuLP 3 names may repeat, and `==` on variables makes a constraint.
        if (key := hash(variable)) not in positions:
            bounds, integer = (variable.lowBound, variable.upBound), variable.cat != "Continuous"
            positions[key] = builder.variable(variable.name, *bounds, mip and integer)
        return positions[key]

    def terms(form: Any) -> Terms:
        return [((), form.constant), *(((position(it),), slope) for it, slope in form.items())]

    for variable in model.variables():
        position(variable)
    if model.objective is not None:
        builder.objective(terms(model.objective), model.sense == pulp.LpMaximize)
    for at, row in enumerate(model.constraints()):
        limits = (0 if row.sense >= 0 else None, 0 if row.sense <= 0 else None)
        builder.constraint(row.name or f"row {at}", terms(row), *limits)
    # PuLP 4 shows its sets only in the form that it gives to one solver.
    sets = model._sos_dicts_for_xpress() if _IS_PULP_4 else (model.sos1, model.sos2)
    for kind, groups in enumerate(sets, 1):
        for name, group in groups.items():
            builder.ordered_set(str(name), kind, [(group[it], position(it)) for it in group])
    return builder.problem()


class QuboSolver(pulp.LpSolver):
    """It takes `backend` and the keywords of `solve`.

    PuLP's `mip`, `msg`, `timeLimit` and `warmStart` work too. After a call, `solution` is its
    `Solution`.
    """

    name = "QUBO_COMPILER"

    def __init__(
        self,
        backend: BackendLike = DEFAULT_BACKEND,
        *,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(mip, msg, timeLimit=timeLimit, backend=backend, **options)
        self.solution: Any = None

    def available(self) -> bool:
        return True

    def copy(self) -> QuboSolver:
        return QuboSolver(mip=self.mip, msg=self.msg, timeLimit=self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any, **options: Any) -> Any:
        started = pulp.apis.core.clocks() if _IS_PULP_4 else None
        given = {"time_limit": self.timeLimit} | self.optionsDict | options
        if given.pop("warmStart", False):
            given["start"] = {it.name: it.varValue or 0.0 for it in lp.variables()}
        verdict = solved(read(lp, self.mip), given)
        (status, self.solution), answer = verdict, verdict.answer
        if self.msg:
            print(verdict)
        if answer:
            for variable, value in zip(lp.variables(), answer.values.tolist(), strict=False):
                variable.varValue = value
            for row in lp.constraints():
                row.slack = -row.value()
        if _IS_PULP_4:
            name = _PROOFS.get(status, "TimeLimit" if verdict.is_out_of_time else "Stopped")
            return self.buildStats(lp, pulp.LpSolveStatus[name], bool(answer), start=started)
        if status == Status.FEASIBLE:
            # PuLP 3's own solvers report an unproved answer so, when a limit stops them.
            lp.assignStatus(pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
        else:
            lp.assignStatus(getattr(pulp, f"LpStatus{_PROOFS.get(status, 'NotSolved')}"))
        return lp.status


# So that `getSolver` and saved solvers find it. PuLP 3 has only the list, and no call for this.
(pulp.apis.addSolver if _IS_PULP_4 else pulp.apis._all_solvers.append)(QuboSolver)
