"""Square matrices for compiled code, which reads a dense one and a sparse one alike."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.native.jit import by_layout


class SparseRows(NamedTuple):
    """CSR. The indices are unsigned, which spares numba's check for negative ones."""

    starts: NDArray[np.uint64]
    columns: NDArray[np.uint32]
    entries: NDArray[Any]


Matrix = NDArray[Any] | SparseRows


def as_matrix(matrix: Any) -> Matrix:
    """In float64, from a NumPy or SciPy array."""
    if not sparse.issparse(matrix):
        return np.require(matrix, float, ["C", "W"])
    rows = sparse.csr_array(matrix, dtype=float, copy=True)
    rows.sum_duplicates()
    return SparseRows(rows.indptr.astype(np.uint64), rows.indices.astype(np.uint32), rows.data)


@by_layout(dense=lambda matrix, row: range(matrix.shape[1]))
def places(matrix: Any, row: Any) -> Any:
    """Where a row's entries are, for `item`."""
    return range(matrix.starts[row], matrix.starts[row + 1])


@by_layout(dense=lambda matrix, row, place: (place, matrix[row, place]))
def item(matrix: Any, row: Any, place: Any) -> Any:
    """A column, and the row's entry in it."""
    return matrix.columns[place], matrix.entries[place]


@by_layout(dense=lambda matrix, row, column: matrix[row, column])
def entry(matrix: Any, row: Any, column: Any) -> Any:
    """By bisection, so a sparse row's columns must be in order."""
    low, end = np.int64(matrix.starts[row]), np.int64(matrix.starts[row + 1])
    high = end
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if matrix.columns[middle] < column else (low, middle)
    return matrix.entries[low] if low < end and matrix.columns[low] == column else 0.0


def _add_dense_row(matrix: Any, row: Any, factor: Any, sums: Any) -> None:
    # Written out, since a loop that calls a helper is unrolled before it can be vectorised.
    for column in range(matrix.shape[1]):
        sums[column] += factor * matrix[row, column]


@by_layout(dense=_add_dense_row)
def add_row(matrix: Any, row: Any, factor: Any, sums: Any) -> None:
    """`sums += factor * matrix[row]`"""
    for place in range(matrix.starts[row], matrix.starts[row + 1]):
        sums[matrix.columns[place]] += factor * matrix.entries[place]
