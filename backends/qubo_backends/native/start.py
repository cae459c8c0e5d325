"""The `initial_state` option, checked against a model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qubo_backends.errors import InputError
from qubo_backends.model import BinaryModel


def starting_bits(model: BinaryModel, state: Any) -> NDArray[np.int8]:
    """Zeros and ones in the model's order, from a mapping or a sequence in its vartype."""
    if isinstance(state, Mapping):
        missing = [label for label in model.variables if label not in state]
        if missing:
            raise InputError(
                f"initial_state must give every variable a value; it leaves out {len(missing):,}, "
                f"such as {missing[0]!r}."
            )
        state = [state[label] for label in model.variables]
    values = np.asarray(state, dtype=object)
    if values.shape != (model.num_variables,):
        raise InputError(
            f"initial_state must be a mapping, or one value for each of the "
            f"{model.num_variables:,} variables; got shape {values.shape}."
        )
    low, high = sorted(model.vartype.value)
    for label, value in zip(model.variables, values, strict=True):
        if not np.isscalar(value) or value not in (low, high):
            raise InputError(
                f"initial_state must hold {low} or {high} for a {model.vartype.name} model; "
                f"variable {label!r} has {value!r}."
            )
    return (values == high).astype(np.int8)
