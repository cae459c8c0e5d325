"""The best uniform grid for a normal variable, and the least loss that any code can have."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from qubo_backends.model import Floats

# Finer steps than 2⁻⁵² of a range do not exist in float64.
MAX_WIDTH = 52
# Wider grids would guard against tails that almost never occur, at the cost of every typical run.
_MAX_REACH = 3.6


@cache
def uniform_quantisers() -> tuple[Floats, Floats]:
    """For 0, 1, 2, … bits: the step in deviations, and the mean squared error in variances.

    The grid contains the mean, so it has one more point on one side.
    """
    half = 2.0 ** np.arange(MAX_WIDTH)[:, None]
    reach = np.linspace(0.8, _MAX_REACH, 141)
    steps = reach / half
    long, short = reach + 0 * steps, reach - steps
    granular = steps**2 / 12 * (1 - _tail(long) - _tail(short))
    errors = granular + _tail_error(long) + _tail_error(short)
    best = (np.arange(MAX_WIDTH), errors.argmin(axis=1))
    # Past the widest reach the tails are a constant that no bit can lower: leave it out.
    counted = np.where(best[1] == len(reach) - 1, granular[best], errors[best])
    return np.append(0.0, steps[best]), np.append(1.0, counted)


def _tail(edge: Floats) -> Floats:
    """The normal distribution's, without the wait to import scipy.special."""
    return np.vectorize(math.erfc)(edge / math.sqrt(2)) / 2


def _tail_error(edge: Floats) -> Floats:
    return (1 + edge**2) * _tail(edge) - edge * np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi)


def rate_distortion_bound(variances: np.ndarray, bits: int) -> float:
    """`Σ min(λ, θ)`, with θ such that `Σ max(0, ½·log₂(λ/θ)) = bits`."""
    variances = np.sort(variances[variances > 0])[::-1]
    if not len(variances):
        return 0.0
    logs = np.log2(variances)
    levels = (np.cumsum(logs) - 2 * bits) / np.arange(1, len(logs) + 1)
    return float(np.minimum(variances, 2 ** levels.max()).sum())
