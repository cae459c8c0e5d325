"""Which flips a job offers: connected regions, grown from the cheapest flips."""

from __future__ import annotations

import heapq

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.placer import Placer
from qubo_backends.program.arrays import Ints
from qubo_compiler.solving.regions.flips import Flips
from qubo_compiler.solving.regions.tuning import TUNING


def choose_regions(
    flips: Flips,
    offers: Floats,
    room: int,
    largest_part: int,
    placer: Placer | None,
    random: np.random.Generator,
) -> list[Ints]:
    """Regions of at most `room` bits in all, in the order of the placer's chains.

    Each is annealed with the rest of the current solution held still. `offers` counts how often
    each bit was offered lately, and is updated.
    """
    size = len(flips)
    if placer is None and size <= min(room, largest_part):
        return [np.arange(size)]
    # A bit with no couplings needs offering only if it gains.
    costs = np.where(flips.costs < 0, -np.inf, np.inf)
    np.divide(flips.costs, flips.norms, out=costs, where=flips.norms > 0)
    # While single flips gain enough to fill the job, connected regions can wait.
    takes_cheapest = placer is None and (
        flips.couplings.nnz > TUNING.most_degree * size
        or (room < size and np.count_nonzero(costs < 0) > TUNING.gainful * room)
    )
    regions: list[Ints] = []
    growth = _Growth(flips, placer, largest_part)
    while room and len(regions) < TUNING.regions and not growth.is_spent:
        order = np.argsort(
            costs + TUNING.staleness * offers - TUNING.noise * random.gumbel(size=size)
        )
        order = order[: max(1, np.count_nonzero(costs < np.inf))]
        region = order[: min(room, largest_part)] if takes_cheapest else growth.region(order, room)
        if not len(region):
            break
        regions.append(region)
        offers[region] += 1
        room -= len(region)
    return regions


class _Growth:
    def __init__(self, flips: Flips, placer: Placer | None, largest_part: int) -> None:
        self._couplings, self._placer, self._largest_part = flips.couplings, placer, largest_part
        self._work = 0.0

    @property
    def is_spent(self) -> bool:
        placer = self._placer
        return placer is not None and (placer.is_full or self._work >= TUNING.work)

    def region(self, order: Ints, room: int) -> Ints:
        """Grow a part from each bit in turn, skipping any bit that the chip has no place for."""
        placer, columns = self._placer, self._couplings.indices
        starts = self._couplings.indptr.tolist()
        ranks = np.ones(len(starts) - 1)
        ranks[order] = np.arange(len(order)) / len(order)
        rank_of, tried, step = ranks.tolist(), set(), 0
        members: list[int] = []
        # For each bit that borders the region, the chains of its neighbours there.
        coupled: dict[int, list[int]] = {}
        for seed in order.tolist():
            if seed in tried:
                continue
            frontier, end = [(0.0, seed)], min(room, len(members) + self._largest_part)
            while frontier and len(members) < end and not self.is_spent:
                if (bit := heapq.heappop(frontier)[1]) in tried:
                    continue
                tried.add(bit)
                self._work += 1 + len(coupled.get(bit, ()))
                if placer and not placer.place(coupled.get(bit, ())):
                    continue
                members.append(bit)
                self._work += (starts[bit + 1] - starts[bit]) / 8
                for other in columns[starts[bit] : starts[bit + 1]].tolist():
                    if other not in tried:
                        chains, step = coupled.setdefault(other, []), step + 1
                        chains.append(len(placer.chains) - 1 if placer else 0)
                        if rank_of[other] < TUNING.eligible:
                            key = TUNING.rank * rank_of[other] + TUNING.age * step - len(chains)
                            heapq.heappush(frontier, (key, other))
            if self._largest_part < len(ranks):
                # What borders this part is held still, which keeps the next part apart from it.
                tried.update(coupled)
                coupled.clear()
        return np.array(members, np.int64)
