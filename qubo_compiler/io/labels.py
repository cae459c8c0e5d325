"""Variable labels as JSON values. No label is a list, so a list stands for a tuple."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from qubo_backends.errors import InputError


def label_to_json(label: Hashable) -> Any:
    if isinstance(label, np.number | np.bool_ | np.str_):
        label = label.item()
    if isinstance(label, tuple):
        return [label_to_json(part) for part in label]
    if isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label)):
        return label
    raise InputError(
        f"the label {label!r} cannot be written to a file. Use text, numbers or tuples of them."
    )


def label_from_json(value: Any) -> Hashable:
    if isinstance(value, dict | None):
        raise ValueError("a label is neither text, a number nor a list")
    return tuple(map(label_from_json, value)) if isinstance(value, list) else value


def are_positions(labels: Iterable[Hashable]) -> bool:
    """Whether the labels are 0, 1, 2, …, which need not be written down."""
    return all(type(label) is int and label == at for at, label in enumerate(labels))
