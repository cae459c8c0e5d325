"""A program in integers, packed into the general kernel's arrays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.native.structured.general.equality_table import tabulate
from qubo_backends.native.structured.general.settings import ANNEALING
from qubo_backends.native.structured.general.state import (
    ARGUMENT,
    COST,
    DEFINITION,
    ENTRY,
    GUIDE,
    HARD,
    ROW,
    SOFT,
    SQUARED,
    TERM,
    VARIABLE,
    SearchModel,
)
from qubo_backends.native.structured.records import MEMBER, Records, filled
from qubo_backends.native.structured.submodels import Flags, Ints, is_binary, owners, with_rows
from qubo_backends.program import Operator, Program, Rows
from qubo_backends.program.matrices import row_maxima
from qubo_backends.program.products import Products
from qubo_backends.program.rows import DEFAULT_TOLERANCE
from qubo_backends.structure import structure_of

_MAX_DENSE = 2048


def lay_out(model: Program, least_recourse: float | None = None) -> SearchModel:
    """For a model with no `squares`. `least_recourse` bounds the cost of any dependent variables.

    The rows are the model's own without its one-hot groups, then the arguments of definitions, the
    higher-order cost, the recourse's cost and violation, and the guides.
    """
    size, found = model.size, structure_of(model).groups
    one_hot, groups = found.selected(found.one_hot).disjoint(), np.full(size, -1)
    groups[one_hot.members.indices] = owners(one_hot.members.indptr)
    own = with_rows(model, ~np.isin(np.arange(len(model.constraints)), one_hot.rows)).constraints
    argument_rows, arguments = _arguments(model, first_row=len(own))
    stacked = own + argument_rows
    matrix, rows = _rows(model, stacked)
    labels, higher_row = _label_rows(matrix, groups), len(rows)
    cost_row, violation_row = higher_row + 1, higher_row + 2
    definitions = _definitions(model, arguments, rows["unit"], first_guide=violation_row + 1)
    rows["definition"][len(own) :] = model.definitions.owners[arguments["row"] >= 0]
    kinds = [COST, COST, HARD] + [GUIDE] * int((definitions["guide_row"] >= 0).sum())
    added = filled(ROW, len(kinds), kind=kinds, lower=-np.inf, unit=1.0, definition=-1)
    rows = np.append(rows, added)

    sources = [(stacked.products, 0), (model.higher, higher_row)]
    keys, terms, cofactors, row_constants = _terms(sources, size, len(rows))
    linear_keys = matrix.indices.astype(np.int64) * len(rows) + owners(matrix.indptr)
    places = np.union1d(linear_keys, keys)
    variable, row = np.divmod(places, len(rows))
    entries = filled(
        ENTRY,
        len(places),
        row=row,
        first_term=np.searchsorted(keys, places),
        end_term=np.searchsorted(keys, places, "right"),
        opponent=np.where(rows["conflict"][row], np.bincount(row, variable)[row] - variable, 0),
    )
    entries["coefficient"][np.searchsorted(places, linear_keys)] = matrix.data
    members = filled(MEMBER, len(row), variable=variable, coefficient=entries["coefficient"])
    rows["first"], rows["end"] = _spans(row, len(rows))
    # Sharing a higher-order cost does not make two variables partners.
    rows["end"][higher_row] = rows["first"][higher_row]

    first, end = _spans(variable, size)
    curvatures = model.quadratic.diagonal()
    couplings = sparse.csr_array(2 * (model.quadratic - sparse.diags_array(curvatures)))
    couplings.sum_duplicates()
    variables = filled(
        VARIABLE,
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
        definition=-1,
    )
    variables["definition"][model.definitions.targets] = np.arange(len(definitions))
    equalities = (stacked.lower == stacked.upper) & ~stacked.has_products
    surrogate, table_keys, table_steps = tabulate(matrix, equalities, (groups < 0) & ~model.defined)
    return SearchModel(
        variables=variables,
        decisions=np.flatnonzero(~model.defined),
        entries=entries[np.lexsort((rows["conflict"][row], variable))],
        members=members[np.argsort(row, kind="stable")],
        terms=terms,
        cofactors=cofactors.ravel(),
        num_cofactors=cofactors.shape[1],
        rows=rows,
        row_constants=row_constants[:cost_row],
        recourse_cost_row=cost_row,
        recourse_violation_row=violation_row,
        linear=model.linear,
        constant=model.constant,
        couplings=filled(
            MEMBER, couplings.nnz, variable=couplings.indices, coefficient=couplings.data
        ),
        dense_couplings=couplings.toarray().ravel() if couplings.nnz and size <= _MAX_DENSE else [],
        least_row_cost=-np.inf if model.higher or model.definitions else least_recourse or 0.0,
        group_starts=one_hot.members.indptr,
        group_members=np.lexsort((labels, groups))[size - one_hot.members.nnz :],
        definitions=definitions,
        arguments=arguments,
        surrogate=surrogate,
        table_keys=table_keys,
        table_steps=table_steps,
    )


def _spans(owner: Ints, count: int) -> tuple[Ints, Ints]:
    lengths = np.bincount(owner, minlength=count)
    return np.cumsum(lengths) - lengths, np.cumsum(lengths)


def _arguments(model: Program, first_row: int) -> tuple[Rows, Records]:
    """A row without limits for each argument of a definition, unless it is a constant."""
    polynomials = model.definitions.arguments
    matrix, constants = polynomials.affine_part(model.size)
    curved = polynomials.where(polynomials.degrees > 1)
    products = curved.to_products() if len(curved.coefficients) else None
    varies = (np.diff(matrix.indptr) > 0) | (curved.lengths > 0)
    rows = Rows.of(matrix, -np.inf, np.inf, products=products).selected(np.flatnonzero(varies))
    places = np.where(varies, first_row + np.cumsum(varies) - 1, -1)
    return rows, filled(ARGUMENT, len(varies), constant=constants, row=places)


def _definitions(model: Program, arguments: Records, units: Floats, first_guide: int) -> Records:
    """A `max` of three or more gets a guide if it raises the cost, and a `min` if it lowers it."""
    found, slopes = model.definitions, model.linear.astype(float)
    # The cost's slope in each variable, as far as sums and extremes pass it on.
    for batch in reversed(found.batches):
        if batch.operators[0] <= Operator.MIN:
            shares = (slopes[batch.targets] / batch.counts)[batch.owners]
            slopes += shares @ batch.arguments.affine_part(model.size)[0]
    slopes = slopes[found.targets] * np.select(
        [found.operators == Operator.MAX, found.operators == Operator.MIN], [1, -1]
    )
    varies = arguments["row"] >= 0
    counts = np.bincount(found.owners[varies], minlength=len(found))
    totals = np.bincount(found.owners[varies], units[arguments["row"][varies]], len(found))
    guided = (slopes > 0) & (counts > 2)
    return filled(
        DEFINITION,
        len(found),
        target=found.targets,
        operator=found.operators,
        whole=found.whole,
        first=found.starts[:-1],
        end=found.starts[1:],
        slope=slopes,
        softness=totals / np.maximum(counts, 1),
        guide_row=np.where(guided, first_guide + np.cumsum(guided) - 1, -1),
    )


def _rows(model: Program, rows: Rows) -> tuple[sparse.csr_array, Records]:
    """The rows' linear parts and records. A conflict becomes `±x ± y ≤ limit`."""
    matrix = sparse.csr_array(rows.matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    rows = replace(rows, matrix=matrix, lower=1.0 * rows.lower, upper=1.0 * rows.upper)
    conflicts = _normalise_conflicts(rows, is_binary(model))

    sizes = abs(matrix)
    if rows.products:
        sizes = sparse.hstack([sizes, abs(rows.products.coefficients)], format="csr")
    totals, lengths = sizes.sum(axis=1), np.diff(sizes.indptr)
    units = np.where(totals > 0, totals / np.maximum(lengths, 1), 1.0)
    limits = np.abs(np.nan_to_num([rows.lower, rows.upper], posinf=0.0, neginf=0.0)).max(axis=0)
    # Half of what `Rows.misses` allows, so that the order of a sum cannot change the verdict.
    tolerances = (DEFAULT_TOLERANCE * row_maxima(sizes).clip(max=1) + 1e-14 * (totals + limits)) / 2
    exact = rows.soft | conflicts
    return matrix, filled(
        ROW,
        len(rows),
        lower=rows.lower - np.where(exact, 0.0, tolerances),
        upper=rows.upper + np.where(exact, 0.0, tolerances),
        unit=units,
        jump=np.where(exact, 0.0, ANNEALING.violation_jump * units),
        weight=np.where(rows.soft, rows.weights, 0.0),
        kind=np.select([rows.soft & rows.squared, rows.soft], [SQUARED, SOFT], HARD),
        conflict=conflicts,
        definition=-1,
    )


def _normalise_conflicts(rows: Rows, binary: Flags) -> Flags:
    """Find the hard rows that forbid just one combination of two binaries, and rewrite them."""
    matrix, lower, upper = rows.matrix, rows.lower, rows.upper
    pairs = np.flatnonzero((np.diff(matrix.indptr) == 2) & ~rows.soft & ~rows.has_products)
    places = matrix.indptr[pairs, None] + np.arange(2)
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    activities = matrix.data[places] @ corners.T
    margins = (
        DEFAULT_TOLERANCE / 2 * np.abs(matrix.data[places]).max(axis=1, keepdims=True).clip(max=1)
    )
    barred = (activities - margins > upper[pairs, None]) | (
        activities + margins < lower[pairs, None]
    )
    suits = (barred.sum(axis=1) == 1) & binary[matrix.indices[places]].all(axis=1)
    corner, pairs = corners[barred[suits].argmax(axis=1)], pairs[suits]
    matrix.data[places[suits]] = 2 * corner - 1
    lower[pairs], upper[pairs] = -np.inf, corner.sum(axis=1) - 1
    return np.isin(np.arange(len(lower)), pairs)


def _label_rows(rows: sparse.csr_array, groups: Ints) -> Ints:
    """For each variable, the row that stands for its choice, such as its column or its bin, or −1.

    That is its longest row with no two members in one group. Two groups that exchange labels leave
    such rows about as full as they were.
    """
    grouped = groups[rows.indices] >= 0
    row, variable = owners(rows.indptr)[grouped], rows.indices[grouped]
    lengths = np.bincount(row, minlength=rows.shape[0])
    distinct = np.unique(row * len(groups) + groups[variable]) // len(groups)
    suits = ((np.bincount(distinct, minlength=len(lengths)) == lengths) & (lengths > 2))[row]
    order = np.argsort(lengths[row[suits]], kind="stable")
    labels = np.full(len(groups), -1)
    labels[variable[suits][order]] = row[suits][order]
    return labels


def _terms(
    sources: list[tuple[Products | None, int]], size: int, num_rows: int
) -> tuple[Ints, Records, Ints, Floats]:
    """A term for each variable of each product of each row, sorted by `variable·num_rows + row`.

    A source is some products, and the row of their first sum. Returns those keys, the terms, their
    cofactors, and each row's products of no variable.
    """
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
    terms = filled(TERM, len(keys), coefficient=coefficients[product[order]], power=own.sum(axis=1))
    constants = np.bincount(rows, coefficients * (factors[:, 0] == size), num_rows).astype(float)
    return keys[order], terms, cofactors, constants
