"""The two operators that NumPy has no name for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.program.definitions import Operator
from qubo_backends.program.polynomials import require_terms
from qubo_compiler.modelling.expression import Condition, Expression, expressions_in, lifted
from qubo_compiler.modelling.labels import is_pandas


def all_different(values: Any, axis: int | None = None) -> Condition:
    """The condition that no two cells are equal, or no two along an axis.

    `values` is an expression with whole values, or a list of them. As a soft constraint, it costs
    its weight for each pair that is equal.
    """
    values = list(values) if isinstance(values, Iterator) else values
    cells = _beside("all_different", values, values)
    if not cells.variables.whole[cells._terms.variables].all():
        raise InputError(
            "all_different needs whole values, since real ones can differ by next to nothing. Say "
            "by how much each pair must differ, as in abs(a - b) >= 0.01."
        )
    runs, shape, axes = cells._runs(axis, keepdims=False)
    require_terms(runs.size * (runs.shape[1] - 1), 1)
    one, other = np.triu_indices(runs.shape[1], 1)
    return (runs[:, one] == runs[:, other]).sum(axis=1)._reshaped(shape, axes) <= 0


def lookup(table: Any, index: Any) -> Expression:
    """`table[index]` by position, where the index is an expression with whole values.

    The table holds numbers or expressions. A tuple indexes several axes, as in
    `lookup(distance, (here, there))`.
    """
    if isinstance(table, Mapping):
        raise InputError("lookup takes a list or an array, indexed from 0; got a dict.")
    table = _beside("lookup", table.to_numpy() if is_pandas(table) else table, [index, table])
    indices = [
        lifted(each, table.variables) for each in (index if type(index) is tuple else [index])
    ]
    if not 0 < len(indices) <= table.ndim or not table.size:
        raise InputError(f"a table of shape {table.shape} cannot take {len(indices)} indices.")
    place: Any = 0
    for each, length in zip(indices, table.shape, strict=False):
        place = place * length + _checked_index(each, length)
    rest = table.shape[len(indices) :]
    entries = table._reshaped((table.size // prod(rest), *rest))
    require_terms(place.size * table.size, 1)
    place = place._reshaped(
        (*place.shape, *(1,) * len(rest)), place._all_axes + (None,) * len(rest)
    )
    return place._looked_up(Operator.LOOKUP, entries, table._all_axes[len(indices) :])


def _checked_index(index: Expression, length: int) -> Expression:
    if isinstance(index, Condition) and length > 1:
        return index
    terms = index._terms.merged(index.variables.bits)
    if not index.variables.are_whole(terms).all():
        raise InputError("lookup's index must have whole values; round it with np.floor.")
    least, greatest = index.variables.reach(terms)
    for at in np.flatnonzero((least < 0) | (greatest >= length)):
        raise InputError(
            f"lookup's index runs from {least[at]:g} to {greatest[at]:g} within its variables' "
            f"bounds, but the table's from 0 to {length - 1}. Narrow the bounds, or use "
            f"index.clip(0, {length - 1}). For a choice, write choice @ table."
        )
    return index


def _beside(user: str, value: Any, operands: Any) -> Expression:
    """The value as an expression of the model that the operands belong to."""
    if (first := next(expressions_in(operands), None)) is None:
        raise InputError(f"{user} takes a model's expressions, but got only numbers; use NumPy.")
    return lifted(value, first.variables)
