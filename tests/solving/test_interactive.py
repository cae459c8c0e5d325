"""A solve as somebody at a terminal or in a notebook meets it."""

import io
import sys
import time

import dimod
import pytest

import qubo_compiler as qc
from qubo_backends.native import jit
from qubo_compiler.solving import interactive

pytestmark = pytest.mark.filterwarnings("ignore::qubo_backends.errors.RoundsWarning")

PROBLEM = qc.QuadraticProgram([[2.0, 1.0], [1.0, 3.0]], [-1.3, 0.7])
Terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})
Cell = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})
STREAMS = [(Terminal, True), (Cell, True), (io.StringIO, False)]


class Sampler(dimod.RandomSampler):
    """Its second call is interrupted, or each call takes a while."""

    def __init__(self, seconds=0):
        super().__init__()
        self.calls, self.seconds = 0, seconds

    def sample(self, bqm, **_):
        self.calls += 1
        time.sleep(self.seconds)
        if self.calls == 2 and not self.seconds:
            raise KeyboardInterrupt
        return super().sample(bqm, seed=0)


@pytest.fixture(params=["solve", "compiled"])
def solve(request):
    if request.param == "solve":
        return lambda sampler, **more: qc.solve(PROBLEM, sampler, rounds=2, **more)
    return lambda sampler, **more: qc.compile(PROBLEM).solve(sampler, rounds=2, **more)


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(interactive, "_LOOP_SECONDS", 600)


def test_one_ctrl_c_ends_a_loop_and_keeps_the_answer(solve):
    sampler, answers = Sampler(), []
    with pytest.raises(KeyboardInterrupt) as caught:
        for _ in range(3):
            answers.append(solve(sampler))
    assert [answer.stopped for answer in answers] == ["interrupted"]
    assert caught.value.solution is answers[0] and sampler.calls == 2


def test_a_call_from_another_line_goes_on(solve):
    assert solve(sampler := Sampler()).stopped == "interrupted"
    assert solve(sampler).stopped != "interrupted"


def test_a_loop_that_pauses_as_a_menu_does_goes_on(solve, monkeypatch):
    monkeypatch.setattr(interactive, "_LOOP_SECONDS", -1)
    sampler = Sampler()
    assert [solve(sampler).stopped == "interrupted" for _ in range(2)] == [True, False]


@pytest.mark.parametrize(("kind", "is_shown"), STREAMS)
def test_progress_shows_only_to_somebody_who_watches(solve, monkeypatch, kind, is_shown):
    monkeypatch.setattr(interactive, "SECONDS_BETWEEN_LINES", 0.01)
    monkeypatch.setattr(sys, "stderr", stream := kind())
    solve(Sampler(0.1), progress=lambda *_: None)
    assert not stream.getvalue()
    solve(Sampler(0.1))
    assert ("Solving: " in stream.getvalue()) == is_shown and "\n" not in stream.getvalue()


@pytest.mark.parametrize(("kind", "is_shown"), STREAMS)
def test_compiling_is_noted_only_to_somebody_who_watches(monkeypatch, kind, is_shown):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    jit._announce.__wrapped__()
    assert stream.getvalue().startswith("Compiling") == is_shown
