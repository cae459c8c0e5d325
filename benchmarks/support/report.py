"""Markdown tables, printed a row at a time."""

import math
from collections.abc import Iterable, Sequence
from importlib.util import find_spec


class Unavailable(Exception):
    """Something that a benchmark needs is absent, so it is skipped."""


def print_table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print_row(heads)
    print_row(["---"] * len(heads))
    for row in rows:
        print_row(row)
    print()


def print_row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def figure(value: float) -> str:
    """Two or three significant digits, and no exponent."""
    return f"{value:,.0f}" if value >= 99.5 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def percentage(gap: float) -> str:
    return "infeasible" if gap == math.inf else f"{gap:z.2%}"


def milliseconds(seconds: float) -> str:
    return figure(1e3 * seconds)


def has_peer(module: str) -> bool:
    if find_spec(module) is None:
        print(f"{module} is left out; `pip install '.[benchmarks]'` adds it.\n")
        return False
    return True
