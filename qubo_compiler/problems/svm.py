"""The soft-margin support vector machine, in its dual form."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from qubo_backends.arguments import positive_number
from qubo_backends.errors import InputError, unknown_name
from qubo_backends.model import Floats
from qubo_backends.program import Objective, Program, Rows
from qubo_backends.program.arrays import MAX_DENSE_SIDE, float_array
from qubo_compiler.data import Features
from qubo_compiler.problems.problem import Lowering, Problem

KERNELS = ("linear", "rbf")
_PREDICTION_ROWS = 4096


class SVM(Problem):
    """Minimise `½·Σ αᵢαⱼyᵢyⱼK(xᵢ, xⱼ) − Σ αᵢ`, with `0 ≤ α ≤ C` and `Σ αᵢyᵢ = 0`.

    Parameters
    ----------
    X : (rows, features) array or DataFrame
        There is one variable for each row.
    y : (rows,) labels of two classes
    kernel : "rbf" or "linear"
    gamma : "scale" or float
        The RBF kernel is `exp(−gamma·‖x − x'‖²)`; "scale" is `1 / (features · X.var())`.
    """

    def __init__(
        self, X: Any, y: Any, *, C: float = 1.0, kernel: str = "rbf", gamma: float | str = "scale"
    ) -> None:
        if kernel not in KERNELS:
            raise unknown_name("kernel", kernel, KERNELS)
        try:
            labels = np.asarray(y)
        except ValueError:
            raise InputError("y is ragged; give one label for each row.") from None
        if labels.size > MAX_DENSE_SIDE:
            raise InputError(
                f"an SVM has a variable for each of its {labels.size:,} rows; the limit is "
                f"{MAX_DENSE_SIDE:,}. Train on a sample of them."
            )
        self.features = Features.of(X)
        self.points = self._dense(X)
        self.classes, self.signs = _two_classes(labels, len(self.points))
        self.names = tuple(f"alpha{row}" for row in range(len(labels)))
        self.C, self.kernel = positive_number("C", C), kernel
        spread = self.points.shape[1] * self.points.var()
        scaled = isinstance(gamma, str) and gamma == "scale"
        self.gamma = 1 / (spread or 1.0) if scaled else positive_number("gamma", gamma)

    def objective(self, values: Floats) -> Any:
        return self.lowering.program.objective(values)

    def lower(self) -> Lowering:
        size = len(self.signs)
        gram = self._kernel(self.points) * self.signs * self.signs[:, None]
        cost = Objective.of_matrix(gram / 2, -np.ones(size))
        balance = Rows.of(self.signs[None], 0, 0, ["class balance"])
        program = Program.continuous(cost, np.zeros(size), np.full(size, self.C))
        return Lowering(replace(program, constraints=balance))

    def bias(self, values: Floats) -> float:
        """The bias with the least hinge loss on the training rows.

        At the exact optimum this is the usual one. Unlike that, it needs no guess at which
        multipliers of a rounded answer are strictly inside their bounds.
        """
        kinks = np.sort(self.signs - self._kernel(self.points) @ (values * self.signs))
        positives = int((self.signs > 0).sum())
        return float(kinks[positives - 1 : positives + 1].mean())

    def decision_function(self, values: Floats, X: Any) -> Floats:
        """Positive for the second of `classes`."""
        points, pulls = self._dense(X), values * self.signs
        chunks = np.array_split(points, len(points) // _PREDICTION_ROWS + 1)
        return np.concatenate([self._kernel(chunk) @ pulls for chunk in chunks]) + self.bias(values)

    def predict(self, values: Floats, X: Any) -> Any:
        return self.classes[(self.decision_function(values, X) > 0).astype(int)]

    def _dense(self, X: Any) -> Floats:
        return float_array("X", self.features.matrix(X))

    def _kernel(self, points: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        if self.kernel == "rbf":
            return np.exp(-self.gamma * cdist(points, self.points, "sqeuclidean"))
        # With balanced classes a shift changes nothing, and centring removes a stiff direction.
        middle = self.points.mean(axis=0)
        return (points - middle) @ (self.points - middle).T

    def __repr__(self) -> str:
        return f"SVM({len(self.names):,} rows, {self.kernel} kernel)"


def _two_classes(labels: np.ndarray, rows: int) -> tuple[np.ndarray, Floats]:
    if labels.shape != (rows,):
        raise InputError(f"y must hold one label for each of {rows} rows; got {labels.shape}.")
    for row, label in enumerate(labels.tolist()):
        if label is None or (label != label) is not False:
            raise InputError(f"y[{row}] is missing; drop that row or give it a label.")
    try:
        classes, which = np.unique(labels, return_inverse=True)
    except TypeError:
        raise InputError("y mixes numbers and text; give labels of one type.") from None
    if len(classes) != 2:
        raise InputError(
            f"y must hold exactly two classes; got {len(classes)}. For more, use "
            "qubo_compiler.estimators.QuboClassifier."
        )
    return classes, 2.0 * which - 1
