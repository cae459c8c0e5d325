"""Checked access to the fields of a manifest. A file may be damaged, so nothing is assumed."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Flags, Ints
from qubo_compiler.io.labels import label_from_json
from qubo_compiler.io.saved.archive import Archive

T = TypeVar("T")
# The length of an array along one axis; None allows any.
Length = int | None


class Record:
    """One JSON object or list. Each method raises `ValueError` with the path of a bad field."""

    def __init__(self, fields: Any, archive: Archive, path: str = "", version: int = 0) -> None:
        self.version = version
        self._fields, self._archive, self._path = fields, archive, path

    def raw(self, key: str, *kinds: type) -> Any:
        value = self._fields.get(key)
        self.require(not kinds or type(value) in kinds, key, "is missing or of the wrong type")
        return value

    def require(self, holds: Any, key: str, fault: str) -> None:
        if not holds:
            raise ValueError(f"{self._path}{key} {fault}")

    def optional(self, key: str, read: Callable[..., T], *arguments: Any) -> T | None:
        return None if self.raw(key) is None else read(key, *arguments)

    def part(self, key: str) -> Record:
        return self.nested(self.raw(key, dict), key)

    def parts(self, key: str) -> list[Record]:
        entries = self.raw(key, list)
        self.require(all(type(entry) is dict for entry in entries), key, "is of the wrong type")
        return [self.nested(entry, f"{key}/{at}") for at, entry in enumerate(entries)]

    def nested(self, fields: dict[str, Any], key: str) -> Record:
        return Record(fields, self._archive, f"{self._path}{key}/", self.version)

    def text(self, key: str, choices: Collection[str] = ()) -> str:
        value = self.raw(key, str)
        self.require(not choices or value in choices, key, f"is not one of {', '.join(choices)}")
        return value

    def texts(self, key: str) -> tuple[str, ...]:
        """A list that an earlier version did not have is empty."""
        values = self.optional(key, self.raw, list) or []
        self.require(all(type(value) is str for value in values), key, "is of the wrong type")
        return tuple(values)

    def flag(self, key: str) -> bool:
        return self.raw(key, bool)

    def count(self, key: str) -> int:
        value = self.raw(key, int)
        self.require(0 <= value < 2**63, key, "is out of range")
        return value

    def number(self, key: str) -> float:
        value = self.raw(key, int, float, dict)
        return float(self.part(key).text("number") if isinstance(value, dict) else value)

    def labels(self, key: str, length: Length = None) -> tuple[Hashable, ...]:
        labels = tuple(map(label_from_json, self.raw(key, list)))
        self.require(length in (None, len(labels)), key, f"should hold {length} names")
        return labels

    def array(self, key: str, kinds: str = "biuf", *shape: Length) -> np.ndarray:
        array = self._archive.array(self.part(key).text("array"))
        self.require(array.dtype.kind in kinds, key, "holds the wrong type of number")
        self._require_shape(key, array.shape, shape or array.shape)
        return array

    def floats(self, key: str, *shape: Length) -> Floats:
        array = self.limits(key, *shape)
        self.require(np.isfinite(array).all(), key, "holds a number that is not finite")
        return array

    def limits(self, key: str, *shape: Length) -> Floats:
        """Floats that need not be finite."""
        return self.array(key, "iuf", *shape).astype(float, copy=False)

    def flags(self, key: str, *shape: Length) -> Flags:
        return self.array(key, "b", *shape)

    def ints(self, key: str, allowed: range, *shape: Length) -> Ints:
        array = self.array(key, "i", *shape)
        self.require(
            ((array >= allowed.start) & (array < allowed.stop)).all(), key, "is out of range"
        )
        return array

    def sparse(self, key: str, rows: Length, most_columns: int) -> sparse.csr_array:
        """Compiled code follows these indices unchecked, so every one is checked here."""
        part = self.part(key)
        height, width = part.raw("shape", list)
        self._require_shape(key, (height,), (rows,))
        self.require(width <= most_columns, key, f"has more than {most_columns:,} columns")
        values = part.floats("values", None)
        columns = part.ints("columns", range(width), len(values))
        starts = part.ints("starts", range(len(values) + 1), height + 1)
        self.require((np.diff(starts) >= 0).all(), key, "has rows out of order")
        return sparse.csr_array((values, columns, starts), shape=(height, width))

    def matrix(self, key: str, rows: Length, columns: int) -> Any:
        """Dense or sparse, as it was saved."""
        if "array" in self.raw(key, dict):
            return self.floats(key, rows, columns)
        matrix = self.sparse(key, rows, columns)
        self._require_shape(key, matrix.shape, (rows, columns))
        return matrix

    def _require_shape(self, key: str, found: tuple[int, ...], wanted: tuple[Length, ...]) -> None:
        fits = len(found) == len(wanted) and all(
            length in (None, size) for size, length in zip(found, wanted, strict=True)
        )
        self.require(fits, key, f"has the shape {found}, which does not fit the rest")
