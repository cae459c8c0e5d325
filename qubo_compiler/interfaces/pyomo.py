"""Importing this module registers `SolverFactory("qubo_compiler")` with Pyomo."""

from __future__ import annotations

from collections import defaultdict
from functools import reduce
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.core import expr as nodes

from qubo_backends.errors import InputError
from qubo_backends.program.arrays import require_non_zeros
from qubo_compiler import __version__
from qubo_compiler.interfaces.builder import Builder
from qubo_compiler.interfaces.verdict import Status, Verdict, solved
from qubo_compiler.problems.problem import Problem

Polynomial = dict[tuple[int, ...], float]

_READ = {pyo.Block, pyo.Objective, pyo.Constraint, pyo.SOSConstraint, pyo.Var, pyo.Expression}
_DATA = {pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck}
_PROOFS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
}


def read(model: Any) -> Problem:
    return _Reader(model).problem()


class _Reader(Builder):
    """It takes the active components, and the variables in them that are not fixed."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        self.positions = ComponentMap()
        if not model.is_constructed():
            raise InputError("the Pyomo model is abstract; pass model.create_instance(data).")
        for kind in model.collect_ctypes(active=True) - _READ - _DATA - {pyo.BooleanVar}:
            for part in model.component_data_objects(kind, active=True):
                raise InputError(
                    f"the {kind.__name__} {part.name!r} is not supported. Turn it into constraints "
                    "with a TransformationFactory, such as gdp.bigm or core.logical_to_linear."
                )
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if objectives[1:]:
            names = ", ".join(repr(each.name) for each in objectives)
            raise InputError(f"the objectives {names} are all active; deactivate all but one.")
        for each in objectives:
            self.objective(self._expanded(each.expr, each).items(), each.sense == pyo.maximize)
        for row in model.component_data_objects(pyo.Constraint, active=True):
            self.constraint(row.name, self._expanded(row.body, row).items(), row.lb, row.ub)
        for sos in model.component_data_objects(pyo.SOSConstraint, active=True):
            if sos.level > 2:
                raise InputError(f"{sos.name!r} is an SOS of type {sos.level}; use type 1 or 2.")
            members = [(weight, self._position(member)) for member, weight in sos.get_items()]
            self.ordered_set(sos.name, sos.level, members)

    def _position(self, variable: Any) -> int:
        if variable not in self.positions:
            if not ((is_whole := variable.is_integer()) or variable.is_continuous()):
                raise InputError(
                    f"the domain of {variable.name!r} is not a range of integers or reals; choose "
                    "among its values with binaries."
                )
            low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
            self.positions[variable] = self.variable(variable.name, low, high, is_whole)
        return self.positions[variable]

    def _expanded(self, node: Any, owner: Any) -> Polynomial:
        if nodes.is_fixed(node):
            return {(): pyo.value(node)}
        if node.is_variable_type():
            return {(self._position(node),): 1.0}
        parts = (self._expanded(argument, owner) for argument in node.args)
        if node.is_named_expression_type():
            return next(parts)
        if isinstance(node, nodes.SumExpression):
            total: Polynomial = defaultdict(float)
            for factors, coefficient in (term for part in parts for term in part.items()):
                total[factors] += coefficient
            return total
        if isinstance(node, nodes.ProductExpression):
            return _product(*parts)
        if isinstance(node, nodes.NegationExpression):
            return _product(next(parts), {(): -1.0})
        last: Any = pyo.value(node.args[-1]) if nodes.is_fixed(node.args[-1]) else None
        if isinstance(node, nodes.DivisionExpression) and last:
            return _product(next(parts), {(): 1 / last})
        if isinstance(node, nodes.PowExpression) and last in range(65):
            return reduce(_product, [next(parts)] * int(last), {(): 1.0})
        raise InputError(
            f"{owner.name!r} has {str(node)[:80]}, which is not a polynomial. Approximate it with "
            "Piecewise, or write a qubo_compiler.Model, which has abs, max, min and quotients."
        )


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    require_non_zeros("a product, multiplied out,", len(left) * len(right))
    product: Polynomial = defaultdict(float)
    for these, one in left.items():
        for those, other in right.items():
            product[tuple(sorted(these + those))] += one * other
    return product


class _Loader(SolutionLoader):
    def __init__(self, model: Any, positions: Any, verdict: Verdict) -> None:
        self._pyomo_model, self._positions, self._verdict = model, positions, verdict

    def get_number_of_solutions(self) -> int:
        return int(self._verdict.answer is not None)

    def get_vars(self, vars_to_load: Any = None) -> Any:
        if (answer := self._verdict.answer) is None:
            raise NoFeasibleSolutionError(f"There are no values: {self._verdict.status}.")
        wanted = self._positions if vars_to_load is None else vars_to_load
        return ComponentMap((it, float(answer.values[self._positions[it]])) for it in wanted)


class QuboSolver(SolverBase):
    """`backend` and the keywords of `solve` are given directly, or as the solver's options.

    After a call, `solution` is its `Solution`.
    """

    CONFIG = SolverBase.CONFIG({"raise_exception_on_nonoptimal_result": False})

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**self._as_config(keywords))
        self.solution: Any = None

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")[:3]))

    def solve(self, model: Any, **keywords: Any) -> Results:
        config = self.config(self._as_config(keywords), preserve_implicit=True)
        for suffix in model.component_objects(pyo.Suffix, active=True):
            if suffix.local_name in ("dual", "rc") and suffix.import_enabled():
                raise InputError(f"an annealer gives no duals; delete the Suffix {suffix.name!r}.")
        given = self.config.solver_options.value() | config.solver_options.value()
        reader, results = _Reader(model), Results()
        verdict = solved(reader.problem(), {"time_limit": config.time_limit} | given)
        (status, self.solution), ends = verdict, TerminationCondition
        for stream in config.tee:
            print(verdict, file=stream)
        limit = ends.maxTimeLimit if verdict.is_out_of_time else ends.iterationLimit
        results.termination_condition = _PROOFS.get(status, limit)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = config
        results.solution_loader = _Loader(model, reader.positions, verdict)
        if answer := verdict.answer:
            results.solution_status = SolutionStatus[status.name.lower()]
            results.incumbent_objective = answer.objective
            results.objective_bound = answer.lower_bound if answer.problem.bound_is_cheap else None
        if config.raise_exception_on_nonoptimal_result and status != Status.OPTIMAL:
            raise NoOptimalSolutionError
        # With no point, loading raises: the limit's status alone would look like a feasible end.
        if config.load_solutions and status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            results.solution_loader.load_vars()
        return results

    def _as_config(self, keywords: dict[str, Any]) -> dict[str, Any]:
        ours = {key: keywords.pop(key) for key in set(keywords) - {*self.CONFIG, "name"}}
        return keywords | {"solver_options": {**keywords.get("solver_options", {}), **ours}}


SolverFactory.register("qubo_compiler", doc="Annealers, through qubo-compiler")(QuboSolver)
