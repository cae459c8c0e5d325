"""Lay a grid along each direction of a window."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import scaled
from qubo_compiler.encoding.alignment import aligned_tops
from qubo_compiler.encoding.encoding import Encoding, counting_weights
from qubo_compiler.encoding.quantiser import MAX_WIDTH, uniform_quantisers
from qubo_compiler.ranges.window import Window


@dataclass(frozen=True, eq=False)
class Grid:
    """A window with bits. Directions of width zero stay at the centre, and have no number."""

    window: Window
    widths: Ints  # (directions,)
    encoding: Encoding
    # (numbers,): a number's value moves the point `starts + steps·value` from the centre.
    starts: Floats
    steps: Floats
    # (2, numbers): whether each number's lowest and highest value is our choice, not a bound.
    open_ends: Flags

    def of_numbers(self, values: np.ndarray, default: float | bool) -> np.ndarray:
        """Each number's entry in a vector over the variables."""
        return self.window.of_owners(values, default)[self.widths > 0]

    def on_edge(self, bits: np.ndarray) -> Flags:
        """The directions in which a bit string reaches the end of a range that we chose."""
        numbers = self.encoding.numbers(bits[: self.encoding.num_bits])
        reached = (numbers == np.array(self.encoding.number_ranges)) & self.open_ends
        edges = np.zeros(len(self.widths), bool)
        edges[self.widths > 0] = reached.any(axis=0)
        return edges

    def moves(self, bits: np.ndarray) -> Floats:
        """How far a bit string is from the centre, along each direction."""
        numbers = self.encoding.numbers(bits[: self.encoding.num_bits])
        moves = np.zeros(len(self.widths))
        moves[self.widths > 0] = self.starts + self.steps * numbers
        return moves

    def leaks(self, program: Program) -> Flags:
        """The variables that some bit string would take past a bound."""
        if not program.bounded.any():
            return program.bounded
        least, greatest = self.encoding.ranges
        leaks = (least < program.lower) | (greatest > program.upper)
        leaks[self.window.owners[self.window.owners >= 0]] = False
        return leaks & program.movable


def integer_ranges(window: Window, program: Program) -> tuple[Flags, Floats, Floats]:
    """Which directions are integers, and their ends: the bounds, or a safe range where open."""
    whole = window.of_owners(program.integer, False)
    owners, reach = window.owners[whole], np.ceil(4 * window.spreads[whole]) + 1
    lower, upper, centre = program.lower[owners], program.upper[owners], window.centre[owners]
    boxed = np.isfinite(upper - lower)
    first = np.where(boxed, lower, np.maximum(lower, centre - reach))
    last = np.where(boxed, upper, np.minimum(upper, centre + reach))
    for at in np.flatnonzero(last - first >= 2.0**MAX_WIDTH):
        raise InputError(
            f"the integer at position {owners[at]} spans {last[at] - first[at]:.3g} values; the "
            f"limit is 2^{MAX_WIDTH}. Give it tighter bounds."
        )
    return whole, first, last


def lay_grid(window: Window, widths: Ints, program: Program) -> Grid:
    """Grids that contain the centre, and any bound that they reach. Integers set their widths."""
    middle = window.of_owners(window.centre, 0.0)
    lower, upper = window.of_owners(program.lower, -np.inf), window.of_owners(program.upper, np.inf)
    whole, first, last = integer_ranges(window, program)
    tops = 2.0**widths - 1
    starts, steps, entire = _real_grids(window, widths, middle, lower, upper)
    entire &= ~whole
    boxes = np.zeros(program.size)
    boxes[window.owners[entire]] = tops[entire]
    tops[entire] = aligned_tops(program, boxes)[window.owners[entire]]
    starts[entire], steps[entire] = lower[entire], (upper - lower)[entire] / tops[entire]
    starts[whole], steps[whole], tops[whole] = first, 1.0, last - first
    tops[steps == 0] = 0
    used = tops > 0

    # A grid over the whole box has no freedom to contain the centre, so the centre moves onto it.
    counts = np.clip(np.round((middle - starts) / np.where(used, steps, 1.0)), 0, tops)
    snap = np.where(used & (window.owners >= 0), starts + counts * steps - middle, 0.0)
    snap[np.abs(snap) < 1e-9 * np.abs(steps)] = 0.0
    centre = program.clip(window.centre + window.directions @ snap)
    offset = window.centre + window.directions @ np.where(used, starts - middle, 0.0)
    owned = used & (window.owners >= 0)
    offset[window.owners[owned]] = starts[owned]

    directions = window.directions if used.all() else window.directions[:, used]
    encoding = Encoding(
        offset, scaled(directions, columns=steps[used]), counting_weights(tops[used])
    )
    widths = np.frexp(tops)[1].astype(int)
    ends, margin = np.array([starts, starts + tops * steps]), 1e-6 * np.abs(steps)
    # An end that is the centre itself, as with a lone bit, is no sign of too short a range.
    open_ends = (ends > lower + margin) & (ends < upper - margin) & (abs(ends - middle) > margin)
    window, starts = replace(window, centre=centre), starts - middle - snap
    return Grid(window, widths, encoding, starts[used], steps[used], open_ends[:, used])


def _real_grids(
    window: Window, widths: Ints, middle: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Flags]:
    """Where each grid starts, its step, and whether it should fill its box instead.

    A grid that starts at an upper bound counts down.
    """
    tops = 2.0**widths - 1
    steps = window.spreads * uniform_quantisers()[0][widths]
    below = (tops - window.leans) / 2
    starts = middle - below * steps

    # Starting on the bound itself gives that bound exactly, with no round-off.
    at_lower = starts <= lower
    at_upper = (starts + tops * steps >= upper) & ~at_lower
    room = np.where(at_lower, middle - lower, np.where(at_upper, upper - middle, 0.0))
    stretch = (room > 0.1 * steps) & (steps > 0)
    fitted = steps.copy()
    fitted[stretch] = room[stretch] / np.ceil(room[stretch] / steps[stretch] - 1e-9)
    starts = np.where(at_lower, lower, np.where(at_upper, upper, starts))
    fitted = np.where(at_upper, -fitted, fitted)

    span = upper - lower
    entire = (widths > 0) & ((tops * steps >= span) | (2 * window.spreads >= span * (1 - 1e-9)))
    return starts, fitted, entire
