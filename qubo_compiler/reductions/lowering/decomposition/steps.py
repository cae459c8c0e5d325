"""The pass: which definitions go, and in what order."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from qubo_backends.program import IDENTITY, AffineMap, Definitions, Operator, Program
from qubo_backends.program.arrays import Flags
from qubo_backends.program.matrices import filled_columns
from qubo_backends.program.monomials import ranges, starts_of
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import widened
from qubo_compiler.reductions.lowering.decomposition.context import Context
from qubo_compiler.reductions.lowering.decomposition.operators import FORMS
from qubo_compiler.reductions.lowering.extension import Extension, dropping
from qubo_compiler.reductions.lowering.indicator_rows import linearise_indicators


def unevaluable(program: Program) -> Flags:
    """The targets that depend on a real decision, or that are multiplied by one and not binary.

    A search sets the integers and then solves for the reals, so it cannot evaluate the first kind.
    The second kind has no exact linear form until it is written in bits.
    """
    definitions, cost = program.definitions, program.objective
    targets = np.zeros(program.size + 1, bool)
    targets[definitions.targets[definitions.downstream(program.real)]] = True
    reals, wide = program.real | targets[:-1], program.defined & ~program.binary
    products = filter(None, (cost.higher, program.constraints.products))
    for terms in (definitions.arguments, *map(Polynomials.of_products, products)):
        targets[terms.variables[terms.holding(reals)]] = True
    if cost.quadratic is not None:
        targets[:-1] |= filled_columns(cost.quadratic[np.flatnonzero(reals)])
    return targets[:-1] & (wide | reals) & program.defined


def decompose(
    program: Program,
    targets: Flags | None = None,
    names: Sequence[Hashable] = (),
    exact_reals: bool = False,
) -> tuple[Program, AffineMap]:
    """Remove the definitions of `targets`, by default all, and those that depend on them.

    The inverse restores the decisions, from which `Definitions.completed` gives the targets.
    `exact_reals` says that the consumer solves for real variables, instead of using a grid.
    """
    definitions = program.definitions
    chosen = (program.defined if targets is None else targets).copy()
    chosen[definitions.targets[definitions.downstream(chosen)]] = True
    if not chosen.any():
        return program, IDENTITY
    # As a big-M row, an indicator constraint pushes its condition in one direction only.
    program = linearise_indicators(_with_tight_targets(program))[0]
    program, inverse = _with_hinges(program, chosen)
    chosen = np.pad(chosen, (0, program.size - len(chosen)), constant_values=True)
    program, undo = _with_polynomials_substituted(program, chosen)
    going = chosen[program.definitions.targets]
    definitions = program.definitions.selected(np.flatnonzero(going))
    context = Context(program, definitions, names, exact_reals)
    # A definition's rows push its inputs, so the last comes first.
    for batch in reversed(definitions.batches):
        FORMS[Operator(batch.operators[0])](context, batch)
    program, last = _without(context, going)
    return program, inverse.after(undo).after(last)


def _with_tight_targets(program: Program) -> Program:
    """Presolve may have narrowed the decisions, and narrower targets give smaller big-M values."""
    lower, upper = program.lower.copy(), program.upper.copy()
    for batch in program.definitions.batches:
        at, ends = batch.targets, batch.bounded(lower, upper)
        lower[at], upper[at] = np.clip([ends[0][at], ends[1][at]], lower[at], upper[at])
    return replace(program, lower=lower, upper=upper)


def _with_hinges(program: Program, chosen: Flags) -> tuple[Program, AffineMap]:
    """A piecewise-linear curve is `y₀ + Σ (change of slope at xₖ)·max(0, a − xₖ)`.

    Each hinge is then pushed in its own direction, so a convex curve that is minimised takes no
    selector bits.
    """
    definitions = program.definitions
    is_curve = (definitions.operators == Operator.INTERPOLATE) & chosen[definitions.targets]
    if not is_curve.any():
        return program, IDENTITY
    curves = definitions.selected(np.flatnonzero(is_curve))
    counts, firsts = curves.counts // 2, curves.starts[:-1]
    x, y = curves.arguments.take(ranges(firsts + 1, 2 * counts))(np.zeros(0)).reshape(-1, 2).T
    starts, owners = starts_of(counts), np.repeat(np.arange(len(curves)), counts)
    slopes = np.zeros(len(x))
    np.divide(np.diff(y), np.diff(x), out=slopes[:-1], where=np.diff(owners) == 0)
    bends = np.diff(slopes, prepend=0.0)
    past = curves.arguments.take(firsts[owners]).shifted(-x)
    least, greatest = past.reach(program.lower, program.upper)
    bent = np.flatnonzero((least < 0) & (greatest > 0) & (bends != 0))

    places = program.size + np.arange(len(bent))
    pairs = past.take(bent)
    pairs = replace(pairs, starts=np.repeat(pairs.starts, 2)[1:])  # Each is followed by a zero.
    whole = np.zeros(len(bent), bool)
    hinges = Definitions.of(Operator.MAX, places, pairs, np.full(len(bent), 2), whole)
    parts = past.where(least[past.owners] >= 0)
    parts += Polynomials.of_terms(bent, places[:, None], np.ones(len(bent)), len(x))
    sums = parts.scaled(bends).grouped(starts).shifted(y[starts[:-1]]).merged()
    lines = Definitions.of(Operator.POLYNOMIAL, curves.targets, sums, 0 * counts + 1, curves.whole)
    others, curved = np.flatnonzero(~is_curve), np.flatnonzero(is_curve)
    order = np.argsort(np.concatenate([others, curved[owners[bent]], curved]), kind="stable")
    wider = replace(
        widened(program, greatest[bent], integer=False),
        definitions=(definitions.selected(others) + hinges + lines).selected(order),
    )
    return wider, dropping(program, wider, [lambda point: past(point)[bent].clip(min=0)])


def _with_polynomials_substituted(program: Program, chosen: Flags) -> tuple[Program, AffineMap]:
    definitions = program.definitions
    going = (definitions.operators == Operator.POLYNOMIAL) & chosen[definitions.targets]
    if not going.any():
        return program, IDENTITY
    extension, sums = Extension(program), definitions.selected(np.flatnonzero(going))
    extension.replace(sums.targets, sums.arguments)
    return _without(extension, going)


def _without(extension: Extension, going: Flags) -> tuple[Program, AffineMap]:
    kept = extension.program.definitions.selected(np.flatnonzero(~going))
    return extension.finished(replace(extension.widened(), definitions=kept))
