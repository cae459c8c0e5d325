"""What a backend can take, and the report on whether a model fits."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from qubo_backends.errors import DeviceLimitError


@dataclass(frozen=True)
class Limits:
    """What the compiler needs to know to fit a model to a backend."""

    max_variables: int
    # Set where qubits are sparsely connected: so many variables fit however they are coupled.
    max_clique: int | None = None
    # The smallest coefficient that survives rounding or noise, as a fraction of the largest.
    resolution: float = 0.0


@dataclass(frozen=True)
class FitReport:
    """Whether a model fits a backend. `reason` and `advice` are set when it does not."""

    backend: str
    num_variables: int
    limit: int
    device: str | None = None
    reason: str | None = None
    advice: str | None = None
    physical_qubits: int | None = None
    longest_chain: int | None = None
    # The share of the model's coefficients that stand above the device's rounding or noise.
    coefficients_kept: float | None = None

    @property
    def fits(self) -> bool:
        return self.reason is None

    @property
    def where(self) -> str:
        return f"{self.backend} ({self.device})" if self.device else self.backend

    def within(self, what: str, needed: int, most: int) -> FitReport:
        """This report, turned into a refusal if it still fits but `needed` is over `most`."""
        if not self.fits or needed <= most:
            return self
        reason = f"the model needs {needed:,} {what}; {self.where} takes at most {most:,}"
        # So many variables stay within a limit on couplings even if every pair is coupled.
        budget = most if what == "variables" else math.isqrt(2 * most) - 1
        advice = f"Use compile(problem, max_variables={budget}) to fit it, or another backend."
        return replace(self, reason=reason, advice=advice)

    def refusal(self) -> DeviceLimitError:
        return DeviceLimitError(f"{self.reason}. Nothing was sent. {self.advice}")

    def require(self) -> None:
        """Raise `DeviceLimitError` unless the model fits."""
        if not self.fits:
            raise self.refusal()

    def __str__(self) -> str:
        lines = [
            f"{self.where}: {'fits' if self.fits else 'does not fit'}",
            f"  variables          {self.num_variables:,} of at most {self.limit:,}",
        ]
        if self.physical_qubits is not None:
            lines.append(f"  physical qubits    {self.physical_qubits:,}")
            lines.append(f"  longest chain      {self.longest_chain}")
        if self.coefficients_kept is not None:
            lines.append(f"  coefficients kept  {self.coefficients_kept:.0%}")
        if not self.fits:
            lines.append(f"  why                {self.reason}")
            lines.append(f"  what to do         {self.advice}")
        return "\n".join(lines)
