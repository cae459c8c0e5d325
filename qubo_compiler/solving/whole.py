"""The program as it is, for a backend that takes its structure."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.program import Feature
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.solving.strategy import Proposal, Search, Strategy, Task


def _is_accepted(task: Task) -> bool:
    program = task.program
    is_boxed = Feature.OPEN_INTEGERS not in program.needs - task.backend.takes
    fits = task.backend.takes and program.movable.sum() <= task.max_variables
    return bool(fits and is_boxed and task.backend.accepts(program))


def _has_structure(task: Task) -> bool:
    program = task.program
    return bool(len(program.constraints) or program.objective.higher or (~program.binary).any())


def _search(task: Task) -> Search:
    """Each round after the first starts from the best point so far."""
    program, best = task.program, task.start
    model = program
    centre = program.clip(np.zeros(program.size)) if best is None else best
    values = Encoding.of_bits(0 * centre, sparse.eye_array(program.size, format="csr"))
    while True:
        samples = yield Proposal(replace(model, start=best), values, centre, fills_the_time=True)
        points = samples.points if best is None else np.vstack([samples.points, best])
        violations = program.constraints.violations(points, task.tolerance).sum(axis=1)
        best = points[np.lexsort((program.cost(points), violations))[0]]


WHOLE = Strategy(
    "whole",
    "a backend that takes its variables and constraints as they are",
    _is_accepted,
    _search,
    _has_structure,
    idle_rounds=2,
    takes=lambda backend: backend.takes,
    in_bits=False,
)
