"""A user's starting point, as a point of the reduced program."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from qubo_backends.errors import InputError, unknown_name
from qubo_backends.model import Floats
from qubo_backends.program import AffineMap, Program
from qubo_backends.program.arrays import in_order, vector
from qubo_backends.program.matrices import filled_columns
from qubo_compiler.modelling.labels import is_pandas, matched
from qubo_compiler.problems.modelled import ModelProblem
from qubo_compiler.problems.problem import Problem
from qubo_compiler.solving.result import Result
from qubo_compiler.solving.scoring import Decoder


def start_values(problem: Problem, start: Any) -> Floats:
    """From a solution, a vector in the problem's order, or values by name; the rest are zero."""
    start = start.as_dict() if isinstance(start, Result) else start
    if isinstance(start, Mapping):
        given, start = start, np.zeros(len(problem.names))
        for name, value in given.items():
            try:
                positions = np.ravel(problem.positions_of(name))
            except KeyError:
                raise unknown_name("variable in start", name, problem.names) from None
            array = problem.arrays.get(name) if isinstance(problem, ModelProblem) else None
            if is_pandas(value) and array is not None and len(array.axes) == value.ndim:
                value = matched(value, array.axes)[0]
            start[positions] = vector(f"the start of {name!r}", np.ravel(value), len(positions))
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
    wanted = program.constraints.excess(point) @ program.constraints.matrix < -1e-9
    return program.clip(np.where(unseen & wanted, 1.0, point))
