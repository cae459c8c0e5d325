"""A round that is on its way, as data that can be decoded without the strategy that made it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import dimod
import numpy as np
from scipy import sparse

from qubo_backends import BinaryModel
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_compiler.solving.refit import Refit
from qubo_compiler.solving.scoring import Answer, Decoder
from qubo_compiler.solving.strategy import Proposal, Samples

# Joining scores this many reads of each of this many groups of sub-QUBOs on the whole program.
_JOINED_READS, _JOINED_GROUPS = 64, 64
# The line search tries these multiples of each of this many reads' steps.
_LENGTHS, _SEARCHED_READS = np.exp2(np.arange(3, -20, -0.25)), 16


@dataclass(frozen=True, eq=False)
class Sent:
    decoder: Decoder
    proposal: Proposal
    # Whether the strategy had more to do for the real variables than to decode them.
    completes: bool
    strategy: str | None
    # Those that came before the first round.
    classical_steps: tuple[str, ...]

    def answer(self, sampleset: dimod.SampleSet, tolerance: float) -> Answer:
        program, proposal = self.decoder.reduced.program, replace(self.proposal, complete=None)
        samples = Proposal.decoded(proposal, sampleset, program)
        if proposal.origins:
            samples = self._joined(samples.bits, tolerance)
        elif self.completes and not program.discrete.any():
            samples = self._along_lines(samples)
        else:
            samples = replace(samples, points=self._completed(samples.points))
        return self.decoder.best_answer(proposal, sampleset, samples, tolerance)

    def _completed(self, points: Floats) -> Floats:
        program = self.decoder.reduced.program
        points = program.definitions.completed(points)
        return Refit(program)(points) if self.completes and program.real.any() else points

    def _along_lines(self, samples: Samples) -> Samples:
        """Each read is a direction from the centre, and may be best followed only in part."""
        centre = self.proposal.centre
        reads = np.arange(len(samples.bits))[:_SEARCHED_READS].repeat(len(_LENGTHS))
        steps = self.proposal.encoding.decode(samples.bits[reads]) - centre
        points = centre + np.resize(_LENGTHS, len(reads))[:, None] * steps
        points = self.decoder.reduced.program.clip(points)
        return Samples(samples.bits[reads], points, samples.energies[reads])

    def _joined(self, reads: np.ndarray, tolerance: float) -> Samples:
        """For each origin, the best read of each sub-QUBO in turn, on top of those before it."""
        from scipy.sparse.csgraph import connected_components

        proposal, program, model = self.proposal, self.decoder.reduced.program, self.proposal.model
        assert isinstance(model, BinaryModel) and model.factors
        factors, encoding, reads = model.factors, proposal.encoding, reads[:_JOINED_READS]
        if proposal.conflicts is not None:
            reads = reads * ((abs(sparse.tril(proposal.conflicts, -1)) @ reads.T).T == 0)
        spread = abs(factors.weights)
        coupled = spread.T @ abs(sparse.csr_array(factors.quadratic)) @ spread
        groups = connected_components(coupled, directed=False)[1] % _JOINED_GROUPS
        owners = np.repeat(range(len(proposal.origins)), [size for _, size in proposal.origins])
        found, points = np.zeros((len(proposal.origins), len(groups)), np.int8), []
        for at, (origin, _) in enumerate(proposal.origins):
            point = origin
            for group in np.unique(groups[owners == at]):
                taken = np.where((owners == at) & (groups == group), reads, found[at])
                tried = np.unique(np.vstack([found[at], taken]), axis=0)
                moved = program.clip(encoding.decode(tried) - encoding.offset + origin)
                best = _best(program, moved := self._completed(moved), tolerance)
                found[at], point = tried[best], moved[best]
            points.append(point)
        return Samples(found, np.array(points), program.cost(np.array(points)))


def _best(program: Program, points: Floats, tolerance: float) -> int:
    violations = program.constraints.violations(points, tolerance).sum(axis=1)
    return int(np.lexsort((program.cost(points), violations))[0])
