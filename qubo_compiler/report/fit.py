"""A solution's predictions beside what was observed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_compiler.data.arrays import as_vector
from qubo_compiler.problems.svm import SVM
from qubo_compiler.solution import Solution


@dataclass(frozen=True, eq=False)
class NumberFit:
    observed: Floats
    predicted: Floats

    @property
    def facts(self) -> list[tuple[str, str]]:
        errors = self.predicted - self.observed
        squared = np.square(errors).mean()
        varies = np.ptp(self.observed) > 0
        return [
            ("rows", f"{len(errors):,}"),
            *([("R²", f"{1 - squared / self.observed.var():.4f}")] if varies else []),
            ("root mean squared error", f"{np.sqrt(squared):,.6g}"),
            ("mean absolute error", f"{np.abs(errors).mean():,.6g}"),
        ]


@dataclass(frozen=True, eq=False)
class ClassFit:
    classes: list[Any]
    counts: Ints  # (observed, predicted)

    @property
    def facts(self) -> list[tuple[str, str]]:
        rows = self.counts.sum()
        return [("rows", f"{rows:,}"), ("accuracy", f"{self.counts.trace() / rows:.1%}")]


def measure_fit(solution: Solution, X: Any, y: Any) -> NumberFit | ClassFit:
    predicted = np.asarray(solution.predict(X))
    if not len(predicted):
        raise InputError("X has no rows, so there is nothing to compare. Give at least one.")
    if isinstance(solution.problem, SVM):
        return _class_fit(solution.problem.classes.tolist(), np.asarray(y), predicted)
    return NumberFit(as_vector("y", y, len(predicted)), predicted)


def _class_fit(classes: list[Any], observed: np.ndarray, predicted: np.ndarray) -> ClassFit:
    if observed.shape != predicted.shape:
        raise InputError(
            f"y must hold one label for each of the {len(predicted):,} rows of X; "
            f"got the shape {observed.shape}."
        )
    position = {label: at for at, label in enumerate(classes)}
    counts = np.zeros((len(classes), len(classes)), int)
    for seen, guess in zip(observed.tolist(), predicted.tolist(), strict=True):
        if seen not in position:
            raise InputError(
                f"y holds the label {seen!r}, but the model knows only {classes}. Use the labels "
                "that it was trained on."
            )
        counts[position[seen], position[guess]] += 1
    return ClassFit(classes, counts)
