"""An embedding, and the way across it in both directions."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import dimod
import numpy as np

from qubo_backends.embedding.lattice import Chain, Lattice
from qubo_backends.model import BinaryModel, Floats
from qubo_backends.terms import Ints, States, Terms, as_vartype, largest_in_each


@dataclass(frozen=True, eq=False)
class Chains:
    """The qubits that stand for each variable, which is all that reading an answer needs."""

    qubits: Ints  # the first variable's, then the second's, …
    lengths: Ints
    # (copies, variables), where the chains are those of several copies in turn: −1 for a
    # variable whose chain holds its opposite.
    signs: States | None = None

    @classmethod
    def from_lists(cls, chains: Sequence[Chain]) -> Chains:
        qubits = list(itertools.chain.from_iterable(chains))
        return cls(np.array(qubits, dtype=np.int64), np.array([len(chain) for chain in chains]))

    def to_lists(self) -> list[list[int]]:
        return [chain.tolist() for chain in np.split(self.qubits, np.cumsum(self.lengths)[:-1])]

    @property
    def owners(self) -> Ints:
        """The variable of each of `qubits`."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    def spins_for(self, state: States) -> States:
        """The spin of each of `qubits` that stands for a state of the model, in either vartype."""
        spins = as_vartype(np.asarray(state) > 0, dimod.SPIN)
        return (spins if self.signs is None else (self.signs * spins).ravel())[self.owners]

    def unembed(self, model: BinaryModel, spins: States, info: dict[str, Any]) -> dimod.SampleSet:
        """Score a (reads, qubits) array. A chain votes, and its first qubit breaks a tie."""
        starts = np.cumsum(self.lengths) - self.lengths
        votes = np.add.reduceat(spins, starts, axis=1, dtype=np.int32)
        ups = as_vartype(2 * votes + spins[:, starts] > 0, dimod.SPIN)
        if self.signs is not None:
            ups = (ups * self.signs.ravel()).reshape(-1, model.num_variables)
            info = info | {"copies": len(self.signs)}
        ups = (terms := Terms.of(model, dimod.SPIN)).gather_best(ups)
        facts: dict[str, Any] = {
            "physical_qubits": len(self.qubits),
            "longest_chain": int(self.lengths.max()),
            "chain_break_fraction": float(np.mean(np.abs(votes) < self.lengths)),
        }
        steps = ["a majority vote in each broken chain"] * bool(facts["chain_break_fraction"])
        facts["classical_steps"] = steps + terms.gathering_steps
        return model.sampleset(as_vartype(ups > 0, model.vartype), info | facts)


@dataclass(frozen=True, eq=False)
class Embedding:
    """Chains, and the device's couplers among their qubits."""

    chains: Chains
    links: Ints  # (2, couplers), positions in `chains.qubits`

    @classmethod
    def of(cls, lists: Sequence[Chain], lattice: Lattice) -> Embedding:
        chains = Chains.from_lists(lists)
        return cls(chains, lattice.links(chains.qubits))

    def spread(self, terms: Terms, strengths: Floats, *, whole: bool = False) -> Terms:
        """The physical model, on positions in `chains.qubits`.

        A field is shared out along its chain, and a coupling among the couplers where two chains
        touch. With `whole`, whole numbers are shared out in whole numbers.
        """
        links, counts, bonded = _couplers_in_use(
            self, terms.rows.tobytes(), terms.columns.tobytes()
        )
        quadratic = np.r_[_share_out(terms.quadratic, counts, whole), -strengths[bonded]]
        linear = _share_out(terms.linear, self.chains.lengths, whole)
        return Terms(linear, links[0], links[1], quadratic)


@lru_cache(maxsize=1)
def _couplers_in_use(embedding: Embedding, rows: bytes, columns: bytes) -> tuple[Ints, Ints, Ints]:
    """The couplers for each coupling in turn, then those within chains.

    With them come how many each coupling has, and the variable of each within a chain.
    """
    size, ends = len(embedding.chains.lengths), embedding.chains.owners[embedding.links]
    low, high = np.minimum(*ends), np.maximum(*ends)
    wanted = np.frombuffer(rows, np.int64) * size + np.frombuffer(columns, np.int64)
    bonds, across = np.flatnonzero(low == high), np.flatnonzero(low != high)
    offered = low[across] * size + high[across]
    coupling = np.searchsorted(wanted, offered)
    used = np.append(wanted, -1)[coupling] == offered
    contacts = across[used][np.argsort(coupling[used], kind="stable")]
    counts = np.bincount(coupling[used], minlength=len(wanted))
    return embedding.links[:, np.r_[contacts, bonds]], counts, low[bonds]


def chain_strengths(spin: Terms, weakest: float) -> Floats:
    """A bond for each variable's chain, at least `weakest` times its part's largest coefficient.

    A bond as strong as all of the variable's couplings never breaks in a ground state, nor does
    one half as strong as those and its field. Among many couplings, which seldom all pull one
    way, Ocean's torque estimate is smaller and leaves more of the range to the model.
    """
    peaks = largest_in_each(spin.parts[spin.anchors], np.abs(spin.coefficients), len(spin))
    unit = np.where(peaks > 0, peaks, 1.0)[spin.parts]
    relative = spin.scaled(1 / unit)
    pull = relative.around(np.abs(relative.quadratic))
    torque = np.sqrt(2 * relative.around(relative.quadratic**2))
    needed = np.min([pull, (pull + np.abs(relative.linear)) / 2, torque], axis=0)
    # The margin turns a tie between a whole and a broken chain into a win.
    return unit * np.maximum(1.1 * needed, weakest)


def _share_out(totals: Floats, counts: Ints, whole: bool) -> Floats:
    if not whole:
        return np.repeat(totals / counts, counts)
    total, count = np.repeat(totals, counts), np.repeat(counts, counts)
    rank = np.arange(len(total)) - np.repeat(np.cumsum(counts) - counts, counts)
    return (total + rank) // count
