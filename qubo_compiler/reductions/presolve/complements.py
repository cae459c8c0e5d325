"""Binaries that were written as their complements, `1 − x`, are turned back.

One-hot groups and packing rows are recognised, and searched well, only the right way round.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.arrays import Flags
from qubo_backends.program.matrices import row_maxima
from qubo_backends.program.rewriting import substituted
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.presolve.lifting import ROUND_OFF, Lifted


def complement_binaries(program: Program) -> tuple[Program, AffineMap]:
    if not (program.binary.any() and program.constraints.matrix.nnz):
        return program, IDENTITY
    lifted = Lifted.of(program)
    votes = _votes_of_groups(lifted)[: program.size]
    flips = votes > 0 if votes.any() else _against_packing(lifted)
    if not (flips := flips & program.binary & ~program.defined).any():
        return program, IDENTITY
    undo = AffineMap(1.0 * flips, sparse.diags_array(1.0 - 2 * flips, format="csr"))
    lower, upper = np.where(
        flips, [1 - program.upper, 1 - program.lower], [program.lower, program.upper]
    )
    turned = substituted(replace(program, lower=lower, upper=upper), undo.origin, undo.matrix)
    # The linear terms that complementing gave a quadratic cancel again, but for round-off.
    before, after = program.objective.linear, turned.objective.linear
    linear = np.where(abs(after) <= ROUND_OFF * abs(before), 0.0, after)
    return replace(turned, objective=replace(turned.objective, linear=linear)), undo


def _votes_of_groups(lifted: Lifted) -> np.ndarray:
    """Positive for a variable that is mostly negated in exactly-one and at-most-one rows."""
    rows, (row, column, coefficient) = lifted.rows, lifted.entries
    unit, lengths = row_maxima(abs(rows.matrix)), np.diff(rows.matrix.indptr)
    is_literal = lifted.padded(lifted.program.binary)[column] & np.isclose(
        abs(coefficient), unit[row]
    )
    # A row of two literals has the same form when both are negated, so it casts no vote.
    is_count = (lifted.count(is_literal) == lengths) & (lengths > 2) & ~rows.soft
    is_equality, votes = rows.lower == rows.upper, np.zeros(len(lifted.lower))
    for sign, limit in ((1, rows.upper), (-1, -rows.lower)):
        negated = sign * coefficient < 0
        allows_one = is_count & np.isclose(limit + unit * lifted.count(negated), unit, 1e-9, 0)
        # Inequalities count only among long rows: `a + b − y ≤ 0` is a clause, not a group.
        weight = np.where(is_equality, 1e6, 1.0 * (lengths > 3)) * allows_one
        votes += np.bincount(column, weight[row] * np.where(negated, 1, -1), len(votes))
    return votes


def _against_packing(lifted: Lifted) -> Flags:
    """The binaries to complement so that every row is a packing row, or every row a covering.

    It applies only if no binary has both up-locks and down-locks. Of the two forms, it chooses the
    one whose solutions have fewer ones.
    """
    program, rows, column = lifted.program, lifted.rows, lifted.entries[1]
    held_up, held_down = (
        np.bincount(column, np.isfinite(limits), len(lifted.lower)) > 0 for limits in lifted.locks
    )
    is_binary = lifted.padded(program.binary)[column].all()
    if not (is_binary and held_up.any()) or (held_up & held_down).any():
        return np.zeros(program.size, bool)
    least, greatest = rows.reach(lifted.lower, lifted.upper)
    room = np.minimum(rows.upper - least, greatest - rows.lower)
    live = (greatest > least) & np.isfinite(room)
    tightness = np.mean(room[live] / (greatest - least)[live]) if live.any() else 1.0
    is_packing = tightness < 0.5 or (tightness == 0.5 and held_down.any())
    return (held_up if is_packing else held_down)[: program.size]


COMPLEMENTS = Reduction("complemented binaries", complement_binaries, decides=False)
