"""What a backend can take, and the report on whether a model fits."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from qubo_backends.arguments import whole_number
from qubo_backends.errors import DeviceLimitError, compile_call, worded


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
    # How many times the model lies on the chip.
    copies: int = 1
    # What one submission costs: microseconds of a QPU, or seconds of a solver.
    qpu_access_time: float | None = None
    billed_seconds: float | None = None
    # The most jobs, or calls, that the run sends.
    submissions: int = 1
    # On a chip: a change in the model's energy below this is lost to rounding, noise or heat.
    least_energy: float | None = None
    # Why a model that fits is unlikely to get a good answer, and what to do instead.
    warning: str | None = None

    @property
    def fits(self) -> bool:
        return self.reason is None

    @property
    def where(self) -> str:
        return f"{self.backend} ({self.device})" if self.device else self.backend

    @property
    def total_seconds(self) -> float | None:
        """The device time of all the submissions, where the vendor bills by time."""
        if self.qpu_access_time is not None:
            return self.submissions * self.qpu_access_time / 1e6
        return None if self.billed_seconds is None else self.submissions * self.billed_seconds

    def times(self, rounds: int) -> FitReport:
        """The report for a run that sends a model like this one up to `rounds` times."""
        return replace(self, submissions=self.submissions * whole_number("rounds", rounds))

    def as_whole(self, lacking: Collection[str]) -> FitReport:
        """The report for a model sent with its constraints, to a backend that is `lacking` some."""
        report = self
        if lacking:
            reason = f"the model has {', '.join(sorted(lacking))}, which {self.where} does not take"
            report = replace(self, reason=reason)
        advice = (
            f"Use {worded('solve(problem, backend)', 'the solve command')}, which sends the model "
            "in a form that fits."
        )
        return report if report.fits else replace(report, advice=advice)

    def within(self, what: str, needed: int, most: int) -> FitReport:
        """This report, turned into a refusal if it still fits but `needed` is over `most`."""
        if not self.fits or needed <= most:
            return self
        reason = f"the model needs {needed:,} {what}; {self.where} takes at most {most:,}"
        # So many variables stay within a limit on couplings even if every pair is coupled.
        budget = most if what == "variables" else math.isqrt(2 * most) - 1
        advice = f"Use {compile_call('max_variables', budget)} to fit it, or another backend."
        return replace(self, reason=reason, advice=advice)

    def refusal(self) -> DeviceLimitError:
        return DeviceLimitError(f"{self.reason}. Nothing was sent. {self.advice}")

    def require(self) -> None:
        """Raise `DeviceLimitError` unless the model fits."""
        if not self.fits:
            raise self.refusal()

    @property
    def costs(self) -> list[tuple[str, str]]:
        """(name, text) for the submissions and their time; nothing for one that is free."""
        total, many = self.total_seconds, self.submissions > 1
        if total is None and not many:
            return []
        costs = [("submissions", f"at most {self.submissions:,}" if many else "1")]
        if total is not None:
            name = "billed time" if self.qpu_access_time is None else "QPU access time"
            each = _duration(total / self.submissions)
            costs.append((name, f"{each} each, {_duration(total)} in all" if many else each))
        return costs

    def __str__(self) -> str:
        lines = [
            f"{self.where}: {'fits' if self.fits else 'does not fit'}",
            f"  variables          {self.num_variables:,} of at most {self.limit:,}",
        ]
        if self.physical_qubits is not None:
            lines.append(f"  physical qubits    {self.physical_qubits:,}")
            lines.append(f"  longest chain      {self.longest_chain}")
        if self.copies > 1:
            lines.append(f"  copies             {self.copies:,}")
        if self.coefficients_kept is not None:
            lines.append(f"  coefficients kept  {self.coefficients_kept:.0%}")
        if self.fits:
            lines += [f"  {name:<19}{value}" for name, value in self.costs]
            lines += [f"  warning            {self.warning}"] * bool(self.warning)
        else:
            lines.append(f"  why                {self.reason}")
            lines.append(f"  what to do         {self.advice}")
        return "\n".join(lines)


def _duration(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{round(seconds, 2):,g} s"
