"""The kernels for tours by position and for routes of arcs. Both anneal an order of cities."""

from __future__ import annotations

import logging
import math
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.native.kernel import Read
from qubo_backends.native.structured.effort import (
    DESCENT_SWEEPS,
    generator,
    plan_effort,
    temperatures,
)
from qubo_backends.native.structured.remainder import (
    Remainder,
    energy_at,
    nearest_permutation,
    remainder_of,
)
from qubo_backends.native.structured.tour_moves import TRIES_PER_CITY, Cities, anneal_tour
from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints
from qubo_backends.structure.permutations import FORBIDDEN, UNNAMED
from qubo_backends.structure.routes import STEP, Routes
from qubo_backends.structure.tours import Tour

_log = logging.getLogger("qubo_backends.native")

# In units of how much further a city's fifth neighbour is than its first. Chosen on random points.
_HOT, _COLD = 0.6, 0.05
# Constraints make for longer detours between good tours.
_HOTTER = 2.0
_PROBE_SWEEPS = 100


class _OrderKernel:
    """A subclass says how an order of cities and the program's variables give each other."""

    classical_steps: tuple[str, ...] = ()

    def __init__(
        self, model: Program, legs: Floats, copies: int, rest: Remainder, **form: Any
    ) -> None:
        """The last city of `legs` gets so many `copies`."""
        self.model, self.rest, depot = model, rest, len(legs) - 1
        # Every tour enters each city once, so what all ways in cost says nothing about nearness.
        reduced = legs + np.diag(np.full(len(legs), np.inf))
        reduced -= reduced.min(axis=1, keepdims=True)
        reduced -= reduced.min(axis=0)
        neighbours = np.ascontiguousarray(np.argsort(reduced, axis=1, kind="stable")[:, :-1])
        ranked = np.take_along_axis(reduced, neighbours, axis=1)
        others = np.abs(rest.coefficients[(rest.term_rows == 0) | (not ranked.any())])
        self.scale = float(ranked[:, :5].max(axis=1).mean() or ranked.mean())
        self.scale = self.scale + others.sum() / max(len(others), legs.size) or 1.0
        nodes = np.arange(depot + copies).clip(max=depot)
        reversible = bool(np.abs(legs - legs.T).max() <= 1e-11 * np.abs(legs).max())
        self.cities = Cities(
            np.ascontiguousarray(legs[np.ix_(nodes, nodes)]),
            neighbours,
            depot,
            reversible,
            cells=np.zeros((0, 0), np.int64),
            anchored=True,
            arcs=np.zeros((0, 0, 0), np.int64),
            resources=np.zeros((0, 0), STEP),
            resource_weights=np.zeros(0),
            is_plain=False,
        )._replace(**form)
        # Nanoseconds for a try's share of the remainder: each city's terms, and its resources.
        terms = len(rest.coefficients) / (self.cities.cells.size + self.cities.arcs.size)
        evaluation = len(nodes) * (1 + terms + 5 * len(self.cities.resources))
        evaluation *= not self.cities.is_plain
        self.plan = plan_effort(
            len(nodes) * (1 if self.cities.is_plain else 2),
            (2.5e-8 + 1e-9 * evaluation) * TRIES_PER_CITY * len(nodes),
        )

    def anneal(self, read: Read) -> float:
        return self._search(read)[1]

    def _search(self, read: Read) -> tuple[bool, float]:
        """Whether the moves took their best point to be feasible, and its true energy."""
        cities, values = self.cities, read.bits
        hotter = 1.0 if cities.is_plain else _HOTTER
        hot, cold = temperatures(read, hotter * _HOT * self.scale, _COLD * self.scale)
        order, levels = self._order(values, generator(read.random)), cities.resource_weights.copy()
        values[:] = self.model.clip(np.nan_to_num(values))
        stages = (read.num_sweeps, hot, cold, hot), (DESCENT_SWEEPS, 0.0, 0.0, 1e9 * self.scale)
        for sweeps, first, last, weight in stages:
            room = -math.inf
            if read.target > room:
                self._write(order, values)
                room = read.target - float(
                    self.model.cost(self.model.definitions.completed(values))
                )
            stage = read._replace(num_sweeps=sweeps, hot=first, cold=last, target=room)
            violation, _ = anneal_tour(
                cities, self.rest.for_read(values), order, weight, levels, stage
            )
        self._write(order, values)
        return not violation, energy_at(self.model, values)

    def _order(self, values: Floats, random: np.random.Generator) -> Ints:
        raise NotImplementedError

    def _write(self, order: Ints, values: Floats) -> None:
        raise NotImplementedError


