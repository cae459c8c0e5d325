"""One problem under other budgets and other kinds of sharing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qubo_backends import Backend
from qubo_backends.model import Floats
from qubo_compiler.compiled import Compiled
from qubo_compiler.encoding.fitting import fit_grid, grid_loss
from qubo_compiler.encoding.quantiser import rate_distortion_bound
from qubo_compiler.explain.plan import pilot_stakes
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.qubo.budget import OverBudget, qubo_within
from qubo_compiler.report.errors import NothingToDraw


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
            Point(other.num_variables, grid_loss(other.qubo.grid, other.qubo.program))
            for other in _variants(compiled, kind, budgets).values()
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
    variants = {kind: [_variants(model, kind, budgets) for model in models] for kind in kinds}
    # A refusal must come before the first submission, which may cost money.
    for by_budget in (by_budget for each in variants.values() for by_budget in each):
        for variant in by_budget.values():
            variant.check(backend).require()

    optima = [model.problem.lower_bound for model in models]
    is_excess = None not in optima

    def mean_cost(objectives: Sequence[float]) -> float:
        if not is_excess:
            return float(np.mean(objectives))
        signs = [model.problem.sign for model in models]
        return float(np.mean(signs * (np.array(objectives) - optima)))

    def points(each: list[dict[int, Compiled]]) -> Iterator[Point]:
        for budget in (b for b in budgets if all(b in by_budget for by_budget in each)):
            found = [by_budget[budget].solve(backend, seed=seed) for by_budget in each]
            yield Point(
                float(np.mean([solution.num_variables for solution in found])),
                mean_cost([solution.objective for solution in found]),
                all(solution.feasible for solution in found),
            )

    curves = {kind: list(points(each)) for kind, each in variants.items()}
    starts = [model.decoder.values(model.qubo.grid.window.centre) for model in models]
    start = mean_cost(
        [model.problem.objective(at) for model, at in zip(models, starts, strict=True)]
    )
    return Tradeoff(curves, start, _common_stakes(models), is_excess)


def _variants(compiled: Compiled, kind: str, budgets: Sequence[int]) -> dict[int, Compiled]:
    """The model encoded afresh from the same pilot, for each budget that it can meet."""
    qubo, pilot, variants = compiled.qubo, compiled.pilot, {}
    if isinstance(compiled.problem, BinaryProblem) or pilot is None or not compiled.chose_ranges:
        raise NothingToDraw(
            "a BQM, or a model compiled with a basis, has no ranges to fit to other budgets. Pass "
            "a problem with continuous variables, or compile it without basis."
        )
    grids = partial(fit_grid, qubo.program, pilot, kind)
    for total in budgets:
        with suppress(OverBudget):
            budget = replace(qubo.budget, bits=None, total=total)
            other = qubo_within(budget, qubo.program, grids, qubo.penalties)
            variants[total] = Compiled(compiled.decoder, other)
    return variants


def _stakes(compiled: Compiled) -> Floats | None:
    if compiled.pilot is None or compiled.sharing_plan is not None:
        return None
    return pilot_stakes(compiled.qubo, compiled.pilot)


def _common_stakes(models: Sequence[Compiled]) -> Floats | None:
    """One bound describes several problems only if they agree on it."""
    first, *others = map(_stakes, models)
    for other in others:
        if first is None or other is None or other.shape != first.shape:
            return None
        if not np.allclose(other, first, rtol=1e-6, atol=1e-12 * first.max()):
            return None
    return first
