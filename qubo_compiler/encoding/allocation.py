"""Hand out bits where they lower the expected cost most."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_compiler.encoding.quantiser import MAX_WIDTH, uniform_quantisers

# A budget is a ceiling: past this many bits a number, another round is the better buy.
_MOST_USEFUL_BITS = 16


@dataclass(frozen=True)
class Budget:
    """How many bits the continuous numbers may take."""

    # For each number, on average; None spends all of `total`.
    bits: int | None
    # For the whole QUBO, integers and slacks included.
    total: int
    # The most variables that may all be coupled, on a sparsely connected device.
    clique: int | None = None
    # The smallest coefficient that the device resolves, as a fraction of the largest.
    resolution: float = 0.0

    @property
    def widest(self) -> int:
        """A number of b bits has couplings that span 4^(b − 2), and fields that span 4^(b − 1)."""
        if self.resolution <= 0:
            return MAX_WIDTH
        return min(MAX_WIDTH, max(2, round(1 + math.log(1 / self.resolution, 4))))

    def wanted(self, numbers: int) -> int:
        return numbers * min(self.bits or _MOST_USEFUL_BITS, self.widest)


def allocate(stakes: Floats, bits: int, widest: int = MAX_WIDTH, floor: float = 0.0) -> Ints:
    """Widths for numbers whose expected cost without any bits is `stakes`.

    A bit that gains less than `floor` times what the best one gains is not spent.
    """
    widths, at = np.zeros(len(stakes), int), np.flatnonzero(stakes)
    gains = np.outer(_gains()[:widest], stakes[at]).ravel()
    chosen = np.argsort(-gains, kind="stable")[:bits]
    chosen = chosen[gains[chosen] > floor * gains.max(initial=0.0)]
    widths[at] = np.bincount(chosen % max(len(at), 1), minlength=len(at))
    return widths


def expected_loss(stakes: Floats, widths: Ints) -> float:
    """The mean excess cost of rounding each number to its grid."""
    return float(stakes @ uniform_quantisers()[1][widths])


def bits_to_reach(stakes: Floats, loss: float) -> int:
    """The fewest bits that bring the expected loss down to `loss`."""
    gains = np.sort(np.outer(_gains(), stakes), axis=None)
    # Summed from the smallest up, since what is left can be far below the total's round-off.
    return int((np.cumsum(gains) > loss * (1 + 1e-9)).sum())


def _gains() -> Floats:
    gains = -np.diff(uniform_quantisers()[1])
    # A lone bit reaches only one side, and gains less than the second. Bits go in order.
    gains[:2] = gains[:2].mean() * np.array([1 + 1e-9, 1 - 1e-9])
    return np.minimum.accumulate(gains)
