"""Turning what users pass as X, y and sample_weight into checked arrays."""

import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_compiler.data.limits import MAX_MAGNITUDE, check_predictors

Matrix: TypeAlias = np.ndarray | sparse.csr_array


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def is_dask(value: object) -> bool:
    return hasattr(value, "__dask_graph__")


def as_matrix(X: Any) -> Matrix:
    """`X` as real numbers in two dimensions, without a copy where it already is that."""
    matrix = X if sparse.issparse(X) else _real_array("X", X)
    if matrix.ndim == 1:
        matrix = matrix.reshape(-1, 1)
    if matrix.ndim != 2:
        raise InputError(f"X must have the shape (rows, predictors); got {matrix.shape}.")
    check_predictors(matrix.shape[1])
    if sparse.issparse(matrix):
        _real_array("X", np.empty(0, matrix.dtype))
        return sparse.csr_array(matrix, dtype=float)
    return matrix


def as_vector(name: str, values: Any, rows: int) -> np.ndarray:
    """`values` as one finite float for each of the `rows` rows of X."""
    vector = _real_array(name, values.toarray() if sparse.issparse(values) else values)
    if vector.shape not in ((rows,), (rows, 1)):
        raise InputError(
            f"{name} must hold one number for each of the {rows:,} rows of X; "
            f"got the shape {vector.shape}."
        )
    vector = vector.reshape(rows).astype(float, copy=False)
    check_finite(name, vector)
    return vector


def as_weights(sample_weight: Any, rows: int) -> np.ndarray | None:
    if sample_weight is None:
        return None
    weights = as_vector("sample_weight", sample_weight, rows)
    if (weights < 0).any():
        row = int(np.argmax(weights < 0))
        raise InputError(
            f"sample_weight must not be negative; got {weights[row]:g} at row {row}. "
            "Use 0 to leave a row out."
        )
    return weights


def check_finite(name: str, values: Matrix, labels: Sequence[object] | None = None) -> None:
    """Refuse NaN, infinity and numbers too large to square. `labels` name the rows."""
    stored = values if isinstance(values, np.ndarray) else values.data
    if not stored.size or max(-float(stored.min()), float(stored.max())) <= MAX_MAGNITUDE:
        return
    place = tuple(np.argwhere(~(np.abs(stored, dtype=float) <= MAX_MAGNITUDE))[0])
    value = stored[place]
    if not isinstance(values, np.ndarray):
        place = tuple(axis[place] for axis in values.tocoo().coords)
    where = f"row {place[0] if labels is None else labels[place[0]]}"
    if len(place) == 2:
        where += f", column {place[1]}"
    if np.isfinite(value):
        raise InputError(
            f"{name} has {value:g} at {where}; the limit is ±{MAX_MAGNITUDE:g}. Rescale it."
        )
    found = "a missing value (NaN)" if np.isnan(value) else f"an infinite value ({value})"
    raise InputError(f"{name} has {found} at {where}. Drop such rows, or fill the values in.")


def _real_array(name: str, values: Any) -> np.ndarray:
    if values is None or isinstance(values, str | bytes):
        raise InputError(f"{name} must be a list, an array or a pandas object; got {values!r}.")
    if is_pandas(values) and values.isna().to_numpy().any():
        values = values.astype(object).where(values.notna(), np.nan)
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length; give each the same.") from None
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind not in "OUS":
        raise InputError(f"{name} must hold real numbers; got {array.dtype}. Convert it first.")
    try:
        return array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        fix = "Text and dates need a pandas DataFrame" if name == "X" else "Code labels as numbers"
        raise InputError(f"{name} must hold real numbers ({error}). {fix}.") from None
