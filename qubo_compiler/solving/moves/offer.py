"""One job: the pieces of every walker, side by side and uncoupled."""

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
from qubo_compiler.solving.moves.piece import Piece
from qubo_compiler.solving.moves.reading import read
from qubo_compiler.solving.moves.walker import Walker
from qubo_compiler.solving.samples import sample_array
from qubo_compiler.solving.strategy import Proposal, Samples

Shares = list[tuple[Walker, list[Piece]]]


@dataclass(frozen=True, eq=False)
class Readings(Samples):
    """Two rows for each walker in turn, the onward and the feasible, with zeros for other bits."""

    clashed: list[bool]


@dataclass(frozen=True, eq=False, kw_only=True)
class Offer(Proposal):
    """Its encoding and its constant are the first walker's; the others have their own centres."""

    shares: Shares

    @classmethod
    def of(cls, shares: Shares, **fields: Any) -> Offer:
        first, pieces = shares[0][0], [piece for _, pieces in shares for piece in pieces]
        steps = sparse.vstack([piece.moves.steps for piece in pieces], format="csr")
        encoding = Encoding.of_bits(first.centre, steps.T.tocsr())
        factors = Factors(
            compact(sparse.block_diag([piece.quadratic for piece in pieces], format="csr")),
            np.concatenate([piece.linear for piece in pieces]),
            first.merit(first.centre).cost,
            encoding.weights,
        )
        model = BinaryModel(factors, np.zeros(encoding.num_bits, np.int8))
        complete = first.merit.followers.completed if first.merit.followers else None
        centre = complete(first.centre) if complete else first.centre
        return cls(model, encoding, centre, complete=complete, shares=shares, **fields)

    def decoded(self, sampleset: dimod.SampleSet, program: Program) -> Readings:
        assert isinstance(self.model, BinaryModel) and self.model.factors
        reads, at = sample_array(self.model, sampleset), 0
        bits, clashed = np.zeros((2 * len(self.shares), reads.shape[1]), np.int8), []
        for row, (walker, pieces) in zip(range(0, len(bits), 2), self.shares, strict=True):
            ends = np.cumsum([len(piece.moves) for piece in pieces])
            own = slice(at, at + ends[-1])
            parts = np.split(reads[:, own], ends[:-1], axis=1)
            reading = read(pieces, parts, walker.merit, walker.centre)
            bits[row : row + 2, own], at = [reading.onward, reading.feasible], own.stop
            clashed.append(reading.clashed)
        centres = np.repeat([walker.centre for walker, _ in self.shares], 2, axis=0)
        points = self.encoding.decode(bits) - self.encoding.offset + centres
        if self.complete:
            points, centres = self.complete(points), self.complete(centres)
        changes = self.model.factors.energies(bits) - self.model.factors.constant
        return Readings(bits, points, program.objective(centres) + changes, clashed)
