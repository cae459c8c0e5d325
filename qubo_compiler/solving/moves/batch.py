"""One job: the sub-QUBOs of every trajectory, side by side and uncoupled."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends import BinaryModel, Factors
from qubo_backends.program import Program
from qubo_backends.program.matrices import compact
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.solving.moves.decoding import SelectedMoves, select_moves
from qubo_compiler.solving.moves.move_list import Moves
from qubo_compiler.solving.moves.subqubo import SubQubo
from qubo_compiler.solving.moves.trajectory import Trajectory
from qubo_compiler.solving.samples import sample_array
from qubo_compiler.solving.strategy import Proposal, Samples

Shares = list[tuple[Trajectory, list[SubQubo]]]


@dataclass(frozen=True, eq=False)
class BatchSamples(Samples):
    """The two bit strings of each trajectory's `SelectedMoves`, with zeros for the other bits."""

    selected: list[SelectedMoves]


@dataclass(frozen=True, eq=False, kw_only=True)
class Batch(Proposal):
    """Its encoding's offset and its constant are the first trajectory's. `origins` has them all."""

    shares: Shares

    @classmethod
    def of(cls, shares: Shares, **fields: Any) -> Batch:
        first, subqubos = shares[0][0], [each for _, own in shares for each in own]
        points = [each.merit.model.stated(each.current[None])[0] for each, _ in shares]
        steps = sparse.vstack([each.moves.steps for each in subqubos], format="csr")
        encoding = Encoding.of_bits(points[0], steps[:, : len(points[0])].T.tocsr())
        factors = Factors(
            compact(sparse.block_diag([each.quadratic for each in subqubos], format="csr")),
            np.concatenate([each.linear for each in subqubos]),
            first.merit(first.current).cost,
            encoding.weights,
        )
        moves = [Moves.stacked([each.moves for each in own]) for _, own in shares]
        return cls(
            BinaryModel(factors, np.zeros(encoding.num_bits, np.int8)),
            encoding,
            points[0],
            complete=first.merit.model.restated if first.merit.model.second_stage else None,
            origins=tuple(zip(points, map(len, moves), strict=True)),
            conflicts=sparse.block_diag([each.conflicts for each in moves], format="csr"),
            shares=shares,
            **fields,
        )

    def decoded(self, sampleset: dimod.SampleSet, program: Program) -> BatchSamples:
        assert isinstance(self.model, BinaryModel) and self.model.factors
        reads, at, selected, points, costs = sample_array(self.model, sampleset), 0, [], [], []
        bits = np.zeros((len(self.shares), 2, reads.shape[1]), np.int8)
        for own, (trajectory, subqubos) in zip(bits, self.shares, strict=True):
            ends = np.cumsum([len(each.moves) for each in subqubos])
            parts = np.split(reads[:, at : at + ends[-1]], ends[:-1], axis=1)
            selected.append(select_moves(subqubos, parts, trajectory.merit, trajectory.current))
            own[:, at : at + ends[-1]], at = selected[-1].bits, at + ends[-1]
            points.append(trajectory.merit.model.stated(selected[-1].points))
            costs += [trajectory.merit(trajectory.current).cost] * 2
        rows, factors = bits.reshape(len(costs), -1), self.model.factors
        energies = costs + factors.energies(rows) - factors.constant
        return BatchSamples(rows, np.vstack(points), energies, selected)
