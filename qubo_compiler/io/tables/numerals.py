"""Numbers as people write them: 1,234.5 and 1.234,5 and $12 and (3) and 45%."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF|JPY"
_SHAPE = re.compile(
    rf"'?(?P<lead>[-+(]?) ?(?P<prefix>{_CURRENCY})? ?(?P<sign>[-+(]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '][0-9])*)(?P<exponent>[eE][-+]?[0-9]+|[dD][-+][0-9]+)?"
    r" ?(?P<suffix>[^\d\s.,()+-][^\d()+-]{0,11})?(?P<end>[-)]?)"
)
_LOOKALIKES = str.maketrans(
    "−–’\xa0\u202f\u2009０１２３４５６７８９．，－％", "--'   0123456789.,-%"
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
OTHER_MARK = {".": ",", ",": "."}
_DIGITS = {
    # The second form of grouping is the Indian one: 12,34,567.
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<group>[{other} '])(?:\d{{3}}(?P=group)|\d\d(?P=group))*\d{{3}})"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in OTHER_MARK.items()
}


class Numeral(NamedTuple):
    sign: str
    digits: str
    exponent: str
    unit: str
    # For each decimal mark under which the digits make sense, the thousands mark that they use.
    readings: dict[str, str]

    @classmethod
    def of(cls, text: str) -> "Numeral | None":
        if text.startswith('="'):  # how exports keep Excel from reformatting a value
            text = text[2:].removesuffix('"')
        parts = _SHAPE.fullmatch(text.translate(_LOOKALIKES))
        if (
            parts is None
            or (sign := _SIGNS.get(parts["lead"] + parts["sign"] + parts["end"])) is None
        ):
            return None
        readings = {
            mark: match["group"] or ""
            for mark, pattern in _DIGITS.items()
            if (match := pattern.fullmatch(parts["digits"]))
        }
        exponent = "e" + parts["exponent"][1:] if parts["exponent"] else ""
        unit = (parts["prefix"] or "") + (parts["suffix"] or "")
        return cls(sign, parts["digits"], exponent, unit, readings) if readings else None

    @property
    def is_ambiguous(self) -> bool:
        """Whether its value depends on the decimal mark, as that of 1,234 does."""
        return len(self.readings) == 2 and self.readings["."] != self.readings[","]

    @property
    def is_surely_number(self) -> bool:
        """False for the likes of "2nd" and "1. Low", which may be labels."""
        has_fraction = len(self.readings) == 1 and self.digits[-1].isdigit()
        return self.unit in ("", "%") or is_currency(self.unit) or has_fraction


@dataclass(frozen=True)
class NumberStyle:
    decimal: str = "."
    thousands: str = ""
    unit: str = ""

    def value(self, text: str) -> float | None:
        """The number that `text` stands for in this style, if any."""
        numeral = Numeral.of(text)
        group = None if numeral is None else numeral.readings.get(self.decimal)
        if numeral is None or group is None or group not in ("", " ", "'", self.thousands):
            return None
        digits = numeral.digits.replace(group, "").replace(self.decimal, ".")
        number = float(numeral.sign + digits + numeral.exponent)
        if numeral.unit != self.unit and (numeral.unit or (number and not is_currency(self.unit))):
            return None
        return number / 100 if self.unit == "%" else number


def is_currency(unit: str) -> bool:
    return re.fullmatch(_CURRENCY, unit) is not None


def is_number(text: str) -> bool:
    numeral = Numeral.of(text)
    return numeral is not None and numeral.is_surely_number


def mostly_numbers(counts: Mapping[str, int]) -> bool:
    """Whether text with these counts is a column of numbers, perhaps with mistakes in it."""
    numerals = {text: Numeral.of(text) for text in counts}
    numbers = [text for text, numeral in numerals.items() if numeral and numeral.is_surely_number]
    units = Counter(numeral.unit for numeral in numerals.values() if numeral)
    return (
        2 * sum(counts[text] for text in numbers) >= sum(counts.values())
        # A word for "none" may fill most rows, and still the rest are measurements.
        or len(numbers) > max(2, len(counts) - len(numbers))
        or max(units.values(), default=0) > max(2, 0.8 * len(counts))
    )


def evident_mark(numerals: Iterable[Numeral]) -> str | None:
    """The decimal mark shown by most of the numerals that can only be read one way."""
    votes = Counter(mark for n in numerals if len(n.readings) == 1 for mark in n.readings)
    return max(".,", key=votes.__getitem__) if votes else None


def groups_thousands(numerals: list[Numeral], decimal: str) -> bool:
    """Whether the other mark is surely for thousands: a lone 1,234 beside 1.5 may be a slip."""
    grouped = [n for n in numerals if n.readings.get(decimal) == OTHER_MARK[decimal]]
    if any(not numeral.is_ambiguous for numeral in grouped):
        return True
    others = [n for n in numerals if n.readings.get(decimal) == ""]
    return bool(grouped) and all(n.digits.isdigit() and len(n.digits) <= 3 for n in others)
