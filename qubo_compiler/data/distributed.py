"""Moments of Dask arrays and frames. Only the statistics leave the workers."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_compiler.data.arrays import is_dask
from qubo_compiler.data.columns import Column, kind_of
from qubo_compiler.data.features import Features
from qubo_compiler.data.frames import check_aligned, column_names
from qubo_compiler.data.limits import MAX_LEVELS, check_predictors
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
    blocks, targets = _partitions(X), _split_like(X, "y", y)
    weights = [None] * len(blocks)
    if sample_weight is not None:
        weights = _split_like(X, "sample_weight", sample_weight)
    shared = delayed(features, traverse=False)
    parts = [
        delayed(_of_partition)(number, shared, *part)
        for number, part in enumerate(zip(blocks, targets, weights, strict=True))
    ]
    return _merged(Moments.merge, parts), features


def _merged(merge: Callable[[Any, Any], Any], parts: list[Any]) -> Any:
    from dask import delayed

    while len(parts) > 1:
        groups = (parts[start : start + _FAN_IN] for start in range(0, len(parts), _FAN_IN))
        parts = [delayed(reduce)(merge, group) for group in groups]
    return parts[0].compute()


def _of_partition(number: int, features: Features, X: Any, y: Any, weights: Any) -> Moments:
    try:
        check_aligned(X=X, y=y, sample_weight=weights)
        return features.moments(X, y, weights)
    except InputError as error:
        raise InputError(f"in partition {number}: {error}") from None


def _frame_features(X: Any) -> Features:
    """Categories cost one pass of their own, since every partition needs the same dummies."""
    import pandas as pd
    from dask import delayed

    check_predictors(len(X.columns))
    columns = []
    unknown = [j for j, kind in enumerate(X.dtypes) if kind.kind in "OUS"]
    parts = [delayed(_tally)(block, unknown) for block in _partitions(X)]
    tallies = _merged(_add_tallies, parts) if unknown else {}
    for position, (name, kind) in enumerate(zip(column_names(X.columns), X.dtypes, strict=True)):
        counts = tallies.get(position)
        values = pd.Series(dtype=kind) if counts is None else counts.index.to_series()
        found = kind_of(name, values)
        columns.append(
            Column.of_counts(name, counts) if found == "category" else Column(name, found)
        )
    return Features(tuple(columns))


def _tally(frame: Any, positions: list[int]) -> dict[int, Any]:
    # The commonest values are enough to show that there are too many.
    return {j: frame.iloc[:, j].value_counts().head(MAX_LEVELS + 1) for j in positions}


def _add_tallies(first: dict[int, Any], second: dict[int, Any]) -> dict[int, Any]:
    import pandas as pd

    joined = {j: pd.concat([first[j], second[j]]) for j in first}
    return {
        j: counts.groupby(level=0, observed=True, sort=False).sum().nlargest(MAX_LEVELS + 1)
        for j, counts in joined.items()
    }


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
    # Unoptimised graphs share their tasks, so a file behind both X and y is read once.
    parts = collection.to_delayed(optimize_graph=False)
    return list(parts.ravel()) if isinstance(parts, np.ndarray) else parts
