"""Everything that is wrong with a table's rows, gathered so that one error can name it all."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qubo_backends.errors import InputError
from qubo_compiler.io.tables.options import option
from qubo_compiler.io.tables.wording import counted, either, quoted

MAX_FAULTS = 20
_LONGEST_WORD = 20


@dataclass(frozen=True)
class Fault:
    """One kind of mistake, and its rows. `word` is a cell's text that may mean "missing"."""

    rows: list[int]
    column: str | None
    cause: str
    fix: str = ""
    word: str | None = None
    may_be_category: bool = True

    def __str__(self) -> str:
        place = "" if self.column is None else f", column {quoted(self.column)}:"
        first, *rest = self.rows
        others = f" (and {counted(len(rest), 'more row')})" if rest else ""
        return f"row {first}{place} {self.cause}{others}. {self.fix}".rstrip()


class Remedies(NamedTuple):
    """What the user is free to do: the columns that may be dropped or read as categories, and a
    search for the words that mean "missing" so far, which `missing_values` would replace."""

    droppable: Sequence[str]
    missing_words: Callable[[], Iterable[str]]


class Faults:
    def __init__(self) -> None:
        self._found: dict[Hashable, Fault] = {}
        self.rows: set[int] = set()
        self.checked_to: int | None = None

    def __len__(self) -> int:
        return len(self._found)

    def add(self, fault: Fault) -> None:
        """The same mistake in a later row only adds to the count."""
        key = fault.column, fault.cause
        self.rows.update(fault.rows)
        if known := self._found.get(key):
            known.rows.extend(fault.rows)
        elif len(self) <= MAX_FAULTS:
            self._found[key] = fault

    def error(self, remedies: Remedies, fatal: InputError | None = None) -> InputError:
        """`fatal` is what ended the reading, if anything did."""
        faults = sorted(self._found.values(), key=lambda fault: fault.rows[0])[:MAX_FAULTS]
        lines = [*map(str, faults), *([str(fatal)] if fatal else [])]
        unread = [fault for fault in faults if not fault.fix]
        ending = _advice(unread, remedies, are_all=len(self) <= MAX_FAULTS)
        if self.checked_to is not None:
            ending.append(f"The rows after {self.checked_to} were not checked.")
        if len(lines) == 1:
            return InputError(" ".join(lines + ending))
        count = f"over {MAX_FAULTS}" if len(self) > MAX_FAULTS else len(lines)
        listing = [f"the table has {count} problems:", *(f"  {line}" for line in lines)]
        return InputError("\n".join(listing + ending))


def _advice(faults: list[Fault], remedies: Remedies, are_all: bool) -> list[str]:
    """For the cells that could not be read. Each option that it names settles all of them."""
    if not faults:
        return []
    columns = list(dict.fromkeys(str(fault.column) for fault in faults))
    words = [fault.word for fault in faults if fault.word and len(fault.word) < _LONGEST_WORD]
    ways = []
    if are_all and len(words) == len(faults):
        ways.append(("missing_values", list(dict.fromkeys([*words, *remedies.missing_words()]))))
    if set(columns) <= set(remedies.droppable):
        if all(fault.may_be_category for fault in faults):
            ways.append(("categorical", columns))
        ways.append(("drop", columns))
    options = [option(name, values if values[1:] else values[0]) for name, values in ways]
    correct = "Correct it" if len(faults) == 1 else "Correct the values that cannot be read"
    return [f"{correct}, or pass {either(options)}." if options else f"{correct}."]
