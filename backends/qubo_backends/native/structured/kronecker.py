"""Flows and distances, recovered from the quadratic objective of one permutation matrix."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.native.structured.submodels import Ints, owners
from qubo_backends.program import Program, RowKind

_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class Assignment:
    """Line `i` takes column `p[i]`, which sets the variable `cells[i, p[i]]`, at a cost of

    constant + Σᵢ linear[i, p[i]] + Σᵣ Σᵢⱼ flows[r, i, j]·distances[r, p[i], p[j]].
    """

    cells: Ints
    # Each (1 or 2, k, k), with zero diagonals: a symmetric pair, and perhaps an antisymmetric one.
    flows: Floats
    distances: Floats
    linear: Floats
    constant: float

    def transposed(self) -> Assignment:
        return Assignment(self.cells.T, self.distances, self.flows, self.linear.T, self.constant)

    def cost(self, columns: Ints) -> float:
        paired = (self.flows * self.distances[:, columns[:, None], columns]).sum()
        return float(self.constant + self.linear[np.arange(len(columns)), columns].sum() + paired)

    def columns_at(self, values: Floats, random: np.random.Generator) -> Ints:
        """The permutation that `values` spell, or a random one if they spell none."""
        columns = values[self.cells].argmax(axis=1)
        is_whole = len(np.unique(columns)) == len(columns)
        return columns if is_whole else random.permutation(len(columns))

    def spell(self, columns: Ints, values: Floats) -> None:
        values[self.cells] = np.eye(len(columns))[columns]


def find_assignment(model: Program) -> Assignment | None:
    """The model in Koopmans–Beckmann form, if it is that and nothing else. It has no `squares`."""
    if len(model.permutations) != 1 or model.higher:
        return None
    cells = model.permutations[0]
    size, kinds = len(cells), model.kinds
    alone = len(kinds) == 2 * size and (kinds == RowKind.PERMUTATION).all()
    if size < 3 or cells.size != model.num_variables or not alone:
        return None
    line, column = np.divmod(np.argsort(cells, axis=None).astype(np.int32), np.int32(size))
    quadratic = model.quadratic
    one, other = owners(quadratic.indptr), quadratic.indices
    # Van Loan's rearrangement, in which a Kronecker product has rank one.
    places = (line * size)[one] + line[other], (column * size)[one] + column[other]
    rearranged = sparse.coo_array((quadratic.data, places), (size**2, size**2))
    # No two cells of a line or a column are on together, so their couplings do not count.
    apart = 1 - np.eye(size)

    def times(matrix: sparse.coo_array, square: Floats) -> Floats:
        return (matrix @ (square * apart).ravel()).reshape(size, size) * apart

    probe, check = np.random.default_rng(0).normal(size=(2, size, size))
    image = times(rearranged, probe)
    parts = [image + image.T, image - image.T]
    if np.abs(parts[1]).max() <= _TOLERANCE * np.abs(image).max():
        del parts[1]
    flows = np.array([part / (np.linalg.norm(part) or 1.0) for part in parts])
    distances = np.array([times(rearranged.T, flow) for flow in flows])
    image = times(rearranged, check)
    error = image - np.tensordot((distances * check).sum(axis=(1, 2)), flows, 1)
    if np.abs(error).max() > _TOLERANCE * np.abs(image).max():
        return None
    linear = (model.linear + quadratic.diagonal())[cells]
    return Assignment(cells, flows, distances, linear, float(model.constant))


def find_tour(assignment: Assignment) -> tuple[Ints, Floats] | None:
    """If the lines are the steps of a tour or a path: their order, and the cost of each leg.

    A path gets one more city, the last, which joins its ends.
    """
    scale, size = np.abs(assignment.flows).max() or 1.0, len(assignment.cells)
    flows = assignment.flows / scale
    linked = np.abs(flows).max(axis=0) > _TOLERANCE
    degrees = linked.sum(axis=1)
    if size < 5 or degrees.max() != 2:
        return None
    steps = [int(degrees.argmin())]
    while ahead := [int(step) for step in np.flatnonzero(linked[steps[-1]]) if step not in steps]:
        steps.append(ahead[0])
    closed = degrees.min() == 2
    weights = flows[:, steps, np.roll(steps, -1)][:, : size if closed else -1]
    if len(steps) < size or np.ptp(weights, axis=1).max() > _TOLERANCE:
        return None
    # What a city costs at every step, or a step with every city, is the same for all tours.
    linear = assignment.linear[steps] - assignment.linear[steps[1]]
    linear -= linear[:, :1]
    if np.abs(linear if closed else linear[1:-1]).max() > _TOLERANCE * np.abs(linear).max():
        return None
    legs = 2 * scale * np.tensordot(weights[:, 0], assignment.distances, 1)
    if not closed:
        legs = np.block([[legs, linear[-1, :, None]], [linear[0], np.zeros(1)]])
    return np.array(steps), legs
