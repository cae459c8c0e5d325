"""What the backends of sparse devices share: the size check, and the way onto the qubits."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, TypeVar

import dimod

from qubo_backends.arguments import positive_number, whole_number
from qubo_backends.backend import Backend
from qubo_backends.devices import LatticeProfile
from qubo_backends.embedding.chains import Embedding
from qubo_backends.embedding.embedded import EmbeddedModel, embed_terms
from qubo_backends.embedding.lattice import Lattice
from qubo_backends.embedding.search import (
    MAX_SEARCHED,
    SMALL,
    Graph,
    as_given,
    find_embedding,
    parts_of,
)
from qubo_backends.errors import InputError, compile_call, parameter, unknown_name, worded
from qubo_backends.limits import FitReport, Limits
from qubo_backends.model import BinaryModel
from qubo_backends.terms import Terms

DeviceT = TypeVar("DeviceT", bound=LatticeProfile)


@dataclass(frozen=True, kw_only=True)
class EmbeddingBackend(Backend, Generic[DeviceT]):
    # In the units of the model's spin form. Unset, each chain gets a strength of its own.
    chain_strength: float | None = None
    # Seconds that the search for a sparse model's embedding may take.
    embedding_timeout: float = 10.0
    # With "clique" a sparse part gets a clique too: longer chains, but no wait for a search.
    # A dict gives each variable's chain, as a list of qubit numbers or (x, y) sites.
    embedding: Literal["auto", "clique"] | Mapping[Hashable, Sequence[Any]] = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        positive_number("embedding_timeout", self.embedding_timeout)
        if not isinstance(self.embedding, Mapping) and self.embedding not in ("auto", "clique"):
            raise unknown_name("embedding", self.embedding, ["auto", "clique"])
        if self.chain_strength is not None:
            positive_number("chain_strength", self.chain_strength)

    @property
    @abstractmethod
    def device(self) -> DeviceT: ...

    @property
    @abstractmethod
    def lattice(self) -> Lattice:
        """The device's graph with no defects."""

    @property
    def working_lattice(self) -> Lattice:
        """The graph that `check` and an emulator embed in."""
        return self.lattice

    @property
    def limits(self) -> Limits:
        device = self.device
        clique = min(device.checked_clique, device.working_clique or device.checked_clique)
        return Limits(device.num_qubits, clique, device.resolution)

    def check(self, model: BinaryModel) -> FitReport:
        report = self._check_size(model, self.device.checked_clique)
        if not report.fits or not model.num_variables:
            return report
        return self._fit(model, self.working_lattice, self.device)[0]

    def room_for(self, size: int) -> int:
        device, planned = self.device, self.limits.max_clique or 0
        # A lattice of the user's own need not count its cliques.
        count = getattr(self.lattice, "room_for", None)
        if whole_number("size", size) > planned or count is None:
            return 1
        if device.working_clique is None:
            return max(1, count(size))
        # Dead qubits cost area as they cost the largest clique, and break up what is left.
        return max(1, int(count(size) * (planned / device.largest_clique) ** 2 * 2 / 3))

    def clique_options(self) -> dict[str, Any]:
        return {"embedding": "clique"}

    def chain_options(self, chains: list[list[int]]) -> dict[str, Any]:
        return {"embedding": dict(enumerate(chains))}

    def admit(self, model: BinaryModel) -> None:
        # Only what no chip could take is refused here. `embed` does the rest, on the graph that
        # the model will really run on.
        if not self._check_size(model, self.device.largest_clique).fits:
            self.check(model).require()

    def embed(
        self, model: BinaryModel, live: tuple[Lattice, DeviceT] | None = None
    ) -> EmbeddedModel:
        """The model on `working_lattice` or a `live` one, or else a `DeviceLimitError`."""
        if not model.num_variables:
            raise InputError("the model has no variables, so there is nothing to embed or send.")
        self.admit(model)
        report, embedded = self._fit(model, *(live or (self.working_lattice, self.device)))
        if embedded is None:
            raise report.refusal()
        return embedded

    layout = embed  # its former name

    def objection(self, layout: EmbeddedModel, device: DeviceT) -> tuple[str, str] | None:
        """A reason, with advice, why a model that embeds still cannot run."""
        return None

    def least_energy(self, device: DeviceT) -> float:
        """The smallest change from one flip that the device can tell, in its own units."""
        return 2 * device.precision.floor

    def _check_size(self, model: BinaryModel, clique: int) -> FitReport:
        """Refuse what is plainly too large, without building the device's graph."""
        device, size = self.device, model.num_variables
        report = FitReport(self.name, size, device.num_qubits, device.title)
        couplers = device.num_qubits * device.degree // 2
        if size <= clique:
            return replace(report, limit=clique)
        if model.num_couplings == size * (size - 1) // 2:
            return self._too_dense(report, size, clique, "fully")
        if size > device.num_qubits:
            reason = (
                f"the model needs {size:,} variables; {report.where} has {report.limit:,} qubits"
            )
            return replace(report, reason=reason, advice=self._advice())
        if model.num_couplings > couplers:
            reason = (
                f"the model needs {model.num_couplings:,} couplings; "
                f"{report.where} has at most {couplers:,} couplers"
            )
            return replace(report, reason=reason, advice=self._advice())
        for part in parts_of(Graph(Terms.of(model, dimod.SPIN))):
            if len(part) > clique and part.is_dense(device.degree):
                return self._too_dense(report, len(part), clique, "densely")
        return report

    def _fit(
        self, model: BinaryModel, lattice: Lattice, device: DeviceT
    ) -> tuple[FitReport, EmbeddedModel | None]:
        spin = Terms.of(model, dimod.SPIN)
        limit = device.checked_clique if len(spin) <= device.checked_clique else device.num_qubits
        report = FitReport(self.name, len(spin), limit, device.title)
        if isinstance(self.embedding, Mapping):
            chains = [self.embedding.get(label, ()) for label in model.variables]
            if given := as_given(spin, chains, lattice):
                return self._measure(report, spin, given, device)
            reason = (
                f"the chains of embedding= do not hold the model on {report.where}: each variable "
                "needs connected, working qubits of its own, and each coupling a coupler"
            )
            return replace(report, reason=reason, advice='Use embedding="auto".'), None
        # Labels that name the device's own qubits need no chains.
        alone = ([label] for label in model.variables)
        embedding = as_given(spin, alone, self._named_by_labels(lattice))
        if embedding is None:
            embedding = self._find(spin, lattice, device, self._clique_up_to(device, SMALL))
        if embedding is None:
            return self._not_embedded(report, spin, lattice.largest_clique), None
        return self._measure(report, spin, embedding, device)

    def _named_by_labels(self, lattice: Lattice) -> Lattice:
        """The graph whose qubits a model's labels may name."""
        return lattice

    def _clique_up_to(self, device: DeviceT, otherwise: int) -> int:
        return device.largest_clique if self.embedding == "clique" else otherwise

    def _find(self, spin: Terms, lattice: Lattice, device: DeviceT, small: int) -> Embedding | None:
        return find_embedding(Graph(spin), lattice, device.degree, self.embedding_timeout, small)

    def _measure(
        self, report: FitReport, spin: Terms, embedding: Embedding, device: DeviceT
    ) -> tuple[FitReport, EmbeddedModel | None]:
        embedded = embed_terms(spin, embedding, device.precision, self.chain_strength)
        report = replace(
            report,
            physical_qubits=len(embedded.chains.qubits),
            longest_chain=int(embedded.chains.lengths.max()),
            coefficients_kept=embedded.coefficients_kept,
            least_energy=float(self.least_energy(device) / embedded.scale),
        )
        if objection := self.objection(embedded, device):
            return replace(report, reason=objection[0], advice=objection[1]), None
        return report, embedded

    def _too_dense(self, report: FitReport, size: int, clique: int, how: str) -> FitReport:
        reason = (
            f"the model needs {size:,} {how} connected variables; "
            f"{report.where} embeds at most {clique:,}"
        )
        return replace(report, limit=clique, reason=reason, advice=self._advice(clique))

    def _not_embedded(self, report: FitReport, spin: Terms, clique: int | None) -> FitReport:
        size, couplings = len(spin), len(spin.quadratic)
        reason = f"no embedding was found for {size:,} variables with {couplings:,} couplings"
        longer = (
            f" A longer {worded('', '-o ')}embedding_timeout may also find one."
            if size <= MAX_SEARCHED
            else ""
        )
        if clique is None:
            reason += f" on {report.where}, which states no topology that we know"
            return replace(
                report,
                reason=reason,
                advice=f"Use fewer {parameter('bits')}, {_elsewhere()}{longer}",
            )
        if couplings == size * (size - 1) // 2:
            return self._too_dense(report, size, clique, "fully")
        reason += f"; {report.where} embeds any model of up to {clique:,}"
        return replace(report, reason=reason, advice=self._advice(clique) + longer)

    def _advice(self, clique: int | None = None) -> str:
        planned = self.limits.max_clique or 0
        if clique is not None and clique < planned:
            return f"Use {compile_call('max_variables', clique)} to fit it, {_elsewhere()}"
        default = type(self)().limits == self.limits
        option = ("device", self.name) if default else ("max_variables", planned)
        return f"Use {compile_call(*option)} to fit it, {_elsewhere()}"


def _elsewhere() -> str:
    backend = parameter("backend", "digital-annealer")
    return f'or a fully connected device: {backend} or "leap-hybrid".'
