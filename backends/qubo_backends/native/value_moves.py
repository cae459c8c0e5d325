"""The moves over coordinates. Each proposes, applies the Metropolis rule, and returns the rise."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.jit import helper
from qubo_backends.native.landscape import Landscape
from qubo_backends.native.levels import nearest_level, next_level
from qubo_backends.native.matrix import add_row, entry
from qubo_backends.native.randomness import Random, accepts, bell, uniform

# Once the thermal spread is this share of a coordinate, a draw may as well land anywhere on it.
_WIDE = 0.3


class Walker(NamedTuple):
    values: Floats
    # The energy's gradient in the values.
    slopes: Floats
    random: Random


@helper
def move_to(land: Landscape, walker: Walker, coordinate: int, value: float) -> float:
    """The only step whose time grows with a row of the quadratic."""
    change = value - walker.values[coordinate]
    if change == 0.0:
        return 0.0
    rise = change * (walker.slopes[coordinate] + change * land.traits[coordinate].curvature)
    walker.values[coordinate] = value
    add_row(land.quadratic, coordinate, 2.0 * change, walker.slopes)
    return rise


@helper
def best_level(land: Landscape, coordinate: int, value: float, slope: float) -> float:
    """The lowest level of a coordinate that has this slope at this value."""
    traits, top = land.traits[coordinate], land.coordinates.tops[coordinate]
    if traits.reach > 0.0:
        return nearest_level(land.coordinates, coordinate, value - slope * traits.reach)
    return top if slope + traits.curvature * (top - 2.0 * value) < 0.0 else 0.0


@helper
def redraw(land: Landscape, walker: Walker, coordinate: int, temperature: float) -> float:
    """Draw a whole number afresh, around the best value that the others leave it."""
    traits, top = land.traits[coordinate], land.coordinates.tops[coordinate]
    value, slope = walker.values[coordinate], walker.slopes[coordinate]
    if traits.reach > 0.0 and top > 1.0:
        spread = math.sqrt(temperature * traits.reach)
        draw = value - slope * traits.reach + spread * bell(walker.random)
        new = nearest_level(land.coordinates, coordinate, draw)
        # A slope that pins a coordinate to one end may hide a lower valley further along.
        pinned = new == value and not 0.0 <= draw <= top
        if spread > _WIDE * top or (pinned and uniform(walker.random) < 0.7):
            # Half of these jumps reach the far end.
            jump = 2.0 * top * uniform(walker.random)
            draw = value + jump if value + value < top else value - jump
            new = nearest_level(land.coordinates, coordinate, draw)
        if new == value:
            new = next_level(land.coordinates, coordinate, value, slope < 0.0)
    else:
        # Without upward curvature, the lowest level is at an end.
        new = top if value + value < top else 0.0
    change = new - value
    if accepts(walker.random, change * (slope + change * traits.curvature), temperature):
        return move_to(land, walker, coordinate, new)
    return 0.0


@helper
def trade(land: Landscape, walker: Walker, first: int, second: int, temperature: float) -> float:
    """Move two coordinates at once, along the valley that their coupling makes."""
    values, slopes = walker.values, walker.slopes
    coupling, partner = entry(land.quadratic, first, second), land.traits[second]
    if coupling == 0.0 or first == second:
        return 0.0
    curvature, tilt, new = land.traits[first].curvature, slopes[first], values[first]
    if partner.reach > 0.0:
        # If the second stays at its best, it drops by `ratio` for each level that the first rises.
        ratio = 2.0 * coupling * partner.reach
        tilt -= ratio * slopes[second]
        bend = curvature - ratio * coupling
        wanted = -tilt / (2.0 * bend if bend > 1e-100 else 1e-100)
        # It can follow only as far as its own ends.
        room = values[second] - slopes[second] * partner.reach
        if wanted * ratio < 0.0:
            room -= land.coordinates.tops[second]
        limit = room / ratio
        if limit * wanted > 0.0:
            new += limit if abs(limit) < abs(wanted) else wanted
            new = nearest_level(land.coordinates, first, new)
    if new == values[first]:
        new = next_level(land.coordinates, first, new, tilt < 0.0)
    change = new - values[first]
    slope = slopes[second] + 2.0 * change * coupling
    reply = best_level(land, second, values[second], slope)
    answer = reply - values[second]
    rise = change * (slopes[first] + change * curvature)
    rise += answer * (slope + answer * partner.curvature)
    if answer != 0.0 and accepts(walker.random, rise, temperature):
        move_to(land, walker, first, new)
        move_to(land, walker, second, reply)
        return rise
    return 0.0


@helper
def carry(
    land: Landscape, walker: Walker, links: NDArray[Any], targets: Floats, temperature: float
) -> float:
    """Step a coordinate of shared bits while each number's own bits make up the difference.

    `links` are one leader's carries, and `targets` is scratch space for where the followers go.
    """
    values, leader = walker.values, links[0].leader
    new = next_level(land.coordinates, leader, values[leader], uniform(walker.random) < 0.5)
    change = new - values[leader]
    rise = change * (walker.slopes[leader] + change * land.traits[leader].curvature)
    for link in range(len(links)):
        targets[link] = values[links[link].follower]
    # First every follower makes up what it can. Then each settles, given the others.
    for turn in range(2 * len(links)):
        link = turn % len(links)
        follower = links[link].follower
        slope = walker.slopes[follower] + 2.0 * change * entry(land.quadratic, leader, follower)
        for other in range(len(links)):
            moved = links[other].follower
            slope += 2.0 * (targets[other] - values[moved]) * entry(land.quadratic, follower, moved)
        if turn < len(links):
            reply = nearest_level(
                land.coordinates, follower, targets[link] - change * links[link].ratio
            )
        else:
            reply = best_level(land, follower, targets[link], slope)
        answer, targets[link] = reply - targets[link], reply
        rise += answer * (slope + answer * land.traits[follower].curvature)
    if not accepts(walker.random, rise, temperature):
        return 0.0
    move_to(land, walker, leader, new)
    for link in range(len(links)):
        move_to(land, walker, links[link].follower, targets[link])
    return rise
