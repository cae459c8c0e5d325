"""The lines of an MPS file as headings and fields, in the free layout or the fixed one."""

import re
from collections.abc import Container, Iterator

from qubo_compiler.io.exchange.words import LineError, numbered_lines

# Headings that stand alone, and those that may have a word after them.
_BARE = (
    "ROWS COLUMNS RHS RANGES BOUNDS QUADOBJ QMATRIX ENDATA "
    "SOS SETS INDICATORS LAZYCONS USERCUTS GENCONS PWLOBJ"
)
_MOST_WORDS = dict.fromkeys(_BARE.split(), 1) | {
    "OBJSENSE": 2,
    "OBJSENS": 2,
    "OBJNAME": 2,
    "QSECTION": 2,
    "QCMATRIX": 2,
    "CSECTION": 4,
}
# A type, two names, a number, a name and a number. Names have eight columns, and may hold spaces.
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{14}) (.{8})  (.*)")
_COMMENT_COLUMNS = (14, 39)


def records(
    text: str, names: tuple[Container[str], ...], *, fixed: bool
) -> Iterator[tuple[int, str, list[str]]]:
    """Each line's number, its heading or "", and its other fields.

    A later field that starts with $ or * begins a comment, unless it is among the `names` by then.
    """
    started = False
    for number, line in numbered_lines(text):
        words = line.split()
        if not words or line[0] == "*" or words[0] in ("*", "$"):
            continue
        key = words[0].upper()
        if key == "NAME" and not started:
            continue
        if "$" in line or "*" in line:
            words = _before_comment(words, names)
        most = _MOST_WORDS.get(key, 0)
        if most and (len(words) == 1 or (not line[0].isspace() and (fixed or len(words) <= most))):
            started |= key == "ROWS"
            yield number, key, [" ".join(words[1:])] if words[1:] else []
        elif not started:
            yield number, "", [" ".join(words)]
        elif fixed and "'MARKER'" not in words:
            yield number, "", _fixed_fields(line, number)
        else:
            yield number, "", words


def _before_comment(words: list[str], names: tuple[Container[str], ...]) -> list[str]:
    for at, word in enumerate(words[2:], 2):
        if word[0] in "$*" and not any(word in known for known in names):
            return words[:at]
    return words


def _fixed_fields(line: str, number: int) -> list[str]:
    """Without the blank ones, so that they look like the words of the free layout."""
    for column in _COMMENT_COLUMNS:
        line = line[:column] if line[column : column + 1] in ("$", "*") else line
    match = _FIXED.fullmatch(line.ljust(49))
    if not match:
        raise LineError(number, "the fields are not in their columns, as names with spaces need")
    return [" ".join(field.split()) for field in match.groups() if field.strip()]
