"""The words and numbers of a text file, and errors that name their line."""

import math
import re
from collections.abc import Iterator

Line = tuple[int, list[str]]

_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+$)")
_WHOLE = re.compile(r"[-+]?[0-9]{1,400}")


class LineError(ValueError):
    def __init__(self, line: int, fault: str) -> None:
        super().__init__(f"in line {line}, {fault}")
        self.line = line


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """As an editor counts them: `splitlines` would also break at some characters of a name."""
    return enumerate(text.removesuffix("\n").split("\n"), 1)


def last_line(text: str) -> int:
    return text.rstrip().count("\n") + 1


def content_lines(text: str, markers: tuple[str, ...]) -> Iterator[Line]:
    """The number and the words of each line that is neither blank nor a comment."""
    for number, line in numbered_lines(text):
        words = line.split()
        if words and not words[0].startswith(markers):
            yield number, words


def quoted(word: str) -> str:
    return repr(word if len(word) <= 60 else f"{word[:60]}…")


def is_number(word: str) -> bool:
    return not math.isnan(_float(word))


def real(word: str, line: int, *, infinite: bool = False) -> float:
    """The number that the whole word spells. C's `atof` would read 1,5 as 1."""
    value = _float(word)
    if math.isnan(value):
        raise not_a_number(word, line)
    if math.isinf(value) and not infinite:
        raise LineError(line, f"{quoted(word)} is not a finite number")
    return value


def whole(word: str, line: int) -> int:
    if not _WHOLE.fullmatch(word):
        raise LineError(line, f"{quoted(word)} is not a whole number")
    return int(word)


def not_a_number(word: str, line: int) -> LineError:
    advice = "; write a decimal point, and do not group digits" if re.search(r"\d,\d", word) else ""
    return LineError(line, f"{quoted(word)} is not a number{advice}")


def _float(word: str) -> float:
    if "_" in word or not word.isascii():
        return math.nan
    try:
        return float(word)
    except ValueError:
        return _float(_FORTRAN.sub("e", word)) if _FORTRAN.search(word) else math.nan
