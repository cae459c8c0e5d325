"""Users' names on an axis: as plain text, short enough, and in a font that has their letters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

from matplotlib import font_manager
from matplotlib.axis import Axis, XAxis

from qubo_compiler.explain.markup import showable
from qubo_compiler.report.plots.canvas import Picture

# It comes with matplotlib, so it is always there.
_FONT = "DejaVu Sans"
_MOST_LABELS = 30
_MOST_LETTERS = 20


def name_ticks(axis: Axis, names: Sequence[object], order: Sequence[int] | None = None) -> None:
    """Label cell i with `names[order[i]]`. Of many names, only evenly spaced ones are shown."""
    order = range(len(names)) if order is None else order
    cells = range(0, len(order), math.ceil(len(order) / _MOST_LABELS))
    labels, families = [], {_FONT: None}
    for position in (order[cell] for cell in cells):
        label = _shortened(showable(names[position]))
        needed = [_family_with(letter) for letter in label]
        families.update((family, None) for family in needed if family)
        labels.append(label if all(needed) else f"#{position}")
        if not all(needed) and isinstance(axis.figure, Picture):
            axis.figure.add_note("A name that no installed font can draw is shown as #position.")
    size = 9 if len(labels) <= 16 else 7.5
    axis.set_ticks(cells, labels, size=size, family=[*families], parse_math=False, usetex=False)
    axis.set_tick_params(length=0 if cells.step == 1 else 2)
    if isinstance(axis, XAxis) and len(labels) * (1 + max(map(len, labels))) > 45:
        for text in axis.get_ticklabels():
            text.set(rotation=45 if len(labels) <= 16 else 90, rotation_mode="anchor")
            text.set(ha="right", va="center")


def _shortened(name: str) -> str:
    """Both ends are kept, since dummies and numbered columns differ only at the end."""
    half = _MOST_LETTERS // 2
    return name if len(name) <= _MOST_LETTERS else f"{name[:half]}…{name[1 - half :]}"


@cache
def _family_with(letter: str) -> str | None:
    return next((family for family, path in _fonts().items() if _has(path, letter)), None)


@cache
def _fonts() -> dict[str, str]:
    """The most regular file of each installed family, with ours first."""
    entries = sorted(
        font_manager.fontManager.ttflist,
        key=lambda entry: (entry.name != _FONT, entry.weight != 400, entry.name, entry.fname),
    )
    fonts: dict[str, str] = {}
    for entry in entries:
        # A last-resort font has every letter, as a box.
        if entry.style == "normal" and "lastresort" not in entry.name.lower().replace(" ", ""):
            fonts.setdefault(entry.name, entry.fname)
    return fonts


def _has(path: str, letter: str) -> bool:
    try:
        return font_manager.get_font(path).get_char_index(ord(letter)) != 0
    except (OSError, RuntimeError):  # matplotlib's list outlives a font that was removed
        return False
