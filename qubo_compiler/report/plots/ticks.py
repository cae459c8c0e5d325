"""Numbers on an axis."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.ticker import Formatter

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class FullNumbers(Formatter):
    """Each label is its whole value, with no offset or factor to look up in a corner."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        sizes = [abs(value) for value in values if value]
        if all(1e-4 <= size < 1e7 for size in sizes):
            return [f"{value:z,.12g}".replace("-", "−") for value in values]
        return [_with_power(value).replace("-", "−") for value in values]


def _with_power(value: float) -> str:
    digits, power = f"{value:z.11e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    if int(power) == 0:
        return digits
    factor = digits.removesuffix("1") if digits in ("1", "-1") else f"{digits}×"
    return f"{factor}10{str(int(power)).translate(_RAISED)}"
