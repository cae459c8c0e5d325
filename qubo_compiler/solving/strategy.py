"""The protocol between the loop and a strategy.

A strategy is a generator: it yields a `Proposal`, is sent the `Samples` that came back, and yields
the next. It returns when it has nothing more to offer, with True if it has proved its point
optimal. Where its proposals depend on its task and its samples alone, a run that goes on from a job
file is the same as an unbroken one.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends import Backend, BinaryModel
from qubo_backends.model import Floats
from qubo_backends.program import Feature, Program
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.solving.pilot import LinearPilot
from qubo_compiler.solving.samples import sample_array

# The classical step of taking another read than the one of lowest energy.
RESCORING = "rescoring and choosing among reads"

# What an encoding takes: a quadratic cost with hard, linear rows.
ENCODABLE = frozenset(Feature) - {
    Feature.POLYNOMIAL_ROWS,
    Feature.SOFT_ROWS,
    Feature.HIGHER_ORDER,
    Feature.DEFINITIONS,
}


@dataclass(frozen=True, eq=False)
class Task:
    """What a strategy is asked to minimise, and with what."""

    program: Program
    backend: Backend
    # The most submissions, or None where the run goes on until progress or time ends.
    rounds: int | None
    seed: int
    tolerance: float
    # The most variables in one submission, by the user's limit and the backend's.
    max_variables: int
    # The user's own starting point, within the bounds.
    start: Floats | None
    # The QUBO of the whole program, or None if that does not fit. It is built once, when asked for.
    whole_qubo: Callable[[], Qubo | None]
    # The linear relaxation (`pilot.vertex`) and the first point, which is also `start` by default.
    pilot: LinearPilot
    # Whether the user gave `penalty`, which acts only on the whole QUBO.
    has_penalty: bool = False


@dataclass(frozen=True, eq=False)
class Proposal:
    """One round's model, and the way from its samples to points of the program."""

    model: BinaryModel | Program
    encoding: Encoding
    # The point that the round starts from.
    centre: Floats
    # The names of the classical steps behind this proposal.
    classical_steps: tuple[str, ...] = ()
    # What follows decoding, on (reads, variables), such as solving for the real variables.
    complete: Callable[[Floats], Floats] | None = None
    # Whether a bit string reaches the end of a range that was our own choice.
    on_edge: Callable[[np.ndarray], bool] | None = None
    # Options of the backend for this round alone.
    options: Mapping[str, Any] = field(default_factory=dict)
    # Whether one long anneal of this model is the best use of a time limit.
    fills_the_time: bool = False
    # For a job file, which is decoded without the strategy. Where blocks of bits move different
    # points: each block's point and its number of bits, in order.
    origins: tuple[tuple[Floats, int], ...] = ()
    # (bits, bits): a bit counts as off if an earlier one that it conflicts with is on.
    conflicts: sparse.csr_array | None = None

    def decoded(self, sampleset: dimod.SampleSet, program: Program) -> Samples:
        order = np.argsort(sampleset.record.energy, kind="stable")
        if isinstance(self.model, BinaryModel):
            bits = sample_array(self.model, sampleset)[order].clip(min=0)
        else:
            bits = sampleset.record.sample[order]
        points = self.encoding.decode(bits)
        # Round-off alone can put the far end of a grid past its bound.
        points = program.clip(self.complete(points) if self.complete else points)
        return Samples(bits, points, sampleset.record.energy[order])


@dataclass(frozen=True, eq=False)
class Samples:
    """A round's reads, lowest energy first."""

    bits: np.ndarray  # (reads, the model's variables)
    points: Floats  # (reads, the program's variables)
    energies: Floats


Search = Generator[Proposal, Samples, bool | None]


@dataclass(frozen=True)
class Strategy:
    name: str
    # What it needs of a problem, to finish the sentence "it needs …".
    needs: str
    # Whether it can take the task at all, and whether it is the one to choose unasked.
    can_take: Callable[[Task], bool]
    search: Callable[[Task], Search]
    suits: Callable[[Task], bool] = lambda task: True
    # How many rounds without progress end a run that has no other limit.
    idle_rounds: int = 12
    # The features that it takes to this backend. The pipeline lowers the others.
    takes: Callable[[Backend], frozenset[Feature]] = lambda backend: ENCODABLE
    # Whether it sends QUBOs, and not the program itself.
    in_bits: bool = True
