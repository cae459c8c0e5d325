"""Standard error: notes, warnings, errors and progress. No text here is ever read as markup."""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qubo_compiler.cli.wording import as_flags

Advance = Callable[[float, float], None]

# Where there is no terminal to draw a bar on, long work gets a line this often.
SECONDS_BETWEEN_LINES = 10.0


def say(kind: str, message: object) -> None:
    say_exactly(f"{kind}: {as_flags(str(message))}")


def say_exactly(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Without the control characters by which a name in a file could drive the terminal."""
    return "".join(sign if sign.isprintable() or sign == "\n" else " " for sign in text)


@contextmanager
def forwarded() -> Iterator[None]:
    """Show the library's notes and warnings as plain lines, once each."""
    logger, once = logging.getLogger("qubo_compiler"), _Once()
    logger.addHandler(once)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("always", category=UserWarning)
            warnings.showwarning = once.warn
            yield
    finally:
        logger.removeHandler(once)


@contextmanager
def progress(label: str) -> Iterator[Advance]:
    """Yields a function of `(done, total)`. Until it is called, the bar only shows activity."""
    if not sys.stderr.isatty():
        yield _lines(label)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    title = TextColumn("{task.description}", markup=False)
    columns = (title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    console = Console(stderr=True, markup=False, emoji=False, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _lines(label: str) -> Advance:
    last = time.monotonic()

    def advance(done: float, total: float) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            say_exactly(f"{label}: {done / total:.0%}")

    return advance


class _Once(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self._say("note", record.getMessage())

    def warn(self, message: Any, *_: Any, **__: Any) -> None:
        self._say("warning", str(message))

    def _say(self, kind: str, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(kind, message)
