"""Checks on array arguments."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import Floats

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# In a program's objective, and again in its rows. At twelve bytes each, they take 600 MB.
MAX_NON_ZEROS = 50_000_000
# The side of a matrix that has to be dense, such as a covariance. It takes 200 MB.
MAX_DENSE_SIDE = 5_001
# As in `scipy.optimize.milp`, a bound this far out stands for none.
_NO_BOUND = 1e20


def float_array(name: str, value: Any, *, allow_infinite: bool = False) -> Floats:
    """A copy of `value` as floats, refusing NaN and naming where it is."""
    if sparse.issparse(value):
        value = value.toarray()
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}.") from None
    bad = np.isnan(array) if allow_infinite else ~np.isfinite(array)
    if bad.any():
        where = tuple(np.argwhere(bad)[0].tolist())
        place = f"{name}[{', '.join(map(str, where))}]" if where else name
        raise InputError(f"{place} is {array[where]}; replace it with a finite number.")
    return array


def in_order(value: Any, names: Sequence[Hashable], axes: Sequence[int] = (0,)) -> Any:
    """A pandas object with its labels in the order of `names`, where they are those names."""
    for axis in axes if hasattr(value, "iloc") else ():
        labels = value.axes[axis]
        if len(labels) == len(names) and set(labels) == set(names):
            position = {label: at for at, label in enumerate(labels)}
            value = value.take([position[name] for name in names], axis=axis % value.ndim)
    return value


def vector(name: str, value: Any, size: int | None = None, *, infinite: bool = False) -> Floats:
    """A vector of floats. Where `size` is given, one number stands for all."""
    array = float_array(name, value, allow_infinite=infinite)
    if size is not None and array.shape in ((), (1,)):
        return np.full(size, array.item())
    if array.ndim != 1 or size not in (None, len(array)):
        wanted = "be one-dimensional" if size is None else f"hold one number or {size}"
        raise InputError(f"{name} must {wanted}; got shape {array.shape}.")
    return array


def sparse_matrix(name: str, value: Any) -> sparse.csr_array:
    """A copy of any matrix in CSR form, refusing what is not finite and naming where it is."""
    if not sparse.issparse(value):
        value = np.atleast_2d(float_array(name, value))
    elif np.iscomplexobj(value):
        raise InputError(f"{name} must be an array of real numbers: it is complex.")
    if value.ndim > 2:
        raise InputError(f"{name} must be a matrix; got shape {value.shape}.")
    require_non_zeros(name, int(value.nnz if sparse.issparse(value) else np.count_nonzero(value)))
    matrix = sparse.csr_array(value.reshape(1, -1) if value.ndim == 1 else value, None, float, True)
    matrix.sum_duplicates()
    for at in np.flatnonzero(~np.isfinite(matrix.data)):
        place = f"{np.searchsorted(matrix.indptr, at, 'right') - 1}, {matrix.indices[at]}"
        raise InputError(f"{name}[{place}] is {matrix.data[at]}; replace it with a finite number.")
    matrix.eliminate_zeros()
    return matrix


def square_matrix(name: str, value: Any, size: int | None = None) -> Floats:
    """A dense square matrix of floats."""
    require_dense_side(max(getattr(value, "shape", ()), default=0))
    matrix = float_array(name, value)
    if matrix.ndim != 2 or matrix.shape != (size or len(matrix),) * 2:
        wanted = "square" if size is None else f"{size} × {size}"
        raise InputError(f"{name} must be a {wanted} matrix; got shape {matrix.shape}.")
    return matrix


def covariance_matrix(name: str, value: Any, size: int) -> Floats:
    """A symmetric, positive semidefinite matrix, up to the rounding of printed figures."""
    matrix = square_matrix(name, value, size)
    scale = unit_scale(matrix)
    scaled = matrix * scale * scale[:, None]
    if np.abs(scaled - scaled.T).max() > 1e-6:
        raise InputError(f"{name} must be symmetric; check that no triangle was left empty.")
    least = np.linalg.eigvalsh(scaled)[0]
    if least < -1e-5:
        raise InputError(
            f"{name} must be positive semidefinite; scaled to a unit diagonal, it has the "
            f"eigenvalue {least:.3g}. Estimate it from complete rows, or add to its diagonal."
        )
    return (matrix + matrix.T) / 2


def bounds_pair(bounds: Any, names: Sequence[Hashable]) -> tuple[Floats, Floats]:
    """Lower and upper bounds from None, `(lower, upper)` or a `scipy.optimize.Bounds`."""
    if bounds is None:
        bounds = (None, None)
    elif hasattr(bounds, "lb"):
        bounds = (bounds.lb, bounds.ub)
    elif isinstance(bounds, np.ndarray):
        bounds = bounds.tolist()
    if not isinstance(bounds, Sequence) or len(bounds) != 2:
        raise InputError(
            "bounds must be (lower, upper), each a number or one for every variable, or a "
            f"scipy.optimize.Bounds; got {bounds!r}."
        )
    lower, upper = (in_order(side, names) for side in bounds)
    lower, upper = limits_pair("bounds", lower, upper, len(names))
    lower[lower <= -_NO_BOUND], upper[upper >= _NO_BOUND] = -np.inf, np.inf
    return lower, upper


def limits_pair(name: str, lower: Any, upper: Any, size: int) -> tuple[Floats, Floats]:
    """Two vectors with room between them. None means no limit."""
    lower = vector(f"lower {name}", _or(lower, -np.inf), size, infinite=True)
    upper = vector(f"upper {name}", _or(upper, np.inf), size, infinite=True)
    empty = np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))
    if len(empty):
        at = empty[0]
        raise InputError(
            f"{name} at position {at} run from {lower[at]:g} to {upper[at]:g}, which leaves no "
            "value. Give the lower one first."
        )
    return lower, upper


def _or(value: Any, default: float) -> Any:
    if isinstance(value, list | tuple):
        return [default if entry is None else entry for entry in value]
    return default if value is None else value


def require_non_zeros(name: str, count: int) -> None:
    if count > MAX_NON_ZEROS:
        raise InputError(
            f"{name} would hold {count:,} non-zeros; the limit is {MAX_NON_ZEROS:,}. Drop the "
            "negligible ones, or split the problem."
        )


def require_dense_side(size: int) -> None:
    if size > MAX_DENSE_SIDE:
        raise InputError(
            f"the problem needs a dense matrix over {size:,} variables; the limit is "
            f"{MAX_DENSE_SIDE:,}. Use fewer, or a QuadraticProgram with SciPy sparse matrices."
        )


def inverse_or_one(values: Floats) -> Floats:
    """`1 / values`, for scaling, with zeros left unscaled."""
    return 1 / np.where(values > 0, values, 1.0)


def unit_scale(matrix: Any) -> Floats:
    """The scale that gives a symmetric matrix a unit diagonal, where it has one at all."""
    return inverse_or_one(np.sqrt(np.abs(matrix.diagonal())))
