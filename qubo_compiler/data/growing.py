"""Moments of frames that arrive one by one, and may bring categories not seen before."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from qubo_compiler.data.features import Features
from qubo_compiler.data.moments import Moments


class GrowingMoments:
    """Gives what one frame of all the rows would, with categories in the order of `in_order`."""

    def __init__(self, features: Features) -> None:
        self.features = features
        self._total = self._recent = self._nothing()

    @property
    def moments(self) -> Moments:
        return self._total.merge(self._recent)

    def add(self, frame: pd.DataFrame, y: np.ndarray, weights: np.ndarray | None) -> None:
        columns = tuple(
            replace(column, levels=in_order({*column.levels, *frame[column.name].unique()}))
            if column.kind == "category"
            else column
            for column in self.features.columns
        )
        if columns != self.features.columns:
            wider = Features(columns)
            self._total = self.moments.mapped(*_recoding(self.features, wider))
            self.features = wider
            self._recent = self._nothing()
        part = self.features.moments(frame, y, weights)
        # Roots that are together shorter than wide merge for free, so wide data waits for more.
        if len(self._recent.root) + len(part.root) < len(part.mean):
            self._recent = self._recent.merge(part)
        else:
            self._total, self._recent = self.moments, part

    def _nothing(self) -> Moments:
        return Moments.of_block(np.empty((0, len(self.features.names) + 1)))


def in_order(labels: set[str]) -> tuple[str, ...]:
    """Whole-number codes by value, then words by alphabet, whatever their letter case."""

    def rank(label: str) -> tuple[bool, int, str, str]:
        is_code = label.isdecimal()
        return not is_code, len(label) if is_code else 0, label.casefold(), label

    return tuple(sorted(labels, key=rank))


def _recoding(old: Features, new: Features) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix and shift that take [X y] from the old dummies to the new."""
    source = {name: position for position, name in enumerate(old.names)}
    target = {name: position for position, name in enumerate(new.names)}
    matrix = sparse.lil_array((len(source) + 1, len(target) + 1))
    shift = np.zeros(len(target) + 1)
    matrix[-1, -1] = 1
    for name, position in source.items():
        matrix[position, target[name]] = 1
    for before, after in zip(old.columns, new.columns, strict=True):
        if before.levels and before.levels[0] != after.levels[0]:
            # The former baseline gets a dummy of its own: one less all the others.
            position = target[after.predictors[after.levels.index(before.levels[0]) - 1]]
            shift[position] = 1
            for name in before.predictors:
                matrix[source[name], position] = -1
    return matrix.tocsr(), shift
