"""Standard error: notes, warnings, errors and progress. No text here is ever read as markup."""

from __future__ import annotations

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

# Where there is no terminal to draw a bar on, long work gets a line this often.
SECONDS_BETWEEN_LINES = 10.0
_LOGGERS = (logging.getLogger("qubo_compiler"), logging.getLogger("qubo_backends"))


def say(kind: str, message: object) -> None:
    say_exactly(f"{kind}: {message}")


def say_exactly(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Without the control characters by which a name in a file could drive the terminal."""
    return "".join(sign if sign.isprintable() or sign == "\n" else " " for sign in text)


@contextmanager
def forwarded() -> Iterator[None]:
    """Show the library's notes and warnings as plain lines, once each."""
    once, levels = _Once(), {logger: logger.level for logger in _LOGGERS}
    # At this level the annealer says that a kernel is being compiled.
    logging.getLogger("qubo_backends").setLevel(logging.INFO)
    for logger in _LOGGERS:
        logger.addHandler(once)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("always", category=UserWarning)
            warnings.showwarning = once.warn
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
            logger.removeHandler(once)


def show_debug_log() -> None:
    """Until `forwarded` ends."""
    for logger in _LOGGERS:
        logger.setLevel(logging.DEBUG)


@dataclass
class Bar:
    """Call it with `(done, total)`. Until then it only shows activity."""

    draw: Callable[[Bar], object]
    share: float | None = None
    facts: dict[str, object] = field(default_factory=dict)

    def __call__(self, done: float, total: float) -> None:
        self.share = done / total
        self.draw(self)

    def note(self, **facts: object) -> None:
        self.facts |= facts
        self.draw(self)

    @property
    def notes(self) -> list[str]:
        return [f"{name} {value}" for name, value in sorted(self.facts.items(), reverse=True)]


@contextmanager
def progress(label: str) -> Iterator[Bar]:
    if not sys.stderr.isatty():
        yield Bar(_lines(label))
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    title = TextColumn("{task.description}", markup=False)
    notes = TextColumn("{task.fields[notes]}", markup=False)
    columns = (title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), notes)
    console = Console(stderr=True, markup=False, emoji=False, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as live:
        task = live.add_task(label, total=None, notes="")

        def draw(bar: Bar) -> None:
            total = None if bar.share is None else 1
            live.update(task, completed=bar.share, total=total, notes=", ".join(bar.notes))

        yield Bar(draw)


def _lines(label: str) -> Callable[[Bar], None]:
    last = time.monotonic()

    def draw(bar: Bar) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            share = [] if bar.share is None else [f"{bar.share:.0%}"]
            say_exactly(f"{label}: {', '.join(share + bar.notes)}")

    return draw


class _Once(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self._say("debug" if record.levelno <= logging.DEBUG else "note", record.getMessage())

    def warn(self, message: Any, *_: Any, **__: Any) -> None:
        self._say("warning", str(message))

    def _say(self, kind: str, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(kind, message)
