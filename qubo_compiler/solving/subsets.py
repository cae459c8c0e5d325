"""Integers with real variables behind them, at one bit an indicator.

A bit flips one indicator. Its bias is what that costs once the reals are refitted, and a coupling
is what two flips cost together beyond that. So the energy is the cost for up to two flips, unless
that is very bad, and an estimate for more. The reals of each sample are solved for.

If the cost is separable in the reals and a round cannot hold all the integers, the search goes on
from its first feasible point with the compound moves of `moves/compound.py`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qubo_backends import BinaryModel, Factors
from qubo_backends.model import Floats
from qubo_backends.program import Objective, Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.highs import seconds_left
from qubo_backends.program.matrices import row_of_each, unit_columns
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.solving.moves import MOVES
from qubo_compiler.solving.refit import Refit
from qubo_compiler.solving.strategy import RESCORING, Proposal, Search, Strategy, Task


@dataclass(frozen=True)
class SubsetSettings:
    """Chosen on the models of `benchmarks real_variables` and on seeded regressions."""

    # A round's refits get this long, by `Refit.seconds`: half to screen flips, and half for pairs.
    seconds: float = 0.4
    bits: tuple[int, int] = (12, 64)
    # The bits are all coupled, and long chains freeze before the finer costs are felt.
    embedded_bits: int = 14
    # The charge on two flips in one direction, as a share of a typical cost: at first, its range,
    # and its factors after a round whose estimate misled and after one whose estimate did not.
    caution: float = 0.25
    caution_range: tuple[float, float] = (0.02, 4.0)
    caution_factors: tuple[float, float] = (4.0, 0.6)


SETTINGS = SubsetSettings()
_STEPS: tuple[str, ...] = (
    "choosing which bits to offer",
    "approximating the cost by a quadratic",
    "refitting the real variables",
    RESCORING,
)


@dataclass(frozen=True, eq=False)
class FlipCosts:
    """What flips of the current solution cost, with the rows on integers alone left aside."""

    refit: Refit
    current: Floats
    tolerance: float

    def costs(self, changes: sparse.csr_array) -> Floats:
        """For each row of (points, variables). Infinite where the reals cannot meet their rows."""
        points = self.refit(np.vstack([self.current, self.current + changes.toarray()]))
        program = self.refit.program
        misses = program.constraints.violations(points, self.tolerance)[:, self.refit.mixed].sum(
            axis=1
        )
        if misses[0]:
            # The first aim is a point that can be completed at all.
            return misses[1:] - misses[0]
        costs = program.objective(points)
        return np.where(misses[1:] > 0, np.inf, costs[1:] - costs[0])


def _can_take(task: Task) -> bool:
    program = task.program
    is_boxed = np.isfinite(program.upper - program.lower)[program.integer].all()
    if not (is_boxed and program.real.any() and program.discrete.any()):
        return False
    return _cost_of_reals(program).is_convex


def _cost_of_reals(program: Program) -> Objective:
    reals = unit_columns(program.size, ~program.integer)
    return program.objective.substituted(np.zeros(program.size), reals)


def _search(task: Task) -> Search:
    program, random = task.program, np.random.default_rng(task.seed)
    refit = Refit(program)
    start = task.pilot.point if task.start is None and task.pilot.is_feasible else task.start
    current = refit((_arbitrary(program, refit, random) if start is None else start)[None])[0]
    is_separable = not _cost_of_reals(program).is_coupled()
    best, caution, steps = current, SETTINGS.caution, _STEPS

    def rank(points: Floats) -> list[tuple[float, float]]:
        misses = program.constraints.violations(points, task.tolerance).sum(axis=1)
        return list(zip(misses, program.objective(points), strict=True))

    while True:
        refits = min(SETTINGS.seconds, max(seconds_left(), 0) / 8) / refit.seconds
        most = SETTINGS.embedded_bits if task.backend.limits.max_clique else SETTINGS.bits[1]
        bits = int(min(max(np.sqrt(refits), SETTINGS.bits[0]), most, task.max_variables))
        if is_separable and program.discrete.sum() > bits and not rank(best[None])[0][0]:
            return (yield from MOVES.search(replace(task, start=best)))
        around = FlipCosts(refit, current, task.tolerance)
        flips, singles = _offered(around, bits, max(2 * bits, int(refits / 2)), random)
        model = _model(around, flips, singles, caution)
        samples = yield Proposal(model, Encoding.of_bits(current, flips.T), current, steps, refit)
        points = np.vstack([current, samples.points])
        ranks = rank(points)
        chosen = min(range(len(points)), key=ranks.__getitem__)
        # The estimate misled if its favourite had many flips, and was not the best.
        misled = samples.bits[0].sum() > 2 and ranks[1] > ranks[chosen]
        factor = SETTINGS.caution_factors[0 if misled else 1]
        caution = float(np.clip(factor * caution, *SETTINGS.caution_range))
        current = points[chosen]
        best = current if ranks[chosen] < rank(best[None])[0] else best
        if not chosen and not (misled and caution < SETTINGS.caution_range[1]):
            steps = (*_STEPS, "random kicks")
            current = refit(_kicked(program, best, random)[None])[0]


def _arbitrary(program: Program, refit: Refit, random: np.random.Generator) -> Floats:
    """Every indicator on, then off in a random order while a row on integers is over its limit."""
    point = np.where(program.integer, program.upper, 0.0)
    rows = program.constraints.selected(np.flatnonzero(~refit.mixed))
    activity, columns = rows.matrix @ point, sparse.csc_array(rows.matrix)
    for at in random.permutation(np.flatnonzero(program.discrete)):
        entries = slice(*columns.indptr[at : at + 2])
        touched, deltas = columns.indices[entries], columns.data[entries]
        limits = np.where(deltas > 0, rows.upper[touched], rows.lower[touched])
        if ((activity[touched] - limits) * deltas > 0).any():
            activity[touched] -= deltas * (point[at] - program.lower[at])
            point[at] = program.lower[at]
    return point


def _kicked(program: Program, point: Floats, random: np.random.Generator) -> Floats:
    """Trade a few integers that are up for as many that are down."""
    up = np.flatnonzero(program.discrete & (point > program.lower))
    down = np.flatnonzero(program.discrete & (point == program.lower))
    count, point = int(random.integers(2, 4 + min(len(up), 12) // 2)), point.copy()
    point[random.permutation(up)[: min(count, len(down) or 1)]] -= 1
    point[random.permutation(down)[: min(count, len(up) or 1)]] += 1
    return point


def _offered(
    around: FlipCosts, bits: int, most_screened: int, random: np.random.Generator
) -> tuple[sparse.csr_array, Floats]:
    """The flips (bits, variables) and their costs: the cheapest each way, and some at random."""
    program, current = around.refit.program, around.current
    at: Ints = random.permutation(np.flatnonzero(program.discrete))
    between = random.choice([-1.0, 1.0], len(at))
    steps = np.select(
        [current[at] >= program.upper[at], current[at] <= program.lower[at]], [-1, 1], between
    )
    screened = np.argsort(_turns(steps, np.zeros(len(at))), kind="stable")[:most_screened]
    at, steps = at[screened], steps[screened]
    flips = sparse.csr_array((steps, (np.arange(len(at)), at)), (len(at), program.size))
    costs = around.costs(flips)
    # A flip that gains little alone may still be a good substitute for another.
    turns = _turns(steps, costs) * np.where(random.random(len(at)) < bits / 4 / len(at), 0, 1)
    chosen = np.sort(np.argsort(turns, kind="stable")[:bits])
    return flips[chosen], costs[chosen]


def _turns(steps: Floats, costs: Floats) -> Ints:
    """Each flip's place among those in its own direction, cheapest first."""
    order, places = np.argsort(costs, kind="stable"), np.zeros(len(steps), int)
    for side in (steps[order] > 0, steps[order] < 0):
        places[order[side]] = np.arange(side.sum())
    return places


