"""One column of a frame, and the predictors that it becomes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from qubo_backends.errors import InputError, unknown_name
from qubo_compiler.data.arrays import check_finite
from qubo_compiler.data.limits import check_levels, looks_like_identifier

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal["number", "date", "category"]

# By the names that pandas.api.types.infer_dtype gives.
_NUMBERS = {"floating", "integer", "mixed-integer-float", "integer-na", "decimal", "boolean"}
_DATES = {"datetime64", "datetime", "date"}
_DURATIONS = {"timedelta64", "timedelta"}
_TEXT = {"string", "mixed", "mixed-integer", "bytes"}


@dataclass(frozen=True)
class Column:
    """A number stays as it is; a date becomes days since 1970; a category becomes one dummy,
    named `column=level`, for each level but the first."""

    name: str
    kind: Kind = "number"
    levels: tuple[str, ...] = ()

    @property
    def predictors(self) -> list[str]:
        if self.kind == "category":
            return [f"{self.name}={level}" for level in self.levels[1:]]
        return [self.name]

    @classmethod
    def of(cls, name: str, values: pd.Series) -> Column:
        kind = kind_of(name, values)
        if kind != "category":
            return cls(name, kind)
        return cls.of_counts(name, values.value_counts(sort=False))

    @classmethod
    def of_counts(cls, name: str, counts: pd.Series) -> Column:
        """The category column whose values occur `counts` times."""
        counts = counts[counts > 0]
        if counts.index.dtype == "category":
            check_levels(name, len(counts))
            labels = [label_of(level) for level in counts.sort_index().index]
        else:
            _check_text(name, counts)
            labels = sorted(map(label_of, counts.index))
        return cls(name, "category", tuple(dict.fromkeys(labels)))

    def encode(self, values: pd.Series) -> np.ndarray:
        """The predictors of `values`, with the shape (rows, len(self.predictors))."""
        if self.kind == "category":
            return self._codes(values)[:, None] == np.arange(1, len(self.levels))
        try:
            numbers = _days(values) if self.kind == "date" else _numbers(values)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"column {self.name!r} must hold {self.kind}s ({error}). Correct or convert it."
            ) from None
        check_finite(f"column {self.name!r}", numbers, values.index)
        return numbers[:, None]

    def _codes(self, values: pd.Series) -> np.ndarray:
        codes, found = values.factorize()
        check_finite(f"column {self.name!r}", np.where(codes < 0, np.nan, 0), values.index)
        known = {level: code for code, level in enumerate(self.levels)}
        labels = [label_of(value) for value in found]
        for code, label in enumerate(labels):
            if label not in known:
                row = values.index[np.argmax(codes == code)]
                cause = unknown_name("category", label, self.levels)
                raise InputError(f"column {self.name!r}, row {row}: {cause}")
        return np.array([known[label] for label in labels], dtype=int)[codes]


def kind_of(name: str, values: pd.Series) -> Kind:
    from pandas.api.types import infer_dtype, is_hashable

    found = infer_dtype(values)
    if found.startswith("mixed") and not all(map(is_hashable, values)):
        found = "nested"
    if found in _NUMBERS | _DURATIONS | {"empty"}:
        return "number"
    if found in _DATES:
        return "date"
    if found in _TEXT | {"categorical"}:
        return "category"
    raise InputError(
        f"column {name!r} holds {found} values. Convert it to real numbers, dates or text."
    )


def label_of(value: object) -> str:
    """A level's name. Codes match whether they were stored as 2, 2.0 or "2"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def _numbers(values: pd.Series) -> np.ndarray:
    if values.dtype.kind in "cM":
        raise TypeError(f"got {values.dtype}")
    if values.dtype.kind == "m":
        return _numbers(values.dt.total_seconds()) / 86_400
    if values.dtype == float:
        return values.to_numpy()
    return values.to_numpy(dtype=float, na_value=np.nan)


def _days(values: pd.Series) -> np.ndarray:
    import pandas as pd

    if values.dtype.kind in "biufc":
        raise TypeError(f"got {values.dtype}")
    moments = pd.to_datetime(values, utc=True, format="ISO8601")
    return _numbers(moments - pd.Timestamp("1970-01-01", tz="UTC").as_unit("s"))


def _check_text(name: str, counts: pd.Series) -> None:
    """Refuse text that is not a set of groups: numbers with a typo, or identifiers."""
    import pandas as pd

    labels = counts.index.map(str)
    numbers = pd.to_numeric(labels.str.replace(",", "."), errors="coerce").to_numpy(dtype=float)
    is_number = np.isfinite(numbers)
    override = "If its values are categories, say so with .astype('category')."
    if not is_number.all() and 2 * counts[is_number].sum() > counts.sum():
        raise InputError(
            f"column {name!r} holds numbers, but also {labels[~is_number][0]!r}. "
            f"Correct that and convert it with pandas.to_numeric. {override}"
        )
    if is_number.all() and (numbers % 1).any():
        raise InputError(
            f"column {name!r} holds numbers as text. Convert it with pandas.to_numeric. {override}"
        )
    if looks_like_identifier(len(counts), counts.sum()):
        raise InputError(
            f"column {name!r} looks like an identifier: it has {len(counts):,} different values "
            f"in {counts.sum():,} rows. Drop it, or convert it to numbers or dates. {override}"
        )
    check_levels(name, len(counts))
