"""The problem that a draft stands for."""

import logging
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends import Products
from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Objective, Program, Rows
from qubo_backends.program.arrays import Ints, require_non_zeros
from qubo_backends.program.matrices import compact
from qubo_backends.program.program import whole_bounds
from qubo_compiler.io.exchange.programs.draft import OBJECTIVE, Draft
from qubo_compiler.io.exchange.programs.logic import Logic, with_conditions
from qubo_compiler.problems.polynomial import PolynomialProgram
from qubo_compiler.problems.quadratic import QuadraticProgram

logger = logging.getLogger("qubo_compiler.io.exchange")

# The row, the coefficient and the factors of each term of one degree.
Terms = tuple[Ints, Floats, Ints]


def problem_of(draft: Draft, maximise: bool | None) -> QuadraticProgram | PolynomialProgram:
    """A `QuadraticProgram` wherever one can hold it. `maximise` overrides the file's sense."""
    size = len(draft.variables)
    if not size:
        raise ValueError("it has no variables")
    maximise = draft.maximise if maximise is None else maximise
    names = [variable.name for variable in draft.variables]
    definitions = Logic(draft).definitions
    shown, size = size, len(draft.variables)
    lower, upper = np.transpose([variable.bounds() for variable in draft.variables])
    integer = np.array([variable.integer for variable in draft.variables])
    rows = with_conditions(_rows(draft), draft)

    (_, constants, _), (_, slopes, alone), (_, couplings, pairs), *beyond = _terms(draft, True)
    linear, constant = np.bincount(alone[:, 0], slopes, size).astype(float), float(constants.sum())
    triangle = (pairs.max(axis=1), pairs.min(axis=1))
    quadratic = compact(sparse.csr_array((couplings, triangle), shape=(size, size)))
    sign = -1.0 if maximise else 1.0
    higher = _products([(at, sign * values, factors) for at, values, factors in beyond], 1)
    for note in draft.notes:
        logger.warning(note)

    if not (higher or rows.products or rows.soft.any() or definitions):
        return QuadraticProgram(
            quadratic,
            linear,
            constant,
            bounds=(lower, upper),
            integrality=integer,
            constraints=rows,
            names=names,
            maximise=maximise,
        )
    cost = Objective.of_matrix(sign * quadratic, sign * linear, sign * constant)
    bounds = definitions.bounded(*whole_bounds(lower, upper, integer))
    program = Program(replace(cost, higher=higher), *bounds, integer, rows, definitions=definitions)
    readout = AffineMap(np.zeros(shown), sparse.eye_array(shown, size, format="csr"))
    return PolynomialProgram(
        names, program, maximise=maximise, readout=readout if definitions else IDENTITY
    )


def _terms(draft: Draft, of_objective: bool) -> list[Terms]:
    """Of the objective, as row 0, or of the constraints. Degrees 0, 1 and 2 are always there."""
    found = []
    for degree in sorted({0, 1, 2, *draft.degrees}):
        rows, coefficients, factors = draft.terms(degree)
        kept = (rows == OBJECTIVE) == of_objective
        found.append((np.maximum(rows[kept], 0), coefficients[kept], factors[kept]))
    return found


def _rows(draft: Draft) -> Rows:
    (constant_rows, constants, _), (rows, slopes, alone), *beyond = _terms(draft, False)
    count = len(draft.rows)
    require_non_zeros("the constraints", len(slopes))
    matrix = sparse.csr_array((slopes, (rows, alone[:, 0])), shape=(count, len(draft.variables)))
    limits = np.reshape([row.limits() for row in draft.rows], (count, 2)).T
    lower, upper = limits - np.bincount(constant_rows, constants, count)
    weights, products = [row.weight for row in draft.rows], _products(beyond, count)
    return Rows.of(matrix, lower, upper, _row_names(draft), weights=weights, products=products)


def _row_names(draft: Draft) -> list[str]:
    """The file's names. A row with none, or with another row's, is told apart by its position."""
    uses = Counter(row.name for row in draft.rows)
    return [
        f"row {at}" if not name else name if uses[name] == 1 else f"{name} (row {at})"
        for at, name in enumerate(row.name for row in draft.rows)
    ]


def _products(by_degree: list[Terms], sums: int) -> Products | None:
    """With like terms gathered, and without those that cancel."""
    blocks, parts = [], []
    for rows, coefficients, factors in by_degree:
        distinct, columns = np.unique(np.sort(factors, axis=1), axis=0, return_inverse=True)
        part = sparse.csc_array((coefficients, (rows, columns.ravel())), (sums, len(distinct)))
        part.eliminate_zeros()
        if len(kept := np.flatnonzero(np.diff(part.indptr))):
            blocks.append(distinct[kept])
            parts.append(part[:, kept])
    if not blocks:
        return None
    degree = blocks[-1].shape[1]
    require_non_zeros("the products, each as long as the longest,", degree * sum(map(len, blocks)))
    padded = [np.pad(b, [(0, 0), (0, degree - b.shape[1])], constant_values=-1) for b in blocks]
    return Products(np.vstack(padded), sparse.csr_array(sparse.hstack(parts)))
