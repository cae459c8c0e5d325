"""Each operator as rows and auxiliaries. Every function takes a batch of one operator."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Definitions, Operator
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.monomials import ranges, starts_of
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.reductions.lowering.decomposition.context import Context, Demand
from qubo_compiler.reductions.lowering.divisors import common_divisors

# A divisor with at most so many values takes a bit for each, so that its quotient needs no grid.
_MAX_DIVISORS = 24


def _extreme(context: Context, batch: Definitions) -> None:
    """A minimum is the negated maximum of the negated arguments."""
    sign = 1.0 if batch.operators[0] == Operator.MAX else -1.0
    demand = context.demand(batch.targets)
    demand = demand if sign > 0 else demand.negated()
    # Of two arguments, the base is one without targets, which a hinge would push both ways.
    lengths = np.where(context.has_targets(batch.arguments), np.inf, batch.arguments.lengths)
    first, last = batch.starts[:-1], batch.starts[1:] - 1
    bases = np.where(lengths[first] < lengths[last], first, last)
    fractions = np.bincount(batch.owners, context.units(batch.arguments) % 1 != 0) > 0
    is_pair = (batch.counts == 2) & np.isfinite(lengths[bases]) & ~(batch.whole & fractions)
    is_pair &= (demand.lower < demand.upper) & ~context.multiplied[batch.targets]
    prices = sign * context.price(batch.targets) * (not context.exact_reals)
    is_pair &= (demand.at_least & ~demand.at_most) | (prices < 0)

    if len(at := np.flatnonzero(is_pair)):
        base = batch.arguments.take(bases[at]).scaled(sign)
        rise = batch.arguments.take((first + last - bases)[at]).scaled(sign) - base
        hinges = _hinges(context, rise.merged(), prices[at])
        context.replace(batch.targets[at], (base + hinges).scaled(sign))
    if len(at := np.flatnonzero(~is_pair)):
        _maximum(context, batch.selected(at), sign, demand.selected(at))


def _hinges(context: Context, forms: Polynomials, prices: Floats) -> Polynomials:
    """`max(0, form)`, for one that is only pushed down or has a price and no other use.

    With a positive price it is a soft row, which has an exact form without a penalty weight. With
    a negative price it is `z·form` for a free bit. Otherwise it is a variable above the form.
    """
    soft, rest = np.flatnonzero(prices > 0), np.flatnonzero(prices == 0)
    context.require(forms.take(soft), "max", weights=prices[soft])
    tops = np.where(prices == 0, context.reach(forms)[1].clip(min=0), 0.0)
    above = context.numbers(np.zeros(len(tops)), tops, context.units(forms), False, forms)
    context.require((forms - above).take(rest), "max")
    return above + context.bits(prices < 0, lambda point: forms(point) > 0) * forms


def _maximum(context: Context, batch: Definitions, sign: float, demand: Demand) -> None:
    """`y` is above every argument, and below one that selector bits choose."""
    arguments, owners, targets = batch.arguments.scaled(sign), batch.owners, batch.targets
    lattice, name = context.lattice(targets), "max" if sign > 0 else "min"
    y = context.numbers(*demand[:2], lattice, batch.whole, lambda point: sign * point[targets])
    context.replace(targets, y.scaled(sign))
    excess = arguments - y.take(owners)
    context.require(excess.take(np.flatnonzero(demand.at_least[owners])), name)
    if not demand.at_most.any():
        return

    units, (least, greatest) = context.units(arguments), context.reach(arguments)
    floors = np.minimum.reduceat(least, batch.starts[:-1])
    is_binary = (units % 1 == 0) & (np.floor(least) == least) & (greatest - floors[owners] <= 1)
    is_or = demand.at_most & (np.bincount(owners, ~is_binary) == 0)
    floors = np.where(is_or, floors, 0.0)
    total = arguments.shifted(-floors[owners]).grouped(batch.starts)
    context.require((y.shifted(-floors) - total).take(np.flatnonzero(is_or)), name)

    # The last argument is chosen when no other is, so there is one bit fewer and no one-hot row.
    selects, is_last = (demand.at_most & ~is_or)[owners], np.diff(owners, append=-1) != 0

    def is_greatest(point: Floats) -> Flags:
        values = arguments(point)
        return values == np.maximum.reduceat(values, batch.starts[:-1])[owners]

    chosen = context.bits(selects & ~is_last, is_greatest)
    waivers = Polynomials.stacked([chosen.scaled(-1.0).shifted(1.0), chosen.grouped(batch.starts)])
    waivers = waivers.take(np.where(is_last, len(owners) + owners, np.arange(len(owners))))
    # An integer target is rounded up, so it may be above its argument by less than one.
    each = np.arange(len(units))
    units = common_divisors(np.append(units, 0 * each + 1.0), np.tile(each, 2), len(each))
    rounding = batch.whole[owners] * (1 - context.gaps(arguments, units))
    context.require_unless(excess.shifted(rounding).scaled(-1.0), waivers, selects, name)


def _comparison(context: Context, batch: Definitions) -> None:
    """`y ⇒ a ≥ 0` or `y ⇒ a = 0` if `y` is pushed up, and the converse if it is pushed down."""
    a, targets, demand = batch.arguments, batch.targets, context.demand(batch.targets)
    y = context.variables(demand.lower, demand.upper, True, lambda point: point[targets])
    context.replace(targets, y)
    not_y, gaps = y.scaled(-1.0).shifted(1.0), context.gaps(a, context.units(a))
    context.require_unless(a.scaled(-1.0), not_y, demand.at_most, "comparison")
    if batch.operators[0] == Operator.NON_NEGATIVE:
        context.require_unless(a.shifted(gaps), y, demand.at_least, "comparison")
        return
    context.require_unless(a, not_y, demand.at_most, "comparison")

    # `a ≠ 0` takes a bit for the sign of `a`, unless its range settles that.
    least, greatest = context.reach(a)
    differs = demand.at_least & (demand.lower < 1)
    signs = differs & (least < 0) & (greatest > 0)
    negative = context.bits(signs, lambda point: a(point) < 0).shifted(
        np.where(greatest > 0, 0.0, 1.0)
    )
    # Where it must hold, one row does: `gap ≤ a + K·negative ≤ K − gap`.
    always = signs & (demand.upper < 1)
    at = np.flatnonzero(always)
    big_m = (np.maximum(greatest, -least) + gaps)[at]
    context.check_finite(big_m, a.take(at), "comparison")
    shifted = a.take(at) + negative.take(at).scaled(big_m)
    context.require(shifted.shifted(gaps[at] - big_m), "comparison", big_m - 2 * gaps[at])
    rest, positive = differs & ~always, negative.scaled(-1.0).shifted(1.0)
    context.require_unless(a.scaled(-1.0).shifted(gaps), y + negative, rest, "comparison")
    context.require_unless(a.shifted(gaps), y + positive, rest, "comparison")


def _quotient(context: Context, batch: Definitions) -> None:
    """`y·b = a`, or its one side; or a look-up by `b`, if that has few values."""
    demand = context.demand(batch.targets)
    a, b = (batch.arguments.take(batch.starts[:-1] + place) for place in (0, 1))
    (least, greatest), units = context.reach(b), context.units(b)
    listed = (greatest - least < _MAX_DIVISORS * units) & (demand.lower < demand.upper)
    listed &= not context.exact_reals
    if len(at := np.flatnonzero(listed)):
        counts = np.round((greatest - least) / units)[at].astype(np.int64) + 1
        owners = np.repeat(at, counts)
        values = least[owners] + units[owners] * ranges(0 * counts, counts)
        chosen = _one_hot(context, b.take(at), values, values, counts)
        entries = chosen * a.take(owners).scaled(1 / values)
        context.replace(batch.targets[at], entries.grouped(starts_of(counts)))
    at = np.flatnonzero(~listed)
    targets, demand = batch.targets[at], demand.selected(at)
    y = context.variables(*demand[:2], batch.whole[at], lambda point: point[targets])
    context.replace(targets, y)
    # It is at most zero just when `y ≤ a / b`.
    excess = (y * b.take(at) - a.take(at)).scaled(np.sign(greatest[at] + least[at]))
    at = np.flatnonzero(demand.at_least | demand.at_most)
    excess = excess.scaled(np.where(demand.at_most, 1.0, -1.0)).take(at)
    context.require(excess, "quotient", np.where(demand.at_least & demand.at_most, 0, np.inf)[at])


def _lookup(context: Context, batch: Definitions) -> None:
    """`y = Σ zₖ·entryₖ`, with a bit for each entry that the index can reach."""
    demand = context.demand(batch.targets)
    used = demand.at_least | demand.at_most
    context.replace(batch.targets[~used], Polynomials.of_constants(demand.lower[~used]))
    batch = batch.selected(np.flatnonzero(used))
    index = batch.arguments.take(batch.starts[:-1])
    least, greatest = context.reach(index)
    context.check_finite(greatest - least, index, "look-up")
    first, last = np.rint([least, greatest]).clip(0, batch.counts - 2).astype(np.int64)
    counts = last - first + 1
    starts, places = starts_of(counts), ranges(first, counts)
    # The index is rounded, and clipped to the table.
    units = context.units(index)
    leeway = np.repeat(np.where(units % 1 == 0, 0.0, 0.5), counts)
    lower, upper = places - leeway, places + leeway
    lower[starts[:-1]], upper[starts[1:] - 1] = np.minimum(least, first), np.maximum(greatest, last)
    entries = batch.arguments.take(np.repeat(batch.starts[:-1] + 1, counts) + places)
    chosen = _one_hot(context, index, lower, upper, counts)
    context.replace(batch.targets, (chosen * entries).grouped(starts))


def _one_hot(
    context: Context, forms: Polynomials, lower: Floats, upper: Floats, counts: Ints
) -> Polynomials:
    """For each form, a bit for each of `counts` rising intervals, which is on where it lies."""
    starts, owners = starts_of(counts), np.repeat(np.arange(len(counts)), counts)

    def holds(point: Floats) -> Flags:
        passed = np.bincount(owners, forms(point)[owners] > upper + 1e-9).astype(np.int64)
        return np.isin(np.arange(len(owners)), starts[:-1] + np.minimum(passed, counts - 1))

    bits = context.bits(np.ones(len(owners), bool), holds)
    context.require(bits.grouped(starts).shifted(-1.0), "look-up", width=0.0)
    exact = np.bincount(owners, upper - lower, len(counts)) == 0
    above = forms - bits.scaled(upper).grouped(starts)
    context.require(above, "look-up", np.where(exact, 0.0, np.inf))
    below = bits.scaled(lower).grouped(starts) - forms
    context.require(below.take(np.flatnonzero(~exact)), "look-up")
    return bits


FORMS: dict[Operator, Callable[[Context, Definitions], None]] = {
    Operator.MAX: _extreme,
    Operator.MIN: _extreme,
    Operator.NON_NEGATIVE: _comparison,
    Operator.ZERO: _comparison,
    Operator.QUOTIENT: _quotient,
    Operator.LOOKUP: _lookup,
}
