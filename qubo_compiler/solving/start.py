"""A user's starting point, as a point of the reduced program."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from qubo_backends.errors import InputError, unknown_name
from qubo_backends.model import Floats
from qubo_compiler.problems.problem import Problem
from qubo_compiler.program import AffineMap, Program
from qubo_compiler.program.arrays import in_order, vector
from qubo_compiler.program.matrices import filled_columns
from qubo_compiler.solving.result import Result
from qubo_compiler.solving.scoring import Decoder


def start_values(problem: Problem, start: Any) -> Floats:
    """From a solution, a vector in the problem's order, or values by name; the rest are zero."""
    start = start.as_dict() if isinstance(start, Result) else start
    if isinstance(start, Mapping):
        for name in start.keys() - set(problem.names):
            raise unknown_name("variable in start", name, problem.names)
        start = [start.get(name, 0.0) for name in problem.names]
    values = vector("start", np.ravel(in_order(start, problem.names)))
    if len(values) != len(problem.names):
        raise InputError(
            f"start must hold {len(problem.names):,} values, one for each variable; got "
            f"{len(values):,}."
        )
    return values


def start_point(decoder: Decoder, values: Floats) -> Floats:
    point = _preimage(decoder.lowering.readout, decoder.lowering.program, values)
    return _preimage(decoder.reduced.inverse, decoder.reduced.program, point)


def _preimage(inverse: AffineMap, program: Program, image: Floats) -> Floats:
    point = inverse.preimage(image)
    point = program.clip(np.where(program.integer, np.round(point), point))
    if inverse.matrix is None:
        return point
    # A switch that the user never sees is on where its rows ask for that.
    unseen = program.binary & ~filled_columns(inverse.matrix)
    wanted = program.rows.excess(point) @ program.rows.matrix < -1e-9
    return program.clip(np.where(unseen & wanted, 1.0, point))
