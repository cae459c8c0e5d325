"""Linear constraints."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from qubo_backends.model import Floats

DEFAULT_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Rows:
    """`lower ≤ matrix·x ≤ upper`, with a name for each row."""

    matrix: Floats
    lower: Floats
    upper: Floats
    names: tuple[Hashable, ...]

    @classmethod
    def none(cls, variables: int) -> Rows:
        return cls(np.zeros((0, variables)), np.zeros(0), np.zeros(0), ())

    def __len__(self) -> int:
        return len(self.names)

    def __add__(self, other: Rows) -> Rows:
        return Rows(
            np.vstack([self.matrix, other.matrix]),
            np.append(self.lower, other.lower),
            np.append(self.upper, other.upper),
            self.names + other.names,
        )

    def excess(self, points: Floats, shift: Floats | float = 0.0) -> Floats:
        """How far above (+) or below (−) its limits each row is, at one point or at many."""
        activity = points @ self.matrix.T + shift
        return activity - np.clip(activity, self.lower, self.upper)

    def violations(self, points: Floats, tolerance: Floats | float) -> Floats:
        """The size of each excess, or zero where it is within the tolerance.

        The tolerance is absolute, and shrinks for a row whose coefficients are all below one, so
        that scaling a row down never makes it easier to satisfy.
        """
        sizes = np.abs(self.matrix)
        allowed = tolerance * np.minimum(sizes.max(axis=1, initial=0.0), 1.0)
        round_off = 1e-14 * (np.abs(points) @ sizes.T)
        excess = np.abs(self.excess(points))
        return np.where(excess > allowed + round_off, excess, 0.0)
