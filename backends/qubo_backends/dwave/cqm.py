"""Leap's hybrid solver for constrained models, through Ocean's `LeapHybridCQMSampler`."""

from __future__ import annotations

import base64
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dimod
import numpy as np

from qubo_backends.constrained_backend import ConstrainedBackend
from qubo_backends.devices import CqmProfile, choose_profile
from qubo_backends.dwave.cqm_model import CqmSize, has_squared_row_beyond_bits, to_cqm
from qubo_backends.dwave.hybrid import HybridBackend, Reader, facts_of, read_binary, read_values
from qubo_backends.expanded import movable, with_fixed
from qubo_backends.jobs import Job
from qubo_backends.limits import FitReport
from qubo_backends.model import MAX_COUPLINGS, BinaryModel
from qubo_backends.program import Feature, Program
from qubo_backends.remote.job import Answer, ticket_id
from qubo_backends.terms import Terms

# The solver's property for each field of a profile.
_PROPERTIES = {
    "max_variables": "maximum_number_of_variables",
    "max_constraints": "maximum_number_of_constraints",
    "max_biases": "maximum_number_of_biases",
    "max_quadratic_variables": "maximum_number_of_quadratic_variables",
    "max_real_biases": "maximum_number_of_linear_biases_real",
    "least_seconds": "minimum_time_limit_s",
    "seconds_per_variable": "num_variables_multiplier",
    "seconds_per_bias": "num_biases_multiplier",
    "seconds_per_cell": "num_constraints_multiplier",
}
# How far outside its bounds, or from a whole number, a value may come back.
_TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True)
class LeapCqmBackend(HybridBackend, ConstrainedBackend):
    name = "leap-cqm"
    summary = "D-Wave's hybrid solver for constrained models, through Leap"
    problem_type = "cqm"
    takes = frozenset(
        {
            Feature.ONE_HOT,
            Feature.INEQUALITIES,
            Feature.EQUALITIES,
            Feature.POLYNOMIAL_ROWS,
            Feature.SOFT_ROWS,
            Feature.INTEGERS,
            Feature.OPEN_INTEGERS,
            Feature.REALS,
        }
    )

    profile: str | CqmProfile | None = None

    @property
    def device(self) -> CqmProfile:
        return choose_profile("leap-cqm", self.profile, CqmProfile)

    def check(self, model: BinaryModel) -> FitReport:
        return self._check(_size(model), self.device)

    def check_constrained(self, model: Program) -> FitReport:
        lacking: set[str] = set(model.needs - self.takes)
        if not lacking and has_squared_row_beyond_bits(model):
            lacking.add("squared soft constraints on integers or reals")
        return self._check(CqmSize.of(model), self.device).as_whole(lacking)

    def payload(self, model: BinaryModel) -> dict[str, Any]:
        """The CQM's file in base64, and the job that then refers to that upload."""
        self.admit(model)
        return self._payload(_size(model), _unconstrained(model))

    def payload_constrained(self, model: Program) -> dict[str, Any]:
        self.check_constrained(model).require()
        return self._payload(CqmSize.of(model), to_cqm(model))

    def send(self, model: BinaryModel, seed: int) -> Job:
        return self._send(_size(model), partial(_unconstrained, model), partial(read_binary, model))

    def send_constrained(self, model: Program, seed: int) -> Job:
        return self._send(CqmSize.of(model), partial(to_cqm, model), partial(_read, model))

    def attach(self, model: BinaryModel, ticket: Mapping[str, Any]) -> Job:
        return self.job(ticket_id(ticket), self.check(model), partial(read_binary, model))

    def attach_constrained(self, model: Program, ticket: Mapping[str, Any]) -> Job:
        return self.job(ticket_id(ticket), self.check_constrained(model), partial(_read, model))

    def _payload(self, size: CqmSize, cqm: dimod.CQM) -> dict[str, Any]:
        seconds = self.seconds(_least_seconds(size, self.device), self.device)
        with cqm.to_file() as file:
            upload = base64.b64encode(file.read()).decode()
        return {"upload": upload, "job": {"type": "cqm", "params": {"time_limit": seconds}}}

    def _send(self, size: CqmSize, build: Callable[[], dimod.CQM], read: Reader) -> Job:
        with self.connect_hybrid(_cqm_sampler) as (sampler, sapi):
            device = _live_profile(self.device, sampler.solver)
            (report := self._check(size, device)).require()
            seconds = self.seconds(_least_seconds(size, device), device)
            job_id, answer = self.post(sampler.solver, sapi, build(), seconds)
        return self.job(job_id, report, read, sapi, answer)

    def _check(self, size: CqmSize, device: CqmProfile) -> FitReport:
        report = FitReport(self.name, size.variables, device.max_variables, device.title)
        report = replace(report, billed_seconds=self.time_limit or _least_seconds(size, device))
        return (
            report.within("variables", size.variables, device.max_variables)
            .within("couplings", size.couplings, MAX_COUPLINGS)
            .within("constraints", size.constraints, device.max_constraints)
            .within("biases", size.biases, device.max_biases)
            .within(
                "variables in constraints' products",
                size.quadratic_variables,
                device.max_quadratic_variables,
            )
            .within("biases on real variables", size.real_biases, device.max_real_biases)
        )


def _cqm_sampler(**settings: Any) -> Any:
    from dwave.system import LeapHybridCQMSampler

    return LeapHybridCQMSampler(**settings)


def _live_profile(profile: CqmProfile, solver: Any) -> CqmProfile:
    stated = solver.properties
    figures = {field: stated[name] for field, name in _PROPERTIES.items() if name in stated}
    hours = stated.get("maximum_time_limit_hrs", profile.max_seconds / 3600)
    return replace(profile, title=solver.name, max_seconds=3600 * hours, **figures)


def _least_seconds(size: CqmSize, device: CqmProfile) -> float:
    each = device.seconds_per_variable + device.seconds_per_cell * size.constraints
    needed = each * size.variables + device.seconds_per_bias * size.biases
    # Rounded up, so that round-off cannot leave it short of the service's own sum.
    return float(max(device.least_seconds, np.floor(100 * needed + 1) / 100))


def _size(model: BinaryModel) -> CqmSize:
    size, couplings = model.num_variables, model.num_couplings
    return CqmSize(size, couplings, size + couplings)


def _unconstrained(model: BinaryModel) -> dimod.CQM:
    return dimod.CQM.from_bqm(Terms.of(model, dimod.BINARY).to_bqm(dimod.BINARY))


def _read(model: Program, device: str, job_id: str, answer: Answer) -> dimod.SampleSet:
    variables = movable(model)
    values = read_values(answer, len(variables))
    points = with_fixed(
        model, variables, np.where(model.integer[variables], values.round(), values)
    )
    if not np.allclose(points[:, variables], values, rtol=_TOLERANCE, atol=_TOLERANCE):
        raise ValueError("a value is not one that its variable in this model can take")
    return model.sampleset(points, facts_of(answer, device, job_id))
