"""Several good solutions: the best feasible samples whose discrete choices differ."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from qubo_backends import Backend, Products
from qubo_backends.model import Floats
from qubo_backends.program import Program, Rows
from qubo_backends.program.arrays import Flags
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.reductions.presolve.bounds import with_bounds
from qubo_compiler.solving.result import Alternative
from qubo_compiler.solving.scoring import Answer, Decoder
from qubo_compiler.solving.strategy import Proposal, Search

# So many rounds in a row that add nothing to the pool end the search for more members.
IDLE_ROUNDS = 2
# How far past the members an integer with no bound is searched.
_MARGIN = 32


@dataclass(eq=False)
class Pool:
    decoder: Decoder
    size: int
    # Best first, each with its point of the reduced program.
    members: dict[Alternative, Floats] = field(default_factory=dict)

    def add(self, answer: Answer) -> None:
        if self.size == 1:
            return
        given, reads, sign = self.decoder.lowering.program, answer.reads, self.decoder.problem.sign
        # The answer itself comes before any read that ties with it.
        is_other = (reads.values != answer.values).any(axis=1)
        order = np.lexsort((is_other, sign * reads.objectives))
        order = order[reads.feasible[order]]
        choices = np.rint(reads.points[:, given.discrete]) + 0.0
        firsts = {choices[at].tobytes(): at for at in order[::-1]}
        for at in order[np.isin(order, list(firsts.values()))][: self.size]:
            member = Alternative(
                reads.values[at] + 0.0,
                float(reads.objectives[at]),
                float(reads.samples.energies[at]),
                self.decoder.prices(reads.points[at]),
                choices[at].copy(),
            )
            self.members[member] = reads.samples.points[at].copy()
        self.members = {kept: self.members[kept] for kept in best_of(self.members, sign, self.size)}

    def led_by(self, answer: Answer) -> tuple[Alternative, ...]:
        """The members, with the run's answer before any that ties with it."""
        alone = Pool(self.decoder, self.size)
        alone.add(answer)
        members = [*list(alone.members)[:1], *self.members]
        return best_of(members, self.decoder.problem.sign, self.size)

    def can_grow_on(self, backend: Backend) -> bool:
        """Whether the backend takes the program with a point cut off from it."""
        program = self.decoder.reduced.program
        if self.size == 1 or not self._choices.any():
            return False
        inside = program.clip(np.where(np.isfinite(program.lower), program.lower + 1, 0.0))
        return backend.accepts(_without(program, inside[None], self._choices))

    def search(self) -> Search:
        """Each round asks for the best point that is not a member, by no-good cuts."""
        program, idle = self.decoder.reduced.program, 0
        values = Encoding.of_bits(
            np.zeros(program.size), sparse.eye_array(program.size, format="csr")
        )
        while idle < IDLE_ROUNDS:
            before, points = list(self.members), np.array(list(self.members.values()))
            # The next best often lies beside the best. If not, the search starts afresh.
            model = _without(program, points, self._choices)
            model = replace(model, start=None if idle else points[0])
            steps = ("cutting off the pool's solutions",)
            yield Proposal(model, values, points[0], steps, fills_the_time=True)
            idle = idle + 1 if list(self.members) == before else 0
        return False

    @property
    def _choices(self) -> Flags:
        """The reduced program's integers behind the user's. Auxiliary ones tell nothing apart."""
        reduced, given = self.decoder.reduced, self.decoder.lowering.program
        if reduced.inverse.matrix is None:
            return reduced.program.discrete
        return reduced.program.discrete & (abs(reduced.inverse.matrix).T @ given.discrete > 0)


def best_of(members: Iterable[Alternative], sign: float, size: int) -> tuple[Alternative, ...]:
    """The best for each set of choices, best first. Of two that tie, the earlier comes first."""
    kept, seen = [], set[bytes]()
    for member in sorted(members, key=lambda member: sign * member.objective):
        # A switch that the user never sees may be on or off at the same values.
        keys = {member.choices.tobytes(), b"values" + member.values.tobytes()}
        if seen.isdisjoint(keys):
            kept.append(member)
        seen |= keys
    return tuple(kept[:size])


def _boxed(program: Program, points: Floats) -> Program:
    """An annealer needs a range for each integer, so an open side ends some way past the points."""
    bounds, reach = np.array([program.lower, program.upper]), _MARGIN + len(points)
    window = np.array([points.min(axis=0) - reach, points.max(axis=0) + reach])
    return with_bounds(program, *np.where(np.isinf(bounds) & program.discrete, window, bounds))


def _without(program: Program, points: Floats, choices: Flags) -> Program:
    """With a row for each point, that the distances of `choices` from it sum to at least one.

    A distance is linear for a value on a bound, and squared for one between the bounds.
    """
    program = _boxed(program, points := np.rint(points))
    low, high = (choices & (points == bound) for bound in (program.lower, program.upper))
    between = choices & ~low & ~high
    slopes = 1.0 * low - high - 2 * between * points
    least = 1 + (slopes * points + between * points**2).sum(axis=1)
    squared, products = np.flatnonzero(between.any(axis=0)), None
    if len(squared):
        pairs = np.column_stack([squared, squared])
        products = Products(pairs, sparse.csr_array(1.0 * between[:, squared]))
    names = [("pool", at) for at in range(len(points))]
    cuts = Rows.of(slopes, least, np.inf, names, products=products)
    return replace(program, constraints=program.constraints + cuts)
