"""Leap's hybrid solver for binary models, and what the other hybrid solvers share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import dimod
import numpy as np

from qubo_backends.arguments import positive_number, real_number
from qubo_backends.devices import CqmProfile, HybridProfile, StrideProfile, choose_profile
from qubo_backends.dwave.leap import LeapBackend
from qubo_backends.dwave.sapi import Sapi, SapiJob
from qubo_backends.jobs import Job
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import MAX_COUPLINGS, BinaryModel, Floats
from qubo_backends.remote.job import Answer, ticket_id
from qubo_backends.terms import Terms, as_vartype

# Turns the device's title, the job's id and its answer into samples.
Reader = Callable[[str, str, Answer], dimod.SampleSet]
AnyProfile = HybridProfile | CqmProfile | StrideProfile


@dataclass(frozen=True, kw_only=True)
class HybridBackend(LeapBackend):
    """What Leap's hybrid solvers share: a model is uploaded, and then searched for a time."""

    problem_type: ClassVar[str]

    # Seconds, which is what is billed. Unset, the least that the solver allows for the model.
    time_limit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        most = self.device.max_seconds
        if self.time_limit is not None:
            real_number("time_limit", positive_number("time_limit", self.time_limit), 0, most)

    @property
    @abstractmethod
    def device(self) -> AnyProfile: ...

    @property
    def limits(self) -> Limits:
        return Limits(self.device.max_variables, resolution=self.device.resolution)

    def seconds(self, least: float, device: AnyProfile) -> float:
        return real_number("time_limit", self.time_limit or least, least, device.max_seconds)

    def connect_hybrid(
        self, sampler_type: Callable[..., Any]
    ) -> AbstractContextManager[tuple[Any, Sapi]]:
        newest = {
            "supported_problem_types__contains": self.problem_type,
            "order_by": "-properties.version",
        }
        return self.connect(sampler_type, newest)

    def post(
        self, solver: Any, sapi: Sapi, model: Any, seconds: float
    ) -> tuple[str, Answer | None]:
        """Upload `model.to_file()`, which is free and may be tried again, and submit it once."""

        def upload() -> str:
            with model.to_file() as file:
                return solver.upload_problem(file).result()

        upload_id = self.retry_policy().retry(lambda _: sapi.prepare(upload))
        sample = partial(solver.sample_problem, upload_id, self.problem_type, time_limit=seconds)
        return sapi.post(solver, sample, self.retry_policy().timeout)

    def job(
        self,
        job_id: str,
        report: FitReport,
        read: Reader,
        sapi: Sapi | None = None,
        answer: Answer | None = None,
    ) -> Job:
        policy = self.retry_policy(report.billed_seconds or 0.0)
        titled = partial(read, report.device or self.name)
        return SapiJob(job_id, sapi or self.sapi(), policy, read=titled, answer=answer)


@dataclass(frozen=True, kw_only=True)
class LeapHybridBackend(HybridBackend):
    name = "leap-hybrid"
    summary = "D-Wave's hybrid solver for large binary models, through Leap"
    problem_type = "bqm"

    profile: str | HybridProfile | None = None

    @property
    def device(self) -> HybridProfile:
        return choose_profile("leap-hybrid", self.profile, HybridProfile)

    def check(self, model: BinaryModel) -> FitReport:
        return self._check(model, self.device)

    def payload(self, model: BinaryModel) -> dict[str, Any]:
        """The model that is uploaded, and the job that then refers to the upload."""
        self.admit(model)
        seconds = self.seconds(_least_seconds(model, self.device), self.device)
        job = {"type": "bqm", "params": {"time_limit": seconds}}
        return {"upload": _numbered(model).to_serializable(), "job": job}

    def send(self, model: BinaryModel, seed: int) -> Job:
        with self.connect_hybrid(_hybrid_sampler) as (sampler, sapi):
            device = _live_profile(self.device, sampler.solver)
            (report := self._check(model, device)).require()
            seconds = self.seconds(_least_seconds(model, device), device)
            job_id, answer = self.post(sampler.solver, sapi, _numbered(model), seconds)
        return self.job(job_id, report, partial(read_binary, model), sapi, answer)

    def attach(self, model: BinaryModel, ticket: Mapping[str, Any]) -> Job:
        return self.job(ticket_id(ticket), self.check(model), partial(read_binary, model))

    def _check(self, model: BinaryModel, device: HybridProfile) -> FitReport:
        size, seconds = model.num_variables, self.time_limit or _least_seconds(model, device)
        report = FitReport(
            self.name, size, device.max_variables, device.title, billed_seconds=seconds
        )
        most = min(device.max_biases - size, MAX_COUPLINGS if model.factors else device.max_biases)
        return report.within("variables", size, device.max_variables).within(
            "couplings", model.num_couplings, max(most, 1)
        )


def _hybrid_sampler(**settings: Any) -> Any:
    from dwave.system import LeapHybridSampler

    return LeapHybridSampler(**settings)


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


def read_binary(model: BinaryModel, device: str, job_id: str, answer: Answer) -> dimod.SampleSet:
    values = read_values(answer, model.num_variables)
    off = -1 if answer["sampleset"].vartype is dimod.SPIN else 0
    if not np.isin(values, (off, 1)).all():
        raise ValueError(f"a variable is neither {off} nor 1")
    return model.sampleset(as_vartype(values > 0, model.vartype), facts_of(answer, device, job_id))


def read_values(answer: Answer, size: int) -> Floats:
    """The (reads, size) values of the variables 0, 1, 2, …"""
    reply = answer["sampleset"]
    if not len(reply) or len(reply.variables) > size:
        raise ValueError("it holds no sample of this model")
    if missing := size - len(set(reply.variables) & set(range(size))):
        raise ValueError(f"{missing:,} of {size:,} variables are missing")
    return reply.record.sample[:, np.argsort(list(reply.variables))].astype(float)


def facts_of(answer: Answer, device: str, job_id: str) -> dict[str, Any]:
    stated = answer["sampleset"].info
    times = {key: stated[key] for key in ("qpu_access_time", "run_time") if key in stated}
    return {"device": device, "job_id": job_id, **times}
