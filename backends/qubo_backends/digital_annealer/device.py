"""What the Digital Annealer's client and its emulator share: the check and the request."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import dimod
import numpy as np

from qubo_backends.arguments import true_or_false, whole_number
from qubo_backends.constrained_backend import ConstrainedBackend
from qubo_backends.devices import DigitalAnnealerProfile, choose_profile
from qubo_backends.digital_annealer.request import Request, guidance_config, monomials
from qubo_backends.digital_annealer.rows import LONGEST_SQUARED
from qubo_backends.errors import InputError, unknown_name
from qubo_backends.expanded import count_couplings, count_pairs, with_fixed
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import BinaryModel
from qubo_backends.program import Feature, Program, RowKind
from qubo_backends.terms import Ints, States, Terms, as_vartype

# The service accepts any value and fails the job later, so these ranges are checked here.
_PARAMETERS = {
    "num_run": (1, 1024),
    "num_group": (1, 16),
    "gs_level": (0, 100),
    "gs_cutoff": (0, 1_000_000),
    "one_hot_level": (0, 100),
    "one_hot_cutoff": (0, 1_000_000),
    "penalty_auto_mode": (0, 10_000),
    "penalty_coef": (1, 2**63 - 1),
    "penalty_inc_rate": (100, 200),
    "max_penalty_coef": (0, 2**63 - 1),
}
# How the service sums is not documented, so any energy is kept within 64 bits.
_MAX_ENERGY = 2.0**62


@dataclass(frozen=True, kw_only=True)
class DigitalAnnealerDevice(ConstrainedBackend):
    takes = frozenset(
        {
            Feature.START,
            Feature.ONE_HOT,
            Feature.PERMUTATIONS,
            Feature.INEQUALITIES,
            Feature.EQUALITIES,
        }
    )

    profile: str | DigitalAnnealerProfile | None = None
    # The most solutions to return.
    num_reads: int = 16
    # Whole seconds of search, which is what is billed. Unset, 1 up to 1,024 variables, else 10.
    time_limit: int | None = None
    # Further fields of the request's `fujitsuDA3` block.
    parameters: Mapping[str, int] = field(default_factory=dict)
    # Whether a model's `start` is sent as starting values. Unset, only a constrained model's is.
    warm_start: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("num_reads", self.num_reads, most=self.device.max_reads)
        if self.time_limit is not None:
            whole_number("time_limit", self.time_limit, most=self.device.max_seconds)
        if self.warm_start is not None:
            true_or_false("warm_start", self.warm_start)
        if not isinstance(self.parameters, Mapping):
            raise InputError(f"parameters must be a dict; got {self.parameters!r}.")
        for name, value in self.parameters.items():
            if name not in _PARAMETERS:
                raise unknown_name("Digital Annealer parameter", name, _PARAMETERS)
            whole_number(name, value, *_PARAMETERS[name])

    @property
    def reads_per_job(self) -> int:
        return self.num_reads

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

    def check_constrained(self, model: Program) -> FitReport:
        lacking: set[str] = set(model.needs - self.takes)
        if self.device.api is None:
            lacking.add("a form other than a QUBO")
        in_request = model.lower < model.upper
        for matrix in model.permutations:
            in_request[matrix] = True
        squared = np.isfinite(model.row_lower) & np.isfinite(model.row_upper)
        squared &= (model.kinds != RowKind.PERMUTATION) & (
            np.diff(model.rows.indptr) <= LONGEST_SQUARED
        )
        terms = count_couplings(model) + count_pairs(model.rows[squared]) + 2 * model.rows.nnz
        return self._report(model, int(in_request.sum()), terms).as_whole(lacking)

    def payload(self, model: BinaryModel) -> dict[str, Any]:
        terms = monomials(self.integers(model))
        block = self._settings(model) | guidance_config(self.guidance(model))
        return {"fujitsuDA3": block, "binary_polynomial": {"terms": terms}}

    def payload_constrained(self, model: Program) -> dict[str, Any]:
        return self.request(model).body(self._settings(model))

    def request(self, model: Program) -> Request:
        """The constrained model that the machine is given."""
        self.check_constrained(model).require()
        return Request.of(model, guided=self.warm_start in (None, True))

    def guidance(self, model: BinaryModel) -> States | None:
        """The starting bits that go with a QUBO, if any do."""
        if not self.warm_start or model.start is None:
            return None
        return as_vartype(np.asarray(model.start) > 0, dimod.BINARY)

    def seconds(self, model: BinaryModel | Program) -> int:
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

    def _settings(self, model: BinaryModel | Program) -> dict[str, Any]:
        # Every group of trials returns this many.
        each = math.ceil(self.num_reads / self.parameters.get("num_group", 1))
        chosen = {name: int(value) for name, value in self.parameters.items()}
        return {"time_limit_sec": self.seconds(model), "num_output_solution": each, **chosen}

    def _check_size(self, model: BinaryModel) -> FitReport:
        return self._report(model, model.num_variables, model.num_couplings)

    def _report(self, model: BinaryModel | Program, bits: int, couplings: int) -> FitReport:
        device = self.device
        report = FitReport(
            self.name, bits, device.max_variables, device.title, billed_seconds=self.seconds(model)
        )
        return report.within("variables", bits, device.max_variables).within(
            "couplings", couplings, device.max_couplings
        )


def read_bits(model: BinaryModel, bits: States, info: dict[str, Any]) -> dimod.SampleSet:
    """Score a (reads, variables) array of zeros and ones on the true model."""
    terms = Terms.of(model, dimod.BINARY)
    bits, info = terms.gather_best(bits), info | {"classical_steps": terms.gathering_steps}
    return model.sampleset(as_vartype(bits > 0, model.vartype), info)


def read_points(
    model: Program, variables: Ints, bits: States, info: dict[str, Any]
) -> dimod.SampleSet:
    """Likewise for a constrained model, of which the columns are these `variables`."""
    return model.sampleset(with_fixed(model, variables, bits), info)
