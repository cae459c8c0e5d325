"""Phrases shared by the reader's notes and errors."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from qubo_backends.errors import InputError

_SHOWN = 5


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 60 else text[:59] + "…")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Sequence[object]) -> str:
    return ", ".join(map(quoted, names[:_SHOWN])) + (", …" if len(names) > _SHOWN else "")


def either(choices: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))


def cell_error(row: int, column: str, problem: str) -> InputError:
    return InputError(f"row {row}, column {quoted(column)}: {problem}")


@dataclass
class RowCount:
    """How many rows something befell, and the first few of them."""

    count: int = 0
    first: list[int] = field(default_factory=list)

    def add(self, rows: Sequence[int]) -> None:
        self.count += len(rows)
        self.first += [int(row) for row in rows[: _SHOWN - len(self.first)]]

    def described(self, kind: str) -> str:
        rows = ", ".join(map(str, self.first)) + (", …" if self.count > _SHOWN else "")
        return f"{counted(self.count, 'row')} {kind} (row{'s' * (self.count > 1)} {rows})"
