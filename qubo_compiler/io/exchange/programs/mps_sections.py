"""What each section of an MPS file adds to a program."""

from __future__ import annotations

import math
from collections.abc import Iterator

from qubo_compiler.io.exchange.programs.draft import OBJECTIVE, Draft, General, OrderedSet, Row
from qubo_compiler.io.exchange.programs.unsupported import refusal
from qubo_compiler.io.exchange.words import LineError, is_number, quoted, real

# In place of the index of an N row other than the objective.
DROPPED = -2
# The lower and upper bound that each type sets. NaN stands for the line's number.
_BOUNDS: dict[str, dict[str, float]] = {
    "LO": {"lower": math.nan},
    "LI": {"lower": math.nan},
    "UP": {"upper": math.nan},
    "UI": {"upper": math.nan},
    "FX": {"lower": math.nan, "upper": math.nan},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "BV": {},
    "SC": {"upper": math.nan},
    "SI": {"upper": math.nan},
}


class Sections:
    """A method for each section, which takes one line's number and fields."""

    def __init__(self) -> None:
        self.draft = Draft()
        self.objective = ""
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        # The values of RHS and of RANGES by row, and the names of the sets in a section.
        self.vectors: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.sets: dict[str, dict[str, int]] = {"RHS": {}, "RANGES": {}, "BOUNDS": {}}
        self.bounded: dict[int, set[str]] = {}
        self.integer_since = 0
        self._column, self._column_rows = "", set[str]()

    def row(self, line: int, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind == "N" and len(fields) == 6 and all(map(is_number, fields[2:])):
            raise refusal("multiple objectives", line)
        if len(fields) != 2 or kind not in ("N", "L", "G", "E"):
            raise _malformed(line, fields, "N, L, G or E and a row's name")
        name = fields[1]
        if name in self.rows:
            raise LineError(line, f"a second row is called {quoted(name)}")
        if kind == "N":
            self.objective = self.objective or name
            self.rows[name] = OBJECTIVE if name == self.objective else DROPPED
        else:
            self.rows[name] = self.draft.add_row(Row(name, line))
            self.kinds.append(kind)

    def column(self, line: int, fields: list[str]) -> None:
        if "'MARKER'" in fields:
            return self._marker(line, fields)
        if len(fields) not in (3, 5):
            raise _malformed(line, fields, "a column, then a row and a number once or twice")
        name, draft = fields[0], self.draft
        if name != self._column:
            if name in draft.positions:
                raise LineError(line, f"the column {quoted(name)} comes again, after others")
            self._column, self._column_rows = name, set()
            draft.variables[draft.position(name, line)].integer = bool(self.integer_since)
        for row_name, row, value in self._entries(line, fields[1:]):
            if row_name in self._column_rows:
                raise LineError(line, f"{quoted(name)} is in the row {quoted(row_name)} again")
            self._column_rows.add(row_name)
            # A zero still marks the variable as one that the file means to have.
            row, value = (OBJECTIVE, 0.0) if row == DROPPED else (row, value)
            draft.add(row, value, draft.positions[name])
        return None

    def vector(self, section: str, line: int, fields: list[str]) -> None:
        """A line of RHS or RANGES. The name of the set may be blank."""
        if not 2 <= len(fields) <= 5:
            raise _malformed(line, fields, "a name, then a row and a number once or twice")
        named, values = len(fields) % 2, self.vectors[section]
        self.sets[section].setdefault(fields[0] if named else "", line)
        for name, row, value in self._entries(line, fields[named:], infinite=True):
            if row in values:
                raise LineError(line, f"the row {quoted(name)} has a second value in {section}")
            if row == OBJECTIVE and (section == "RANGES" or math.isinf(value)):
                raise LineError(line, f"the objective {quoted(name)} can have no limits")
            if row != DROPPED:
                values[row] = value

    def bound(self, line: int, fields: list[str]) -> None:
        kind, rest = fields[0].upper(), fields[1:]
        sides = _BOUNDS.get(kind, {})
        needs_number = any(map(math.isnan, sides.values()))
        # FR, MI, PL and BV need no number, but some writers give one.
        spare = len(rest) == 2 and rest[1] not in self.draft.positions and is_number(rest[1])
        has_number = needs_number or spare or len(rest) == 3
        if kind not in _BOUNDS or len(rest) - has_number not in (1, 2):
            raise _malformed(line, fields, f"one of {', '.join(_BOUNDS)}, a column and its bound")
        number = real(rest.pop(), line, infinite=True) if has_number else math.nan
        name = rest.pop()
        if name not in self.draft.positions and not rest and name in self.sets["BOUNDS"]:
            raise _malformed(line, fields, "a column and its bound")
        self.sets["BOUNDS"].setdefault(rest[0] if rest else "", line)
        at = self.draft.position(name, line)
        variable, given = self.draft.variables[at], self.bounded.setdefault(at, set())
        for side, value in sides.items():
            if side in given:
                raise LineError(line, f"{quoted(name)} gets a second {side} bound")
            given.add(side)
            setattr(variable, side, number if math.isnan(value) else value)
        variable.line = line
        variable.integer |= kind in ("LI", "UI", "BV", "SI")
        variable.binary |= kind == "BV"
        if kind in ("SC", "SI"):
            variable.semi_continuous, variable.upper = True, number or math.inf

    def ordered_set(self, line: int, fields: list[str]) -> None:
        """`S1 name` opens a set, and each `column weight` or `column:weight` is a member."""
        sets, words = self.draft.ordered_sets, " ".join(fields).replace(":", " ").split()
        if sets and len(words) > 1 and words[-2] in self.draft.positions and is_number(words[-1]):
            sets[-1].members.append((real(words[-1], line), self.draft.positions[words[-2]]))
        elif fields[0].upper() in ("S1", "S2"):
            names = [field for field in fields[1:] if field != "SOS"]
            sets.append(OrderedSet("".join(names[:1]), line, int(fields[0][1]), []))
        else:
            raise _malformed(line, fields, "S1 or S2 and a name, or a column and its weight")

    def indicator(self, line: int, fields: list[str]) -> None:
        is_formed = len(fields) == 4 and fields[0].upper() == "IF" and fields[3] in ("0", "1")
        if not is_formed or (row := self.row_called(fields[1], line)) < 0:
            raise _malformed(line, fields, "IF, a constraint, a column, and 0 or 1")
        self.draft.rows[row].condition = self.draft.position(fields[2], line), int(fields[3])

    def general(self, line: int, fields: list[str]) -> None:
        """A function and a name open a constraint. Its result and its arguments follow."""
        generals = self.draft.generals
        if fields[0] not in self.draft.positions and fields[0].isupper() and fields[1:]:
            length = 2 if fields[0] == "NORM" else 1
            generals.append(General("".join(fields[length:]), line, " ".join(fields[:length]), []))
        elif not generals:
            raise _malformed(line, fields, "a function such as MAX, and a name")
        else:
            # PWL alone gives its argument before its result.
            is_turned = generals[-1].function == "PWL" and not generals[-1].words
            generals[-1].words.extend(fields[::-1] if is_turned else fields)

    def row_called(self, name: str, line: int) -> int:
        if name not in self.rows:
            raise LineError(line, f"the row {quoted(name)} is not defined in ROWS")
        return self.rows[name]

    def _entries(
        self, line: int, fields: list[str], *, infinite: bool = False
    ) -> Iterator[tuple[str, int, float]]:
        for name, word in zip(fields[::2], fields[1::2], strict=True):
            yield name, self.row_called(name, line), real(word, line, infinite=infinite)

    def _marker(self, line: int, fields: list[str]) -> None:
        if "'SOSORG'" in fields:
            raise refusal("SOS markers", line)
        if fields[-1] not in ("'INTORG'", "'INTEND'"):
            raise _malformed(line, fields, "a name, 'MARKER', and 'INTORG' or 'INTEND'")
        if fields[-1] == "'INTEND'" and not self.integer_since:
            raise LineError(line, "'INTEND' has no 'INTORG' before it")
        if fields[-1] == "'INTORG'" and self.integer_since:
            raise LineError(line, f"the 'INTORG' of line {self.integer_since} is still open")
        self.integer_since = line if fields[-1] == "'INTORG'" else 0


def _malformed(line: int, fields: list[str], wanted: str) -> LineError:
    return LineError(line, f"expected {wanted}, found {quoted(' '.join(fields))}")
