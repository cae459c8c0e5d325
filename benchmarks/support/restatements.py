"""Five kinds of model, and the ways in which people restate a model without changing it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import qubo_compiler as qc


@dataclass
class Writer:
    """Writes a model in one of the `STYLES`. Each kind of model is built through it."""

    style: str
    model: qc.Model = field(default_factory=qc.Model)
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(1))
    slacks: int = 0

    def binary(self, shape: tuple[int, ...]) -> qc.Expression:
        x = self.model.binary("x", shape=shape)
        if self.style == "complemented binaries":
            turned = 1.0 * (self.rng.random(shape) < 0.5)
            x = turned + (1 - 2 * turned) * x
        if self.style == "a row that never binds":
            weights = self.rng.integers(1, 9, shape)
            self.model.add((weights * x).sum() <= weights.sum() * 0.9)
        return x

    def equal(self, left: qc.Expression, right: float) -> None:
        scale = self._scale(left)
        if self.style == "== as <= and >=":
            self.model.add(left <= right)
            self.model.add(left >= right)
        else:
            self.model.add(scale * left == scale * right)

    def at_most(self, left: qc.Expression, right: np.ndarray | float) -> None:
        scale = self._scale(left)
        if self.style == "open slacks":
            self.slacks += 1
            slack = self.model.integer(f"slack{self.slacks}", 0, shape=left.shape)
            self.model.add(left + slack == right)
        else:
            self.model.add(scale * left <= scale * right)
        if self.style == "== as <= and >=":
            self.model.add(-2 * left >= -2 * right)

    def fix(self, cell: qc.Expression, value: int) -> None:
        """For a choice that a symmetry or the data makes free of cost."""
        if self.style == "a fixed cell":
            self.model.add(cell == value)

    def minimize(self, cost: qc.Expression) -> qc.Model:
        if self.style == "a reported total":
            self.model.add(self.model.real("total", -np.inf) == cost)
        if self.style == "objective through a variable":
            named = self.model.real("cost", -np.inf)
            self.model.add(named >= cost)
            cost = named
        self.model.minimize(cost)
        return self.model

    def _scale(self, left: qc.Expression) -> np.ndarray | float:
        return 10 ** self.rng.uniform(-3, 3, left.shape) if self.style == "scaled rows" else 1.0


def _permutation(writer: Writer, size: int) -> qc.Expression:
    x = writer.binary((size, size))
    writer.equal(x.sum(axis=0), 1)
    writer.equal(x.sum(axis=1), 1)
    return x


def _distances(rng: np.random.Generator, size: int) -> np.ndarray:
    places = rng.uniform(0, 100, (size, 2))
    return np.rint(np.linalg.norm(places[:, None] - places, axis=2))


def tour(writer: Writer, rng: np.random.Generator, size: int) -> qc.Model:
    x = _permutation(writer, size)
    writer.fix(x[0, 0], 1)
    return writer.minimize(((x @ _distances(rng, size)) * x[np.roll(np.arange(size), -1)]).sum())


def assignment(writer: Writer, rng: np.random.Generator, size: int) -> qc.Model:
    """Quadratic. The first two facilities are alike, so one need not take the first place."""
    flows = rng.integers(0, 10, (size, size)) * (1 - np.eye(size))
    flows[0], flows[:, 0] = flows[1], flows[:, 1]
    flows[:2, :2] = 0
    x = _permutation(writer, size)
    writer.fix(x[0, 0], 0)
    return writer.minimize(((flows @ x) * (x @ _distances(rng, size))).sum())


def knapsack(writer: Writer, rng: np.random.Generator, size: int) -> qc.Model:
    """Five capacities, with profits that follow the weights. The first item is a poor one."""
    weights = rng.integers(1, 1000, (5, size))
    profits = np.rint(weights.mean(axis=0) + rng.uniform(0, 500, size))
    profits[0] = 1
    x = writer.binary((size,))
    writer.fix(x[0], 0)
    writer.at_most(weights @ x, weights.sum(axis=1) // 4)
    return writer.minimize(-(profits @ x))


def colouring(writer: Writer, rng: np.random.Generator, size: int) -> qc.Model:
    """The cheapest colouring of a random graph. The first two colours cost the same."""
    ends = np.argwhere(np.triu(rng.random((size, size)) < 6 / size, 1))
    prices = rng.integers(10, 30, (size, 6))
    prices[:, 1] = prices[:, 0]
    x = writer.binary((size, 6))
    writer.fix(x[0, 1], 0)
    writer.equal(x.sum(axis=1), 1)
    writer.at_most(x[ends[:, 0]] + x[ends[:, 1]], 1)
    return writer.minimize((prices * x).sum())


def makespan(writer: Writer, rng: np.random.Generator, size: int) -> qc.Model:
    """Unrelated machines, of which the first two are alike. The end has no upper bound."""
    hours = rng.integers(50, 400, (size, 5))
    hours[:, 1] = hours[:, 0]
    x, end = writer.binary((size, 5)), writer.model.integer("end", 0)
    writer.fix(x[0, 1], 0)
    writer.equal(x.sum(axis=1), 1)
    writer.at_most((hours * x).sum(axis=0) - end, 0)
    return writer.minimize(end)


STYLES = (
    "textbook",
    "a fixed cell",
    "a row that never binds",
    "== as <= and >=",
    "a reported total",
    "scaled rows",
    "open slacks",
    "complemented binaries",
    "objective through a variable",
)
Kind = Callable[[Writer, np.random.Generator, int], qc.Model]
KINDS: dict[Kind, int] = {tour: 60, assignment: 24, knapsack: 150, colouring: 50, makespan: 30}


def restated(kind: Kind, style: str, size: int, seed: int = 0) -> qc.Model:
    return kind(Writer(style), np.random.default_rng(seed), size)
