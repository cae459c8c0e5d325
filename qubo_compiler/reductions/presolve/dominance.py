"""Dominated columns, or dual bound strengthening (Achterberg et al., 2020, section 4.4).

If raising a variable never lowers the cost, it need not exceed the value at which all the rows that
bound it from below are sure to hold. With no such row, it is fixed at its lower bound. The opposite
direction is symmetric.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.presolve.bounds import rows_as_bounds, with_bounds
from qubo_compiler.reductions.presolve.lifting import Lifted, cost_slopes


def narrow_dominated(program: Program, narrows: bool = True) -> tuple[Program, AffineMap]:
    """Without `narrows` it only closes open sides, and so keeps every point of a bounded model."""
    if not len(program.constraints):
        return program, IDENTITY
    lifted, (least, greatest) = Lifted.of(program), cost_slopes(program)
    ceiling = np.maximum(_enough(lifted, rising=True), program.lower)
    floor = np.minimum(-_enough(lifted, rising=False), program.upper)
    falls = lifted.plain & (least >= 0) & np.isfinite(ceiling) & (ceiling < program.upper)
    rises = lifted.plain & (greatest <= 0) & np.isfinite(floor) & (floor > program.lower)
    # A real keeps a finite bound, which is a round number for its grid, unless it is fixed.
    falls &= np.isinf(program.upper) | (narrows & (program.integer | (ceiling == program.lower)))
    rises &= np.isinf(program.lower) | (narrows & (program.integer | (floor == program.upper)))
    lower, upper = (
        np.where(rises & ~falls, floor, program.lower),
        np.where(falls, ceiling, program.upper),
    )
    return with_bounds(program, lower + 0.0, upper + 0.0), IDENTITY


def _enough(lifted: Lifted, rising: bool) -> Floats:
    """The least x that surely meets every row bounding it below; without `rising`, that of −x."""
    _, column, coefficient = lifted.entries
    limits, (least, greatest) = lifted.locks[0 if rising else 1], lifted.others
    pushes = np.isfinite(limits)
    hardest = np.where((coefficient > 0) == rising, least, greatest)
    needed = (limits[pushes] - hardest[pushes]) / coefficient[pushes]
    enough = np.full(len(lifted.lower), -np.inf)
    np.maximum.at(enough, column[pushes], needed if rising else -needed)
    return np.where(lifted.integer, np.ceil(enough - 1e-9), enough)[: lifted.program.size]


def fix_unused(program: Program, keeps_solutions: bool = False) -> tuple[Program, AffineMap]:
    """Fix nearest zero each variable that has no cost and shares no row with another.

    With `keeps_solutions`, a bounded integer is left, since each of its values is a solution.
    """
    unused = program.decisions & (program.objective.linear == 0) & ~program.nonlinear_in_cost
    if keeps_solutions:
        unused &= program.real | np.isinf(program.upper - program.lower)
    if not unused.any():
        return program, IDENTITY
    lifted = Lifted.of(program)
    row, column, _ = lifted.entries
    shared = lifted.count(lifted.lower[column] < lifted.upper[column])[row] > 1
    unused &= lifted.plain & ~np.isin(np.arange(program.size), column[shared])
    # A row that is left with one variable limits it as a bound does.
    nearest = rows_as_bounds(program)[0].clip(np.zeros(program.size))
    lower, upper = np.where(unused, nearest, [program.lower, program.upper])
    return with_bounds(program, lower, upper), IDENTITY


def unused_variables(keeps_solutions: bool) -> Reduction:
    return Reduction("unused variables", partial(fix_unused, keeps_solutions=keeps_solutions))


DOMINATED_COLUMNS = Reduction("dominated columns", narrow_dominated)
DUAL_BOUNDS = Reduction("dual bounds", partial(narrow_dominated, narrows=False))
