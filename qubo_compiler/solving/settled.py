"""A program that needs no backend: presolve has fixed it, or has shown it to be infeasible."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends import BinaryModel, Factors
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.program import Program
from qubo_compiler.reductions.propagation import impossible_rows
from qubo_compiler.solving.strategy import Proposal, Search


def settled(program: Program, tolerance: float) -> Search | None:
    """A search that only states one point, or None if there is something to anneal."""
    impossible = impossible_rows(program, tolerance) if len(program.rows) else ()
    if program.movable.any() and not len(impossible):
        return None
    point = program.clip(np.zeros(program.size))
    return _stating(point, float(program.cost(point)))


def _stating(point: np.ndarray, cost: float) -> Search:
    nothing = Factors(np.zeros((0, 0)), np.zeros(0), cost, sparse.csr_array((0, 0)))
    yield Proposal(BinaryModel(nothing), Encoding.of_bits(point, np.zeros((len(point), 0))), point)
    return False
