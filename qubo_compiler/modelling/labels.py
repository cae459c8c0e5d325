"""Labels on axes: indexing by them, following them as cells move, and matching them with pandas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import permutations
from numbers import Integral
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.program.arrays import Ints

Shape = tuple[int, ...]
_LABELS_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Labels:
    """What the places along one axis are called."""

    values: tuple[Hashable, ...]
    name: Hashable = None
    # A choice's options. A whole number indexes these by position, even if they are numbers.
    options: bool = False
    # Picked or reordered by an index. Two expressions are then paired by position on this axis,
    # as `x[1:] - x[:-1]` means them to be.
    picked: bool = False

    @classmethod
    def of(cls, what: str, values: Iterable[Any], options: bool = False) -> Labels:
        plain = (v.item() if isinstance(v, np.number | np.str_) else v for v in values)
        hashable = tuple(tuple(v) if isinstance(v, list | np.ndarray) else v for v in plain)
        labels = cls(hashable, getattr(values, "name", None), options)
        if repeated := [text for text, count in Counter(labels.texts).items() if count > 1]:
            raise InputError(f"{what} must all differ; these repeat: {_listed(repeated)}.")
        return labels

    @cached_property
    def texts(self) -> list[str]:
        return list(map(str if self.options else _text, self.values))

    def find(self, label: Any) -> int | None:
        """A label is also found by its text, as a CSV file's header or a saved model holds it."""
        keys = (label, str(label), _text(label))
        return next((self._places[key] for key in keys if key in self._places), None)

    def place(self, label: Any, numbers_are_labels: bool) -> Any:
        if isinstance(label, Integral) and not numbers_are_labels:
            in_range = -len(self.values) <= int(label) < len(self.values)
            if not self._has_numbers or (self.options and in_range):
                return label
        if (place := self.find(label)) is None:
            raise LabelError(
                f"this axis has no label {label!r}; it has {_listed(self.values)}. To index by "
                "position, use .iloc[…]."
            )
        return place

    def order_of(self, others: Sequence[Any], what: str) -> Ints:
        """Where each of these labels is among `others`, which must be the same in some order."""
        found = list(map(self.find, others))
        counts, places = Counter(found), {place: at for at, place in enumerate(found)}
        faults = {
            "lacks": [each for each in self.values if self._places[each] not in counts],
            "also has": [others[at] for at, place in enumerate(found) if place is None],
            "repeats": [others[at] for p, at in places.items() if p is not None and counts[p] > 1],
        }
        if said := [f"{verb} {_listed(labels)}" for verb, labels in faults.items() if labels]:
            raise InputError(
                f"{what} is matched by label with an axis of {_listed(self.values)}, but it "
                f"{' and '.join(said)}. Give it each of those labels once. To match by position, "
                "use its .to_numpy(), or .unlabelled() for an expression."
            )
        return np.array([places[self._places[each]] for each in self.values], np.int64)

    def shared(self, others: Iterable[Any]) -> int:
        return sum(self.find(each) is not None for each in others)

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {key: at for keys in (self.texts, self.values) for at, key in enumerate(keys)}

    @cached_property
    def _has_numbers(self) -> bool:
        return any(isinstance(each, Integral) for each in self.values)


# The labels of each axis, or None for an axis without any. It is empty if no axis has labels.
Axes = tuple[Labels | None, ...]


class LabelError(InputError, KeyError, IndexError):
    """An index names a label that its axis does not have."""

    __str__ = InputError.__str__


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "to_numpy")


def subscripts(shape: Shape, axes: Axes) -> list[Sequence[str]]:
    """For each axis, the text of each index."""
    pairs = zip(shape, axes or (None,) * len(shape), strict=True)
    return [labels.texts if labels else list(map(str, range(n))) for n, labels in pairs]


def subscripts_at(cell: int, shape: Shape, axes: Axes) -> list[str]:
    pairs = zip(np.unravel_index(cell, shape), axes or (None,) * len(shape), strict=True)
    return [labels.texts[at] if labels else str(at) for at, labels in pairs]


def positional(key: Any, axes: Axes, numbers_are_labels: bool = False) -> tuple[Any, ...]:
    """A NumPy index for a key that may hold labels."""
    parts = key if isinstance(key, tuple) else (key,)
    if len(parts) > len(axes) == 1 and all(np.isscalar(part) for part in parts):
        parts = (parts,)  # one label that is a tuple
    widths = [_width(part) for part in parts]
    index, axis = [], 0
    for part, width in zip(parts, widths, strict=True):
        labels = axes[axis] if width == 1 and axis < len(axes) else None
        if width == 1 and labels is None and isinstance(part, str):
            raise LabelError(f"axis {axis} has no labels, so {part!r} cannot index it.")
        index.append(_located(part, labels, numbers_are_labels) if labels else part)
        axis += len(axes) - sum(widths) if part is Ellipsis else width
    return tuple(index)


def followed(axes: Axes, shape: Shape, numbers: Ints) -> list[Labels | None]:
    """The labels of an array whose cells are those `numbers` of another. Labels follow cells.

    A number outside the other array stands for a cell from elsewhere.
    """
    result: list[Labels | None] = [None] * numbers.ndim
    known = (numbers >= 0) & (numbers < np.prod(shape))
    if not (numbers.ndim and known.any()):
        return result
    for labels, index in zip(axes, np.unravel_index(numbers * known, shape), strict=True):
        for axis in range(numbers.ndim) if labels else ():
            assert labels
            others = tuple(at for at in range(numbers.ndim) if at != axis)
            line = np.where(known, index, -1).max(axis=others, keepdims=True)
            places = line.ravel().tolist()
            runs_along = len(set(places)) > 1 or len(places) == len(labels.values) == 1
            if (
                runs_along
                and not result[axis]
                and min(places) >= 0
                and (index == line)[known].all()
            ):
                values = tuple(labels.values[at] for at in places)
                same = values == labels.values
                result[axis] = labels if same else replace(labels, values=values, picked=True)
                break
    return result


