"""Stride, Leap's hybrid solver for nonlinear models, through Ocean's `StrideHybridSolver`."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.constrained_backend import ConstrainedBackend
from qubo_backends.devices import StrideProfile, choose_profile
from qubo_backends.dwave.hybrid import HybridBackend
from qubo_backends.dwave.stride_model import StrideModel
from qubo_backends.jobs import Job
from qubo_backends.limits import FitReport
from qubo_backends.model import BinaryModel
from qubo_backends.program import Feature, Objective, Program, Rows
from qubo_backends.remote.job import Answer, ticket_id
from qubo_backends.terms import Terms, as_vartype

# The solver's property for each field of a profile.
_PROPERTIES = {
    "max_nodes": "maximum_number_of_nodes",
    "max_state_bytes": "maximum_state_size",
    "least_seconds": "min_time_limit",
    "seconds_offset": "offset",
    "seconds_per_node": "num_nodes_multiplier",
    "seconds_per_byte": "state_size_multiplier",
    "seconds_per_node_byte": "num_nodes_state_size_multiplier",
}
# dwave-optimization holds no integer beyond this.
_WIDEST = 2e9
# A term needs at least its coefficient, a variable, an index and their product.
_BYTES_PER_TERM = 32

AnyModel = BinaryModel | Program


@dataclass(frozen=True, kw_only=True)
class LeapStrideBackend(HybridBackend, ConstrainedBackend):
    """A QUBO and a program go the same way, so each pair of methods is one."""

    name = "leap-stride"
    summary = "D-Wave's hybrid solver for nonlinear models, through Leap"
    problem_type = "nl"
    takes = frozenset(Feature) - {
        Feature.FACTORS,
        Feature.OPEN_INTEGERS,
        Feature.REALS,
        Feature.REAL_PRODUCTS,
    }

    profile: str | StrideProfile | None = None

    @property
    def device(self) -> StrideProfile:
        return choose_profile(self.name, self.profile, StrideProfile)

    def check(self, model: AnyModel) -> FitReport:
        return self._check(model, self.device)

    def payload(self, model: AnyModel) -> dict[str, Any]:
        """The nonlinear model's file in base64, and the job that then refers to that upload."""
        self.check(model).require()
        built = _built(model)
        seconds = self.seconds(_least_seconds(built, self.device), self.device)
        with built.to_file() as file:
            upload = base64.b64encode(file.read()).decode()
        return {"upload": upload, "job": {"type": "nl", "params": {"time_limit": seconds}}}

    def send(self, model: AnyModel, seed: int) -> Job:
        with self.connect_hybrid(_stride_solver) as (sampler, sapi):
            stated = sampler.solver.properties
            figures = {field: stated[name] for field, name in _PROPERTIES.items() if name in stated}
            device = replace(self.device, title=sampler.solver.name, **figures)
            (report := self._check(model, device)).require()
            seconds = self.seconds(_least_seconds(built := _built(model), device), device)
            job_id, answer = self.post(sampler.solver, sapi, built, seconds)
        return self.job(job_id, report, partial(_read, model), sapi, answer)

    def attach(self, model: AnyModel, ticket: Mapping[str, Any]) -> Job:
        return self.job(ticket_id(ticket), self.check(model), partial(_read, model))

    check_constrained, payload_constrained = check, payload
    send_constrained, attach_constrained = send, attach

    def _check(self, model: AnyModel, device: StrideProfile) -> FitReport:
        size, lacking = model.num_variables, set[str]()
        if isinstance(model, BinaryModel):
            what, terms = "couplings", model.num_couplings
        else:
            what, terms, size = "non-zeros", model.non_zeros, int(model.decisions.sum())
            lacking |= model.needs - self.takes
            if (np.abs([model.lower, model.upper])[:, model.discrete] > _WIDEST).any():
                lacking.add(f"integers beyond ±{_WIDEST:,.0f}")
        report = FitReport(self.name, size, device.max_variables, device.title)
        report = report.within("variables", size, device.max_variables)
        report = report.within(what, terms, device.max_state_bytes // _BYTES_PER_TERM)
        if report.fits and not lacking:
            graph = (built := _built(model)).graph
            report = (
                replace(report, billed_seconds=self.time_limit or _least_seconds(built, device))
                .within("nodes", graph.num_nodes(), device.max_nodes)
                .within("bytes of state", graph.state_size(), device.max_state_bytes)
            )
        return report.as_whole(lacking) if isinstance(model, Program) else report


def _stride_solver(**settings: Any) -> Any:
    from dwave.system import StrideHybridSolver

    return StrideHybridSolver(**settings)


def _built(model: AnyModel) -> StrideModel:
    if isinstance(model, Program):
        return StrideModel(model)
    terms, size = Terms.of(model, dimod.BINARY), model.num_variables
    pairs = sparse.csr_array((terms.quadratic, (terms.rows, terms.columns)), (size, size))
    cost, ones = Objective.of_matrix(pairs, terms.linear), np.ones(size)
    return StrideModel(Program(cost, 0 * ones, ones, ones > 0, Rows.none(size)))


def _least_seconds(built: StrideModel, device: StrideProfile) -> float:
    nodes, state = built.graph.num_nodes(), built.graph.state_size()
    needed = nodes * (device.seconds_per_node + device.seconds_per_node_byte * state)
    needed += device.seconds_per_byte * state + device.seconds_offset
    # Rounded up, so that round-off cannot leave it short of the service's own sum.
    return float(max(device.least_seconds, np.floor(100 * needed + 1) / 100))


def _read(model: AnyModel, device: str, job_id: str, answer: Answer) -> dimod.SampleSet:
    points, timing = _built(model).points(answer["answer"]), answer["timing"]
    facts = {
        key: timing[key] for key in ("qpu_access_time", "run_time", "warnings") if key in timing
    }
    samples = points if isinstance(model, Program) else as_vartype(points > 0, model.vartype)
    return model.sampleset(samples, {"device": device, "job_id": job_id, **facts})
