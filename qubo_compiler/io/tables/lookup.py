"""Finding the columns, or the sheet, that a user means."""

import re
import unicodedata
from collections.abc import Sequence
from numbers import Integral

from qubo_backends.errors import InputError, unknown_name
from qubo_compiler.io.tables.options import ColumnKeys, listed
from qubo_compiler.io.tables.wording import counted, quoted


def position_of(key: object, names: Sequence[str], kind: str = "column") -> int:
    """The index of a name, in any letter case, or of a position counted from 1."""
    matches = positions_named(key, names)
    if len(matches) > 1:
        raise InputError(
            f"{quoted(key)} could be {kind} {' or '.join(str(j + 1) for j in matches)}. "
            "Give its position."
        )
    if matches:
        return matches[0]
    if not re.fullmatch(r"-?\d{1,9}", str(key).strip()):
        raise unknown_name(kind, key, names)
    number = int(str(key))
    if not 0 < abs(number) <= len(names):
        raise InputError(
            f"there is no {kind} {number}: the file has {counted(len(names), kind)}, "
            "counted from 1."
        )
    return number - 1 if number > 0 else len(names) + number


def positions_of(keys: ColumnKeys | None, names: Sequence[str]) -> list[int]:
    """The indexes of names, positions, ranges such as 1-5, and lists of them with commas."""
    found: list[int] = []
    for key in listed(keys):
        if positions_named(key, names):
            found.append(position_of(key, names))
        elif "," in str(key):
            found += positions_of([part for part in str(key).split(",") if part.strip()], names)
        elif span := re.fullmatch(r"(\d{1,9})-(\d{1,9})", str(key).strip()):
            first, last = sorted(position_of(int(end), names) for end in span.groups())
            found += range(first, last + 1)
        else:
            found.append(position_of(key, names))
    return list(dict.fromkeys(found))


def positions_named(key: object, names: Sequence[str]) -> list[int]:
    """The index of the exact name, or else of each that differs only in case and spacing."""
    if isinstance(key, Integral):
        return []
    if key in names:
        return [names.index(str(key))]
    wanted = _folded(str(key))
    return [position for position, name in enumerate(names) if _folded(name) == wanted]


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
