"""The moves over ladders. Each proposes, applies the Metropolis rule, and returns the rise."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.jit import helper
from qubo_backends.native.landscape import Landscape
from qubo_backends.native.randomness import Random, accepts, bell, uniform
from qubo_backends.native.rungs import nearest_rung, next_rung

# Once the thermal spread is this share of a ladder, a draw may as well land anywhere on it.
_WIDE = 0.3


class Walker(NamedTuple):
    heights: Floats
    # The energy's gradient in the heights.
    slopes: Floats
    random: Random


@helper
def move_to(quadratic: Floats, walker: Walker, ladder: int, height: float) -> float:
    """The only step that takes time in proportion to the model's size."""
    change, slopes = height - walker.heights[ladder], walker.slopes
    if change == 0.0:
        return 0.0
    rise = change * (slopes[ladder] + change * quadratic[ladder, ladder])
    walker.heights[ladder] = height
    for other in range(len(slopes)):
        slopes[other] += 2.0 * change * quadratic[ladder, other]
    return rise


@helper
def best_rung(land: Landscape, ladder: int, height: float, slope: float) -> float:
    """The lowest rung of a ladder that has this slope at this height."""
    traits, top = land.traits[ladder], land.ladders.tops[ladder]
    if traits.reach > 0.0:
        return nearest_rung(land.ladders, ladder, height - slope * traits.reach)
    return top if slope + traits.curvature * (top - 2.0 * height) < 0.0 else 0.0


@helper
def redraw(land: Landscape, walker: Walker, ladder: int, temperature: float) -> float:
    """Draw a whole number afresh, around the best value that the others leave it."""
    traits, top = land.traits[ladder], land.ladders.tops[ladder]
    height, slope = walker.heights[ladder], walker.slopes[ladder]
    if traits.reach > 0.0 and top > 1.0:
        spread = math.sqrt(temperature * traits.reach)
        draw = height - slope * traits.reach + spread * bell(walker.random)
        new = nearest_rung(land.ladders, ladder, draw)
        # A slope that pins a ladder to one end may hide a lower valley further along.
        pinned = new == height and not 0.0 <= draw <= top
        if spread > _WIDE * top or (pinned and uniform(walker.random) < 0.7):
            # Half of these jumps reach the far end.
            jump = 2.0 * top * uniform(walker.random)
            draw = height + jump if height + height < top else height - jump
            new = nearest_rung(land.ladders, ladder, draw)
        if new == height:
            new = next_rung(land.ladders, ladder, height, slope < 0.0)
    else:
        # Without upward curvature, the lowest rung is at an end.
        new = top if height + height < top else 0.0
    change = new - height
    if accepts(walker.random, change * (slope + change * traits.curvature), temperature):
        return move_to(land.quadratic, walker, ladder, new)
    return 0.0


@helper
def trade(land: Landscape, walker: Walker, first: int, second: int, temperature: float) -> float:
    """Move two ladders at once, along the valley that their coupling makes."""
    heights, slopes = walker.heights, walker.slopes
    coupling, partner = land.quadratic[first, second], land.traits[second]
    if coupling == 0.0 or first == second:
        return 0.0
    curvature, tilt, new = land.traits[first].curvature, slopes[first], heights[first]
    if partner.reach > 0.0:
        # If the second stays at its best, it drops by `ratio` for each rung that the first climbs.
        ratio = 2.0 * coupling * partner.reach
        tilt -= ratio * slopes[second]
        bend = curvature - ratio * coupling
        wanted = -tilt / (2.0 * bend if bend > 1e-100 else 1e-100)
        # It can follow only as far as its own ends.
        room = heights[second] - slopes[second] * partner.reach
        if wanted * ratio < 0.0:
            room -= land.ladders.tops[second]
        limit = room / ratio
        if limit * wanted > 0.0:
            new += limit if abs(limit) < abs(wanted) else wanted
            new = nearest_rung(land.ladders, first, new)
    if new == heights[first]:
        new = next_rung(land.ladders, first, new, tilt < 0.0)
    change = new - heights[first]
    slope = slopes[second] + 2.0 * change * coupling
    reply = best_rung(land, second, heights[second], slope)
    answer = reply - heights[second]
    rise = change * (slopes[first] + change * curvature)
    rise += answer * (slope + answer * partner.curvature)
    if answer != 0.0 and accepts(walker.random, rise, temperature):
        move_to(land.quadratic, walker, first, new)
        move_to(land.quadratic, walker, second, reply)
        return rise
    return 0.0


@helper
def carry(
    land: Landscape, walker: Walker, links: NDArray[Any], targets: Floats, temperature: float
) -> float:
    """Step a ladder of shared bits while each number's own bits make up the difference.

    `links` are one leader's carries, and `targets` is scratch space for where the followers go.
    """
    heights, leader = walker.heights, links[0].leader
    new = next_rung(land.ladders, leader, heights[leader], uniform(walker.random) < 0.5)
    change = new - heights[leader]
    rise = change * (walker.slopes[leader] + change * land.traits[leader].curvature)
    for link in range(len(links)):
        targets[link] = heights[links[link].follower]
    # First every follower makes up what it can. Then each settles, given the others.
    for turn in range(2 * len(links)):
        link = turn % len(links)
        follower = links[link].follower
        slope = walker.slopes[follower] + 2.0 * change * land.quadratic[leader, follower]
        for other in range(len(links)):
            moved = links[other].follower
            slope += 2.0 * (targets[other] - heights[moved]) * land.quadratic[follower, moved]
        if turn < len(links):
            reply = nearest_rung(land.ladders, follower, targets[link] - change * links[link].ratio)
        else:
            reply = best_rung(land, follower, targets[link], slope)
        answer, targets[link] = reply - targets[link], reply
        rise += answer * (slope + answer * land.traits[follower].curvature)
    if not accepts(walker.random, rise, temperature):
        return 0.0
    move_to(land.quadratic, walker, leader, new)
    for link in range(len(links)):
        move_to(land.quadratic, walker, links[link].follower, targets[link])
    return rise
