"""Tours written by position: a permutation whose cost couples each line only to the next."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints
from qubo_backends.structure.permutations import FORBIDDEN, UNNAMED, Permutation

_log = logging.getLogger(__package__)
_FEWEST_STEPS = 4
_ROUND_OFF = 1e-11


@dataclass(frozen=True, eq=False)
class Tour:
    """A closed tour, on which `cells[step, city]` is on if that city is visited at that step.

    The objective may have other terms than the legs. Where a path ends, or a fixed city was taken
    out, a step and a city are put in that meet in an UNNAMED cell. The last step is one, if any is.
    """

    cells: Ints  # (steps, cities) of variables, FORBIDDEN or UNNAMED
    legs: Floats  # (cities, cities): the cost of going from one to the other

    def __str__(self) -> str:
        return f"tour of {len(self.cells)} cities"

    def other_costs(self, program: Program) -> tuple[Floats, sparse.csr_array]:
        """The linear and quadratic terms beside the legs, up to a constant.

        The program has no fixed variable.
        """
        cells, quadratic = self.cells, program.quadratic
        is_cell, following = cells >= 0, np.roll(cells, -1, axis=0)
        step, city = np.full((2, program.size), -1)
        step[cells[is_cell]], city[cells[is_cell]] = np.nonzero(is_cell)
        at, a, b = np.nonzero(is_cell[:, :, None] & (following >= 0)[:, None] & (self.legs != 0))
        places = cells[at, a], following[at, b]
        half = sparse.csr_array((self.legs[a, b] / 2, places), quadratic.shape)
        rest = sparse.coo_array(quadratic - half - half.T)
        one, other = rest.coords
        # No two cells of a step or a city are on together, and the square of one is itself.
        kept = (step[one] < 0) | ((step[one] != step[other]) & (city[one] != city[other]))
        small = _ROUND_OFF * np.abs(self.legs).max()
        kept &= np.abs(rest.data) > small
        rest = sparse.csr_array((rest.data[kept], (one[kept], other[kept])), quadratic.shape)

        linear = program.linear + quadratic.diagonal() * (step >= 0)
        costs = np.ma.masked_array(linear[cells], ~is_cell)
        costs -= (following == UNNAMED) @ self.legs.T + np.roll(
            cells == UNNAMED, 1, axis=0
        ) @ self.legs
        # What a city costs at every step, or a step with every city, is the same for all tours.
        for axis in (0, 1, 0):
            costs -= np.ma.median(costs, axis=axis, keepdims=True)
        costs -= costs.min(axis=1, keepdims=True)
        linear[cells[is_cell]] = np.where(costs > small, costs, 0.0)[is_cell]
        return linear, rest


def find_tour(program: Program, permutation: Permutation) -> Tour | None:
    side, objective = len(permutation.cells), program.objective
    if side < _FEWEST_STEPS or side < permutation.cells.shape[1] or objective.quadratic is None:
        return None
    couplings = sparse.csr_array(objective.quadratic)
    # Two steps have at most side² couplings, so many more than that cannot be a tour's.
    if np.diff(couplings.indptr)[permutation.variables].sum() <= 4 * side**3 + side**2:
        held = np.where(program.movable, 0.0, program.lower)
        linear = objective.linear + 2 * (couplings @ held) + couplings.diagonal()
        for cells in (permutation.cells, permutation.cells.T):
            if found := _paths(cells, couplings):
                return _joined(cells, *found, couplings, linear)
    _log.debug("the %s is no tour: its cost does not couple its lines as a chain", permutation)
    return None


def _block(cells: Ints, one: int, other: int, couplings: sparse.csr_array) -> Floats:
    """What each city at one step costs with each at another, or NaN where that cannot be."""
    block = 2 * couplings[cells[one].clip(0)][:, cells[other].clip(0)].toarray()
    possible = np.outer(cells[one] >= 0, cells[other] >= 0) & ~np.eye(len(block), dtype=bool)
    return np.where(possible, block, np.nan)


def _paths(cells: Ints, couplings: sparse.csr_array) -> tuple[list[Ints], bool] | None:
    """The lines in order along each path, and whether they are one cycle instead."""
    line, column = np.nonzero(cells >= 0)
    shape = (len(cells), couplings.shape[0])
    lines = sparse.csr_array((np.ones(len(line)), (line, cells[line, column])), shape)
    counts = (lines @ (couplings != 0).astype(float) @ lines.T).toarray() * (1 - np.eye(len(cells)))
    # A few stray terms between two steps are left to the rest of the objective.
    pairs = np.outer(*[lines.sum(axis=1)] * 2)
    linked = (counts > 0) & (counts / pairs >= 0.3 * (counts / pairs).max())
    degrees, graph = linked.sum(axis=1), sparse.csr_array(linked)
    count, labels = connected_components(graph, directed=False)
    ends = [min(np.flatnonzero(labels == label), key=degrees.__getitem__) for label in range(count)]
    closed = bool((degrees[ends] == 2).any())
    if degrees.max() > 2 or (closed and count > 1) or 3 * count > len(cells):
        return None
    return [depth_first_order(graph, end, return_predecessors=False) for end in ends], closed


def _joined(
    cells: Ints, paths: list[Ints], closed: bool, couplings: sparse.csr_array, linear: Floats
) -> Tour:
    side, size = len(cells), len(cells) + (0 if closed else len(paths))
    legs, tour = np.zeros((size, size)), np.full((size, size), FORBIDDEN)
    known, step = np.full((side, side), np.nan), 0
    costs = np.ma.masked_array(linear[cells], cells < 0)
    # What a city costs at every step is the same for all tours.
    costs = (costs - np.ma.median(costs, axis=0)).filled(0.0)
    for city, path in enumerate(sorted(paths, key=len, reverse=True), side):
        pairs = list(zip(path, np.roll(path, -1), strict=True))[: None if closed else -1]
        own = np.full((side, side), np.nan)
        for one, other in pairs:
            if np.isnan(own).sum() > side:
                own = np.where(np.isnan(own), _block(cells, one, other, couplings), own)
        # Where the legs differ by direction, every path must run the same way.
        if np.nansum(np.abs(own.T - known)) < np.nansum(np.abs(own - known)):
            path, own = path[::-1], own.T
        known = np.where(np.isnan(known), own, known)
        tour[step : step + len(path), :side] = cells[path]
        step += len(path) + 1
        if not closed:
            tour[step - 1, city] = UNNAMED
            legs[city - 1 if city > side else size - 1, :side] = costs[path[0]]
            legs[:side, city] = costs[path[-1]] * (len(path) > 1)
    legs[:side, :side] = np.nan_to_num(known, nan=np.nanmax(known, initial=0.0))
    np.fill_diagonal(legs, 0.0)
    return Tour(tour, legs)
