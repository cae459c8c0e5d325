"""The passes that take any polynomial program to a quadratic cost with hard, linear rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from qubo_backends import RowKind
from qubo_backends.errors import InputError, unknown_name
from qubo_backends.program import Feature, Program
from qubo_compiler.problems.discrete import DiscreteProblem
from qubo_compiler.problems.modelled import ModelProblem
from qubo_compiler.problems.problem import Problem
from qubo_compiler.reductions.automatic import Room, unary_integers, walled_choices
from qubo_compiler.reductions.chain import Reduction
from qubo_compiler.reductions.higher_order import HIGHER_ORDER
from qubo_compiler.reductions.product_rows import PRODUCT_ROWS
from qubo_compiler.reductions.soft_rows import SOFT_ROWS
from qubo_compiler.reductions.spelling import AUTO, BINARY, DOMAIN_WALL, ENCODINGS, UNARY, spelling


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


def lowering_passes(
    problem: Problem,
    presolved: Program,
    takes: frozenset[Feature],
    encoding: str | Mapping[Any, str],
    real_bits: int | None,
    room: Room,
) -> list[Reduction]:
    """Only those that this problem can need, in order."""
    program, encodings = problem.lowering.program, _by_variable(problem, encoding)
    # Any other problem keeps the bits that it has always had.
    if isinstance(problem, ModelProblem | DiscreteProblem):
        free = encodings == AUTO
        encodings[unary_integers(program, free, room)] = UNARY
        encodings[walled_choices(program, free, room)] = DOMAIN_WALL
    lacking = presolved.needs - takes
    products, soft = Feature.POLYNOMIAL_ROWS in lacking, Feature.SOFT_ROWS in lacking
    higher = Feature.HIGHER_ORDER in lacking
    spells = higher or products or not np.isin(encodings, (AUTO, BINARY)).all()
    passes = [
        (spelling(encodings, problem.names, real_bits), spells),
        (PRODUCT_ROWS, products),
        (SOFT_ROWS, soft),
        (HIGHER_ORDER, higher or soft),
    ]
    return [reduction for reduction, needed in passes if needed]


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
                f"encoding is for integers and choices, but {key!r} is real. Leave it out, and "
                "set its precision with bits."
            )
        if name in (BINARY, UNARY) and grouped[positions].any():
            raise InputError(
                f'{key!r} is a choice, whose indicators no {name} code can give. Use "one-hot" '
                'or "domain-wall".'
            )
        encodings[positions] = name
    return encodings
