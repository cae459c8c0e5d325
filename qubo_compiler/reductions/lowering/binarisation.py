"""Write variables in bits: those given an encoding, and those in products of a high degree.

Such a variable keeps its position, fixed at zero, and its bits are appended.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends import RowKind
from qubo_backends.errors import InputError, parameter
from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Program, Rows
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.rewriting import emptied, substituted, widened

AUTO, BINARY, UNARY, ONE_HOT, DOMAIN_WALL = ENCODINGS = (
    "auto",
    "binary",
    "unary",
    "one-hot",
    "domain-wall",
)
# A product of two such numbers has 36 terms, and one of three has 216.
GRID_BITS = 6
# How the classical step that names such a grid begins.
GRID_NOTE = "a grid of"
_MAX_VALUES_OF_ONE = 4_096
_MAX_BITS = 10_000_000


@dataclass(frozen=True, eq=False)
class _Code:
    """`x[variables] = origin + places·z` for new bits `z`, which obey the rule of `encoding`."""

    variables: Ints
    origin: Floats
    places: sparse.coo_array | Floats  # (variables, bits)
    encoding: str
    name: Hashable

    def bits(self, point: Floats) -> Floats:
        values = point[self.variables]
        if len(values) > 1:
            return 1 - values.cumsum()[:-1]
        places, left = np.ravel(self.places), values[0] - self.origin[0]
        if self.encoding == ONE_HOT:
            return 1.0 * (np.arange(len(places)) == np.abs(places - left).argmin())
        # The largest places that fit, in turn, give the nearest value.
        bits, left = np.zeros(len(places)), left + places.min() / 2
        for bit in np.argsort(-places, kind="stable"):
            bits[bit] = left > places[bit]
            left -= bits[bit] * places[bit]
        return bits


def binarise(
    program: Program,
    multiplied: Flags,
    encodings: Any = (),
    names: Sequence[Hashable] = (),
    real_bits: int | None = None,
) -> tuple[Program, AffineMap]:
    """`encodings` and `names` have an entry for each of the program's first variables."""
    names = [*names, *range(len(names), program.size)]
    encodings = np.append(encodings, [AUTO] * (program.size - len(encodings)))
    asked = ~np.isin(encodings, (AUTO, BINARY)) & program.discrete
    asked &= program.upper - program.lower > 1
    numbers = np.flatnonzero((asked | multiplied) & ~program.binary & program.movable)
    codes = [
        _number(program, at, encodings[at] if asked[at] else BINARY, names[at], real_bits)
        for at in numbers.tolist()
    ]
    walled = _walled_choices(program, encodings == DOMAIN_WALL)
    codes += [_choice(program, row) for row in walled]
    if not (codes or multiplied.any()):
        return program, IDENTITY
    rows = emptied(program.constraints, np.isin(np.arange(len(program.constraints)), walled))
    return _with_codes(replace(program, constraints=rows), codes, multiplied & ~program.movable)


def _number(
    program: Program, at: int, encoding: str, name: Hashable, real_bits: int | None
) -> _Code:
    """`lower + Σ placeₖ·zₖ`. It is exact for an integer, and within half a step for a real."""
    span = top = program.upper[at] - program.lower[at]
    if not span < 2.0**53:
        reason = _where_multiplied(program, at) if encoding == BINARY else f"to be {encoding}"
        raise InputError(
            f"{name!r} is {reason}, so it must be written in bits, but its bounds are "
            f"{program.lower[at]:g} and {program.upper[at]:g}. Give it bounds on both sides."
        )
    if not program.integer[at]:
        top = 2 ** (real_bits or GRID_BITS) - 1
        # Between whole bounds, every whole number is on the grid if there is room.
        top -= top % span if span % 1 == 0 and span <= top else 0
    if encoding == BINARY:
        places = np.exp2(np.arange(int(top).bit_length()))
        places[-1] = top - places[:-1].sum()
    elif top >= _MAX_VALUES_OF_ONE:
        raise InputError(
            f"{name!r} has {top + 1:,.0f} values, and the {encoding} encoding takes at most "
            f"{_MAX_VALUES_OF_ONE:,}. Narrow its bounds, or use {parameter('encoding', 'binary')}."
        )
    else:
        places = np.arange(top + 1) if encoding == ONE_HOT else np.ones(int(top))
    return _Code(np.array([at]), program.lower[[at]], places[None] * span / top, encoding, name)


def _where_multiplied(program: Program, at: int) -> str:
    if products := program.constraints.products:
        for row in np.flatnonzero(abs(products.coefficients) @ (products.variables == at).any(1)):
            return f"in a product in the constraint {program.constraints.names[row]!r}"
    return "in a term of degree three or more"