def _model(
    around: FlipCosts, flips: sparse.csr_array, singles: Floats, caution: float
) -> BinaryModel:
    """`caution` charges each two flips in the same direction, as a share of a typical cost."""
    count, program = len(singles), around.refit.program
    one, other = np.triu_indices(count, 1)
    pairs = around.costs(flips[one] + flips[other])
    changes = np.append(singles, pairs)
    sizes = np.abs(changes[np.isfinite(changes) & (changes != 0)])
    # To know how bad a very bad flip is would only use up the device's range.
    gain = -min(changes.min(), 0.0)
    ceiling = max(float(np.median(sizes)) if len(sizes) else 1.0, gain)
    linear, quadratic = singles.clip(max=ceiling), np.zeros((count, count))
    alike = flips.data[one] == flips.data[other]
    extras = pairs.clip(max=2 * ceiling) - linear[one] - linear[other]
    quadratic[one, other] = (extras + caution * ceiling * alike) / 2
    quadratic += quadratic.T

    # A row that is broken, or that one flip would break, is held at its limit: g² for an
    # equality, and g(g + 1)/2, which also allows one step inside, for an inequality.
    rows = program.constraints.selected(np.flatnonzero(~around.refit.mixed))
    deltas, activity = sparse.csr_array(rows.matrix @ flips.T), rows.matrix @ around.current
    after, touched = activity[row_of_each(deltas)] + deltas.data, row_of_each(deltas)
    constant, weight = float(program.objective(around.current)), 1.5 * max(gain, ceiling / 4)
    equal = rows.lower == rows.upper
    for sign, limits in ((1, rows.upper), (-1, np.where(equal, -np.inf, rows.lower))):
        worst = np.maximum(sign * after, sign * activity[touched]) - sign * limits[touched]
        tight = np.unique(touched[(worst > 1e-9) | (equal[touched] & (sign > 0))])
        normals = sign * deltas[tight].toarray()
        units = np.abs(normals).max(axis=1, initial=0.0)
        normals, gaps = normals / units[:, None], sign * (activity - limits)[tight] / units
        squares, slopes = np.where(equal[tight], 1.0, 0.5), np.where(equal[tight], 0.0, 0.5)
        quadratic += weight * (normals.T * squares) @ normals
        linear = linear + weight * (2 * squares * gaps + slopes) @ normals
        constant += weight * float(gaps @ (squares * gaps + slopes))
    factors = Factors(quadratic, linear, constant, sparse.eye_array(count, format="csr"))
    return BinaryModel(factors, np.zeros(count, np.int8))


SUBSETS = Strategy(
    "subsets",
    "bounded integers, and real variables in which the cost is convex",
    _can_take,
    _search,
)
