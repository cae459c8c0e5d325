"""A D-Wave QPU, through Ocean's `DWaveSampler`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dimod
import numpy as np

from qubo_backends.devices import DWaveProfile
from qubo_backends.dwave.device import DWaveDevice, on_qubits
from qubo_backends.dwave.leap import LeapBackend
from qubo_backends.dwave.sapi import Sapi, SapiJob
from qubo_backends.embedding.chains import Chains
from qubo_backends.embedding.chips import working_chip
from qubo_backends.embedding.embedded import EmbeddedModel
from qubo_backends.errors import InputError
from qubo_backends.jobs import Job
from qubo_backends.model import BinaryModel
from qubo_backends.remote.job import MALFORMED, Answer, other_model, ticket_id


@dataclass(frozen=True, kw_only=True)
class DWaveBackend(LeapBackend, DWaveDevice):
    name = "dwave"
    summary = "a D-Wave quantum annealer, through Leap"

    def send(self, model: BinaryModel, seed: int) -> Job:
        with self._on_live_chip(model) as (solver, sapi, embedded):
            sample = partial(solver.sample_bqm, on_qubits(embedded), **self.parameters(solver))
            job_id, answer = sapi.post(sample, self.retry_policy().timeout)
        return self._job(job_id, sapi, model, embedded.chains, solver.name, answer)

    def payload(self, model: BinaryModel) -> list[dict[str, Any]]:
        """The request for the account's own chip; without a token, for one with no defects."""
        self.admit(model)
        if not self.has_token():
            return super().payload(model)
        with self._on_live_chip(model) as (solver, _, embedded):
            return self.request(solver, embedded)

    def attach(self, model: BinaryModel, ticket: Mapping[str, Any]) -> Job:
        job_id = ticket_id(ticket)
        if "chains" not in ticket:
            # The same model and chip give the same chains, and the answer's qubits confirm it.
            with self._on_live_chip(model) as (solver, sapi, embedded):
                return self._job(job_id, sapi, model, embedded.chains, solver.name)
        chains = _ticket_chains(ticket["chains"], model)
        return self._job(job_id, self.sapi(), model, chains, ticket.get("device", self.name))

    @contextmanager
    def _on_live_chip(self, model: BinaryModel) -> Iterator[tuple[Any, Sapi, EmbeddedModel]]:
        features = {"topology__type": self.device.topology} if self.profile else None
        with self.connect(_dwave_sampler, features) as (sampler, sapi):
            topology = sampler.properties.get("topology", {})
            chip = working_chip(
                topology.get("type"),
                tuple(topology.get("shape", ())),
                tuple(sampler.nodelist),
                tuple(sampler.edgelist),
            )
            device = _live_profile(self.device, sampler.solver)
            self.check_options(device)
            yield sampler.solver, sapi, self.embed(model, (chip, device))

    def _job(
        self,
        job_id: str,
        sapi: Sapi,
        model: BinaryModel,
        chains: Chains,
        device: str,
        answer: Answer | None = None,
    ) -> Job:
        read = partial(_read, model, chains, device)
        extras = {"device": device, "chains": chains.to_lists()}
        return SapiJob(job_id, sapi, self.retry_policy(), read=read, answer=answer, extras=extras)


def _dwave_sampler(**settings: Any) -> Any:
    from dwave.system import DWaveSampler

    return DWaveSampler(**settings)


def _ticket_chains(lists: Any, model: BinaryModel) -> Chains:
    try:
        chains = Chains.from_lists(lists)
    except MALFORMED:
        raise InputError("the ticket's chains are damaged; fetch the job by its id.") from None
    if len(chains.lengths) != model.num_variables:
        raise InputError(other_model(len(chains.lengths), model.num_variables))
    return chains


def _live_profile(profile: DWaveProfile, solver: Any) -> DWaveProfile:
    """The profile, with whatever the solver states about itself in place of our figures."""
    stated = solver.properties

    def span(*names: str, otherwise: Any) -> Any:
        return next((tuple(stated[name]) for name in names if stated.get(name)), otherwise)

    known = profile.precision
    sums = ("per_group_coupling_range", "per_qubit_coupling_range")
    precision = replace(
        known,
        linear=span("h_range", otherwise=known.linear),
        quadratic=span("extended_j_range", "j_range", otherwise=known.quadratic),
        quadratic_sum=span(*sums, otherwise=known.quadratic_sum),
    )
    return replace(
        profile,
        title=solver.name,
        precision=precision,
        max_reads=span("num_reads_range", otherwise=(1, profile.max_reads))[1],
        annealing_time=span("annealing_time_range", otherwise=profile.annealing_time),
        max_run_time=span("problem_run_duration_range", otherwise=(0, profile.max_run_time))[1],
    )


def _read(
    model: BinaryModel, chains: Chains, device: str, job_id: str, answer: Answer
) -> dimod.SampleSet:
    active = set(np.asarray(answer["active_variables"]).tolist())
    if missing := len(set(chains.qubits.tolist()) - active):
        raise ValueError(
            f"{missing:,} of the embedding's {len(chains.qubits):,} qubits are missing"
        )
    if len(active) > len(chains.qubits):
        raise ValueError("it is for other qubits than this model's embedding")
    if not len(answer["solutions"]):
        raise ValueError("it holds no reads")
    spins = np.asarray(answer["solutions"], dtype=np.int8)[:, chains.qubits]
    spins = np.repeat(spins, answer.get("num_occurrences", 1), axis=0)
    info = {"device": device, "job_id": job_id}
    if "qpu_access_time" in (answer.get("timing") or {}):
        info["qpu_access_time"] = answer["timing"]["qpu_access_time"]
    return chains.unembed(model, spins, info)
