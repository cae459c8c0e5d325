"""How the user's columns become predictors, kept so that new data is treated alike."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from qubo_backends.errors import InputError
from qubo_compiler.data.arrays import (
    Matrix,
    as_matrix,
    as_vector,
    as_weights,
    check_finite,
    is_dask,
)
from qubo_compiler.data.columns import Column, Kind
from qubo_compiler.data.frames import as_frame, check_unique, default_names
from qubo_compiler.data.limits import check_predictors
from qubo_compiler.data.moments import Moments, row_blocks

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Features:
    """The input columns, in order, with each one's kind and categories."""

    columns: tuple[Column, ...]
    # Every column of the file that they were read from, by which one with no header is laid out.
    file_columns: tuple[str, ...] = field(default=(), compare=False, repr=False)
    # Likewise every column of the model, where these are only the ones that have a weight.
    model_columns: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        check_predictors(len(self.names))
        check_unique(self.names)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The predictors' names, after dummies: `x0, x1, …` for an array."""
        return tuple(name for column in self.columns for name in column.predictors)

    @classmethod
    def of(cls, X: Any) -> Features:
        """Learn the features of an array, a sparse matrix or a frame."""
        frame = as_frame(X)
        if frame is None:
            return cls.unnamed(as_matrix(X).shape[1])
        check_predictors(frame.shape[1])
        return cls(tuple(Column.of(name, values) for name, values in frame.items()))

    @classmethod
    def unnamed(cls, count: int) -> Features:
        check_predictors(count)
        return cls(tuple(map(Column, default_names(count))))

    def matrix(self, X: Any) -> Matrix:
        """The float design matrix (rows, len(names)) of new data; sparse if `X` is.

        A frame is matched by column name, and its other columns are ignored. An array holds the
        predictors in the order of `names`; with several predictors, a flat one is a single row.
        """
        X = X.compute() if is_dask(X) else X
        frame = as_frame(X)
        if frame is not None:
            return self._encoded(self._matched(self._named(frame)), len(self.names))
        matrix = as_matrix(np.reshape(X, (1, -1)) if self._is_one_row(X) else X)
        if matrix.shape[1] != len(self.names):
            raise InputError(
                f"X must have one column for each of the {len(self.names)} predictors "
                f"({_listed(self.names)}); got the shape {matrix.shape}."
            )
        check_finite("X", matrix)
        return matrix.astype(float, copy=False)

    def weighted(self, weights: np.ndarray) -> Features:
        """Only the columns that matter, given one weight for each of `names`."""
        used = {name for name, weight in zip(self.names, weights, strict=True) if weight}
        columns = tuple(column for column in self.columns if used.intersection(column.predictors))
        return Features(columns, self.file_columns, tuple(column.name for column in self.columns))

    def dot(self, X: Any, weights: np.ndarray) -> np.ndarray:
        """`matrix(X) @ weights`, of shape (rows,). A frame may lack the columns with no weight."""
        X = X.compute() if is_dask(X) else X
        frame = as_frame(X)
        if frame is None:
            return self.matrix(X) @ weights
        needed, by_name = self.weighted(weights), dict(zip(self.names, weights, strict=True))
        matrix = needed._encoded(needed._matched(self._named(frame)), len(needed.names))
        return matrix @ np.array([by_name[name] for name in needed.names])

    def moments(self, X: Any, y: Any, sample_weight: Any = None) -> Moments:
        """The moments of `matrix(X)` and y. A frame's dummies are built a block at a time."""
        frame = as_frame(X)
        if frame is None:
            return Moments.of(X, y, sample_weight)
        target, weights = as_vector("y", y, len(frame)), as_weights(sample_weight, len(frame))
        frame, width = self._matched(self._named(frame)), len(self.names) + 1

        def of_rows(span: slice) -> Moments:
            block = self._encoded(frame.iloc[span], width)
            block[:, -1] = target[span]
            return Moments.of_block(block, None if weights is None else weights[span])

        # Blocks are larger than an array's, to spread what pandas charges for each column.
        return reduce(Moments.merge, map(of_rows, row_blocks(len(frame), width, cells=2**21)))

    def to_json(self) -> list[dict[str, Any]]:
        """Plain lists and dictionaries, ready for `json.dumps`."""
        return [
            {"name": column.name, "kind": column.kind, "levels": list(column.levels)}
            for column in self.columns
        ]

    @classmethod
    def from_json(cls, saved: Any) -> Features:
        """The inverse of `to_json`."""
        try:
            columns = [Column(item["name"], item["kind"], tuple(item["levels"])) for item in saved]
        except (KeyError, TypeError):
            raise InputError("saved features must each have a name, a kind and levels.") from None
        for column in columns:
            texts = (column.name, *column.levels)
            if column.kind not in get_args(Kind) or not all(isinstance(t, str) for t in texts):
                raise InputError(f"the saved feature {column.name!r} is damaged. Save it again.")
        return cls(tuple(columns))

    def _is_one_row(self, X: Any) -> bool:
        is_flat = isinstance(X, list | tuple | np.ndarray) and np.shape(X[:1]) == (1,)
        return is_flat and len(X) == len(self.names)

    def _named(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Features that were learnt from an array take a frame's columns by position."""
        wanted = [column.name for column in self.columns]
        is_by_position = (
            wanted == default_names(frame.shape[1]) and not frame.columns.isin(wanted).any()
        )
        return frame.set_axis(wanted, axis="columns") if is_by_position else frame

    def _matched(self, frame: pd.DataFrame) -> pd.DataFrame:
        if absent := [column.name for column in self.columns if column.name not in frame.columns]:
            raise InputError(
                f"the data lacks {_listed(absent)}, which the model uses; its columns are "
                f"{_listed(list(frame.columns))}. Add or rename them."
            )
        return frame

    def _encoded(self, frame: pd.DataFrame, width: int) -> np.ndarray:
        """A matrix of `width` columns, the first of which are the predictors."""
        matrix = np.empty((len(frame), width), order="F")
        start = 0
        for column in self.columns:
            encoded = column.encode(frame[column.name])
            matrix[:, start : start + encoded.shape[1]] = encoded
            start += encoded.shape[1]
        return matrix


def _listed(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(map(repr, names[:10])) + (", …" if len(names) > 10 else "")
