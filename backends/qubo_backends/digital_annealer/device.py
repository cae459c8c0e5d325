"""What the Digital Annealer's client and its emulator share: the check and the request."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import dimod
import numpy as np

from qubo_backends.arguments import whole_number
from qubo_backends.backend import Backend
from qubo_backends.devices import DigitalAnnealerProfile, choose_profile
from qubo_backends.errors import InputError, unknown_name
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import BinaryModel
from qubo_backends.terms import States, Terms, as_vartype

# The service accepts any value and fails the job later, so these ranges are checked here.
_PARAMETERS = {
    "num_run": (1, 1024),
    "num_group": (1, 16),
    "gs_level": (0, 100),
    "gs_cutoff": (0, 1_000_000),
}
# How the service sums is not documented, so any energy is kept within 64 bits.
_MAX_ENERGY = 2.0**62


@dataclass(frozen=True, kw_only=True)
class DigitalAnnealerDevice(Backend):
    profile: str | DigitalAnnealerProfile | None = None
    # The most solutions to return.
    num_reads: int = 16
    # Whole seconds of search, which is what is billed. Unset, 1 up to 1,024 variables, else 10.
    time_limit: int | None = None
    # Further fields of the request's `fujitsuDA3` block.
    parameters: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("num_reads", self.num_reads, most=self.device.max_reads)
        if self.time_limit is not None:
            whole_number("time_limit", self.time_limit, most=self.device.max_seconds)
        if not isinstance(self.parameters, Mapping):
            raise InputError(f"parameters must be a dict; got {self.parameters!r}.")
        for name, value in self.parameters.items():
            if name not in _PARAMETERS:
                raise unknown_name("Digital Annealer parameter", name, _PARAMETERS)
            whole_number(name, value, *_PARAMETERS[name])

    @property
    def device(self) -> DigitalAnnealerProfile:
        return choose_profile("digital-annealer", self.profile, DigitalAnnealerProfile)

    @property
    def limits(self) -> Limits:
        return Limits(self.device.max_variables, resolution=self.device.resolution)

    def check(self, model: BinaryModel) -> FitReport:
        report = self._check_size(model)
        if not report.fits or not model.num_variables:
            return report
        kept = self.device.precision.share_kept(self._scaled(model))
        return replace(report, coefficients_kept=kept)

    def admit(self, model: BinaryModel) -> None:
        self._check_size(model).require()

    def payload(self, model: BinaryModel) -> dict[str, Any]:
        terms = self.integers(model)
        pairs = np.column_stack([terms.rows, terms.columns]).tolist()
        # A variable with no term would not come back, so each has one, even if it is zero.
        monomials = [[index] for index in range(len(terms))] + pairs
        coefficients = terms.coefficients.astype(np.int64).tolist()
        return {
            "fujitsuDA3": {
                "time_limit_sec": self.seconds(model),
                # Each group returns this many.
                "num_output_solution": math.ceil(
                    self.num_reads / self.parameters.get("num_group", 1)
                ),
                **{name: int(value) for name, value in self.parameters.items()},
            },
            "binary_polynomial": {
                "terms": [
                    {"c": coefficient, "p": monomial}
                    for coefficient, monomial in zip(coefficients, monomials, strict=True)
                    if coefficient or len(monomial) == 1
                ]
            },
        }

    def seconds(self, model: BinaryModel) -> int:
        return int(self.time_limit or (1 if model.num_variables <= 1024 else 10))

    def integers(self, model: BinaryModel) -> Terms:
        """The binary model that the machine is given."""
        self.admit(model)
        return self.device.precision.rounded(self._scaled(model))

    def _scaled(self, model: BinaryModel) -> Terms:
        terms, precision = Terms.of(model, dimod.BINARY), self.device.precision
        if not len(terms):
            return terms
        largest = precision.largest_scales(terms, terms.parts)
        total = np.abs(terms.scaled(largest[terms.parts]).coefficients).sum()
        largest *= _MAX_ENERGY / max(total, _MAX_ENERGY)
        if largest.min() >= 1 and not (terms.coefficients % 1).any():
            return terms
        return terms.scaled(precision.best_scales(terms, largest)[terms.parts])

    def _check_size(self, model: BinaryModel) -> FitReport:
        device = self.device
        report = FitReport(self.name, model.num_variables, device.max_variables, device.title)
        return report.within("variables", model.num_variables, device.max_variables).within(
            "couplings", model.num_couplings, device.max_couplings
        )


def read_bits(model: BinaryModel, bits: States, info: dict[str, Any]) -> dimod.SampleSet:
    """Score a (reads, variables) array of zeros and ones on the true model."""
    bits = Terms.of(model, dimod.BINARY).gather_best(bits)
    return model.sampleset(as_vartype(bits > 0, model.vartype), info)
