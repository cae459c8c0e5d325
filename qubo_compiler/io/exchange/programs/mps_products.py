"""The quadratic sections of an MPS file, each of which lists a matrix in its own way."""

import math

from qubo_compiler.io.exchange.programs.draft import Draft
from qubo_compiler.io.exchange.programs.mps_sections import DROPPED
from qubo_compiler.io.exchange.words import Line, LineError, quoted, real

# The factor before xᵀQx, and whether both triangles of Q are listed.
MATRICES = {
    "QUADOBJ": (0.5, False),
    "QSECTION": (0.5, False),
    "QMATRIX": (0.5, True),
    "QCMATRIX": (1.0, True),
}


def add_matrix(draft: Draft, section: str, row: int, lines: list[Line]) -> None:
    factor, is_full = MATRICES[section]
    entries: dict[tuple[str, str], tuple[float, int]] = {}
    repeats = []
    for line, fields in lines:
        if len(fields) not in (3, 5):
            raise LineError(line, f"expected two columns and a number in {section}")
        one = fields[0]
        for other, word in zip(fields[1::2], fields[2::2], strict=True):
            pair = (other, one) if not is_full and (other, one) in entries else (one, other)
            before = entries.get(pair)
            entries[pair] = real(word, line) + (before[0] if before else 0.0), line
            if before:
                repeats.append(f"{_pair(*pair)} again in line {line}")
    draft.notes += [f"{section} lists {repeat}. Such entries add up." for repeat in repeats[:1]]
    for (one, other), (value, line) in entries.items():
        if is_full and not math.isclose(value, entries.get((other, one), (0.0,))[0]):
            fault = f"{section} must be symmetric, but {_pair(other, one)} differs or is missing"
            raise LineError(line, fault)
        times = 1 if is_full or one == other else 2
        factors = draft.position(one, line), draft.position(other, line)
        if row != DROPPED:
            draft.add(row, factor * times * value, *factors)


def _pair(one: str, other: str) -> str:
    return f"{quoted(one)} with {quoted(other)}"