class TourKernel(_OrderKernel):
    name = "tours"

    @classmethod
    def of(cls, model: Program, side: Program, tour: Tour) -> TourKernel | None:
        """`side` is the model without the permutation's rows."""
        cells, size = tour.cells, model.size
        is_cell, (linear, quadratic) = np.isin(np.arange(size), cells), tour.other_costs(model)
        if quadratic[is_cell][:, is_cell].nnz > 2 * cells.size:
            _log.debug("no tour moves: the legs' costs differ from step to step")
            return None
        if not (rest := remainder_of(side, linear, quadratic, is_cell, len(cells))):
            return None
        anchored = bool(cells[-1, -1] == UNNAMED)
        plain = rest.is_empty and bool(
            (cells[: len(cells) - anchored, : len(cells) - anchored] >= 0).all()
        )
        return cls(model, tour.legs, 1, rest, cells=cells, anchored=anchored, is_plain=plain)

    def _order(self, values: Floats, random: np.random.Generator) -> Ints:
        return nearest_permutation(self.cities.cells, values, random)

    def _write(self, order: Ints, values: Floats) -> None:
        cells = self.cities.cells
        chosen = cells[
            np.arange(len(order)), np.roll(order, self.cities.anchored * (-1 - order.argmax()))
        ]
        values[cells[cells >= 0]] = 0.0
        values[chosen[chosen >= 0]] = 1.0


class RouteKernel(_OrderKernel):
    name = "routes"
    classical_steps: tuple[str, ...] = ("ranks, loads and flows from the routes (HiGHS)",)
    routes: Routes

    @classmethod
    def of(cls, model: Program, routes: Routes) -> RouteKernel | None:
        # The depot goes last.
        arcs, side = np.roll(routes.arcs, -1, axis=(1, 2)), routes.rest
        is_arc, nodes = np.isin(np.arange(model.size), arcs), np.arange(arcs.shape[1])
        costs, loops = (
            np.where(arcs >= 0, side.linear[arcs], np.inf),
            np.eye(len(nodes), dtype=bool),
        )
        legs = np.where(loops, 0.0, costs.min(axis=0))
        known = legs[np.isfinite(legs)]
        if (side.linear[routes.dependent] < 0).any() or (
            costs[:, loops][:, :-1] < known.max()
        ).any():
            _log.debug("no route moves: a rank gains by rising, or a customer may be skipped")
            return None
        idle = arcs[:, -1, -1].copy()
        legs[np.isinf(legs)] = known.max() + np.ptp(known)
        arcs[:, loops], arcs[:, -1, -1] = FORBIDDEN, np.where(idle >= 0, idle, UNNAMED)
        linear = np.where(is_arc, 0.0, side.linear)
        linear[arcs[arcs >= 0]] = (costs - legs)[arcs >= 0]
        quadratic = sparse.csr_array(side.objective.matrix)
        if not (
            rest := remainder_of(side, linear, quadratic, is_arc | routes.dependent, len(nodes))
        ):
            return None
        gaps = np.ma.masked_invalid(np.abs(routes.resources["gap"])).mean(axis=1).filled(0.0)
        weights = 1 / np.where(gaps > 0, gaps, 1.0)
        form = {"arcs": arcs, "resources": routes.resources, "resource_weights": weights}
        kernel = cls(model, legs, max(routes.max_routes, 1), rest, **form)
        kernel.routes = routes
        # The rows that routes stand for can hide a condition, as a big M that is too small does.
        start, random, stop = (
            np.full(model.size, np.nan),
            np.ones(1, np.uint64),
            np.zeros(1, np.uint8),
        )
        seems_feasible, energy = kernel._search(
            Read(start, random, _PROBE_SWEEPS, 0.0, 0.0, -math.inf, stop)
        )
        if seems_feasible and energy == math.inf:
            _log.debug("no route moves: the rows on ranks or flows say more than the routes do")
            return None
        return kernel

    def _order(self, values: Floats, random: np.random.Generator) -> Ints:
        """The routes that `values` has, with any other customer put in at random."""
        arcs, depot = self.cities.arcs, self.cities.depot
        is_on, order = (arcs >= 0) & (values[arcs] > 0.5), []
        for copy in range(len(self.cities.legs) - depot):
            order.append(depot + copy)
            own, city = is_on[min(copy, len(arcs) - 1)], depot
            while own[city, :depot].any():
                order.append(city := int(own[city].argmax()))
                is_on[:, :, city] = False
        for city in np.setdiff1d(np.arange(depot), order):
            order.insert(random.integers(len(order)) + 1, city)
        return np.array(order, np.int64)

    def _write(self, order: Ints, values: Floats) -> None:
        arcs, depot = self.cities.arcs, self.cities.depot
        order = np.roll(order, -np.flatnonzero(order == depot)[0])
        vehicles = (order[order >= depot] - depot).clip(max=len(arcs) - 1)
        nodes = order.clip(max=depot)
        chosen = arcs[vehicles[np.cumsum(order >= depot) - 1], nodes, np.roll(nodes, -1)]
        extras, point = self.rest.extras[:, 0], np.zeros(len(values))
        point[chosen[chosen >= 0]], point[extras] = 1.0, values[extras]
        values[:] = self.routes.completed(self.model, point)
