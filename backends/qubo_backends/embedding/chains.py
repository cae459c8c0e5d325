"""An embedding, and the way across it in both directions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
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

    @classmethod
    def from_lists(cls, chains: Sequence[Chain]) -> Chains:
        qubits = [qubit for chain in chains for qubit in chain]
        return cls(np.array(qubits, dtype=np.int64), np.array([len(chain) for chain in chains]))

    def to_lists(self) -> list[list[int]]:
        return [chain.tolist() for chain in np.split(self.qubits, np.cumsum(self.lengths)[:-1])]

    @property
    def owners(self) -> Ints:
        """The variable of each of `qubits`."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    def unembed(self, model: BinaryModel, spins: States, info: dict[str, Any]) -> dimod.SampleSet:
        """Score a (reads, qubits) array. A chain votes, and its first qubit breaks a tie."""
        starts = np.cumsum(self.lengths) - self.lengths
        votes = np.add.reduceat(spins, starts, axis=1, dtype=np.int32)
        ups = as_vartype(2 * votes + spins[:, starts] > 0, dimod.SPIN)
        ups = Terms.of(model, dimod.SPIN).gather_best(ups)
        facts = {
            "physical_qubits": len(self.qubits),
            "longest_chain": int(self.lengths.max()),
            "chain_break_fraction": float(np.mean(np.abs(votes) < self.lengths)),
        }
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
        owners = self.chains.owners
        low, high = np.sort(owners[self.links], axis=0)
        wanted, offered = terms.rows * len(terms) + terms.columns, low * len(terms) + high
        bonds, contacts = np.flatnonzero(low == high), np.flatnonzero(np.isin(offered, wanted))
        contacts = contacts[np.argsort(offered[contacts], kind="stable")]
        counts = np.bincount(np.searchsorted(wanted, offered[contacts]), minlength=len(wanted))
        rows, columns = self.links[:, np.r_[contacts, bonds]]
        quadratic = np.r_[_share_out(terms.quadratic, counts, whole), -strengths[low[bonds]]]
        return Terms(_share_out(terms.linear, self.chains.lengths, whole), rows, columns, quadratic)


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
    total, count = np.repeat(totals, counts), np.repeat(counts, counts)
    if not whole:
        return total / count
    rank = np.arange(len(total)) - np.repeat(np.cumsum(counts) - counts, counts)
    return (total + rank) // count
