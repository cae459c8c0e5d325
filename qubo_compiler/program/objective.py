"""A quadratic function, with any sum of squares kept unmultiplied."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_compiler.program.arrays import unit_scale

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Objective:
    """`‖factor·x − target‖² + xᵀ·quadratic·x + linearᵀx + constant`.

    Multiplying the squares out would square their condition number, and lose half the digits.
    """

    factor: Floats  # (squares, variables)
    target: Floats
    quadratic: Floats | None  # symmetric
    linear: Floats
    constant: float

    @classmethod
    def of_matrix(cls, quadratic: Floats, linear: Floats, constant: float = 0.0) -> Objective:
        symmetric = (quadratic + quadratic.T) / 2 if quadratic.any() else None
        return cls(np.zeros((0, len(linear))), np.zeros(0), symmetric, linear, constant)

    @classmethod
    def of_squares(cls, factor: Floats, target: Floats, constant: float = 0.0) -> Objective:
        return cls(factor, target, None, np.zeros(factor.shape[1]), constant)

    def __call__(self, points: Floats) -> Any:
        """The value at one point, or at each row of an array of points."""
        value = np.square(points @ self.factor.T - self.target).sum(axis=-1)
        if self.quadratic is not None:
            value = value + (points @ self.quadratic * points).sum(axis=-1)
        return value + points @ self.linear + self.constant

    def gradient(self, point: Floats) -> Floats:
        slope = 2 * (self.factor @ point - self.target) @ self.factor + self.linear
        return slope if self.quadratic is None else slope + 2 * self.quadratic @ point

    def substituted(self, origin: Floats, directions: Floats) -> Objective:
        """The same function of `u`, where `x = origin + directions·u`."""
        moves = _compact(directions)
        quadratic, linear = None, self.linear
        constant = self.constant + float(linear @ origin)
        if self.quadratic is not None:
            pull = self.quadratic @ origin
            quadratic = (self.quadratic @ moves).T @ moves
            quadratic = (quadratic + quadratic.T) / 2
            linear, constant = linear + 2 * pull, constant + float(pull @ origin)
        target = self.target - self.factor @ origin
        return Objective(self.factor @ moves, target, quadratic, linear @ moves, constant)

    @cached_property
    def matrix(self) -> Floats:
        """The whole quadratic term, multiplied out."""
        product = self.factor.T @ self.factor
        return product if self.quadratic is None else product + self.quadratic

    @cached_property
    def curvatures(self) -> Floats:
        """The diagonal of `matrix`."""
        squares = np.einsum("ij,ij->j", self.factor, self.factor)
        return squares if self.quadratic is None else squares + self.quadratic.diagonal()

    @cached_property
    def slope(self) -> Floats:
        """The whole linear term, multiplied out."""
        return self.linear - 2 * self.target @ self.factor

    @cached_property
    def is_convex(self) -> bool:
        if self.quadratic is None or not len(self.linear):
            return True
        scale = unit_scale(self.matrix)
        flat = self.curvatures <= 0
        if self.matrix[flat].any():
            return False
        return bool(np.linalg.eigvalsh(self.matrix * scale * scale[:, None])[0] > -1e-9)

    def is_coupled(self, tolerance: float = 1e-6) -> bool:
        """Whether any two variables interact by more than this share of their own curvature."""
        sizes = np.sqrt(np.abs(self.curvatures))
        crossed = np.abs(self.matrix) > tolerance * np.outer(sizes, sizes)
        np.fill_diagonal(crossed, False)
        return bool(crossed.any())

    def round_off(self, point: Floats) -> float:
        """About how far floating point can put the value at `point` out."""
        size = np.abs(point)
        error = np.square(16 * EPSILON * (np.abs(self.factor) @ size + np.abs(self.target))).sum()
        if self.quadratic is not None:
            error += EPSILON * size @ np.abs(self.quadratic) @ size
        return float(error + EPSILON * np.abs(self.linear) @ size)


def _compact(matrix: Floats) -> Any:
    # Variables with their own bits have an identity for directions: no need to multiply densely.
    if matrix.size > 40_000 and 20 * np.count_nonzero(matrix) < matrix.size:
        return sparse.csc_array(matrix)
    return matrix
