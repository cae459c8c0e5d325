"""The cost, with any sum of squares kept unmultiplied."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import MAX_DENSE_SIDE, require_non_zeros, unit_scale
from qubo_backends.program.matrices import (
    Matrix,
    compact,
    dense,
    entries,
    filled_columns,
    is_identity,
    scaled,
)
from qubo_backends.program.products import Products

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Objective:
    """`‖factor·x − target‖² + xᵀ·quadratic·x + linearᵀx + higher(x) + constant`.

    Multiplying the squares out would square their condition number, and lose half the digits.
    Only calling it takes `higher` into account: a reduction removes that before anything else.
    """

    factor: Matrix  # (squares, variables)
    target: Floats
    quadratic: Matrix | None  # symmetric
    linear: Floats
    constant: float
    higher: Products | None = None  # of degree three or more

    @classmethod
    def of_matrix(cls, quadratic: Matrix, linear: Floats, constant: float = 0.0) -> Objective:
        symmetric = (quadratic + quadratic.T) / 2 if entries(quadratic).any() else None
        return cls(np.zeros((0, len(linear))), np.zeros(0), symmetric, linear, constant)

    @classmethod
    def of_squares(cls, factor: Matrix, target: Floats, constant: float = 0.0) -> Objective:
        return cls(factor, target, None, np.zeros(factor.shape[1]), constant)

    def __call__(self, points: Floats) -> Any:
        """The value at one point, or at each row of an array of points."""
        return self.varying(points) + self.constant

    def varying(self, points: Floats) -> Any:
        """Without the constant, whose round-off would hide the last digits of a good fit."""
        value = np.square(points @ self.factor.T - self.target).sum(axis=-1)
        if self.quadratic is not None:
            value = value + (points @ self.quadratic * points).sum(axis=-1)
        if self.higher:
            value = value + self.higher(points)[..., 0]
        return value + points @ self.linear

    def gradient(self, point: Floats) -> Floats:
        slope = 2 * (self.factor @ point - self.target) @ self.factor + self.linear
        return slope if self.quadratic is None else slope + 2 * (self.quadratic @ point)

    def substituted(self, origin: Floats, directions: Matrix) -> Objective:
        """The same function of `u`, where `x = origin + directions·u`."""
        assert not self.higher
        moves = directions if sparse.issparse(directions) else compact(directions)
        quadratic, linear = None, self.linear
        constant = self.constant + float(linear @ origin)
        if self.quadratic is not None:
            pull = self.quadratic @ origin
            quadratic = self.quadratic
            if not is_identity(moves):
                quadratic = (quadratic @ moves).T @ moves
                quadratic = (quadratic + quadratic.T) / 2
            quadratic = compact(quadratic) if sparse.issparse(quadratic) else quadratic
            linear, constant = linear + 2 * pull, constant + float(pull @ origin)
        target = self.target - self.factor @ origin
        factor = self.factor @ moves if len(target) else np.zeros((0, moves.shape[1]))
        return Objective(factor, target, quadratic, linear @ moves, constant)

    @cached_property
    def matrix(self) -> Matrix:
        """The whole quadratic term, multiplied out."""
        if len(self.target):
            longest = int((self.factor != 0).sum(axis=1).max())
            require_non_zeros(f"the square of a sum of {longest:,} terms", longest**2)
            product = self.factor.T @ self.factor
            product = product if self.quadratic is None else product + self.quadratic
            return compact(product) if sparse.issparse(product) else product
        if self.quadratic is None:
            return compact(sparse.csr_array((len(self.linear),) * 2))
        return self.quadratic

    @cached_property
    def curvatures(self) -> Floats:
        """The diagonal of `matrix`."""
        squares = (self.factor * self.factor).sum(axis=0)
        return squares if self.quadratic is None else squares + self.quadratic.diagonal()

    @cached_property
    def slope(self) -> Floats:
        """The whole linear term, multiplied out."""
        return self.linear - 2 * self.target @ self.factor

    @cached_property
    def is_convex(self) -> bool:
        """False also where only a dense decomposition past the limit could tell."""
        if self.higher or self.quadratic is None:
            return not self.higher
        coupled = filled_columns(self.matrix)
        if (self.curvatures[coupled] <= 0).any():
            return False
        if (abs(self.matrix).sum(axis=1) <= (2 + 1e-12) * self.curvatures).all():
            return True
        if coupled.sum() > MAX_DENSE_SIDE:
            return False
        block = dense(self.matrix[coupled][:, coupled])
        scale = unit_scale(block)
        return bool(np.linalg.eigvalsh(block * scale * scale[:, None])[0] > -1e-9)

    def is_coupled(self, tolerance: float = 1e-6) -> bool:
        """Whether any two variables interact by more than this share of their own curvature."""
        # Beside a variable with no curvature of its own, any coupling counts.
        scale = 1 / np.maximum(np.sqrt(np.abs(self.curvatures)), 1e-100)
        with np.errstate(over="ignore"):
            crossed = abs(scaled(self.matrix, scale, scale)) > tolerance
        return bool(crossed.sum() > crossed.diagonal().sum())

    def round_off(self, point: Floats) -> float:
        """About how far floating point can put the value at `point` out."""
        size = np.abs(point)
        error = np.square(16 * EPSILON * (abs(self.factor) @ size + np.abs(self.target))).sum()
        if self.quadratic is not None:
            error += EPSILON * size @ (abs(self.quadratic) @ size)
        return float(error + EPSILON * np.abs(self.linear) @ size)
