"""What the steps need of a matrix, whether it is a NumPy array or a SciPy CSR array."""

from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags, Ints

Matrix = Any

# Up to this many entries, dense arithmetic is quicker than SciPy's bookkeeping.
_SMALL = 256**2


def dense(matrix: Matrix) -> Floats:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def compact(matrix: Matrix) -> Matrix:
    """Dense if it is small or well filled, and otherwise CSR."""
    cells = matrix.shape[0] * matrix.shape[1]
    stored = entries(matrix)
    if cells <= _SMALL or (8 * stored.size > cells and 8 * np.count_nonzero(stored) > cells):
        return dense(matrix)
    return sparse.csr_array(matrix)


def entries(matrix: Matrix) -> Floats:
    """The stored numbers, in any shape."""
    return matrix.data if sparse.issparse(matrix) else matrix


def unit_columns(size: int, positions: Ints | Flags) -> Matrix:
    """Those columns of the identity matrix."""
    at = np.arange(size)[positions]
    if size * len(at) <= _SMALL:
        return (np.arange(size)[:, None] == at).astype(float)
    return sparse.csr_array((np.ones(len(at)), (at, np.arange(len(at)))), (size, len(at)))


def diagonal(values: Floats) -> Matrix:
    return np.diag(values) if len(values) ** 2 <= _SMALL else sparse.diags_array(values).tocsr()


def scaled(matrix: Matrix, rows: Any = None, columns: Any = None) -> Matrix:
    """Each row, and each column, times its own factor."""
    if not sparse.issparse(matrix):
        matrix = matrix if columns is None else matrix * columns
        return matrix if rows is None else matrix * rows[:, None]
    matrix = sparse.csr_array(matrix, copy=True)
    if rows is not None:
        matrix.data *= rows[row_of_each(matrix)]
    if columns is not None:
        matrix.data *= columns[matrix.indices]
    matrix.eliminate_zeros()
    return matrix


def with_entries(matrix: sparse.csr_array, values: np.ndarray) -> sparse.csr_array:
    """Other numbers in the same places."""
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def with_short_indices(matrix: sparse.csr_array) -> sparse.csr_array:
    """SciPy keeps 64-bit indices through every later step, where 32 would be much quicker."""
    indices, starts = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return sparse.csr_array((matrix.data, indices, starts), matrix.shape)


def row_of_each(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_maxima(matrix: Matrix) -> Floats:
    """The largest entry of each row, and never less than zero."""
    if not sparse.issparse(matrix):
        return matrix.max(axis=1, initial=0.0)
    matrix = sparse.csr_array(matrix)
    maxima, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    maxima[filled] = np.maximum.reduceat(matrix.data, matrix.indptr[:-1][filled])
    return maxima.clip(min=0.0)


def row_sizes(matrix: Matrix) -> Floats:
    """The largest magnitude in each row, without copying a sparse matrix's indices."""
    if not sparse.issparse(matrix):
        return row_maxima(abs(matrix))
    matrix = sparse.csr_array(matrix)
    return row_maxima(with_entries(matrix, np.abs(matrix.data)))


def is_identity(matrix: Matrix) -> bool:
    """Of a sparse matrix. A dense one is small enough to multiply by."""
    square = sparse.issparse(matrix) and matrix.shape == (matrix.nnz, matrix.nnz)
    return square and bool((matrix.diagonal() == 1).all())


def filled_columns(matrix: Matrix) -> Flags:
    if not sparse.issparse(matrix):
        return matrix.any(axis=0)
    matrix = sparse.csr_array(matrix)
    return np.bincount(matrix.indices[matrix.data != 0], minlength=matrix.shape[1]) > 0


def without_cancelled(left: Matrix, right: Matrix, tolerance: float) -> sparse.csr_array:
    """`left @ right`, less the entries that are only what round-off left of a cancellation."""
    product, gross = sparse.csr_array(left @ right), sparse.csr_array(abs(left) @ abs(right))
    return sparse.csr_array(product.multiply(abs(product) > tolerance * gross)).sorted_indices()
