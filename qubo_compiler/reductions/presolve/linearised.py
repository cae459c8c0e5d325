"""Products of two binaries that were linearised, as `y ≤ a, y ≤ b, y ≥ a + b − 1` is `y = a·b`.

No pattern is matched. The rows on `y`, `a` and `b` alone give a table of what `y` may be at each
value of the pair, and a table is a polynomial. So "or", "xor" and McCormick's rows are found too.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.definitions import NO_DEFINITIONS, Definitions, Operator
from qubo_backends.program.matrices import row_of_each, scaled, with_entries
from qubo_backends.program.monomials import falling
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.program import whole_bounds
from qubo_backends.program.rewriting import emptied
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.presolve.lifting import Lifted, snapped
from qubo_compiler.reductions.presolve.substitution import priced, without

# The values of the pair, and the coefficients of 1, a, b and a·b from a table's four entries.
_PAIRS = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], float)
_TABLE_TO_POLYNOMIAL = np.array([[1, -1, -1, 1], [0, 1, 0, -1], [0, 0, 1, -1], [0, 0, 0, 1]], float)


def multiply_out(program: Program) -> tuple[Program, Definitions]:
    """Give a linearised quadratic program its quadratic cost back.

    A few such products in a linear model stay, since they would cost it its linear relaxation.
    """
    lifted = Lifted.of(program)
    found, used = linearised_products(lifted, elsewhere=False)
    if 2 * used.sum() <= (np.diff(lifted.rows.matrix.indptr) > 1).sum():
        return program, NO_DEFINITIONS
    smaller = without(lifted, found.targets, emptied(lifted.rows, used))
    return priced(smaller, found.arguments, program.objective.linear[found.targets]), found


def linearised_products(lifted: Lifted, elsewhere: bool) -> tuple[Definitions, Flags]:
    """Their definitions, and the rows that those replace.

    With `elsewhere`, a variable that its rows pin down may be in other rows too.
    """
    program, (row, column, coefficient) = lifted.program, lifted.entries
    targets, pairs, own = _candidates(lifted, elsewhere)
    if not len(targets):
        return NO_DEFINITIONS, np.zeros(len(lifted.rows), bool)
    entries, owner = np.flatnonzero(own), np.searchsorted(targets, column[own])
    rows = row[entries]
    factors = np.column_stack([lifted.rows.matrix[rows, pairs[owner, k]] for k in (0, 1)])
    limits = np.array(lifted.locks)[:, entries, None]
    ends = (limits - factors @ _PAIRS) / coefficient[entries, None]
    least, most = (np.tile(bound[targets, None], 4) for bound in (program.lower, program.upper))
    np.maximum.at(least, owner, ends[0])
    np.minimum.at(most, owner, ends[1])
    least, most = whole_bounds(snapped(least), snapped(most), program.integer[targets, None])

    cost = program.objective.linear[targets, None]
    table = np.where(cost < 0, most, least)
    in_no_other = np.bincount(column)[targets] == np.bincount(owner)
    is_leaf = in_no_other & ~program.nonlinear_in_cost[targets]
    is_pinned = (least == most).all(axis=1)
    keep = (is_pinned & elsewhere) | (is_leaf & (is_pinned | (cost[:, 0] != 0)))
    keep &= (least <= most).all(axis=1) & np.isfinite(table).all(axis=1)
    keep[keep] = table[keep] @ _TABLE_TO_POLYNOMIAL[:, 3] != 0
    # A factor that is itself a product would raise the degree, and could close a circle.
    keep &= ~np.isin(pairs, targets[keep]).any(axis=1)

    targets, (a, b), none = targets[keep], pairs[keep].T, np.full(keep.sum(), -1)
    monomials = falling(np.column_stack([none, none, a, none, b, none, a, b]).reshape(-1, 2))
    weights = (table[keep] @ _TABLE_TO_POLYNOMIAL).ravel()
    values = Polynomials(4 * np.arange(len(targets) + 1), monomials, weights).where(weights != 0)
    found = Definitions.of(Operator.POLYNOMIAL, targets, values, -none, program.integer[targets])
    return found, np.isin(np.arange(len(lifted.rows)), rows[keep[owner]])


def _candidates(lifted: Lifted, elsewhere: bool) -> tuple[Ints, Ints, Flags]:
    """Variables whose short rows hold just two other binaries; those; and their non-zeros there."""
    program, (row, column, _) = lifted.program, lifted.entries
    lengths = np.diff(lifted.rows.matrix.indptr)
    is_short = (lengths <= 3) & ~lifted.rows.soft & ~program.constraints.has_products
    pattern = scaled(with_entries(lifted.rows.matrix, np.ones(len(row))), is_short)
    suits = lifted.padded(lifted.plain) & (pattern.sum(axis=0) <= 4)
    if not elsewhere:
        suits[column[~is_short[row]]] = False
    near = sparse.csr_array(scaled(pattern, columns=suits).T @ pattern)
    near = scaled(with_entries(near, 1.0 * (near.indices != row_of_each(near))))
    is_bit = lifted.padded(program.binary & program.decisions)
    targets = np.flatnonzero((np.diff(near.indptr) == 2) & (near @ is_bit == 2))
    pairs = near[targets].indices.reshape(-1, 2).astype(np.int64)
    return targets, pairs, np.isin(column, targets) & is_short[row]


LINEARISED_PRODUCTS = Reduction("linearised products", multiply_out)