def _walled_choices(program: Program, asked: Flags) -> list[int]:
    """One-hot rows that share no variable: of a permutation, its lines or else its columns."""
    rows, free, chosen = program.constraints, asked | ~program.movable, []
    one_hot = np.isin(rows.kinds, (RowKind.ONE_HOT, RowKind.PERMUTATION))
    for row in np.flatnonzero(one_hot).tolist() if asked.any() else ():
        members = _members(rows, row)
        options = members[program.movable[members]]
        if len(options) > 1 and free[members].all() and not program.lower[members].any():
            free[options] = False
            chosen.append(row)
    return chosen


def _choice(program: Program, row: int) -> _Code:
    """Option `k` is `zₖ − zₖ₊₁`, where the first `z` is one and the last is zero."""
    members = _members(program.constraints, row)
    options = members[program.movable[members]]
    shape = (len(options), len(options) - 1)
    places = sparse.eye_array(*shape, k=-1) - sparse.eye_array(*shape)
    origin = 1.0 * (options == options[0])
    return _Code(options, origin, places, DOMAIN_WALL, program.constraints.names[row])


def _members(rows: Rows, row: int) -> Ints:
    return rows.matrix.indices[rows.matrix.indptr[row] : rows.matrix.indptr[row + 1]]


def _with_codes(program: Program, codes: list[_Code], fixed: Flags) -> tuple[Program, AffineMap]:
    size, bits = program.size, sum(each.places.shape[1] for each in codes)
    if bits > _MAX_BITS:
        raise InputError(
            f"the encoding needs {bits:,} bits; the limit is {_MAX_BITS:,}. Narrow the bounds, or "
            f"use {parameter('encoding', 'binary')}."
        )
    origin, kept = np.pad(np.where(fixed, program.lower, 0.0), (0, bits)), np.pad(~fixed, (0, bits))
    loose, matrix = np.zeros(size, bool), sparse.csr_array((size + bits,) * 2)
    if codes:
        coded = np.concatenate([each.variables for each in codes])
        origin[coded], kept[coded] = np.concatenate([each.origin for each in codes]), False
        places = sparse.block_diag([each.places for each in codes], format="coo")
        matrix = sparse.csr_array(
            (places.data, (coded[places.row], size + places.col)), matrix.shape
        )
    for each in codes:
        loose[each.variables] = each.encoding == ONE_HOT or len(each.variables) > 1
    matrix = sparse.csr_array(matrix + sparse.diags_array(1.0 * kept))
    matrix.eliminate_zeros()
    bounds = np.where(kept[:size], [program.lower, program.upper], 0.0)
    in_bits = replace(
        program, lower=bounds[0], upper=bounds[1], constraints=_closed(program, loose)
    )
    in_bits = substituted(widened(in_bits, np.ones(bits)), origin, matrix)
    rows = in_bits.constraints + _rules(codes, size, size + bits)

    def lift(point: Floats) -> Floats:
        return np.concatenate([point * kept[:size], *(each.bits(point) for each in codes)])

    return replace(in_bits, constraints=rows), AffineMap(origin[:size], matrix[:size], lift)


def _closed(program: Program, loose: Flags) -> Rows:
    """Bits that break their rule can take a variable past its bounds; no slack need go as far."""
    rows = program.constraints
    least, greatest = rows.reach(program.lower, program.upper)
    closes = (abs(rows.matrix) @ loose > 0) & ~rows.soft & ~rows.has_products
    closes &= (least <= rows.upper) & (greatest >= rows.lower)
    idle = closes & (least >= rows.lower) & (greatest <= rows.upper)
    lower = np.where(closes, np.maximum(rows.lower, least), rows.lower)
    upper = np.where(closes, np.minimum(rows.upper, greatest), rows.upper)
    return emptied(replace(rows, lower=lower, upper=upper), idle)


def _rules(codes: list[_Code], first: int, size: int) -> Rows:
    """One-hot bits sum to one. Behind a domain wall, each bit is at most the one before it."""
    rules: list[tuple[Hashable, RowKind, range, list[float]]] = []
    for each in codes:
        bits = range(first, first := first + each.places.shape[1])
        if each.encoding == ONE_HOT:
            rules.append((f"({each.name} one-hot)", RowKind.ONE_HOT, bits, [1.0] * len(bits)))
        for at in range(len(bits) - 1) if each.encoding == DOMAIN_WALL else ():
            rules.append((f"({each.name} wall {at})", RowKind.LINEAR, bits[at : at + 2], [-1, 1]))
    if not rules:
        return Rows.none(size)
    names, kinds, members, pulls = zip(*rules, strict=True)
    entries = (np.concatenate(pulls), np.concatenate(members), np.cumsum([0, *map(len, members)]))
    sums = np.array(kinds) == RowKind.ONE_HOT
    matrix = sparse.csr_array(entries, (len(rules), size))
    return Rows.of(matrix, np.where(sums, 1, -np.inf), sums, names, kinds=kinds)
