"""A discrete model, laid out for the general kernel."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.native.structured import records
from qubo_backends.native.structured.closers import tabulate_closers
from qubo_backends.native.structured.groups import disjoint_groups, label_rows
from qubo_backends.native.structured.records import Precedences, Records, Terrain, filled
from qubo_backends.native.structured.submodels import (
    Flags,
    Ints,
    is_binary,
    owners,
    rows_with_products,
    with_rows,
)
from qubo_backends.program import Program

_MAX_DENSE = 2048
# In mean coefficients. Without it, the weight that stops a slight violation stops all moves.
_JUMP = 0.1


def lay_out(
    model: Program, precedences: Precedences, least_recourse: float | None
) -> tuple[Terrain, Records]:
    """The terrain and the rows of a model with no `squares`.

    The rows are the model's without its groups, one for `higher`, and two for the recourse.
    """
    size, grouped = model.num_variables, disjoint_groups(model)
    lists, groups = model.rows[grouped], np.full(size, -1)
    groups[lists.indices] = owners(lists.indptr)
    model = with_rows(model, ~grouped)
    matrix, rows = _rows(model)
    labels = label_rows(matrix, groups)

    keys, terms, cofactors, row_constants = _terms(model, len(rows))
    linear_keys = matrix.indices.astype(np.int64) * len(rows) + owners(matrix.indptr)
    places = np.union1d(linear_keys, keys)
    variable, row = np.divmod(places, len(rows))
    entries = filled(
        records.ENTRY,
        len(places),
        row=row,
        first_term=np.searchsorted(keys, places),
        end_term=np.searchsorted(keys, places, "right"),
        opponent=np.where(rows["conflict"][row], np.bincount(row, variable)[row] - variable, 0),
    )
    entries["coefficient"][np.searchsorted(places, linear_keys)] = matrix.data

    by_row = np.argsort(row, kind="stable")
    members = filled(
        records.MEMBER,
        len(row),
        variable=variable[by_row],
        coefficient=entries["coefficient"][by_row],
    )
    rows["first"], rows["end"] = _spans(row, len(rows))
    # Sharing a higher-order objective does not make two variables partners.
    rows["end"][-3] = rows["first"][-3]
    first, end = _spans(variable, size)
    curvatures = model.quadratic.diagonal()
    couplings = sparse.csr_array(2 * (model.quadratic - sparse.diags_array(curvatures)))
    couplings.sum_duplicates()
    variables = filled(
        records.VARIABLE,
        size,
        lower=model.lower,
        upper=model.upper,
        curvature=curvatures,
        first=first,
        first_conflict=end - np.bincount(variable, rows["conflict"][row], size),
        end=end,
        first_coupling=couplings.indptr[:-1],
        end_coupling=couplings.indptr[1:],
        group=groups,
        label=labels,
    )
    terrain = Terrain(
        variables,
        entries[np.lexsort((rows["conflict"][row], variable))],
        terms,
        cofactors,
        members,
        np.array(model.linear, float),
        float(model.constant),
        filled(
            records.MEMBER, couplings.nnz, variable=couplings.indices, coefficient=couplings.data
        ),
        couplings.toarray() if couplings.nnz and size <= _MAX_DENSE else np.zeros((0, 0)),
        lists.indptr.astype(np.int64),
        np.lexsort((labels, groups))[size - lists.nnz :],
        tabulate_closers(
            matrix, (model.row_lower == model.row_upper) & ~rows_with_products(model), groups < 0
        ),
        row_constants,
        least_recourse is not None,
        precedences,
        -np.inf if model.higher else float(least_recourse or 0.0),
    )
    return terrain, rows


def _spans(owner: Ints, count: int) -> tuple[Ints, Ints]:
    lengths = np.bincount(owner, minlength=count)
    return np.cumsum(lengths) - lengths, np.cumsum(lengths)


def _rows(model: Program) -> tuple[sparse.csr_array, Records]:
    """The rows' linear parts and records. A conflict becomes `±x ± y ≤ limit`."""
    matrix = sparse.csr_array(model.rows, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    lower, upper, soft = model.row_lower.astype(float), model.row_upper.astype(float), model.soft
    conflicts = _normalise_conflicts(model, matrix, lower, upper)

    sizes = abs(matrix)
    if model.row_products:
        sizes = sparse.hstack([sizes, abs(model.row_products.coefficients)], format="csr")
    totals, lengths = sizes.sum(axis=1), np.diff(sizes.indptr)
    # A big-M coefficient counts only for as much as the row can be violated by.
    ends = np.sort(matrix.data * np.array([model.lower, model.upper])[:, matrix.indices], axis=0)
    least, most = (np.bincount(owners(matrix.indptr), end, len(lower)) for end in ends)
    worst = np.where(rows_with_products(model), np.inf, np.maximum(lower - least, most - upper))
    row = owners(sizes.indptr)
    capped = np.bincount(row, np.minimum(sizes.data, worst[row]), len(lower))
    units = np.where(capped > 0, capped / np.maximum(lengths, 1), 1.0)
    limits = np.abs(np.nan_to_num([lower, upper], posinf=0.0, neginf=0.0)).max(axis=0)
    tolerances = np.where(soft | conflicts, 0.0, 1e-12 * (totals + limits))
    squared = soft & (False if model.squared is None else model.squared)
    kinds = np.select([squared, soft], [records.SQUARED, records.SOFT], records.HARD)
    rows = filled(
        records.ROW,
        len(kinds) + 3,
        lower=[*(lower - tolerances), -np.inf, -np.inf, -np.inf],
        upper=np.append(upper + tolerances, [np.inf, np.inf, 0.0]),
        unit=np.append(units, np.ones(3)),
        kind=np.append(kinds, [records.COST, records.COST, records.HARD]),
        conflict=np.append(conflicts, np.zeros(3)),
    )
    rows["jump"][:-3] = np.where(soft | conflicts, 0.0, _JUMP * units)
    if model.row_weights is not None:
        rows["weight"][:-3] = np.where(soft, model.row_weights, 0.0)
    return matrix, rows


def _normalise_conflicts(
    model: Program, matrix: sparse.csr_array, lower: Floats, upper: Floats
) -> Flags:
    """Find the hard rows that forbid just one combination of two bits, and rewrite them."""
    pairs = np.flatnonzero((np.diff(matrix.indptr) == 2) & ~model.soft & ~rows_with_products(model))
    places = matrix.indptr[pairs, None] + np.arange(2)
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    activities = matrix.data[places] @ corners.T
    margins = 1e-12 * np.abs(activities).max(axis=1, keepdims=True)
    barred = (activities - margins > upper[pairs, None]) | (
        activities + margins < lower[pairs, None]
    )
    suits = (barred.sum(axis=1) == 1) & is_binary(model)[matrix.indices[places]].all(axis=1)
    corner, pairs = corners[barred[suits].argmax(axis=1)], pairs[suits]
    matrix.data[places[suits]] = 2 * corner - 1
    lower[pairs], upper[pairs] = -np.inf, corner.sum(axis=1) - 1
    return np.isin(np.arange(len(lower)), pairs)


def _terms(model: Program, num_rows: int) -> tuple[Ints, Records, np.ndarray, Floats]:
    """A term for each variable of each product of each row, sorted by `variable·num_rows + row`.

    Returns those keys, the terms, their cofactors, and each row's products of no variable.
    """
    size = model.num_variables
    sources = [(model.row_products, 0), (model.higher, num_rows - 3)]
    width = max([2] + [found.variables.shape[1] for found, _ in sources if found])
    factors, rows, coefficients = np.zeros((0, width), int), np.zeros(0, int), np.zeros(0)
    for found, first_row in sources:
        if found:
            sums = found.coefficients.tocoo()
            padding = (0, 0), (0, width - found.variables.shape[1])
            factors = np.vstack([factors, np.pad(found.variables + 1, padding)[sums.col] - 1])
            rows = np.append(rows, sums.row + first_row)
            coefficients = np.append(coefficients, sums.data)
    factors = np.sort(np.where(factors < 0, size, factors), axis=1)
    product, place = np.nonzero((np.diff(factors, prepend=-1) > 0) & (factors < size))
    keys = factors[product, place] * num_rows + rows[product]
    order = np.argsort(keys, kind="stable")
    own = factors[product[order]] == (keys[order] // num_rows)[:, None]
    cofactors = np.sort(np.where(own, size, factors[product[order]]), axis=1)[:, :-1]
    terms = filled(
        records.TERM, len(keys), coefficient=coefficients[product[order]], power=own.sum(axis=1)
    )
    constants = np.bincount(rows, coefficients * (factors[:, 0] == size), num_rows).astype(float)
    return keys[order], terms, np.ascontiguousarray(cofactors, np.uint32), constants
