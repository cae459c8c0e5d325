"""The MPS format, free or fixed, with the extensions of CPLEX and Gurobi."""

import math
import re
from collections.abc import Callable
from functools import partial

from qubo_compiler.io.exchange.programs.draft import OBJECTIVE, Draft
from qubo_compiler.io.exchange.programs.mps_products import MATRICES, add_matrix
from qubo_compiler.io.exchange.programs.mps_records import records
from qubo_compiler.io.exchange.programs.mps_sections import DROPPED, Sections
from qubo_compiler.io.exchange.programs.unsupported import refusal
from qubo_compiler.io.exchange.words import Line, LineError, last_line, quoted

_UNSUPPORTED = {
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "lazy constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "CSECTION": "conic constraints",
}
# PuLP's comment. It holds for the objective as written, even where PuLP has negated that.
_PULP_MAXIMUM = re.compile(r"(?im)^\*\s*SENSE:\s*Max")


def parse(text: str) -> Draft:
    try:
        reader = _Reader(text, fixed=False)
    except LineError as free_error:
        # Only the fixed layout allows spaces in names. The reading that got further is the file's.
        try:
            reader = _Reader(text, fixed=True)
        except LineError as fixed_error:
            raise max(free_error, fixed_error, key=lambda error: error.line) from None
    return reader.finished()


class _Reader:
    def __init__(self, text: str, *, fixed: bool) -> None:
        self.sections = Sections()
        self.draft = self.sections.draft
        self.sense = ""
        self.objective_line = 0
        self.matrices: dict[int, tuple[str, list[Line]]] = {}
        self._read(text, fixed)

    def _read(self, text: str, fixed: bool) -> None:
        sections, section = self.sections, ""
        readers: dict[str, Callable[[int, list[str]], None]] = {
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": sections.row,
            "COLUMNS": sections.column,
            "RHS": partial(sections.vector, "RHS"),
            "RANGES": partial(sections.vector, "RANGES"),
            "BOUNDS": sections.bound,
            "SOS": sections.ordered_set,
            "SETS": sections.ordered_set,
            "INDICATORS": sections.indicator,
            "GENCONS": sections.general,
        }
        matrix: list[Line] = []
        names = (sections.rows, self.draft.positions)
        for line, heading, fields in records(text, names, fixed=fixed):
            if section == "ENDATA":
                if heading:
                    raise LineError(line, f"the section {heading} comes after ENDATA")
                continue
            section = heading or section
            if heading in MATRICES:
                matrix = self._new_matrix(heading, line, fields)
            elif not fields:
                continue
            elif section in readers:
                readers[section](line, fields)
            elif section in MATRICES:
                matrix.append((line, fields))
            elif section in _UNSUPPORTED:
                raise refusal(_UNSUPPORTED[section], line)
            else:
                raise LineError(line, f"expected a section such as ROWS, found {quoted(fields[0])}")
        if section != "ENDATA":
            raise LineError(last_line(text), "the file ends without ENDATA")
        self.draft.maximise = (
            self.sense == "MAX" if self.sense else bool(_PULP_MAXIMUM.search(text))
        )

    def _sense(self, line: int, fields: list[str]) -> None:
        word = " ".join(fields)
        if self.sense or not re.fullmatch(r"(?i)(MAX|MIN)(IMI[SZ]E|IMUM)?", word):
            raise LineError(line, f"expected one MAX or MIN in OBJSENSE, found {quoted(word)}")
        self.sense = word[:3].upper()

    def _objective_name(self, line: int, fields: list[str]) -> None:
        if self.sections.objective:
            raise LineError(line, "OBJNAME must give one name, and come before ROWS")
        self.sections.objective, self.objective_line = " ".join(fields), line

    def _new_matrix(self, section: str, line: int, fields: list[str]) -> list[Line]:
        if section == "QCMATRIX" and not fields:
            raise LineError(line, "QCMATRIX must name its row")
        row = self.sections.row_called(fields[0], line) if fields else OBJECTIVE
        if row in self.matrices and row != DROPPED:
            raise LineError(line, f"{section} gives a row its second matrix")
        self.matrices[row] = section, []
        return self.matrices[row][1]

    def finished(self) -> Draft:
        sections, draft = self.sections, self.draft
        if self.objective_line and sections.rows.get(sections.objective) != OBJECTIVE:
            fault = f"OBJNAME names {quoted(sections.objective)}, which is not an N row"
            raise LineError(self.objective_line, fault)
        for at, (section, lines) in self.matrices.items():
            add_matrix(draft, section, at, lines)
        sides, ranges = sections.vectors["RHS"], sections.vectors["RANGES"]
        draft.add(OBJECTIVE, -sides.get(OBJECTIVE, 0.0))
        for at, (row, kind) in enumerate(zip(draft.rows, sections.kinds, strict=True)):
            row.lower, row.upper = _limits(kind, sides.get(at, 0.0), ranges.get(at))
        # As in CPLEX, Gurobi and HiGHS, an integer that has no line in BOUNDS is binary.
        for at, variable in enumerate(draft.variables):
            variable.binary |= variable.integer and at not in sections.bounded
            if variable.upper < 0 and sections.bounded[at] == {"upper"}:
                variable.lower = -math.inf
                draft.notes.append(
                    f"{quoted(variable.name)} has a negative upper bound (line {variable.line}) "
                    "and no lower bound, so that is taken to be −infinity and not 0."
                )
        draft.notes += _notes(sections, chosen=bool(self.objective_line))
        draft.note_unused_variables()
        return draft


def _limits(kind: str, side: float, span: float | None) -> tuple[float, float]:
    if span is None:
        span = 0.0 if kind == "E" else math.inf
    if kind == "L" or (kind == "E" and span < 0):
        return (-math.inf if math.isinf(span) else side - abs(span)), side
    return side, (math.inf if math.isinf(span) else side + abs(span))


def _notes(sections: Sections, *, chosen: bool) -> list[str]:
    notes = []
    if not chosen and (dropped := [name for name, at in sections.rows.items() if at == DROPPED]):
        more = f", like {len(dropped) - 1:,} more" if dropped[1:] else ""
        notes.append(
            f"the first N row, {quoted(sections.objective)}, is the objective, and "
            f"{quoted(dropped[0])} is dropped{more}. To choose another, name it in an OBJNAME "
            "section before ROWS."
        )
    for section, sets in sections.sets.items():
        if len(sets) > 1:
            name, line = list(sets.items())[1]
            notes.append(
                f"{section} has a second set, {quoted(name)} (line {line}). All its sets apply, "
                "though some solvers read only the first."
            )
    if sections.integer_since:
        notes.append(
            f"the 'INTORG' in line {sections.integer_since} has no 'INTEND', so every column after "
            "it is an integer."
        )
    return notes
