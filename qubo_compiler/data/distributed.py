"""Moments of Dask arrays and frames. Only the statistics leave the workers."""

from functools import reduce
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_compiler.data.arrays import is_dask
from qubo_compiler.data.columns import Column, kind_of
from qubo_compiler.data.features import Features
from qubo_compiler.data.frames import as_frame, check_aligned
from qubo_compiler.data.limits import MAX_LEVELS
from qubo_compiler.data.moments import Moments

_FAN_IN = 8


def reduce_on_cluster(X: Any, y: Any, sample_weight: Any) -> tuple[Moments, Features]:
    """Summarise each partition where it lives, and merge the results in a tree."""
    from dask import delayed

    if X.ndim not in (1, 2):
        raise InputError(f"X must have the shape (rows, predictors); got {X.shape}.")
    if hasattr(X, "chunks"):
        X = X[:, None] if X.ndim == 1 else X.rechunk({1: -1})
        features = Features.unnamed(X.shape[1])
    else:
        X = X.to_frame() if X.ndim == 1 else X
        features = _frame_features(X)
    # Unoptimised graphs share their tasks, so a file behind both X and y is read once.
    blocks = _partitions(X)
    targets = _split_like(X, "y", y)
    weights = [None] * len(blocks)
    if sample_weight is not None:
        weights = _split_like(X, "sample_weight", sample_weight)
    shared = delayed(features, traverse=False)
    parts = [
        delayed(_of_partition)(number, shared, *part)
        for number, part in enumerate(zip(blocks, targets, weights, strict=True))
    ]
    while len(parts) > 1:
        groups = (parts[start : start + _FAN_IN] for start in range(0, len(parts), _FAN_IN))
        parts = [delayed(reduce)(Moments.merge, group) for group in groups]
    return parts[0].compute(), features


def _of_partition(number: int, features: Features, X: Any, y: Any, weights: Any) -> Moments:
    try:
        check_aligned(X=X, y=y, sample_weight=weights)
        return features.moments(X, y, weights)
    except InputError as error:
        raise InputError(f"in partition {number}: {error}") from None


def _frame_features(X: Any) -> Features:
    """Categories cost one pass of their own, since every partition needs the same dummies."""
    import dask

    empty = as_frame(X._meta)
    assert empty is not None
    kinds = {
        name: "category" if values.dtype == object else kind_of(name, values)
        for name, values in empty.items()
    }
    # The commonest values are enough to show that there are too many.
    tallies = {
        name: X[label].value_counts().nlargest(MAX_LEVELS + 1)
        for name, label in zip(kinds, X.columns, strict=True)
        if kinds[name] == "category"
    }
    (counts,) = dask.compute(tallies)
    return Features(
        tuple(
            Column.of_counts(name, counts[name]) if kind == "category" else Column(name, kind)
            for name, kind in kinds.items()
        )
    )


def _split_like(X: Any, name: str, values: Any) -> list[Any]:
    """`values` in partitions that match those of X."""
    import dask.array as da

    rows = X.shape[0] if hasattr(X, "chunks") else np.nan
    if not np.isnan(rows) and (hasattr(values, "chunks") or not is_dask(values)):
        values = da.asarray(values)
        if values.shape not in ((rows,), (rows, 1)):
            raise InputError(
                f"{name} must hold one number for each of the {rows:,} rows of X; "
                f"got the shape {values.shape}."
            )
        values = values.rechunk({0: X.chunks[0]})
    if not is_dask(values) or values.npartitions != X.npartitions:
        raise InputError(
            f"{name} must be a Dask collection with the same {X.npartitions} partitions as X. "
            "Take both from one frame, or repartition them alike."
        )
    return _partitions(values)


def _partitions(collection: Any) -> list[Any]:
    parts = collection.to_delayed(optimize_graph=False)
    return list(parts.ravel()) if isinstance(parts, np.ndarray) else parts
