"""Domain propagation for a dive: tighten a bound, and follow what the linear rows then imply."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints, inverse_or_one
from qubo_backends.program.matrices import row_maxima, row_sizes, scaled, with_entries

# Python visits this many coefficients in about 0.2 s. An easy model needs fewer, and so no numba.
_INTERPRETED_VISITS = 150_000
# A large model with more rows than this is sure to need more.
_FEW_ROWS = 100

# The lower and upper bounds, then each row's slack and the most that one variable can use of it.
Domains = tuple[Floats, Floats, Floats, Floats]


class Propagator:
    """The linear, hard rows of a program, each side as `a·x ≤ b`."""

    def __init__(self, program: Program) -> None:
        rows = program.constraints.linear_and_hard()
        limits = np.append(rows.upper, -rows.lower)
        matrix = sparse.vstack([rows.matrix, -rows.matrix], format="csr")[np.isfinite(limits)]
        scale = np.maximum(inverse_or_one(row_sizes(matrix)), 1.0)
        matrix, limits = scaled(matrix, scale), limits[np.isfinite(limits)] * scale
        self._arrays = (*_parts(matrix), *_parts(matrix.tocsc()), limits, program.integer)
        lower, upper = program.lower.astype(float), program.upper.astype(float)
        at, pulls = matrix.indices, matrix.data
        least = with_entries(matrix, pulls * np.where(pulls > 0, lower[at], upper[at])).sum(axis=1)
        reach = row_maxima(with_entries(matrix, np.abs(pulls) * (upper - lower)[at]))
        self.root: Domains = lower, upper, np.nan_to_num(limits - least, posinf=0.0), reach
        is_large = len(limits) > _FEW_ROWS and matrix.nnz > _INTERPRETED_VISITS / 20
        self.visits = _INTERPRETED_VISITS * is_large

    def tightened(
        self, domains: Domains, variables: Ints, lower: Floats, upper: Floats
    ) -> tuple[Domains, int]:
        """New domains, and how many of the decisions were taken before one led to a conflict.

        Each decision's bounds are first moved into what is left of its variable's domain.
        """
        while True:
            left = _INTERPRETED_VISITS - self.visits
            function, most = (_propagate, left) if left > 0 else (_compiled(), 2**62)
            new: Any = tuple(part.copy() for part in domains)
            arguments: list[Any] = [*self._arrays, *new, variables, lower, upper, most]
            taken, visits = function(*arguments)
            self.visits += visits
            if visits <= most:
                return new, taken


def _parts(matrix: Any) -> tuple[Ints, Ints, Floats]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


@cache
def _compiled() -> Callable[..., tuple[int, int]]:
    from qubo_backends.native.jit import compiled

    return compiled(_propagate)


def _propagate(  # type: ignore[no-untyped-def]
    row_starts, row_variables, row_pulls, column_starts, column_rows, column_pulls, limits, integer,
    lower, upper, slack, reach, variables, new_lower, new_upper, most_visits,
):  # fmt: skip
    """A row is scanned only once its slack is less than one variable could use."""
    # Two rows can narrow a wide variable by tiny steps, so one decision's changes are limited.
    room = 4 * len(lower) + 64
    changed, lows, highs = np.empty(room, np.int64), np.empty(room), np.empty(room)
    waiting, is_waiting = np.empty(len(limits), np.int64), np.zeros(len(limits), np.bool_)
    visits = 0
    for taken in range(len(variables)):
        changed[0] = at = variables[taken]
        lows[0] = min(max(new_lower[taken], lower[at]), upper[at])
        highs[0] = max(min(new_upper[taken], upper[at]), lower[at])
        done, found, num_waiting = 0, 1, 0
        while done < found or num_waiting:
            if visits > most_visits:
                return taken, visits
            if done < found:
                at = changed[done]
                low, high = max(lows[done], lower[at]), min(highs[done], upper[at])
                if low > high:
                    return taken, visits
                rise = low - lower[at] if low > lower[at] else 0.0
                fall = upper[at] - high if high < upper[at] else 0.0
                lower[at], upper[at], done = low, high, done + 1
                for entry in range(column_starts[at], column_starts[at + 1] * (rise + fall > 0)):
                    row, pull, visits = column_rows[entry], column_pulls[entry], visits + 1
                    used = pull * rise if pull > 0 else -pull * fall
                    slack[row] -= used
                    if used > 0 and slack[row] < reach[row] and not is_waiting[row]:
                        waiting[num_waiting], is_waiting[row] = row, True
                        num_waiting += 1
                continue
            num_waiting -= 1
            row = waiting[num_waiting]
            first, end, is_waiting[row] = row_starts[row], row_starts[row + 1], False
            left, size, num_open, widest = limits[row], 0.0, 0, 0.0
            for entry in range(first, end):
                at, pull = row_variables[entry], row_pulls[entry]
                term = pull * (lower[at] if pull > 0 else upper[at])
                widest = max(widest, abs(pull) * (upper[at] - lower[at]))
                if term == -np.inf:
                    num_open += 1
                else:
                    left, size = left - term, size + abs(term)
            slack[row], reach[row], visits = left, widest, visits + end - first
            left += 1e-7 + 1e-12 * size
            if left < 0 and not num_open:
                return taken, visits
            for entry in range(first, end * (num_open < 2 and left < widest)):
                at, pull = row_variables[entry], row_pulls[entry]
                near, width = lower[at] if pull > 0 else upper[at], upper[at] - lower[at]
                if abs(near) == np.inf:
                    near = 0.0
                elif num_open or left >= abs(pull) * width * (1.0 if integer[at] else 0.9):
                    continue
                # The far bound, negated where it is a lower one.
                far = near + left / pull if pull > 0 else -near - left / pull
                far = np.floor(far) if integer[at] else far
                if found < room and width > 1e-5 and far < (upper[at] if pull > 0 else -lower[at]):
                    changed[found], found = at, found + 1
                    lows[found - 1] = -np.inf if pull > 0 else -far
                    highs[found - 1] = far if pull > 0 else np.inf
    return len(variables), visits
