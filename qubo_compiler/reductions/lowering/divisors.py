"""Greatest common divisors of decimals, which say on what lattice a sum of integers lies."""

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints

# Decimals, and with 84 also thirds, sevenths and further halvings.
_DENOMINATORS = [share * 10.0**digits for digits in range(7) for share in (1, 84)]


def common_divisors(numbers: Floats, groups: Ints, count: int) -> Floats:
    """For each of `count` groups: NaN if it holds a NaN or has no divisor, and zero if empty."""
    found, waiting = np.full(count, np.nan), np.bincount(groups, np.isnan(numbers), count) == 0
    for denominator in _DENOMINATORS:
        whole = np.round(numbers * denominator)
        with np.errstate(invalid="ignore"):
            off = np.abs(numbers * denominator - whole) > 1e-13 * np.abs(whole)
        fits = waiting & (np.bincount(groups, off | (abs(whole) > 1e12), count) == 0)
        divisors = np.zeros(count, np.int64)
        np.gcd.at(divisors, groups[fits[groups]], whole[fits[groups]].astype(np.int64))
        found[fits], waiting = divisors[fits] / denominator, waiting & ~fits
        if not waiting.any():
            break
    return found
