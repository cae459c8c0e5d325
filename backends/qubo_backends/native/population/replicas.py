"""Sweeps of sixteen replicas at once, one in each lane of a vector register.

No branch depends on a spin, so a sweep of all sixteen takes about as long as a plain sweep of one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled, helper
from qubo_backends.native.matrix import SparseRows, item, places
from qubo_backends.native.pacing import Stretch
from qubo_backends.native.population.lanes import (
    LANES,
    load,
    multiply_add,
    multiply_high_add,
    negate_where_positive,
    repeat,
    saturating_sum,
    store,
)
from qubo_backends.native.population.packing import Packed
from qubo_backends.native.randomness import Random, below, random_word

# (spins, LANES), of 1 and −1.
Replicas = NDArray[np.int16]

_TABLE = 2**13
# Exponential variates, in units of 2⁻¹¹. If free flips were always taken, domain walls would keep
# pace with the sweep and never meet, so a few variates are negative.
_QUANTILES = np.random.default_rng(0).permutation(_TABLE + LANES) + 0.5
_VARIATES = (2**11 * (-np.log(_QUANTILES / len(_QUANTILES)) - 0.03)).astype(np.int16)
# Each run of spins strides through the table from a random place.
_RUN = 256
# A hub would freeze first. At the start, this share of its excess strength is matched by heat.
_HUB_HEAT = 0.5
# Of mean-field annealing, for a field in units of its row's norm.
_GAIN, _FIRST_PULL, _LAST_PULL = 1.4, 2.6, 0.7
_ONE = 2**15 - 1


def random_replicas(size: int, random: Random) -> Replicas:
    """Aligned, so that no row straddles two cache lines."""
    room = np.empty((size + 1) * LANES, np.int16)
    first = -room.ctypes.data // 2 % LANES
    spins = room[first : first + size * LANES].reshape(size, LANES)
    _scatter(spins, random)
    return spins


@compiled
def _scatter(spins: Replicas, random: Random) -> None:
    for row in range(len(spins)):
        word = np.int64(random_word(random))
        for lane in range(LANES):
            spins[row, lane] = (word >> lane & 2) - 1


@helper
def _field(packed: Packed, spins: Replicas, first: Any, end: Any) -> Any:
    field = repeat(0)
    for place in range(first, end):
        neighbour = load(spins, packed.first_lanes[place])
        field = multiply_add(repeat(packed.couplings[place]), neighbour, field)
    return field


@helper
def _left(stretch: Stretch, sweep: int) -> float:
    """The share of the anneal that is left after a sweep."""
    return 1 - stretch.start - (stretch.end - stretch.start) * (sweep + 1) / stretch.num_sweeps


def cool(
    packed: Packed, spins: Replicas, hot: float, cold: float, stretch: Stretch, random: Random
) -> None:
    """Metropolis sweeps. A narrow range of temperatures is crossed linearly, and a wide one
    nearly geometrically."""
    _cool(packed, spins, _VARIATES, hot, cold, stretch, random)


@compiled
def _cool(
    packed: Packed,
    spins: Replicas,
    variates: NDArray[np.int16],
    hot: float,
    cold: float,
    stretch: Stretch,
    random: Random,
) -> None:
    power = max(1.0, math.log(hot / cold) / 2)
    floor = (cold / hot) ** (1 / power)
    for sweep in range(stretch.num_sweeps):
        left = _left(stretch, sweep)
        # A flip costs twice the field, and the variates' unit takes another 2⁵.
        base = 16 * hot * (floor + (1 - floor) * left) ** power
        heat, extra = np.float32(base), np.float32(base * left * _HUB_HEAT)
        first = np.uint64(0)
        for run in range(0, len(packed.sites), _RUN):
            draw, stride = below(random, _TABLE), 2 * below(random, _TABLE // 4) + LANES + 1
            for rank in range(np.uint64(run), np.uint64(min(run + _RUN, len(packed.sites)))):
                site, draw = packed.sites[rank], (draw + stride) & (_TABLE - 1)
                own, end = load(spins, site.first_lane), np.uint64(site.end)
                field = _field(packed, spins, first, end)
                own_heat = min(heat * site.scale + extra * site.excess, np.float32(_ONE))
                margin = multiply_high_add(
                    load(variates, draw),
                    repeat(np.int32(own_heat)),
                    multiply_add(own, field, repeat(0)),
                )
                store(spins, site.first_lane, negate_where_positive(own, margin))
                first = end


@contextmanager
def relaxed(packed: Packed, spins: Replicas) -> Iterator[None]:
    """Within it, the spins are fractions of `_ONE`, which start small. They end as their signs."""
    spins *= _ONE // 10
    spins[packed.held] *= 10
    yield
    spins >>= 15
    spins |= 1


@compiled
def relax(packed: Packed, spins: Replicas, stretch: Stretch) -> None:
    """Mean-field annealing, as in `relaxation`. In a few sweeps it gets much further than flips."""
    gains = np.empty(len(packed.sites), np.float32)
    for rank in range(len(gains)):
        site = packed.sites[rank]
        strength = max(1 + site.excess / site.scale, 1e-3)
        # Hubs get a little less gain than their norms alone would give.
        norm = packed.typical_field * strength * math.sqrt(math.sqrt(strength))
        gains[rank] = -(2**16) * _GAIN / (site.scale * norm)
    for sweep in range(stretch.num_sweeps):
        keep = np.float32(1 - _LAST_PULL - (_FIRST_PULL - _LAST_PULL) * _left(stretch, sweep))
        first = np.uint64(0)
        for rank in range(len(packed.sites)):
            site = packed.sites[rank]
            own, end = load(spins, site.first_lane), np.uint64(site.end)
            # Each product is rounded down, by a half on average.
            field = repeat((end - first) >> np.uint64(1))
            for place in range(first, end):
                neighbour = load(spins, packed.first_lanes[place])
                field = multiply_high_add(repeat(packed.couplings[place]), neighbour, field)
            store(spins, site.first_lane, saturating_sum(keep, own, gains[rank], field))
            first = end


@compiled
def energies_of(graph: SparseRows, packed: Packed, spins: Replicas) -> Floats:
    """The replicas' energies, by the rounded couplings."""
    energies, scratch, first = np.zeros(LANES), np.empty(LANES, np.int16), np.uint64(0)
    for rank in range(len(packed.sites)):
        site = packed.sites[rank]
        own, end, unit = load(spins, site.first_lane), np.uint64(site.end), 0.5 / site.scale
        field = _field(packed, spins, first, end)
        store(scratch, 0, multiply_add(own, field, repeat(0)))
        for lane in range(LANES):
            energies[lane] += unit * scratch[lane]
        first = end
    for place in places(graph, packed.held):
        column, coupling = item(graph, packed.held, place)
        for lane in range(LANES):
            energies[lane] += 0.5 * coupling * spins[packed.held, lane] * spins[column, lane]
    return energies
