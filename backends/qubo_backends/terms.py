"""A binary model as plain arrays, which is the form that scaling and embedding work on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import dimod
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qubo_backends.errors import InputError
from qubo_backends.model import BinaryModel, Floats

Ints = NDArray[np.int64]
States = NDArray[np.int8]

# A coefficient this far below the largest at its own variables is round-off.
_ROUND_OFF = 1e-14


@dataclass(frozen=True, eq=False)
class Terms:
    """`energy(x) = Σ linear[i]·x[i] + Σ quadratic[k]·x[rows[k]]·x[columns[k]]`, with no offset."""

    linear: Floats
    rows: Ints
    columns: Ints
    quadratic: Floats

    @classmethod
    def of(cls, model: BinaryModel, vartype: dimod.Vartype) -> Terms:
        """The model in `vartype`, less its round-off. Couplings are sorted, with row < column."""
        linear, (one, other, quadratic) = model.bqm.to_numpy_vectors(model.variables)[:2]
        rows, columns = np.sort([one, other], axis=0).astype(np.int64)
        order = np.lexsort((columns, rows))
        terms = cls(
            linear.astype(float), rows[order], columns[order], quadratic[order].astype(float)
        )
        if not np.isfinite(terms.coefficients).all():
            label = model.variables[int(terms.anchors[~np.isfinite(terms.coefficients)][0])]
            raise InputError(f"a coefficient of variable {label!r} is not finite; correct it.")
        if vartype is not model.vartype:
            terms = terms._as_spin() if vartype is dimod.SPIN else terms._as_binary()
        return terms._without_round_off()

    def __len__(self) -> int:
        return len(self.linear)

    @property
    def coefficients(self) -> Floats:
        return np.concatenate([self.linear, self.quadratic])

    @property
    def anchors(self) -> Ints:
        """A variable of each of `coefficients`."""
        return np.concatenate([np.arange(len(self)), self.rows])

    @cached_property
    def graph(self) -> sparse.csr_array:
        """The upper triangle of the adjacency matrix."""
        ones = np.ones(len(self.rows))
        return sparse.csr_array((ones, (self.rows, self.columns)), shape=(len(self), len(self)))

    @cached_property
    def parts(self) -> Ints:
        """Each variable's connected component. Parts can be scaled and solved apart."""
        return connected_components(self.graph, directed=False)[1].astype(np.int64)

    def around(self, values: Floats) -> Floats:
        """For each variable, the sum of `values` over its couplings."""
        return sum_in_each(np.r_[self.rows, self.columns], np.tile(values, 2), len(self))

    def with_coefficients(self, coefficients: Floats) -> Terms:
        return replace(self, linear=coefficients[: len(self)], quadratic=coefficients[len(self) :])

    def scaled(self, scales: Floats) -> Terms:
        """Multiply by a factor for each variable, which must be the same throughout a part."""
        return self.with_coefficients(self.coefficients * scales[self.anchors])

    def to_bqm(self, vartype: dimod.Vartype) -> dimod.BinaryQuadraticModel:
        couplings = (self.rows, self.columns, self.quadratic)
        return dimod.BQM.from_numpy_vectors(self.linear, couplings, 0.0, vartype)

    def gather_best(self, states: States) -> States:
        """Swap each part's best read into the first row of a (reads, variables) array.

        Parts are independent, so this is as likely an outcome as the one given. Without it, one
        read would have to get every part right at once.
        """
        size, everyone = len(self), np.arange(len(self))
        couplings = sparse.csr_array((self.quadratic, (self.rows, self.columns)), (size, size))
        members = sparse.csr_array((np.ones(size), (self.parts, everyone)))
        energies = members @ (states.T * (couplings @ states.T + self.linear[:, None]))
        best = energies.argmin(axis=1)[self.parts]
        gathered = states.copy()
        gathered[0], gathered[best, everyone] = states[best, everyone], states[0]
        return gathered

    @property
    def gathering_steps(self) -> list[str]:
        """The name of `gather_best` among a solution's classical steps, if it has work to do."""
        return ["joining the best read of each unconnected part"] * bool(self.parts.any())

    def _as_spin(self) -> Terms:
        linear = self.linear / 2 + self.around(self.quadratic) / 4
        return replace(self, linear=linear, quadratic=self.quadratic / 4)

    def _as_binary(self) -> Terms:
        linear = 2 * self.linear - 2 * self.around(self.quadratic)
        return replace(self, linear=linear, quadratic=4 * self.quadratic)

    def _without_round_off(self) -> Terms:
        sizes, strongest = np.abs(self.quadratic), np.abs(self.linear)
        np.maximum.at(strongest, self.rows, sizes)
        np.maximum.at(strongest, self.columns, sizes)
        floor = _ROUND_OFF * strongest
        real = sizes > np.minimum(floor[self.rows], floor[self.columns])
        linear = np.where(np.abs(self.linear) > floor, self.linear, 0.0)
        return Terms(linear, self.rows[real], self.columns[real], self.quadratic[real])


def sum_in_each(groups: Ints, values: Floats, count: int) -> Floats:
    """The sum of `values` in each of `count` groups."""
    return np.bincount(groups, values, count).astype(float)


def largest_in_each(groups: Ints, values: Floats, count: int) -> Floats:
    """The largest of `values` in each of `count` groups, and never less than zero."""
    largest = np.zeros(count)
    np.maximum.at(largest, groups, values)
    return largest


def as_vartype(ones: NDArray[np.bool_], vartype: dimod.Vartype) -> States:
    """Spell true and false as 1 and 0, or as +1 and −1."""
    return np.where(ones, 1, -1 if vartype is dimod.SPIN else 0).astype(np.int8)
