"""A QUBO that fits the backend, submitted as it is."""

from __future__ import annotations

from dataclasses import replace

from qubo_backends import BinaryModel
from qubo_backends.terms import as_vartype
from qubo_compiler.solving.refinement import proposal_for
from qubo_compiler.solving.strategy import Search, Strategy, Task


def _fits(task: Task) -> bool:
    program = task.program
    return not (program.is_constrained or program.real.any()) and task.whole_qubo() is not None


def _search(task: Task) -> Search:
    qubo = task.whole_qubo()
    assert qubo is not None
    proposal = replace(proposal_for(qubo), fills_the_time=True)
    if task.start is not None:
        state = as_vartype(qubo.encoding.nearest_bits(task.start) > 0, qubo.model.vartype)
        model = BinaryModel(qubo.factors if qubo.given is None else qubo.given, state)
        options = {"initial_state": state} if task.backend.takes_initial_state else {}
        proposal = replace(proposal, model=model, centre=task.start, options=options)
    while True:
        yield proposal


DIRECT = Strategy(
    "direct", "integers alone, no constraints, and a QUBO that fits", _fits, _search, idle_rounds=2
)
