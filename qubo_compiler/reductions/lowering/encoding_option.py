"""The `encoding` keyword, checked and resolved to one encoding for each variable."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from qubo_backends import RowKind
from qubo_backends.errors import InputError, parameter, unknown_name
from qubo_compiler.problems.discrete import DiscreteProblem
from qubo_compiler.problems.modelled import ModelProblem
from qubo_compiler.problems.problem import Problem
from qubo_compiler.reductions.lowering.automatic import Room, unary_integers, walled_choices
from qubo_compiler.reductions.lowering.binarisation import (
    AUTO,
    BINARY,
    DOMAIN_WALL,
    ENCODINGS,
    UNARY,
)


def checked_encoding(encoding: Any) -> str | Mapping[Any, str]:
    for name in encoding.values() if isinstance(encoding, Mapping) else [encoding]:
        if not isinstance(name, str):
            raise InputError(
                f"encoding must be one of {', '.join(ENCODINGS)}, or a dict of them by variable; "
                f"got {type(name).__name__}."
            )
        if name not in ENCODINGS:
            raise unknown_name("encoding", name, ENCODINGS)
    return encoding


def encodings_of(problem: Problem, encoding: str | Mapping[Any, str], room: Room) -> np.ndarray:
    program, encodings = problem.lowering.program, _by_variable(problem, encoding)
    # Any other problem keeps the bits that it has always had.
    if isinstance(problem, ModelProblem | DiscreteProblem):
        free = encodings == AUTO
        encodings[unary_integers(program, free, room)] = UNARY
        encodings[walled_choices(program, free, room)] = DOMAIN_WALL
    return encodings


def _by_variable(problem: Problem, encoding: str | Mapping[Any, str]) -> np.ndarray:
    size, text = problem.lowering.program.size, np.array(ENCODINGS).dtype
    if isinstance(encoding, str):
        return np.full(size, encoding, text)
    encodings = np.full(size, AUTO, text)
    rows = problem.lowering.program.constraints
    grouped = np.isin(rows.kinds, (RowKind.ONE_HOT, RowKind.PERMUTATION)) @ rows.matrix > 0
    for key, name in encoding.items():
        try:
            positions = problem.variables_of(problem.positions_of(key))
        except KeyError:
            raise unknown_name("variable in encoding", key, problem.names) from None
        if name != AUTO and not problem.lowering.program.integer[positions].all():
            raise InputError(
                f"{parameter('encoding')} is for integers and choices, but {key!r} is real. Leave "
                f"it out, and set its precision with {parameter('bits')}."
            )
        if name in (BINARY, UNARY) and grouped[positions].any():
            raise InputError(
                f'{key!r} is a choice, whose indicators no {name} code can give. Use "one-hot" '
                'or "domain-wall".'
            )
        encodings[positions] = name
    return encodings
