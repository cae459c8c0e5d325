"""What the QPU client and its emulator share: the options, the run time and the request."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import dimod

from qubo_backends.arguments import real_number, true_or_false, whole_number
from qubo_backends.devices import DWaveProfile, choose_profile
from qubo_backends.dwave.copies import COPIED_AS_CLIQUE, copies_with_room, reversals, side_by_side
from qubo_backends.dwave.request import ideal_solver, in_reverse, request
from qubo_backends.embedding.backend import EmbeddingBackend
from qubo_backends.embedding.chains import Embedding
from qubo_backends.embedding.chips import Chip, ideal_chip, stand_in_chip
from qubo_backends.embedding.embedded import EmbeddedModel
from qubo_backends.embedding.lattice import Lattice
from qubo_backends.errors import InputError, parameter, worded
from qubo_backends.limits import FitReport
from qubo_backends.model import BinaryModel
from qubo_backends.placer import Placer
from qubo_backends.program import Feature
from qubo_backends.terms import States, Terms

_DEFAULT_ANNEALING_TIME = 20.0
_DEFAULT_TURN = 0.45


@dataclass(frozen=True, kw_only=True)
class DWaveDevice(EmbeddingBackend[DWaveProfile]):
    takes = frozenset({Feature.START})

    profile: str | DWaveProfile | None = None
    num_reads: int = 100
    # Microseconds. Unset, the solver's own default.
    annealing_time: float | None = None
    # How many times the model lies on the chip. Each copy gives `num_reads` samples.
    copies: int | Literal["auto"] = 1
    # Whether each copy but the first has a random half of its chains reversed.
    spin_reversal: bool = True
    # Anneal backwards from a model's `start` to this s, and forwards again. True means 0.45.
    reverse_anneal: bool | float = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.copies != "auto":
            whole_number('copies, unless it is "auto",', self.copies)
        true_or_false("spin_reversal", self.spin_reversal)
        if not isinstance(self.reverse_anneal, bool):
            real_number("reverse_anneal", self.reverse_anneal, least=0.01, most=0.99)
        self.check_options(self.device)

    def check_options(self, device: DWaveProfile) -> None:
        whole_number("num_reads", self.num_reads, most=device.max_reads)
        if self.annealing_time is not None:
            real_number("annealing_time", self.annealing_time, *device.annealing_time)
        # A quarter of the time goes to each ramp, and none may be steeper than the fastest anneal.
        least = 4 * math.ceil(100 * (1 - self.turn) * device.annealing_time[0]) / 100
        if self.reverse_anneal and self.anneal_microseconds < least:
            raise InputError(
                f"a reverse anneal to {self.turn:g} needs an annealing_time of at least {least:g}; "
                f"got {self.anneal_microseconds:g}."
            )

    @property
    def reads_per_job(self) -> int:
        return self.num_reads

    @property
    def device(self) -> DWaveProfile:
        return choose_profile("dwave", self.profile, DWaveProfile)

    @property
    def lattice(self) -> Chip:
        return ideal_chip(self.device.topology, self.device.size)

    @property
    def working_lattice(self) -> Chip:
        device = self.device
        if device.defects is None:
            return self.lattice
        return stand_in_chip(device.topology, device.size, device.defects)

    @property
    def anneal_microseconds(self) -> float:
        return float(self.annealing_time or _DEFAULT_ANNEALING_TIME)

    @property
    def turn(self) -> float:
        """The s at which a reverse anneal pauses."""
        return (
            _DEFAULT_TURN if isinstance(self.reverse_anneal, bool) else float(self.reverse_anneal)
        )

    def placer(self) -> Placer | None:
        is_free_to_choose = self.embedding == "auto" and self.copies in (1, "auto")
        return Placer(self.working_lattice.neighbours) if is_free_to_choose else None

    def chain_options(self, chains: list[list[int]]) -> dict[str, Any]:
        return super().chain_options(chains) | {"copies": 1}

    def initial_spins(self, model: BinaryModel, embedded: EmbeddedModel) -> States | None:
        """Where a reverse anneal starts. None for a forward one, as when there is no start."""
        if not self.reverse_anneal or model.start is None:
            return None
        return embedded.chains.spins_for(model.start)

    def objection(self, layout: EmbeddedModel, device: DWaveProfile) -> tuple[str, str] | None:
        # The whole access time is held to the limit, which is safe however the service counts.
        each = device.read_time(len(layout.physical), self.anneal_microseconds)
        most = int((device.max_run_time - device.programming_time) / each)
        if self.num_reads <= most:
            return None
        return (
            f"{self.num_reads:,} reads would overrun the {device.max_run_time / 1e6:g} s "
            f"that {device.title} allows a job",
            f"Use {parameter('num_reads', most)} or fewer, or a shorter "
            f"{worded('', '-o ')}annealing_time.",
        )

    def least_energy(self, device: DWaveProfile) -> float:
        return max(super().least_energy(device), device.temperature)

    def payload(self, model: BinaryModel) -> list[dict[str, Any]]:
        """The request for a chip that has every qubit, with the chains that `check` found."""
        solver = ideal_solver(self.lattice.graph, f"ideal {self.device.title}")
        embedded = self.embed(model)
        return request(solver, embedded, self.parameters(solver, model, embedded))

    def parameters(
        self, solver: Any, model: BinaryModel, embedded: EmbeddedModel
    ) -> dict[str, Any]:
        parameters: dict[str, Any] = {"num_reads": int(self.num_reads)}
        if (spins := self.initial_spins(model, embedded)) is not None:
            parameters |= in_reverse(solver, embedded, spins, self.anneal_microseconds, self.turn)
        elif self.annealing_time is not None:
            parameters["annealing_time"] = float(self.annealing_time)
        if "auto_scale" in solver.parameters:
            # Every part already fills the range, and the check's figures assume this scale.
            parameters["auto_scale"] = False
        return parameters

    def _named_by_labels(self, lattice: Lattice) -> Lattice:
        return self.lattice if isinstance(lattice, Chip) and lattice.is_stand_in else lattice

    def _fit(
        self, model: BinaryModel, lattice: Lattice, device: DWaveProfile
    ) -> tuple[FitReport, EmbeddedModel | None]:
        once, embedded = super()._fit(model, lattice, device)
        if self.copies == 1 or embedded is None:
            return once, embedded
        spin, small = Terms.of(model, dimod.SPIN), self._clique_up_to(device, COPIED_AS_CLIQUE)
        room = copies_with_room(spin, replace(self, profile=device).room_for, device.degree, small)
        copies = room if self.copies == "auto" else int(self.copies)
        while copies > 1:
            reason = f"no room was found for {copies:,} copies of the model on {once.where}"
            report = replace(
                once, reason=reason, advice=f"Use {parameter('copies', 'auto')}, or fewer."
            )
            if copies * len(embedded.physical) <= device.num_qubits:
                signs = reversals(copies, len(spin), wanted=self.spin_reversal)
                together = side_by_side(spin, signs)
                if found := self._find(together, lattice, device, small):
                    found = replace(found, chains=replace(found.chains, signs=signs))
                    report, copied = self._measure(
                        replace(once, copies=copies), together, found, device
                    )
                    if copied:
                        return report, copied
            if self.copies != "auto":
                return report, None
            copies //= 2
        return once, embedded

    def _measure(
        self, report: FitReport, spin: Terms, embedding: Embedding, device: DWaveProfile
    ) -> tuple[FitReport, EmbeddedModel | None]:
        each = device.read_time(len(embedding.chains.qubits), self.anneal_microseconds)
        report = replace(report, qpu_access_time=device.programming_time + self.num_reads * each)
        return super()._measure(report, spin, embedding, device)
