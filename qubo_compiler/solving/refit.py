"""The best real variables for given integers."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import inverse_or_one
from qubo_backends.program.matrices import dense, scaled


class Refit:
    """Least squares behind switches has a closed form. Anything else goes to a warm HiGHS."""

    def __init__(self, program: Program) -> None:
        self.program, rows = program, program.constraints
        on_reals = scaled(rows.matrix, columns=~program.integer)
        counts = np.diff(on_reals.indptr)
        # The rows that hold any real variable.
        self.mixed = counts > 0
        gates = np.flatnonzero(counts == 1)
        self._gated, self._pulls = on_reals[gates].indices, on_reals[gates].data
        self._switches = scaled(rows.matrix[gates], columns=program.integer)
        self._limits = np.array([rows.lower[gates], rows.upper[gates]])
        objective = program.objective
        only_squares = objective.quadratic is None and not objective.linear[~program.integer].any()
        self._factor = dense(objective.factor) if only_squares and (counts < 2).all() else None
        self._known: dict[bytes, Floats] = {}

    @property
    def seconds(self) -> float:
        """About how long a refit takes. Unlike the clock, an estimate gives the same run again."""
        per_non_zero = 5e-9 if self._factor is not None else 3e-7
        return 1e-4 + per_non_zero * self.program.non_zeros

    def __call__(self, points: Floats) -> Floats:
        """Each row of (points, variables), with its reals solved for."""
        keys = [point.tobytes() for point in points[:, self.program.integer] + 0.0]
        found = {key: self._known.get(key) for key in keys}
        for key, point in zip(keys, points, strict=True):
            if found[key] is None:
                found[key] = self._solved(point)
        # Only what a kick may soon ask for again is worth its memory.
        if len(self._known) * self.program.size > 10_000_000:
            self._known.clear()
        self._known.update(found)
        return np.array([found[key] for key in keys])

    def _solved(self, point: Floats) -> Floats:
        program, integer = self.program, self.program.integer
        lower, upper = (
            np.where(integer, point, program.lower),
            np.where(integer, point, program.upper),
        )
        ends = np.sort((self._limits - self._switches @ point) / self._pulls, axis=0)
        np.maximum.at(lower, self._gated, ends[0])
        np.minimum.at(upper, self._gated, ends[1])
        free = lower < upper
        point = np.where(free, 0.0, np.minimum(lower, program.upper)) + 0.0
        if self._factor is not None:
            columns, residual = (
                self._factor[:, free],
                program.objective.target - self._factor @ point,
            )
            scale = inverse_or_one(np.linalg.norm(columns, axis=0))
            point[free] = scale * np.linalg.lstsq(columns * scale, residual, 1e-11)[0]
            if ((lower <= point) & (point <= upper))[free].all():
                return point
        point[~integer] = self._recourse.reals(point[integer])
        return program.clip(np.clip(point, lower, upper))

    @cached_property
    def _recourse(self) -> Any:
        from qubo_backends.native.structured.recourse import RealProgram, Recourse
        from qubo_backends.native.structured.submodels import multiplied_out

        return Recourse(RealProgram(multiplied_out(self.program)))
