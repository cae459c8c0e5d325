"""The rounds: regions of the model, and shared bits where the backend took all of it at once."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends import BinaryModel, Factors
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.matrices import compact
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.solving.regions.flips import Flips
from qubo_compiler.solving.regions.growth import choose_regions
from qubo_compiler.solving.regions.tuning import TUNING
from qubo_compiler.solving.samples import sample_array
from qubo_compiler.solving.strategy import Proposal, Samples, Search, Strategy, Task

log = logging.getLogger(__name__)

_CHOOSING, _SHARING = "choosing regions to offer", "sharing bits that agree in good reads"
_CROSSING = "crossover of the best reads with the current solution"


@dataclass(frozen=True, eq=False)
class Crossed(Samples):
    """One row: the current solution, with every cluster of the best reads that does no harm."""

    # The points of the first region's best reads.
    elite: Floats
    # How far its best read provably is from that region's optimum; see `Tuning.too_hard`.
    shortfall: float


@dataclass(frozen=True, eq=False, kw_only=True)
class RegionJob(Proposal):
    """Regions side by side and uncoupled."""

    flips: Flips
    regions: list[Ints]

    @classmethod
    def of(cls, program: Program, flips: Flips, regions: list[Ints], **fields: Any) -> RegionJob:
        offered, point = np.concatenate(regions), flips.point
        encoding = Encoding.of_bits(point, flips.steps[offered].T.tocsr())
        blocks = sparse.block_diag([flips.couplings[at][:, at] / 2 for at in regions], format="csr")
        cost = float(program.objective(point))
        factors = Factors(compact(blocks), flips.costs[offered], cost, encoding.weights)
        model = BinaryModel(factors, np.zeros(len(offered), np.int8))
        origins = tuple((point, len(region)) for region in regions)
        return cls(model, encoding, point, origins=origins, flips=flips, regions=regions, **fields)

    def decoded(self, sampleset: dimod.SampleSet, program: Program) -> Crossed:
        assert isinstance(self.model, BinaryModel)
        flips, offered = self.flips, np.concatenate(self.regions)
        ends = np.cumsum([len(region) for region in self.regions])
        blocks = np.split(sample_array(self.model, sampleset) > 0, ends[:-1], axis=1)
        state, loss, bests = np.zeros(len(flips), bool), 0.0, []
        for region, reads in zip(self.regions, blocks, strict=True):
            reads = reads[np.argsort(flips.changes(reads, region), kind="stable")[: TUNING.reads]]
            bests.append(reads)
            for read in reads:
                toggled = region[read != state[region]]
                labels, changes = flips.clusters(state, toggled)
                # A tie is taken, since plateaus are there to be crossed.
                state[toggled[changes[labels] <= 0]] ^= True
            if len(bests) == 1:
                loss = np.subtract(*flips.changes(np.array([reads[0], state[region]]), region))
        # A flip that several regions offer is made by the first of them.
        bits, (made, first) = np.zeros((1, ends[-1]), np.int8), np.unique(offered, True)
        bits[0, first] = state[made]
        points = self.encoding.decode(bits)
        elite = flips.point + bests[0] @ flips.steps[self.regions[0]]
        shortfall = loss / (flips.norms[self.regions[0]].sum() or 1.0)
        return Crossed(bits, points, program.objective(points), elite, shortfall)


def _search(task: Task) -> Search:
    program, backend, random = task.program, task.backend, np.random.default_rng(task.seed)
    flips = Flips.of(program, _first_point(task, random))
    offers, largest_part = np.zeros(len(flips)), len(flips)
    while True:
        placer = backend.placer()
        # A chip costs the same however much of it is used. Elsewhere, time grows with the bits.
        room = min(task.max_variables, len(flips) * (TUNING.regions if placer else 1))
        offers /= 2
        regions = choose_regions(flips, offers, room, largest_part, placer, random)
        options = backend.chain_options(placer.chains) if placer else {}
        steps = (_CHOOSING, _CROSSING)
        crossed = yield RegionJob.of(
            program, flips, regions, classical_steps=steps, options=options
        )
        assert isinstance(crossed, Crossed)
        if crossed.shortfall > TUNING.too_hard:
            largest_part = max(TUNING.least_part, min(largest_part, len(regions[0])) // 4)
        elif crossed.shortfall < TUNING.too_easy:
            largest_part = min(2 * largest_part, len(flips))
        log.debug("regions: shortfall %.4f, next parts of %d", crossed.shortfall, largest_part)

        bits = len(regions[0]) if placer is None and len(regions[0]) == len(flips) else 0
        flips = Flips.of(program, crossed.points[0])
        while (shared := _shared(flips, crossed.elite, TUNING.contraction * bits)) is not None:
            steps, bits = (_SHARING, _CROSSING), len(shared)
            crossed = yield RegionJob.of(program, shared, [np.arange(bits)], classical_steps=steps)
            assert isinstance(crossed, Crossed)
            flips = Flips.of(program, crossed.points[0])
            if crossed.energies[0] >= program.objective(shared.point):
                break


def _first_point(task: Task, random: np.random.Generator) -> Floats:
    """The user's start, or else the better of a random point and all zeros."""
    if task.start is not None:
        return task.start
    program = task.program
    arbitrary = np.where(random.random(program.size) < 0.5, program.lower, program.upper)
    return min(arbitrary, program.lower, key=program.objective)


def _shared(flips: Flips, elite: Floats, most: float) -> Flips | None:
    """Shared bits from as many of the elite as leave at most `most`; None if that is trivial."""
    states = (flips.steps @ (elite - flips.point).T).T > 0.5
    for count in range(len(elite), 1, -1) if most >= TUNING.least_shared else ():
        if len(shared := flips.shared(states[:count])) <= most:
            return shared if len(shared) >= TUNING.least_shared and shared.couplings.nnz else None
    return None


def _can_take(task: Task) -> bool:
    program, backend = task.program, task.backend
    is_plain = not program.is_constrained and program.binary[program.movable].all()
    return bool(is_plain) and (not backend.limits.max_clique or backend.placer() is not None)


def _suits(task: Task) -> bool:
    program, backend, size = task.program, task.backend, int(task.program.movable.sum())
    if not _can_take(task) or size < TUNING.least_variables:
        return False
    if backend.limits.max_clique:
        matrix = program.objective.matrix
        filled = matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)
        return int(filled) <= TUNING.most_degree * size and task.whole_qubo() is None
    # A backend that keeps to a time limit does better with one long anneal.
    return size > task.max_variables or not (task.rounds == 1 or backend.can_be_interrupted)


REGIONS = Strategy(
    "regions",
    "binaries alone, no constraints, and on a chip the default embedding",
    _can_take,
    _search,
    _suits,
    idle_rounds=6,
)
