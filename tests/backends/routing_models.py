"""One routing problem in the usual formulations, and its optimum by enumeration."""

import itertools

import numpy as np

import qubo_compiler as qc

TWO_INDEX = ("loads", "lifted loads", "balanced arcs", "flows", "flows with a depot row")
THREE_INDEX = ("shared ranks", "loads by vehicle", "visits", "flows by vehicle")
TOURS = ("ranks", "lifted ranks", "ranks with the depot's", "flow")


def instance(size, vehicles, seed, slack=1.15):
    """Node 0 is the depot. The legs differ by direction."""
    random = np.random.default_rng(seed)
    points = 100 * random.random((size, 2))
    legs = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    legs += (seed % 2) * random.integers(0, 9, legs.shape)
    demands = np.r_[0, random.integers(3, 10, size - 1)]
    return legs, demands, int(np.ceil(slack * demands.sum() / vehicles))


def tour_model(form, legs):
    size, model = len(legs), qc.Model()
    x, apart = model.binary("x", shape=legs.shape), ~np.eye(size, dtype=bool)
    model.add(x[~apart] == 0)
    model.add(x.sum(axis=0) == 1)
    model.add(x.sum(axis=1) == 1)
    model.minimize((legs * x).sum())
    if form == "flow":
        flow = model.real("flow", 0, size, shape=legs.shape)
        model.add(flow <= (size - 1) * x)
        model.add(flow.sum(axis=0) - flow.sum(axis=1) == np.r_[1 - size, np.ones(size - 1)])
        return model, x, None
    rank = model.integer("rank", 0, size - 1, shape=(size,))
    left = rank[:, None] - rank + size * x + (form == "lifted ranks") * (size - 2) * x.T
    apart[:, 0] = False
    apart[0] &= form == "ranks with the depot's"
    model.add(left[apart] <= size - 1)
    return model, x, rank


def routing_model(form, legs, demands, capacity, vehicles):
    size, model = len(legs), qc.Model()
    layers = vehicles if form in THREE_INDEX else 1
    x, inner = model.binary("x", shape=(layers, size, size)), ~np.eye(size, dtype=bool)
    model.add(x[:, ~inner] == 0)
    inner[0] = inner[:, 0] = False
    model.minimize((legs * x).sum())
    entering, leaving, arcs = x.sum(axis=1), x.sum(axis=2), x.sum(axis=0)
    model.add(leaving[:, 0] <= vehicles // layers)
    if form == "visits":
        visits = model.binary("visits", shape=(layers, size))
        model.add(entering == visits)
        model.add(leaving == visits)
        model.add(visits[:, 1:].sum(axis=0) == 1)
        model.add(visits @ demands <= capacity)
    else:
        model.add(entering[:, 1:].sum(axis=0) == 1)
        by_balance = layers > 1 or form == "balanced arcs"
        model.add(entering == leaving if by_balance else leaving[:, 1:] == 1)
    if "flows" in form:
        flow = model.real("flow", 0, capacity, shape=x.shape)
        model.add(flow <= (capacity - demands[:, None]) * x)
        taken = demands * entering if layers > 1 else demands[None]
        balance = flow.sum(axis=1) - flow.sum(axis=2)
        model.add((balance - taken)[:, 1:] == 0)
        if "depot" in form:
            model.add(-balance[:, 0] == demands.sum())
    elif form in ("shared ranks", "visits"):
        rank = model.integer("rank", 1, size, shape=(size,))
        model.add((rank[:, None] - rank + size * arcs)[inner] <= size - 1)
        if form == "shared ranks":
            model.add(leaving @ demands <= capacity)
    else:
        load = model.real("load", 0, capacity, shape=(layers, size))
        model.add(load >= demands)
        left = load[:, :, None] - load[:, None] + capacity * x + demands
        if form == "lifted loads":
            left = left + (capacity - demands - demands[:, None]) * arcs.T
        model.add(left[:, inner] <= capacity)
    return model


def shortest_routes(legs, demands, capacity, vehicles, allowed=lambda order: True):
    best = np.inf
    for order in set(itertools.permutations([*range(1, len(legs)), *[0] * (vehicles - 1)])):
        stops = np.array([0, *order, 0])
        fits = np.bincount(np.cumsum(stops == 0), demands[stops]).max() <= capacity
        if fits and allowed(order):
            best = min(best, legs[stops[:-1], stops[1:]] @ (stops[:-1] != stops[1:]))
    return best
