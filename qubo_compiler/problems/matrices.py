"""A QUBO as people keep it: a square matrix, or a dict of pairs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.arguments import real_number
from qubo_backends.errors import InputError
from qubo_backends.program.arrays import in_order, sparse_matrix
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.dimod_models import from_terms
from qubo_compiler.problems.problem import Problem


def from_matrix(matrix: Any, offset: Any = 0.0) -> BinaryProblem:
    """`xᵀQx` over bits, with both triangles counted. A data frame's labels are kept."""
    labels: Sequence[Hashable] = range(np.shape(matrix)[0])
    if hasattr(matrix, "iloc"):
        labels = _labels(matrix)
        matrix = in_order(matrix, labels, axes=(0, 1))
    matrix = sparse_matrix("Q", matrix)
    pairs = sparse.triu(matrix + matrix.T, k=1, format="coo")
    bqm = dimod.BQM.from_numpy_vectors(
        matrix.diagonal(),
        (pairs.row, pairs.col, pairs.data),
        real_number("the offset", offset),
        dimod.BINARY,
        variable_order=labels,
    )
    return BinaryProblem(bqm)


def from_dict(biases: Mapping[Any, Any], offset: Any = 0.0) -> Problem:
    """`{(u, v): bias}`. As in qubovert, a key may also hold fewer labels, or more."""
    for key in biases:
        if not isinstance(key, tuple | frozenset):
            raise InputError(
                f"a QUBO dict has keys (u, v), with (u, u) for a linear term; got the key {key!r}. "
                "For an Ising model, pass dimod.BQM.from_ising(h, J)."
            )
    return from_terms(biases, real_number("the offset", offset), dimod.BINARY)


def _labels(frame: Any) -> list[Hashable]:
    """An axis that is only numbered takes the other's labels."""
    lines, columns = list(frame.index), list(frame.columns)
    numbered = list(range(len(lines)))
    # `read_csv` leaves numbers in the header as text.
    same = set(lines) == set(columns) or list(map(str, lines)) == list(map(str, columns))
    labels = lines if same or columns == numbered else columns
    if len(set(labels)) < len(labels) or not (same or numbered in (lines, columns)):
        raise InputError(
            "a QUBO's data frame must have the same distinct labels on its rows and its columns. "
            "To go by position, pass frame.to_numpy()."
        )
    return labels
