"""Routes, or one tour, written as arcs with ranks, loads, times or flows against subtours."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import AffineMap, Operator, Program, Rows
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.highs import Highs
from qubo_backends.program.matrices import row_maxima, row_of_each, scaled
from qubo_backends.program.rewriting import emptied, substituted
from qubo_backends.structure.arcs import (
    DEPOT,
    Links,
    components,
    flow_links,
    label_arcs,
    rank_links,
)
from qubo_backends.structure.groups import Groups, find_groups
from qubo_backends.structure.linear import linear_rows
from qubo_backends.structure.precedences import ORIGIN, Precedences, find_precedences

_log = logging.getLogger(__package__)

# Along an arc, a resource becomes `max(value + gap, low)`, which must be at most `high`. The
# variable `holder`, if any, takes that value. At the depot it starts from minus infinity.
STEP = np.dtype([("gap", float), ("low", float), ("high", float), ("holder", np.int64)])
_NO_STEP = np.array((-np.inf, -np.inf, np.inf, -1), STEP)


@dataclass(frozen=True, eq=False)
class Routes:
    """Each customer is on one route from the depot, which is node 0, and back to it."""

    # (vehicles, tails, heads) of variables, or −1. Vehicles that share their arcs count as one.
    arcs: Ints
    max_routes: int
    # The ranks, loads, times and flows, which follow from the arcs.
    dependent: Flags
    # (resources, variables) of STEP, for the arcs.
    resources: np.ndarray
    # The program less the rows that routes and resources stand for. A variable that is a sum of
    # arcs is replaced by that sum, and `sums` gives it back.
    rest: Program
    sums: AffineMap

    def __str__(self) -> str:
        customers = self.arcs.shape[1] - 1
        if self.max_routes == 1:
            return f"tour of {customers + 1} cities, written as arcs"
        return f"routes through {customers} customers, at most {self.max_routes}"

    def completed(self, program: Program, point: Floats) -> Floats:
        """With the sums, the least dependent values that the rows allow, and the definitions."""
        point = np.where(self.dependent, 0.0, program.clip(self.sums(point[None])[0]))
        rows, free = program.constraints, self.dependent
        used = (abs(rows.matrix) @ free > 0) & (abs(rows.matrix) @ program.defined == 0)
        rows = rows.selected(np.flatnonzero(used)).linear_and_hard()
        rows = rows.shifted(point, rows.matrix[:, free])
        bounds, limits = (program.lower[free], program.upper[free]), (rows.lower, rows.upper)
        costs = np.isfinite(bounds[0]) * 1.0
        highs = Highs(
            costs, *bounds, rows.matrix, *limits, integer=program.integer[free], presolve="on"
        )
        highs.solve()
        point[free] = highs.point if highs.has_point else 0.0
        point = program.clip(np.where(program.integer, np.rint(point), point))
        return program.definitions.completed(point)


def find_routes(program: Program, groups: Groups) -> Routes | None:
    if min(groups.one_hot.sum(), (program.decisions & ~program.binary).sum()) < 3:
        return None
    if not len(arcs := _links(program)[0].arcs):
        return None
    program, sums = _without_sums(program, np.isin(np.arange(program.size), arcs))
    links, precedences, ranks, (flows, balances, demands) = _links(program)
    if not (labelled := label_arcs(program, links)):
        _log.debug(
            "no routes: the binaries in the precedences and flows are not the arcs of one graph"
        )
        return None
    arcs, nodes, kept = labelled
    resources = _packed(
        _rank_resources(program, precedences, ranks, arcs, nodes)
        + _flow_resources(program, precedences, flows, balances, demands)
    )
    is_flow = np.isin(np.arange(program.size), flows.sources)
    dependent = is_flow | np.isin(np.arange(program.size), [ranks.tails, ranks.heads])
    rows = program.constraints
    kept[precedences.rows[precedences.between_events & (np.diff(precedences.bits.indptr) > 0)]] = (
        True
    )
    kept |= (
        abs(rows.matrix) @ (dependent & ~np.isin(np.arange(program.size), resources["holder"])) > 0
    )
    rest = replace(program, constraints=emptied(rows, kept & ~rows.soft & ~rows.has_products))
    return Routes(arcs, _max_routes(program, arcs), dependent, resources, rest, sums)


def _links(program: Program) -> tuple[Links, Precedences, Links, tuple[Links, Any, Floats]]:
    """All the links, and then what they come from."""
    precedences = find_precedences(program)
    ranks = rank_links(precedences)
    flows = flow_links(program, precedences, ranks)
    return Links(*np.hstack([ranks, flows[0]]).astype(np.int64)), precedences, ranks, flows


def _without_sums(program: Program, linked: Flags) -> tuple[Program, AffineMap]:
    """Substitute out each variable that counts arcs: a visit, its absence, or the vehicles used."""
    matrix, (lower, upper) = linear_rows(program)
    units, counts = row_maxima(abs(matrix)), np.diff(matrix.indptr)
    even = (lower == upper) & (counts > 3) & np.isclose(abs(matrix).sum(axis=1), units * counts)
    even &= (abs(matrix) @ program.defined == 0) & (matrix.sign() ** 2 @ ~program.binary <= 1)
    signs = scaled(matrix, even).sign()
    row, at = row_of_each(signs), signs.indices
    # It is alone on its side of a row, or else in the rows of a customer's arcs both out and in.
    alone = (signs.data * signs.sum(axis=1)[row] == 2 - counts[row]) & (lower[row] == 0)
    is_star = (abs(signs) @ linked > 0) & (abs(signs) @ linked == abs(signs @ linked))
    twice = (is_star @ abs(signs) > 1) & (np.bincount(matrix.indices, minlength=program.size) > 2)
    counting = ~linked[at] & (alone | (twice[at] & is_star[row]))
    counting &= np.bincount(row[counting], minlength=len(lower))[row] == 1
    row, targets, pivots = row[counting], at[counting], signs.data[counting]
    terms = sparse.eye_array(program.size, format="csr")[targets] - scaled(signs[row], pivots)

    defined = program.definitions
    forms, constants = defined.arguments.affine_part(program.size)
    is_sum = (abs(forms) @ ~(program.binary & program.decisions) == 0) & (abs(forms) @ linked > 0)
    is_sum &= np.bincount(defined.arguments.owners, defined.arguments.degrees > 1, len(is_sum)) == 0
    is_sum = is_sum[defined.starts[:-1]] & (defined.operators == Operator.POLYNOMIAL)
    terms = sparse.vstack([forms[defined.starts[:-1][is_sum]], terms], format="csr")
    constants = np.r_[constants[defined.starts[:-1][is_sum]], lower[row] * pivots / units[row]]
    targets, first = np.unique(np.r_[defined.targets[is_sum], targets], return_index=True)
    simple = abs(terms[first]) @ np.isin(np.arange(program.size), targets) == 0
    targets, terms, constants = targets[simple], terms[first[simple]], constants[first[simple]]

    identity = sparse.eye_array(program.size, format="csr")
    gone, spread = np.isin(np.arange(program.size), targets), identity[targets].T
    sums = AffineMap(spread @ constants, sparse.csr_array(scaled(identity, ~gone) + spread @ terms))
    if not gone.any():
        return replace(program), sums
    bounds = Rows.of(identity[targets], program.lower[targets], program.upper[targets])
    program = replace(
        program,
        lower=np.where(gone, 0.0, program.lower),
        upper=np.where(gone, 0.0, program.upper),
        constraints=program.constraints + bounds,
        definitions=defined.selected(np.flatnonzero(~gone[defined.targets])),
    )
    return substituted(program, sums.origin, sums.matrix), sums


def _rank_resources(
    program: Program, precedences: Precedences, links: Links, arcs: Ints, nodes: Ints
) -> list[np.ndarray]:
    """A resource for each connected set of events."""
    families = components(links.tails, links.heads, program.size)
    steps = {family: np.full(program.size, _NO_STEP) for family in np.unique(families[links.tails])}
    vehicles = np.zeros(program.size, int)
    vehicles[arcs[arcs >= 0]] = np.nonzero(arcs >= 0)[0]
    floors = np.flatnonzero(precedences.tails == ORIGIN)
    for event in np.unique([links.tails, links.heads]):
        step, node = steps[families[event]], nodes[event]
        own = np.unique(vehicles[links.arcs[(links.tails == event) | (links.heads == event)]])
        entering, leaving = (each[each >= 0] for each in (arcs[own, :, node], arcs[own, node]))
        entering = links.arcs[links.heads == event] if node == DEPOT else entering
        low = np.full(len(entering), program.lower[event])
        for floor in floors[precedences.heads[floors] == event]:
            terms = precedences.bits[[floor]].toarray()[0]
            low = np.maximum(low, precedences.gaps[floor] + terms[entering] + terms[leaving].min())
        step["low"][entering], step["high"][entering] = low, program.upper[event]
        step["holder"][entering] = event
    gaps = (precedences.gaps + row_maxima(precedences.bits))[links.sources]
    gaps = np.where(program.integer[links.heads], np.ceil(gaps - 1e-9), gaps)
    departures = np.where(nodes[links.tails] == DEPOT, program.lower[links.tails] + gaps, -np.inf)
    for family, step in steps.items():
        own = families[links.tails] == family
        np.maximum.at(step["gap"], links.arcs[own], gaps[own])
        np.maximum.at(step["low"], links.arcs[own], departures[own])
    return list(steps.values())


def _flow_resources(
    program: Program,
    precedences: Precedences,
    links: Links,
    balances: sparse.csr_array,
    demands: Floats,
) -> list[np.ndarray]:
    """Two resources for each network: the least flow that is possible, and minus the greatest."""
    if not len(links.arcs):
        return []
    low, high = program.lower[links.sources], program.upper[links.sources]
    row = row_of_each(precedences.bits)
    on = precedences.gaps[row] + precedences.bits.data
    for ends, bound, sign in ((precedences.heads, low, 1), (precedences.tails, high, -1)):
        limits = dict(zip(zip(ends[row], precedences.bits.indices, strict=True), on, strict=True))
        found = [limits.get(pair, -np.inf) for pair in zip(links.sources, links.arcs, strict=True)]
        bound[:] = sign * np.maximum(sign * bound, found)
    # The value at a customer is its inflow, with the entering arc's own term in its balance.
    tails, heads = np.array([links.tails, links.heads]) - program.size
    leaves, enters = (balances[end.clip(0), links.arcs] * (end >= 0) for end in (tails, heads))
    gaps = leaves + enters - demands[tails.clip(0)]
    inner = (tails >= 0) & (heads >= 0)
    networks = components(tails[inner], heads[inner], len(demands))[np.maximum(tails, heads)]
    resources = []
    for network in np.unique(networks):
        own = networks == network
        for sign, least, most in ((1, low, high), (-1, high, low)):
            step = np.full(program.size, _NO_STEP)
            for name, values in (("gap", gaps), ("low", least + enters), ("high", most + enters)):
                step[name][links.arcs[own]] = sign * values[own]
            resources.append(step)
    return resources


def _packed(resources: list[np.ndarray]) -> np.ndarray:
    """Resources of different vehicles share a line of the table."""
    lines: list[np.ndarray] = []
    for resource in resources:
        used = resource != _NO_STEP
        line = next((line for line in lines if (line[used] == _NO_STEP).all()), None)
        if line is None:
            lines.append(resource)
        else:
            line[used] = resource[used]
    return np.array(lines)


def _max_routes(program: Program, arcs: Ints) -> int:
    if len(arcs) > 1:
        return len(arcs)
    groups, most = find_groups(program), arcs.shape[1] - 1
    for star in (arcs[0, DEPOT, 1:], arcs[0, 1:, DEPOT]):
        counts = groups.members @ np.isin(np.arange(program.size), star)
        most = groups.most[counts == (star >= 0).sum()].min(initial=most)
    return int(most)
