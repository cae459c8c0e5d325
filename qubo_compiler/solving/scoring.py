"""From points of the reduced program back to the user's problem, where they are scored."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import dimod
import numpy as np

from qubo_backends import RowKind
from qubo_backends.model import Floats
from qubo_backends.program import AffineMap
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.problems.problem import Lowering, Problem
from qubo_compiler.reductions.chain import Reduced
from qubo_compiler.solving.strategy import Proposal, Samples


@dataclass(frozen=True, eq=False)
class ScoredReads:
    """All the samples of one submission, on the user's own problem."""

    samples: Samples
    points: Floats
    values: Floats
    objectives: Floats
    feasible: np.ndarray


@dataclass(frozen=True, eq=False)
class Answer:
    """The best sample of one submission: the best feasible one, or else the least infeasible."""

    proposal: Proposal
    sampleset: dimod.SampleSet
    bits: np.ndarray
    # Of the problem's own program, and then in the user's variables.
    point: Floats
    values: Floats
    objective: float
    energy: float
    violations: dict[Hashable, float]
    # Lower is better: the violations, the cost, and that without its constant to break a tie.
    rank: tuple[float, ...]
    reads: ScoredReads


@dataclass(frozen=True, eq=False)
class Decoder:
    """A problem, the program that it was lowered to, and what the reductions left of that."""

    problem: Problem
    lowering: Lowering
    reduced: Reduced

    @cached_property
    def inverse(self) -> AffineMap:
        """From the reduced program's variables to the user's."""
        return self.lowering.readout.after(self.reduced.inverse)

    def values(self, points: Floats) -> Floats:
        return self.problem.within_bounds(self.lowering.readout(self.restored(points)))

    def encoding(self, proposal: Proposal) -> Encoding:
        """From the model's own variables, bits or spins, to the user's."""
        encoding = proposal.encoding.through(self.inverse)
        if getattr(proposal.model, "vartype", None) is not dimod.SPIN:
            return encoding
        middle = encoding.decode(np.full(encoding.num_bits, 0.5))
        return Encoding(middle, encoding.directions / 2, encoding.weights)

    def best_answer(
        self, proposal: Proposal, sampleset: dimod.SampleSet, samples: Samples, tolerance: float
    ) -> Answer:
        points, rows = self.restored(samples.points), self.lowering.program.constraints
        values = self.problem.within_bounds(self.lowering.readout(points))
        objectives = self.problem.objective(values)
        violations = rows.violations(points, np.where(self._switched_off(points), 0.0, tolerance))
        program = self.reduced.program
        finer = program.objective.varying(samples.points) if program.real.any() else 0 * objectives
        ranks = np.array([violations.sum(axis=1), self.problem.sign * objectives, finer])
        best = np.lexsort(ranks[::-1])[0]
        return Answer(
            proposal,
            sampleset,
            samples.bits[best],
            points[best],
            values[best] + 0.0,
            float(objectives[best]),
            float(samples.energies[best]),
            {
                rows.names[row]: float(violations[best, row])
                for row in violations[best].nonzero()[0]
            },
            tuple(ranks[:, best]),
            ScoredReads(samples, points, values, objectives, ranks[0] == 0),
        )

    def prices(self, point: Floats) -> dict[Hashable, float]:
        """What each broken soft constraint costs at a point of the problem's own program."""
        rows = self.lowering.program.constraints
        prices = rows.prices(point) if rows.soft.any() else np.zeros(0)
        return {rows.names[row]: float(prices[row]) for row in np.flatnonzero(prices)}

    def restored(self, points: Floats) -> Floats:
        """The points of the problem's own program that these reduced points stand for."""
        reduced, given = self.reduced, self.lowering.program
        points = reduced.inverse(reduced.program.definitions.completed(points))
        if reduced.inverse.matrix is not None or reduced.program.definitions:
            # Bits that break a one-hot encoding can pass a bound, and so can a variable that
            # presolve computes from a violated row.
            points = given.clip(points)
        points = given.definitions.completed(points)
        return given.clip(reduced.postsolve.completed(points)) if reduced.postsolve else points

    def _switched_off(self, points: Floats) -> np.ndarray:
        """A weight that is not selected must be zero, not nearly so: its row has no tolerance."""
        program = self.lowering.program
        switches = (
            self.reduced.program.constraints.kinds[: len(program.constraints)] == RowKind.SWITCH
        )
        if not switches.any():
            return switches
        return switches & ((abs(program.constraints.matrix) @ (points * program.integer).T).T == 0)
