"""Quadratic assignments: flows and distances, recovered from the couplings of a permutation."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Operator, Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.definitions import three_squares
from qubo_backends.program.matrices import row_of_each
from qubo_backends.structure.permutations import Permutation

_log = logging.getLogger(__package__)
_TOLERANCE = 1e-11
_MOST_ALTERNATIONS = 200


@dataclass(frozen=True, eq=False)
class Assignment:
    """Line `i` takes column `p[i]`, and the couplings of the cells cost, in Koopmans and Beckmann's
    form, `Σᵣ Σᵢⱼ flows[r, i, j]·distances[r, p[i], p[j]]`.
    """

    cells: Ints  # as `Permutation.square`
    # Each (1 or 2, k, k), with zero diagonals: a symmetric pair, and perhaps an antisymmetric one.
    flows: Floats
    distances: Floats
    # Where they come from a definition: its target, and the cells' own costs within it.
    target: int | None = None
    linear: Floats | float = 0.0

    def __str__(self) -> str:
        return f"quadratic assignment of {len(self.cells)}"


def find_assignment(program: Program, permutation: Permutation) -> Assignment | None:
    """By alternating least squares, which takes one step unless cells are forbidden."""
    cells, quadratic = permutation.square, program.quadratic
    if Operator.ASSIGNMENT in program.definitions.operators:
        return _defined(program, cells)
    size, allowed = len(cells), (cells >= 0).astype(float)
    line, column = np.zeros((2, program.size), np.int32)
    line[cells[cells >= 0]], column[cells[cells >= 0]] = np.nonzero(cells >= 0)
    one, other = row_of_each(quadratic), quadratic.indices
    # Van Loan's rearrangement, in which a Kronecker product has rank one.
    places = (line * size)[one] + line[other], (column * size)[one] + column[other]
    is_cell = np.isin(np.arange(program.size), cells)
    couplings = quadratic.data if is_cell.all() else quadratic.data * is_cell[one] * is_cell[other]
    rearranged = sparse.coo_array((couplings, places), (size**2, size**2))
    # No two cells of a line or a column are on together, so their couplings do not count.
    apart = 1 - np.eye(size)

    def times(matrix: sparse.coo_array, square: Floats) -> Floats:
        return (matrix @ (square * apart).ravel()).reshape(size, size) * apart

    def fitted(matrix: sparse.coo_array, known: Floats, mask: Floats) -> Floats:
        gram = (mask @ (known[:, None] * known) @ mask.T).transpose(2, 3, 0, 1)
        ridge = (1e-15 * gram.max() + 1e-300) * np.eye(len(known))
        images = np.stack([times(matrix, part) for part in known], axis=-1)
        return np.linalg.solve(gram + ridge, images[..., None])[..., 0].transpose(2, 0, 1)

    probe, check = np.random.default_rng(0).normal(size=(2, size, size))
    image, expected = times(rearranged, probe + 1), times(rearranged, check)
    for parts in ([image + image.T], [image + image.T, image - image.T]):
        flows, last = np.array([part / (np.linalg.norm(part) or 1.0) for part in parts]), np.inf
        for _ in range(_MOST_ALTERNATIONS):
            distances = fitted(rearranged.T, flows, allowed.T)
            found = (flows * (allowed @ (distances * check) @ allowed.T)).sum(axis=0)
            if (error := float(np.linalg.norm(found - expected))) <= _TOLERANCE * np.linalg.norm(
                expected
            ):
                return Assignment(cells, np.ascontiguousarray(flows), distances)
            if permutation.is_complete or error > 0.97 * last:
                break
            flows, last = fitted(rearranged, distances, allowed), error
    _log.debug("the cost of the %s is no product of flows and distances", permutation)
    return None


def _defined(program: Program, cells: Ints) -> Assignment | None:
    """From the one ASSIGNMENT definition, if that is all that couples the cells."""
    which = np.flatnonzero(program.definitions.operators == Operator.ASSIGNMENT)
    own, is_cell = program.definitions.selected(which[:1]), cells >= 0
    forms, constants = own.arguments.affine_part(program.size)
    (fixed, a, b), entries = three_squares(constants), forms.tocoo()
    is_plain = np.array_equal(np.sort(entries.col), np.sort(cells[is_cell]))
    is_coupled = program.quadratic[cells[is_cell]][:, cells[is_cell]].nnz > 0
    if len(which) > 1 or not is_plain or (entries.data != 1).any() or is_coupled:
        return None
    weight, places = program.linear[own.targets[0]], np.zeros((2, program.size), int)
    places[:, entries.col] = np.divmod(entries.row, len(a))
    linear = a.T @ fixed @ b + a @ fixed @ b.T + np.outer(a.diagonal(), b.diagonal())
    linear = weight * linear[*places[:, cells]] * is_cell
    grid = np.where(is_cell, places[:, cells], -1)
    # The permutation's lines are either those of the definition's matrix, or its columns.
    for (across, down), flows, distances in ((grid, a, b), (grid[::-1], b, a)):
        lines, columns = across.max(axis=1), down.max(axis=0)
        if ((across == lines[:, None]) & (down == columns))[is_cell].all():
            flows, distances = weight * _halves(flows, lines), _halves(distances, columns)
            count = 1 + bool(flows[1].any() and distances[1].any())
            return Assignment(cells, flows[:count], distances[:count], int(own.targets[0]), linear)
    return None


def _halves(matrix: Floats, at: Ints) -> Floats:
    """The symmetric and the antisymmetric part in these lines and columns, with zeros for −1."""
    part = np.pad(matrix, (0, 1))[np.ix_(at, at)] * (1 - np.eye(len(at)))
    return np.array([part + part.T, part - part.T]) / 2
