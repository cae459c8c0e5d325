"""Scaling and rounding to the coefficients that a device can hold.

Each connected part of a model gets a scale of its own. That leaves the ground state alone, and
keeps a weak part from drowning beside a strong one.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from qubo_backends.errors import InputError, unknown_name
from qubo_backends.model import Floats
from qubo_backends.terms import Ints, Terms, largest_in_each, sum_in_each

Range = tuple[float, float]

_KINDS = ("integer", "float32", "analog")
# With more levels than this, the choice of scale hardly changes the rounding error.
_FEW_LEVELS = 1000


@dataclass(frozen=True, kw_only=True)
class Precision:
    """The coefficients that a device is given, in its own units."""

    kind: Literal["integer", "float32", "analog"]
    linear: Range
    quadratic: Range
    # A limit on the sum of the couplings at one qubit.
    quadratic_sum: Range | None = None
    # The standard deviation of an analog device's error on each coefficient.
    noise: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise unknown_name("kind of precision", self.kind, _KINDS)
        for name in ("linear", "quadratic", "quadratic_sum"):
            span = getattr(self, name)
            if span is not None and not (len(span) == 2 and span[0] < 0 < span[1]):
                raise InputError(f"{name} must be (lowest, highest), around zero; got {span!r}.")

    @classmethod
    def integers(cls, largest: int) -> Precision:
        return cls(kind="integer", linear=(-largest, largest), quadratic=(-largest, largest))

    @property
    def floor(self) -> float:
        """The size below which a coefficient is lost."""
        floors = {"integer": 0.5, "float32": self.quadratic[1] * 2.0**-24, "analog": self.noise}
        return floors[self.kind]

    def largest_scales(self, terms: Terms, parts: Ints) -> Floats:
        """For each part, the largest factor that keeps it in range. `parts` is by variable."""
        loads = [
            (parts, _load(terms.linear, self.linear)),
            (parts[terms.rows], _load(terms.quadratic, self.quadratic)),
        ]
        if self.quadratic_sum:
            # Summing each sign apart is safe however the chip groups a qubit's couplers.
            for one_sign in (terms.quadratic.clip(min=0), terms.quadratic.clip(max=0)):
                loads.append((parts, _load(terms.around(one_sign), self.quadratic_sum)))
        load = np.max([largest_in_each(*each, parts.max() + 1) for each in loads], axis=0)
        return 1 / np.where(load > np.finfo(float).tiny, load, 1.0)

    def best_scales(self, terms: Terms, largest: Floats) -> Floats:
        """For each part, the factor of at most `largest` that rounds best."""
        if self.kind != "integer":
            # The margin keeps round-off from carrying a coefficient past the end of its range.
            return largest * (1 - 1e-12)
        if self.quadratic[1] > _FEW_LEVELS:
            # A power of two changes no digit, so whole numbers stay exact.
            return 2.0 ** np.floor(np.log2(largest))
        # Try to land the strongest coupling on a level: the others are often fractions of it.
        peak = largest_in_each(terms.parts[terms.rows], np.abs(terms.quadratic), len(largest))
        peak = np.where(peak > 0, peak, 1 / largest)
        top = np.floor(peak * largest + 1e-9)
        levels = [np.where(top > drop, (top - drop) / peak, largest) for drop in range(7)]
        candidates = np.array([largest, *levels])
        errors = [
            _rounding_errors(terms, scales) * (largest / scales) ** 2 for scales in candidates
        ]
        return candidates[np.argmin(errors, axis=0), np.arange(len(largest))]

    def rounded(self, terms: Terms) -> Terms:
        if self.kind == "integer":
            return terms.with_coefficients(np.rint(terms.coefficients))
        return terms

    def share_kept(self, scaled: Terms) -> float:
        """The share of the nonzero coefficients that stand above rounding and noise."""
        sizes = np.abs(scaled.coefficients)
        return float(np.mean(sizes[sizes > 0] > self.floor)) if sizes.any() else 1.0


def _load(values: Floats, span: Range) -> Floats:
    """How much of its range each value takes up."""
    return np.maximum(values / span[0], values / span[1])


def _rounding_errors(terms: Terms, scales: Floats) -> Floats:
    scaled = terms.scaled(scales[terms.parts]).coefficients
    return sum_in_each(terms.parts[terms.anchors], (scaled - np.rint(scaled)) ** 2, len(scales))
