"""An operator's result: a polynomial where one is exact and small, and otherwise a definition."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.definitions import Definitions, Operator
from qubo_backends.program.monomials import falling, starts_of
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.modelling.variables import MAX_VARIABLES, Variables

_EXTREMES = (Operator.MAX, Operator.MIN)
# The weights of f(0,0), f(1,0), f(0,1) and f(1,1) in the coefficients of 1, a, b and a·b.
_MULTILINEAR = np.array([[1, 0, 0, 0], [-1, 1, 0, 0], [-1, 0, 1, 0], [1, -1, -1, 1]], float)


def applied(
    variables: Variables,
    operator: Operator,
    arguments: Polynomials,
    count: int,
    rounds: bool = False,
) -> Polynomials:
    """The operator on each run of `count` arguments. With `rounds`, an extreme is made whole."""
    if not (cells := len(arguments) // count):
        return arguments
    arguments = arguments.merged(variables.bits, variables.spins)
    if not np.isfinite(arguments.coefficients).all():
        raise InputError("a coefficient of an expression overflows float64; rescale it towards 1.")
    if operator == Operator.ZERO and len(arguments.coefficients):
        # `a == b` and `b == a` are one definition.
        leading = arguments.coefficients[arguments.starts[1:] - 1]
        arguments = arguments.scaled(np.sign(leading))
    ends = variables.reach(arguments)
    whole = variables.are_whole(arguments).reshape(cells, count)
    is_whole = {
        Operator.QUOTIENT: False,
        Operator.INTERPOLATE: False,
        Operator.ASSIGNMENT: whole.all(axis=1),
        Operator.LOOKUP: whole[:, 1:].all(axis=1),
        **dict.fromkeys(_EXTREMES, rounds | whole.all(axis=1)),
    }.get(operator, True)
    numbers = np.arange(cells)
    batch = Definitions.of(
        operator, numbers, arguments, np.full(cells, count), np.full(cells, is_whole)
    )
    bounds = np.array(batch.reach(ends))

    parts: list[tuple[Ints, Polynomials]] = []
    left = bounds[0] < bounds[1]
    if not left.all():
        parts.append((numbers[~left], Polynomials.of_constants(bounds[0, ~left])))
    if operator in _EXTREMES:
        winner, wins = _dominant(ends if operator == Operator.MAX else -ends[::-1], count)
        if (wins := wins & left & (whole.all(axis=1) | (not rounds))).any():
            parts.append((numbers[wins], arguments.take((numbers * count + winner)[wins])))
            left &= ~wins
    if (read := _pairs_of_bits(variables, batch)) and (small := left & read[1]).any():
        chosen = numbers[small]
        terms = _multilinear(batch.selected(chosen), read[0][small])
        if operator in _EXTREMES:
            # Clipping must give provable bounds, but `a + b − ab` only proves −1 and 2.
            clips = (ends[0] == ends[1]).reshape(cells, count).any(axis=1)[small]
            least, greatest = variables.reach(terms)
            kept = ~clips | ((least >= bounds[0, small]) & (greatest <= bounds[1, small]))
            chosen, terms = chosen[kept], terms.take(np.flatnonzero(kept))
        parts.append((chosen, terms))
        left[chosen] = False
    if left.any():
        batch = batch if left.all() else batch.selected(numbers[left])
        parts.append((numbers[left], _targets(variables, batch, bounds[:, left])))
    if len(parts) == 1:
        return parts[0][1]
    order = np.argsort(np.concatenate([cells for cells, _ in parts]))
    return Polynomials.stacked([part for _, part in parts]).take(order)


def interleaved(parts: Sequence[Polynomials]) -> Polynomials:
    """The first polynomial of each part, then the second of each, and so on."""
    stacked = Polynomials.stacked(parts)
    if len(parts[0]) == 1:
        return stacked
    return stacked.take(np.arange(len(stacked)).reshape(len(parts), -1).T.ravel())


def single_variables(positions: Ints) -> Polynomials:
    count = len(positions)
    return Polynomials(np.arange(count + 1), positions.reshape(-1, 1), np.ones(count))


def signatures(definitions: Definitions) -> list[Hashable]:
    """For each definition, a key that is equal only for the same function of the same arguments."""
    terms = definitions.arguments
    # Each term is its coefficient, its factors and an end mark, whatever its table's padding.
    marks = np.full(len(terms.coefficients), -2)
    table = np.column_stack([terms.coefficients.view(np.int64), terms.variables, marks])
    data = table[table != -1].tobytes()
    offsets = 8 * starts_of(terms.degrees + 2)[terms.starts]
    arguments = [data[start:stop] for start, stop in pairwise(offsets.tolist())]
    kinds = zip(definitions.operators.tolist(), definitions.whole.tolist(), strict=True)
    return [
        (*kind, *(sorted if kind[0] in _EXTREMES else list)(arguments[start:stop]))
        for kind, (start, stop) in zip(kinds, pairwise(definitions.starts.tolist()), strict=True)
    ]


def _targets(variables: Variables, batch: Definitions, bounds: Floats) -> Polynomials:
    """A hidden variable for each definition. One that was made before is used again."""
    if variables.size + len(batch) > MAX_VARIABLES:
        raise InputError(
            f"each cell of an operator's result takes a variable, and these {len(batch):,} would "
            f"pass the limit of {MAX_VARIABLES:,}. Apply it only to the cells that matter."
        )
    targets, new = [], []  # type: list[int], list[int]
    for at, key in enumerate(signatures(batch)):
        if key not in variables.targets:
            variables.targets[key] = variables.size + len(new)
            new.append(at)
        targets.append(variables.targets[key])
    if new:
        kept = batch if len(new) == len(batch) else batch.selected(np.array(new))
        # Copying the arguments leaves their cached arrays behind.
        numbers, terms = variables.size + np.arange(len(new)), replace(kept.arguments)
        variables.define(replace(kept, targets=numbers, arguments=terms), bounds[:, new])
    return single_variables(np.array(targets))


def _dominant(ends: Floats, count: int) -> tuple[Ints, Flags]:
    """The argument with the greatest lower bound, and whether no other can pass that."""
    least, greatest = ends.reshape(2, -1, count)
    winner = least.argmax(axis=1)
    passes = (greatest > least.max(axis=1, keepdims=True)) & (np.arange(count) != winner[:, None])
    return winner, ~passes.any(axis=1)


def _pairs_of_bits(variables: Variables, batch: Definitions) -> tuple[Ints, Flags] | None:
    """Each definition's last and first variable, and whether it reads only those two bits."""
    factors = batch.arguments.variables
    if not variables.bits[factors[factors >= 0]].any():
        return None
    readers, read = batch.inputs
    pairs = np.full((len(batch), 2), [-1, variables.size])
    np.maximum.at(pairs[:, 0], readers, read)
    np.minimum.at(pairs[:, 1], readers, read)
    is_other = ~variables.bits[read] | (read[:, None] != pairs[readers]).all(axis=1)
    pairs[pairs[:, 1] >= pairs[:, 0], 1] = -1
    return pairs, np.bincount(readers[is_other], minlength=len(batch)) == 0


def _multilinear(batch: Definitions, pairs: Ints) -> Polynomials:
    """Any function of two bits is the polynomial through its four values."""
    terms = batch.arguments
    own = pairs[batch.owners[terms.owners]]
    a, b = (((terms.variables == own[:, [k]]) & (own[:, [k]] >= 0)).any(axis=1) for k in (0, 1))
    corners = [~a & ~b, ~b, ~a, True]
    arguments = [np.bincount(terms.owners, terms.coefficients * on, len(terms)) for on in corners]
    coefficients = (_MULTILINEAR @ batch.values(np.array(arguments, float))).T
    factors = np.where([[0, 0], [1, 0], [0, 1], [1, 1]], pairs[:, None], -1).reshape(-1, 2)
    starts = 4 * np.arange(len(batch) + 1)
    return Polynomials(starts, falling(factors), coefficients.ravel()).merged()