def reordering(ours: Labels | None, theirs: Labels | None) -> Ints | None:
    """What puts another expression's axis in the order of ours, if it is to be matched by label."""
    if not (ours and theirs) or ours.picked or theirs.picked or ours.values == theirs.values:
        return None
    sizes = len(ours.values), len(theirs.values)
    # Two choices with different options have always been paired by position.
    if 1 in sizes or (ours.options and theirs.options and ours.shared(theirs.values) < max(sizes)):
        return None
    return ours.order_of(theirs.values, "the other expression")


def merged(shape: Shape, *operands: Axes) -> Axes:
    """The labels of operands that are broadcast to this shape."""
    result: list[Labels | None] = [None] * len(shape)
    for axes in operands:
        for at, labels in enumerate(axes, len(shape) - len(axes)):
            kept = result[at]
            if labels and len(labels.values) == shape[at]:
                result[at] = kept if kept and (labels.picked or not kept.picked) else labels
    return tuple(result)


def joined(shape: Shape, parts: Sequence[Axes]) -> Axes:
    """The labels of arrays that are stacked or put end to end, which is done by position."""
    axes = merged(shape, *parts)
    for part in parts:
        for ours, theirs in zip(axes, part, strict=False):
            if reordering(ours, theirs) is not None:
                raise InputError(
                    "these arrays have the same labels in different orders, so they cannot be "
                    "joined. Index one of them with the other's labels first."
                )
    return axes


def in_label_order(table: Any, axis: int, labels: Labels | None) -> Any:
    """A pandas object with one axis in the order of these labels. Its default index has none."""
    index = table.axes[axis]
    if not labels or (_is_default(index) and labels.shared(index) < len(index)):
        return table
    # Released programs pair a choice with a table that names none of its options by position.
    if labels.options and not labels.shared(index) and len(index) == len(labels.values):
        return table
    what = f"the {type(table).__name__}'s {'list of columns' if axis else 'index'}"
    return table.take(labels.order_of(index.tolist(), what), axis=axis)


def labels_of(table: Any) -> Axes:
    return tuple(
        None if _is_default(index) else Labels(tuple(index), index.name, options=True)
        for index in table.axes
    )


def matched(table: Any, axes: Axes) -> tuple[Any, Axes]:
    """A pandas object as an array that broadcasts with these axes, and that array's own labels.

    Each of its axes goes where its labels are, and otherwise where NumPy would put it.
    """
    axes = (None,) * (table.ndim - len(axes)) + axes
    usual = tuple(range(len(axes) - table.ndim, len(axes)))

    def agreement(places: tuple[int, ...]) -> int:
        pairs = zip((axes[at] for at in places), table.axes, strict=True)
        return sum(ours.shared(index) for ours, index in pairs if ours and not _is_default(index))

    places = max([usual, *permutations(range(len(axes)), table.ndim)], key=agreement)
    for axis, at in enumerate(places):
        table = in_label_order(table, axis, axes[at])
    spare = tuple(range(table.ndim, len(axes)))
    array = np.moveaxis(np.expand_dims(table.to_numpy(), spare), range(table.ndim), places)
    own = dict(zip(places, labels_of(table), strict=True))
    return array, tuple(own.get(at) for at in range(len(axes)))


def _located(part: Any, labels: Labels, numbers_are_labels: bool) -> Any:
    if isinstance(part, slice):
        # As in pandas, a slice of labels includes its end, and numbers in a slice are positions.
        start, stop = part.start, part.stop
        if start is not None and (numbers_are_labels or not isinstance(start, Integral)):
            start = labels.place(start, True)
        if stop is not None and (numbers_are_labels or not isinstance(stop, Integral)):
            stop = labels.place(stop, True) + (1 if (part.step or 1) > 0 else -1)
            stop = None if stop < 0 else stop
        return slice(start, stop, part.step)
    if isinstance(part, tuple) and labels.find(part) is not None:
        return labels.find(part)
    if _is_mask(part):
        return in_label_order(part, 0, labels).to_numpy() if is_pandas(part) else part
    part = part.tolist() if isinstance(part, np.ndarray) else part
    if isinstance(part, Iterable) and not isinstance(part, str):
        return np.array([_located(each, labels, numbers_are_labels) for each in part], np.int64)
    return labels.place(part, numbers_are_labels)


def _width(part: Any) -> int:
    """How many axes one part of an index uses."""
    return 0 if part is None or part is Ellipsis else np.ndim(part) if _is_mask(part) else 1


def _is_mask(part: Any) -> bool:
    is_array = isinstance(part, list) or hasattr(part, "__array__")
    return is_array and np.asarray(part).dtype == bool


def _is_default(index: Any) -> bool:
    return type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)


def _text(label: Any) -> str:
    if isinstance(label, tuple):
        return ",".join(map(_text, label))
    return str(label).removesuffix(" 00:00:00") if isinstance(label, datetime) else str(label)


def _listed(labels: Sequence[Any]) -> str:
    rest = f" and {len(labels) - _LABELS_SHOWN:,} more" * (len(labels) > _LABELS_SHOWN)
    return ", ".join(map(repr, labels[:_LABELS_SHOWN])) + rest
