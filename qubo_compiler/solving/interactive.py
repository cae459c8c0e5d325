"""For somebody who is watching a solve from Python: a line of progress, and Ctrl-C in a loop."""

from __future__ import annotations

import inspect
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar

from qubo_backends.errors import someone_is_watching
from qubo_compiler.solving.stopping import INTERRUPTED

Solve = TypeVar("Solve", bound=Callable[..., Any])

# A solve shows nothing for this long, and then redraws its line as often.
SECONDS_BETWEEN_LINES = 2.0
# A loop is a call from the same place within these seconds, and at most so many calls further out.
_LOOP_SECONDS, _LOOP_DEPTH = 2.0, 5
# The time, the callers and the solution of the last solve, if Ctrl-C ended it.
_last = threading.local()


@dataclass
class Status:
    """What the line shows. `sign` is -1 where the objective is maximised."""

    sign: float
    done: int = 0
    lowest: float = math.inf

    def after_round(self, done: int, _: int) -> None:
        self.done = done

    def on_best(self, objective: float) -> None:
        self.lowest = min(self.lowest, self.sign * objective)

    def draw_until(self, over: threading.Event) -> None:
        line, began = "", time.monotonic()
        while not over.wait(SECONDS_BETWEEN_LINES):
            best = f", best {self.sign * self.lowest:z.10g}" * (self.lowest < math.inf)
            facts = f"Solving: {time.monotonic() - began:.0f} s, round {self.done + 1}{best}"
            print(line := facts.ljust(len(line)), end="\r", file=sys.stderr, flush=True)
        if line:
            print(" " * len(line), end="\r", file=sys.stderr, flush=True)


@contextmanager
def status_line(progress: object, sign: float) -> Iterator[Status | None]:
    """None if nobody is watching, or the caller has a `progress` function of their own."""
    if progress is not None or not someone_is_watching():
        yield None
        return
    status, over = Status(sign), threading.Event()
    (drawing := threading.Thread(target=status.draw_until, args=(over,), daemon=True)).start()
    try:
        yield status
    finally:
        over.set()
        drawing.join()


def ends_its_loop(solve: Solve) -> Solve:
    """Ctrl-C makes a solve return its best answer. The loop's next call then raises it again."""

    @wraps(solve)
    def call(*arguments: Any, **keywords: Any) -> Any:
        frame = inspect.currentframe()
        callers: list[tuple[object, ...]] = []
        while frame and (frame := frame.f_back) and len(callers) < _LOOP_DEPTH:
            callers.append((frame, frame.f_code, frame.f_lasti))
        ended, before, solution = vars(_last).pop("solve", (0.0, [], None))
        for now, then in zip(callers, before, strict=False):
            if now[1:] != then[1:] or time.monotonic() - ended > _LOOP_SECONDS:
                break
            if now[0] is then[0]:
                error = KeyboardInterrupt("the last solve's answer is in this error's .solution")
                vars(error)["solution"] = solution
                raise error
        solution = solve(*arguments, **keywords)
        if solution.stopped == INTERRUPTED:
            _last.solve = (time.monotonic(), callers, solution)
        return solution

    return call  # type: ignore[return-value]
