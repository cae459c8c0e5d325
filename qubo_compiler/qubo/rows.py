"""Every row of a program as a term on a grid. Rows of one pattern are worked out once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import compact, with_entries, without_cancelled
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.qubo.lattice import GridRow
from qubo_compiler.qubo.penalties import Penalties
from qubo_compiler.qubo.terms import Term, gate_term, hard_term, lagrangian_term
from qubo_compiler.qubo.weights import lagrangian_weights

_NO_TERM = Term(np.zeros(0), 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class RowTerms:
    """The fields of each row's `Term`, as arrays over the rows."""

    # (rows, numbers): the rows themselves, and then their residuals.
    rows: sparse.csr_array
    residuals: sparse.csr_array
    # (2, rows): whether some bit string is below, and whether one is above, the row's limits.
    passable: Flags
    penalised: Flags
    # Whether it is a term of the augmented Lagrangian, and if so its weight.
    augmented: Flags
    augmented_weights: Floats
    target: Floats
    unit: Floats
    slack_top: Floats
    slack_step: Floats
    paired: Flags
    switch: Ints  # a number, or −1
    switch_value: Ints
    whole: Flags

    @property
    def slack_bits(self) -> int:
        return int(np.frexp(self.slack_top)[1].sum())


def row_terms(program: Program, grid: Grid, penalties: Penalties) -> RowTerms:
    encoding, count = grid.encoding, len(program.constraints)
    matrix = without_cancelled(program.constraints.matrix, encoding.directions, 1e-13)
    limits = np.array([program.constraints.lower, program.constraints.upper])
    limits -= program.constraints.matrix @ encoding.offset
    integer = grid.of_numbers(program.integer, False)
    augmented, weights = np.zeros(count, bool), np.ones(count)
    if penalties.multipliers is not None:
        augmented = abs(program.constraints.matrix) @ program.real > 0
        weights = penalties.chosen(lagrangian_weights(program, grid, matrix, penalties.multipliers))
    shifts = penalties.shifts(weights) * augmented

    fields = ("target", "unit", "slack_top", "slack_step", "paired", "switch_value", "whole")
    table = {field: np.full(count, getattr(_NO_TERM, field)) for field in fields}
    table["slack_top"] = np.zeros(count)
    residuals, switch = np.zeros(matrix.nnz), np.full(count, -1)
    penalised, passable = np.zeros(count, bool), np.zeros((2, count), bool)
    traits = np.column_stack([*limits, augmented, shifts])
    for alike, places in _patterns(matrix, traits, _number_types(encoding.weights, integer)):
        at, numbers = alike[0], matrix.indices[places[0]]
        (lower, upper), bits = limits[:, at], _own_bits(encoding.weights, numbers)
        row = GridRow(matrix.data[places[0]], lower, upper, bits)
        passable[0, alike] = row.reach[0] < row.lower - row.slop
        passable[1, alike] = row.reach[1] > row.upper + row.slop
        if term := gate_term(row, integer[numbers]):
            augmented[alike] = False
        elif augmented[at]:
            term = lagrangian_term(replace(row, lower=lower - shifts[at], upper=upper - shifts[at]))
        else:
            term = hard_term(row, integer[numbers])
        if term:
            penalised[alike], residuals[places] = True, term.coefficients
            for field in fields:
                table[field][alike] = getattr(term, field)
            if term.switch is not None:
                switch[alike] = matrix.indices[places[:, term.switch]]
    residual_matrix = with_entries(matrix, residuals)
    return RowTerms(
        matrix, residual_matrix, passable, penalised, augmented, weights, switch=switch, **table
    )


def _number_types(weights: sparse.csr_array, integer: Flags) -> Floats:
    """A label that is equal for numbers with the same place values and no shared bits."""
    if weights.nnz > weights.shape[1]:
        return np.arange(len(integer), dtype=float)
    # Place values count up to their sum, but for one basis that all the reals may have instead.
    return np.where(integer, 1, -1) * abs(weights).sum(axis=1)


def _patterns(
    matrix: sparse.csr_array, traits: Floats, types: Floats
) -> Iterator[tuple[Ints, Ints]]:
    """Each set of rows that differ only in their variables, with the places of their entries."""
    lengths = np.diff(matrix.indptr)
    for length in np.unique(lengths[lengths > 0]):
        rows = np.flatnonzero(lengths == length)
        places = matrix.indptr[rows, None] + np.arange(length)
        keys = np.hstack([traits[rows], matrix.data[places], types[matrix.indices[places]]])
        order = np.argsort(keys.view(f"V{keys.shape[1] * keys.itemsize}").ravel(), kind="stable")
        changes = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
        for alike in np.split(order, changes):
            yield rows[alike], places[alike]


def _own_bits(weights: sparse.csr_array, numbers: Ints) -> sparse.csr_array:
    """The place values of these numbers, over only the bits that spell them."""
    rows = weights[numbers]
    bits, columns = np.unique(rows.indices, return_inverse=True)
    return compact(sparse.csr_array((rows.data, columns, rows.indptr), (len(numbers), len(bits))))
