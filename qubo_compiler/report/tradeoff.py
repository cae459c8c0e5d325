"""One problem under other budgets and other kinds of sharing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qubo_backends import Backend
from qubo_backends.model import Floats
from qubo_compiler.compiled import Compiled
from qubo_compiler.encoding.fitting import fit_grid, grid_loss
from qubo_compiler.encoding.quantiser import rate_distortion_bound
from qubo_compiler.report.errors import NothingToDraw
from qubo_compiler.stage import OverBudget, Stage, build_stage


@dataclass(frozen=True)
class Point:
    variables: float
    cost: float
    feasible: bool = True


@dataclass(frozen=True, eq=False)
class Tradeoff:
    """Costs by kind of sharing. They are excesses over the optimum, where that is known."""

    curves: dict[str, list[Point]]
    start: float
    # The cost's variance along each axis of the pilot, where the optimum is modelled as normal.
    stakes: Floats | None
    is_excess: bool = True

    def bound(self, variables: int) -> float:
        assert self.stakes is not None
        return rate_distortion_bound(self.stakes, variables)


def expected_tradeoff(compiled: Compiled, kinds: Sequence[str], budgets: Sequence[int]) -> Tradeoff:
    """What each encoding would lose if the optimum were drawn from the pilot. Nothing is solved."""
    stakes = _stakes(compiled)
    if stakes is None:
        raise NothingToDraw(
            "a loss can be expected only of a convex problem whose ranges come from a pilot, "
            'without constraints, integers or tight bounds. Pass backend="native" to measure it.'
        )
    curves = {
        kind: [
            Point(stage.model.num_variables, grid_loss(stage.grid, stage.setting.program))
            for stage in _stages(compiled, kind, budgets).values()
        ]
        for kind in kinds
    }
    return Tradeoff(curves, float(stakes.sum()), stakes)


def measured_tradeoff(
    models: Sequence[Compiled],
    kinds: Sequence[str],
    budgets: Sequence[int],
    backend: Backend,
    seed: int,
) -> Tradeoff:
    """The mean over `models`, with one submission for each model, kind and budget."""
    variants = {kind: [_stages(model, kind, budgets) for model in models] for kind in kinds}
    # A refusal must come before the first submission, which may cost money.
    for stages in (stages for each in variants.values() for stages in each):
        for stage in stages.values():
            backend.check(stage.model).require()

    optima = [model.problem.lower_bound for model in models]
    is_excess = None not in optima

    def mean_cost(objectives: Sequence[float]) -> float:
        if not is_excess:
            return float(np.mean(objectives))
        signs = [model.problem.sign for model in models]
        return float(np.mean(signs * (np.array(objectives) - optima)))

    def points(each: list[dict[int, Stage]]) -> Iterator[Point]:
        for budget in (b for b in budgets if all(b in stages for stages in each)):
            found = [Compiled(stages[budget]).solve(backend, seed=seed) for stages in each]
            yield Point(
                float(np.mean([solution.num_variables for solution in found])),
                mean_cost([solution.objective for solution in found]),
                all(solution.feasible for solution in found),
            )

    curves = {kind: list(points(each)) for kind, each in variants.items()}
    start = mean_cost([model.problem.objective(model.stage.start) for model in models])
    return Tradeoff(curves, start, _common_stakes(models), is_excess)


def _stages(compiled: Compiled, kind: str, budgets: Sequence[int]) -> dict[int, Stage]:
    """The model laid out afresh from the same pilot, for each budget that it can meet."""
    stage, pilot = compiled.stage, compiled.pilot
    if not isinstance(stage, Stage) or pilot is None or not compiled.chose_ranges:
        raise NothingToDraw(
            "a BQM, or a model compiled with a basis, has no ranges to fit to other budgets. Pass "
            "a problem with continuous variables, or compile it without basis."
        )
    program, stages = stage.setting.program, {}
    for total in budgets:
        budget = replace(stage.setting.budget, bits=None, total=total)
        try:
            stages[total] = build_stage(
                replace(stage.setting, budget=budget), lambda b: fit_grid(program, pilot, kind, b)
            )
        except OverBudget:
            continue
    return stages


def _stakes(compiled: Compiled) -> Floats | None:
    stage, pilot = compiled.stage, compiled.pilot
    if not isinstance(stage, Stage) or pilot is None or compiled.plan.expected_loss is None:
        return None
    program = stage.setting.program
    within = program.objective.substituted(pilot.mean, pilot.root * program.movable[:, None])
    return np.linalg.eigvalsh(within.matrix).clip(min=0)


def _common_stakes(models: Sequence[Compiled]) -> Floats | None:
    """One bound describes several problems only if they agree on it."""
    first, *others = map(_stakes, models)
    for other in others:
        if first is None or other is None or other.shape != first.shape:
            return None
        if not np.allclose(other, first, rtol=1e-6, atol=1e-12 * first.max()):
            return None
    return first
