"""Leap's hybrid solver, through Ocean's `LeapHybridSampler`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dimod
import numpy as np

from qubo_backends.arguments import positive_number, real_number
from qubo_backends.devices import HybridProfile, choose_profile
from qubo_backends.dwave.leap import LeapBackend
from qubo_backends.dwave.sapi import Sapi, SapiJob
from qubo_backends.jobs import Job
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import MAX_COUPLINGS, BinaryModel
from qubo_backends.remote.job import Answer, ticket_id, values_of
from qubo_backends.terms import Terms, as_vartype

_NEWEST = {"supported_problem_types__contains": "bqm", "order_by": "-properties.version"}


@dataclass(frozen=True, kw_only=True)
class LeapHybridBackend(LeapBackend):
    name = "leap-hybrid"
    summary = "D-Wave's hybrid solver for large binary models, through Leap"

    profile: str | HybridProfile | None = None
    # Seconds, which is what is billed. Unset, the least that the solver allows for the model.
    time_limit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        most = self.device.max_seconds
        if self.time_limit is not None:
            real_number("time_limit", positive_number("time_limit", self.time_limit), 0, most)

    @property
    def device(self) -> HybridProfile:
        return choose_profile("leap-hybrid", self.profile, HybridProfile)

    @property
    def limits(self) -> Limits:
        return Limits(self.device.max_variables, resolution=self.device.resolution)

    def check(self, model: BinaryModel) -> FitReport:
        return self._check(model, self.device)

    def payload(self, model: BinaryModel) -> dict[str, Any]:
        """The model that is uploaded, and the job that then refers to the upload."""
        self.admit(model)
        job = {"type": "bqm", "params": {"time_limit": self._seconds(model, self.device)}}
        return {"upload": _numbered(model).to_serializable(), "job": job}

    def send(self, model: BinaryModel, seed: int) -> Job:
        with self.connect(_hybrid_sampler, _NEWEST) as (sampler, sapi):
            solver, device = sampler.solver, _live_profile(self.device, sampler.solver)
            self._check(model, device).require()
            seconds = self._seconds(model, device)
            send_model = partial(_upload, solver, _numbered(model))
            upload = self.retry_policy().retry(lambda _: sapi.prepare(send_model))
            sample = partial(solver.sample_bqm, upload, time_limit=seconds)
            job_id, answer = sapi.post(sample, self.retry_policy().timeout)
        return self._job(job_id, sapi, model, device, answer)

    def attach(self, model: BinaryModel, ticket: Mapping[str, Any]) -> Job:
        return self._job(ticket_id(ticket), self.sapi(), model, self.device)

    def _job(
        self,
        job_id: str,
        sapi: Sapi,
        model: BinaryModel,
        device: HybridProfile,
        answer: Answer | None = None,
    ) -> Job:
        policy = self.retry_policy(self.time_limit or _least_seconds(model, device))
        read = partial(_read, model, device.title)
        return SapiJob(job_id, sapi, policy, read=read, answer=answer)

    def _check(self, model: BinaryModel, device: HybridProfile) -> FitReport:
        size = model.num_variables
        report = FitReport(self.name, size, device.max_variables, device.title)
        most = min(device.max_biases - size, MAX_COUPLINGS if model.factors else device.max_biases)
        return report.within("variables", size, device.max_variables).within(
            "couplings", model.num_couplings, max(most, 1)
        )

    def _seconds(self, model: BinaryModel, device: HybridProfile) -> float:
        least = _least_seconds(model, device)
        return real_number("time_limit", self.time_limit or least, least, device.max_seconds)


def _hybrid_sampler(**settings: Any) -> Any:
    from dwave.system import LeapHybridSampler

    return LeapHybridSampler(**settings)


def _upload(solver: Any, bqm: dimod.BinaryQuadraticModel) -> str:
    with bqm.to_file() as file:
        return solver.upload_bqm(file).result()


def _live_profile(profile: HybridProfile, solver: Any) -> HybridProfile:
    stated = solver.properties
    return replace(
        profile,
        title=solver.name,
        max_variables=stated.get("maximum_number_of_variables", profile.max_variables),
        max_biases=stated.get("maximum_number_of_biases", profile.max_biases),
        least_seconds=stated.get("minimum_time_limit", profile.least_seconds),
        max_seconds=3600 * stated.get("maximum_time_limit_hrs", profile.max_seconds / 3600),
    )


def _least_seconds(model: BinaryModel, device: HybridProfile) -> float:
    sizes, seconds = zip(*device.least_seconds, strict=True)
    return float(np.interp(model.num_variables, sizes, seconds))


def _numbered(model: BinaryModel) -> dimod.BinaryQuadraticModel:
    """The model on 0, 1, 2, …, as not every label survives the journey."""
    return Terms.of(model, model.vartype).to_bqm(model.vartype)


def _read(model: BinaryModel, device: str, job_id: str, answer: Answer) -> dimod.SampleSet:
    reply = answer["sampleset"].change_vartype(dimod.BINARY, inplace=False)
    if not len(reply) or len(reply.variables) > model.num_variables:
        raise ValueError("it holds no sample of this model")
    indices = list(range(model.num_variables))
    reads = [dict(zip(reply.variables, row, strict=True)) for row in reply.record.sample.tolist()]
    bits = np.array([values_of(indices, read, (0, 1)) for read in reads])
    info = {"device": device, "job_id": job_id}
    info |= {key: reply.info[key] for key in ("qpu_access_time", "run_time") if key in reply.info}
    return model.sampleset(as_vartype(bits > 0, model.vartype), info)
