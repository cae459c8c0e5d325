"""A D-Wave QPU, through Ocean's `DWaveSampler`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import dimod
import numpy as np

from qubo_backends.devices import DWaveProfile, choose_profile
from qubo_backends.dwave.device import DWaveDevice
from qubo_backends.dwave.leap import LeapBackend
from qubo_backends.dwave.properties import live_profile
from qubo_backends.dwave.request import on_qubits, request
from qubo_backends.dwave.sapi import Sapi, SapiJob, solver_of
from qubo_backends.embedding.chains import Chains
from qubo_backends.embedding.chips import Chip, working_chip
from qubo_backends.embedding.embedded import EmbeddedModel
from qubo_backends.errors import BackendError, InputError
from qubo_backends.jobs import Job
from qubo_backends.model import BinaryModel
from qubo_backends.remote.job import MALFORMED, Answer, other_model, ticket_id

_LARGEST = {"order_by": "-num_active_qubits"}


@dataclass(frozen=True, kw_only=True)
class DWaveBackend(LeapBackend, DWaveDevice):
    name = "dwave"
    summary = "a D-Wave quantum annealer, through Leap"

    @property
    def device(self) -> DWaveProfile:
        """The profile; with none given, that of the generation that `solver` names."""
        solver = self.solver if isinstance(self.solver, Mapping) else {"name": self.solver}
        name, topology = str(solver.get("name")), solver.get("topology__type")
        is_zephyr = name.startswith("Advantage2") or topology == "zephyr"
        implied = "advantage2" if is_zephyr else None
        return choose_profile("dwave", self.profile or implied, DWaveProfile)

    def as_connected(self) -> DWaveBackend:
        clique = None
        # A failure shows when the first job is sent. A job file's answers do not depend on it.
        with suppress(BackendError):
            if self.has_token():
                with self._connect() as (_, _, chip, device):
                    clique = chip.largest_clique
        if not clique:
            return self
        device = replace(device, working_clique=min(clique, device.working_clique or clique))
        options = {option.name: getattr(self, option.name) for option in fields(self)}
        return replace(_Connected(**options, chip=chip), profile=device)

    def send(self, model: BinaryModel, seed: int) -> Job:
        with self._on_live_chip(model) as (solver, sapi, embedded):
            parameters = self.parameters(solver, model, embedded)
            sample = partial(solver.sample_bqm, on_qubits(embedded), **parameters)
            job_id, answer = sapi.post(solver, sample, self.retry_policy().timeout)
        facts = {"reverse_anneal": self.turn} if "initial_state" in parameters else {}
        return self._job(
            job_id, sapi, model, embedded.chains, {"device": solver.name, **facts}, answer
        )

    def payload(self, model: BinaryModel) -> list[dict[str, Any]]:
        """The request for the account's own chip; without a token, for an ideal one."""
        self.admit(model)
        if not self.has_token():
            return super().payload(model)
        with self._on_live_chip(model) as (solver, _, embedded):
            return request(solver, embedded, self.parameters(solver, model, embedded))

    def attach(self, model: BinaryModel, ticket: Mapping[str, Any]) -> Job:
        job_id = ticket_id(ticket)
        if "chains" not in ticket:
            return self._attach_by_id(model, job_id)
        chains = _ticket_chains(ticket, model)
        facts = {key: ticket[key] for key in ("device", "reverse_anneal") if key in ticket}
        return self._job(job_id, self.sapi(), model, chains, {"device": self.name, **facts})

    def _attach_by_id(self, model: BinaryModel, job_id: str) -> Job:
        """The same model and chip give the same chains, and the answer's qubits confirm it."""
        name, graph_id = solver_of(job_id, self.sapi(), self.retry_policy())
        with replace(self, solver=name or self.solver)._connect() as (solver, sapi, chip, device):
            if graph_id not in (None, solver.graph_id):
                raise BackendError(
                    f"job {job_id} ran on graph {graph_id} of {name}, which now has graph "
                    f"{solver.graph_id}, so its chains cannot be found again. The service keeps "
                    "the job: fetch it with its ticket or job file, which holds them."
                )
            embedded = replace(self, profile=device).embed(model, (chip, device))
        return self._job(job_id, sapi, model, embedded.chains, {"device": solver.name})

    @contextmanager
    def _on_live_chip(self, model: BinaryModel) -> Iterator[tuple[Any, Sapi, EmbeddedModel]]:
        with self._connect() as (solver, sapi, chip, device):
            self.check_options(device)
            yield solver, sapi, self.embed(model, (chip, device))

    @contextmanager
    def _connect(self) -> Iterator[tuple[Any, Sapi, Chip, DWaveProfile]]:
        preferred = {"topology__type": self.device.topology} if self.profile else None
        with self.connect(_dwave_sampler, _LARGEST, preferred) as (sampler, sapi):
            topology = sampler.properties.get("topology", {})
            chip = working_chip(
                topology.get("type"),
                tuple(topology.get("shape", ())),
                tuple(sampler.nodelist),
                tuple(sampler.edgelist),
            )
            yield sampler.solver, sapi, chip, live_profile(self.device, sampler.solver)

    def _job(
        self,
        job_id: str,
        sapi: Sapi,
        model: BinaryModel,
        chains: Chains,
        facts: dict[str, Any],
        answer: Answer | None = None,
    ) -> Job:
        read = partial(_read, model, chains, facts)
        extras = {**facts, "chains": chains.to_lists()}
        if chains.signs is not None:
            extras["signs"] = chains.signs.tolist()
        return SapiJob(job_id, sapi, self.retry_policy(), read=read, answer=answer, extras=extras)


@dataclass(frozen=True, kw_only=True)
class _Connected(DWaveBackend):
    """Its `check` uses the account's own chip."""

    chip: Chip = field(repr=False)

    @property
    def working_lattice(self) -> Chip:
        return self.chip


def _dwave_sampler(**settings: Any) -> Any:
    from dwave.system import DWaveSampler

    return DWaveSampler(**settings)


def _ticket_chains(ticket: Mapping[str, Any], model: BinaryModel) -> Chains:
    try:
        chains = Chains.from_lists(ticket["chains"])
        size = len(chains.lengths)
        if "signs" in ticket:
            chains = replace(chains, signs=(signs := np.array(ticket["signs"], np.int8)))
            if signs.size != size or (np.abs(signs) != 1).any():
                raise ValueError
            size = signs.shape[1]
    except MALFORMED:
        raise InputError("the ticket's chains are damaged; fetch the job by its id.") from None
    if size != model.num_variables:
        raise InputError(other_model(size, model.num_variables))
    return chains


def _read(
    model: BinaryModel, chains: Chains, facts: dict[str, Any], job_id: str, answer: Answer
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
    info = {**facts, "job_id": job_id}
    if "qpu_access_time" in (answer.get("timing") or {}):
        info["qpu_access_time"] = answer["timing"]["qpu_access_time"]
    return chains.unembed(model, spins, info)
