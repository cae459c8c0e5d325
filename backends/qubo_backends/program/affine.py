"""The way back from one set of variables to the set that it replaced."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.matrices import Matrix


@dataclass(frozen=True, eq=False)
class AffineMap:
    """`origin + matrix·x`. With neither, the variables are the same."""

    origin: Any = None  # (outputs,)
    matrix: Matrix | None = None  # (outputs, inputs)
    # The way forwards, for a map whose inputs include auxiliaries that must agree with the rest.
    lift: Callable[[Floats], Floats] | None = None

    def __call__(self, points: Floats) -> Floats:
        """The image of one point, or of each row of an array of points."""
        return points if self.matrix is None else self.origin + (self.matrix @ points.T).T

    def moves(self, directions: Matrix) -> Matrix:
        """The images of the columns of `directions`, as differences between points."""
        return directions if self.matrix is None else self.matrix @ directions

    def after(self, inner: AffineMap) -> AffineMap:
        if inner.origin is None:
            return self
        origin, matrix = self(inner.origin), self.moves(inner.matrix)
        if not (self.lift or inner.lift):
            return AffineMap(origin, matrix)
        return AffineMap(origin, matrix, lambda point: inner.preimage(self.preimage(point)))

    def preimage(self, point: Floats) -> Floats:
        """The lifted point, or else the shortest input whose image is nearest to `point`."""
        if self.lift:
            return self.lift(point)
        if self.matrix is None:
            return point
        from scipy.sparse.linalg import lsmr

        return lsmr(sparse.csr_array(self.matrix), point - self.origin, atol=0, btol=0)[0]


IDENTITY = AffineMap()
