"""A program that needs no backend: presolve has fixed it, or has shown it to be infeasible."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends import BinaryModel, Factors
from qubo_backends.program import Program
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.reductions.presolve.propagation import impossible_rows
from qubo_compiler.solving.scoring import Answer, Decoder
from qubo_compiler.solving.strategy import Proposal, Search


def settled(program: Program, tolerance: float) -> Search | None:
    """A search that only states one point, or None if there is something to anneal."""
    impossible = impossible_rows(program, tolerance) if len(program.constraints) else ()
    if program.movable.any() and not len(impossible):
        return None
    return stating(program, program.clip(np.zeros(program.size)))


def stating(program: Program, point: np.ndarray, *classical_steps: str) -> Search:
    """One proposal with no bits, which no backend is asked about."""
    cost = float(program.cost(point))
    nothing = Factors(np.zeros((0, 0)), np.zeros(0), cost, sparse.csr_array((0, 0)))
    encoding = Encoding.of_bits(point, np.zeros((len(point), 0)))
    yield Proposal(BinaryModel(nothing), encoding, point, classical_steps)
    return False


def stated_answer(decoder: Decoder, point: np.ndarray, tolerance: float) -> Answer:
    """A point of the reduced program, scored as a sample is."""
    proposal = next(stating(decoder.reduced.program, point))
    sampleset = proposal.model.sampleset(np.empty((1, 0)))
    samples = proposal.decoded(sampleset, decoder.reduced.program)
    return decoder.best_answer(proposal, sampleset, samples, tolerance)
