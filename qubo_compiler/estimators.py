"""scikit-learn estimators that fit on an annealer. They need the `sklearn` extra."""

from __future__ import annotations

from typing import Any

import numpy as np

from qubo_backends import get_backend
from qubo_backends.errors import DeviceLimitError, InputError, how_to_install, warn
from qubo_backends.model import Floats
from qubo_backends.registry import DEFAULT_BACKEND
from qubo_compiler.problems.problem import Problem
from qubo_compiler.problems.regression import Regression
from qubo_compiler.problems.svm import SVM
from qubo_compiler.solution import Solution
from qubo_compiler.solver import solve
from qubo_compiler.solving.choice import REFINE

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        f"the estimators need scikit-learn 1.6 or later. {how_to_install('scikit-learn>=1.6')}"
    ) from error


class _Annealed(BaseEstimator):
    """What both estimators share: the parameters below, and one way to solve."""

    backend: Any
    backend_options: dict[str, Any] | None
    bits: int | None
    max_variables: int | None
    rounds: int | None
    random_state: Any

    def _solve(self, problem: Problem, strategy: str | None = None) -> Solution:
        seed = self.random_state or 0
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(2**31 - 1)
        solution = solve(
            problem,
            get_backend(self.backend, **(self.backend_options or {})),
            rounds="auto" if self.rounds is None else self.rounds,
            seed=seed,
            strategy=strategy,
            bits=self.bits,
            max_variables=self.max_variables,
        )
        if not solution.feasible:
            violated = ", ".join(map(str, solution.violations))
            warn(f"the fit violates: {violated}. Raise rounds.", ConvergenceWarning)
        return solution


class QuboRegressor(RegressorMixin, _Annealed):
    """Linear regression; see `Regression` for the model's parameters.

    After `fit`: `coef_`, `intercept_` and the whole `solution_`.

    Parameters
    ----------
    backend : name or dimod.Sampler, default "native"
    backend_options : dict, default None
    bits, max_variables : int, default None
        As in `compile`.
    rounds : int, default None
        The most submissions for each problem. By default until progress ends, but 1 on any
        backend that may cost money: a remote one, or a sampler of your own.
    random_state : int or RandomState, default 0
    """

    def __init__(
        self,
        *,
        fit_intercept: bool = True,
        l2: float = 0.0,
        l1: float = 0.0,
        bounds: Any = None,
        max_features: int | None = None,
        backend: Any = DEFAULT_BACKEND,
        backend_options: dict[str, Any] | None = None,
        bits: int | None = None,
        max_variables: int | None = None,
        rounds: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.fit_intercept, self.l2, self.l1 = fit_intercept, l2, l1
        self.bounds, self.max_features = bounds, max_features
        self.backend, self.backend_options = backend, backend_options
        self.bits, self.max_variables = bits, max_variables
        self.rounds, self.random_state = rounds, random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> QuboRegressor:
        X, y = validate_data(self, X, y, accept_sparse="csr", y_numeric=True)
        problem = Regression(
            X,
            y,
            fit_intercept=self.fit_intercept,
            l2=self.l2,
            l1=self.l1,
            bounds=self.bounds,
            sample_weight=None if sample_weight is None else np.asarray(sample_weight),
            max_features=self.max_features,
        )
        self.solution_ = self._solve(problem)
        self.coef_ = self.solution_.values[int(problem.fit_intercept) :]
        self.intercept_ = float(self.solution_.values[0]) if problem.fit_intercept else 0.0
        return self

    def predict(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse="csr", reset=False)
        return X @ self.coef_ + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class QuboClassifier(ClassifierMixin, _Annealed):
    """A support vector machine; see `SVM`. With more than two classes, one for each.

    The parameters from `backend` on are `QuboRegressor`'s. After `fit`: `classes_`, `solutions_`.
    """

    def __init__(
        self,
        *,
        C: float = 1.0,
        kernel: str = "rbf",
        gamma: float | str = "scale",
        backend: Any = DEFAULT_BACKEND,
        backend_options: dict[str, Any] | None = None,
        bits: int | None = None,
        max_variables: int | None = None,
        rounds: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.C, self.kernel, self.gamma = C, kernel, gamma
        self.backend, self.backend_options = backend, backend_options
        self.bits, self.max_variables = bits, max_variables
        self.rounds, self.random_state = rounds, random_state

    def fit(self, X: Any, y: Any) -> QuboClassifier:
        X, y = validate_data(self, X, y)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) < 2:
            raise InputError("y holds only one class; a classifier needs at least two.")
        positives = self.classes_[1:] if len(self.classes_) == 2 else self.classes_
        self.solutions_ = [
            self._separate(SVM(X, y == positive, C=self.C, kernel=self.kernel, gamma=self.gamma))
            for positive in positives
        ]
        return self

    def _separate(self, problem: SVM) -> Solution:
        """An SVM's pilot starts near the optimum, so its one QUBO is quickest wherever it fits."""
        try:
            return self._solve(problem, REFINE)
        except DeviceLimitError:
            return self._solve(problem)

    def decision_function(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False)
        scores = [_scores(solution, X) for solution in self.solutions_]
        return scores[0] if len(scores) == 1 else np.column_stack(scores)

    def predict(self, X: Any) -> Any:
        scores = self.decision_function(X)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]


def _scores(solution: Solution, X: Any) -> Floats:
    assert isinstance(solution.problem, SVM)
    return solution.problem.decision_function(solution.values, X)
