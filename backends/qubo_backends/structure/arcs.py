"""Which binaries are the arcs of a routing model: their tails, their heads and their vehicles.

The rows that forbid subtours tell. They tie an arc to two events: the ranks or loads at its ends
(Miller, Tucker and Zemlin, 1960), or the balances of a flow along it (Gavish and Graves, 1978).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import row_maxima, row_of_each, scaled
from qubo_backends.structure.groups import Groups, find_groups
from qubo_backends.structure.linear import linear_rows
from qubo_backends.structure.precedences import ORIGIN, Precedences

DEPOT = 0
# One for each vehicle, or each commodity. Every one takes a table as long as the program.
_MOST_NETWORKS = 32


class Links(NamedTuple):
    """An arc, with the events at its ends, or ORIGIN. `sources` are precedences, or flows."""

    arcs: Ints
    tails: Ints
    heads: Ints
    sources: Ints


def components(one: Ints, other: Ints, count: int) -> Ints:
    graph = sparse.csr_array((np.ones(len(one)), (one, other)), (count, count))
    return connected_components(graph, directed=False)[1]


def rank_links(precedences: Precedences) -> Links:
    """A lifted row holds the reverse arc too, but with a smaller coefficient."""
    bits, row = precedences.bits, row_of_each(precedences.bits)
    kept = precedences.between_events[row] & (bits.data == row_maxima(bits)[row])
    kept &= precedences.gaps[row] + bits.data >= 0
    row = row[kept]
    return Links(bits.indices[kept], precedences.tails[row], precedences.heads[row], row)


def flow_links(
    program: Program, precedences: Precedences, ranks: Links
) -> tuple[Links, sparse.csr_array, Floats]:
    """The links, and the balances `inflow − outflow + c·arcs = demand`: a matrix and the demands.

    The event of balance `b` is `program.size + b`. The depot's balance is left out.
    """
    closes = np.flatnonzero(precedences.heads == ORIGIN)
    gates = sparse.coo_array(precedences.bits[closes] < 0)
    flows, arcs = precedences.tails[closes[gates.row]], gates.col
    matrix, (lower, upper) = linear_rows(program)
    block = scaled(matrix, columns=~program.binary)
    units, counts = row_maxima(abs(block)), np.diff(block.indptr)
    even = np.isclose(abs(block) @ np.isin(np.arange(program.size), flows), units * counts)
    rows = np.flatnonzero((lower == upper) & (counts > 1) & even)
    count, block = len(rows), sparse.csc_array(block[rows].sign())
    # A flow leaves one balance and enters another. That settles the signs within a network.
    twice = block.indptr[:-1][np.diff(block.indptr) == 2]
    one, other = block.indices[twice], block.indices[twice + 1]
    other = other + count * (block.data[twice] == block.data[twice + 1])
    labels = components(
        np.r_[one, one + count], np.r_[other, other + count] % (2 * count or 1), 2 * count
    )
    signs = np.where(labels[:count] < labels[count:], 1.0, -1.0)
    networks = np.minimum(labels[:count], labels[count:])
    demands = (lower[rows] + row_maxima(-scaled(matrix[rows], None, program.binary))) / units[rows]
    demands -= row_maxima(scaled(matrix[rows], None, program.binary)) / units[rows]

    def links() -> Links:
        ends, entries = np.full((2, program.size), ORIGIN), scaled(block, signs).tocoo()
        ends[(entries.data > 0).astype(int), entries.col] = program.size + entries.row
        kept = (ends[:, flows] != ORIGIN).any(axis=0)
        return Links(arcs[kept], ends[0, flows[kept]], ends[1, flows[kept]], flows[kept])

    known = np.full(program.size, ORIGIN)
    known[ranks.arcs] = ranks.tails
    if len(np.unique(networks)) > _MOST_NETWORKS:
        signs[:], networks = 0.0, networks[:0]
    for network in np.unique(networks):
        members = np.flatnonzero(networks == network)
        # Flow runs with the arcs that are known already, and otherwise towards the demand.
        own = links()
        own = Links(
            *np.array(own)[:, np.isin(np.maximum(own.tails, own.heads), program.size + members)]
        )
        pairs = [len(set(zip(known[own.arcs], end, strict=True))) for end in (own.tails, own.heads)]
        is_known = (known[own.arcs] != ORIGIN).any()
        backwards = pairs[0] > pairs[1] if is_known else np.sign(signs * demands)[members].sum() < 0
        signs[members] *= -1 if backwards else 1
        known[own.arcs] = own.heads if backwards else own.tails
        sizes = np.abs(demands[members])
        if 2 * sizes.max() >= sizes.sum() * (1 - 1e-9) and (signs * demands)[members].min() < 0:
            signs[members[sizes.argmax()]] = 0.0
    scales = signs / units[rows]
    return links(), scaled(matrix[rows], scales), scales * lower[rows]


def _customers(links: Links, one_hot: Groups) -> Ints:
    """A number for each event's node, with a last one for ORIGIN.

    A customer is the events whose arcs out, or whose arcs in, lie within one one-hot row.
    """
    shape = max(links.tails.max(), links.heads.max()) + 2, one_hot.members.shape[1]
    count, events, rows = shape[0], [], []
    for end in (links.tails, links.heads):
        stars = sparse.csr_array((np.ones(len(end)), (end % count, links.arcs)), shape).sign()
        shared = sparse.coo_array(stars @ one_hot.members.T)
        within = (shared.data == stars.sum(axis=1)[shared.row]) & (shared.row < count - 1)
        # A lone arc lies in the rows of both of its ends.
        within &= np.bincount(shared.row[within], minlength=count)[shared.row] == 1
        events += [shared.row[within]]
        rows += [shared.col[within]]
    customers, nodes = np.concatenate(events), np.full(count, DEPOT)
    labels = components(customers, count + np.concatenate(rows), count + len(one_hot))
    nodes[customers] = 1 + labels[customers]
    return nodes


def _extend_along_stars(stars: sparse.csr_array, ends: Ints) -> Ints:
    """A star is some arcs that all leave, or all enter, one customer. So its other members do.

    This fills in `ends`, the (2, variables) tails and heads, and returns those of the stars.
    """
    linked, star_of = ends[0] >= 0, np.full((2, stars.shape[0]), -1)
    for star in np.flatnonzero(stars @ linked):
        members = stars.indices[slice(*stars.indptr[star : star + 2])]
        known = ends[:, members[linked[members]]]
        alike = (known == known[:, :1]).all(axis=1)
        if alike.sum() == 1 and (node := known[alike.argmax(), 0]) != DEPOT:
            ends[alike.argmax(), members] = star_of[alike.argmax(), star] = node
    return star_of


def _add_idle_arcs(table: Ints, one_hot: Groups) -> None:
    """The one other binary in the row of a vehicle's arcs from the depot is on if it stays."""
    for own in table:
        leaving = np.isin(np.arange(one_hot.members.shape[1]), own[DEPOT, 1:])
        counts = one_hot.members @ leaving
        for group in np.flatnonzero((counts == leaving.sum()) & (counts == one_hot.sizes - 1)):
            own[DEPOT, DEPOT] = np.setdiff1d(one_hot.of(group), table).max(initial=-1)


def label_arcs(program: Program, links: Links) -> tuple[Ints, Ints, Flags] | None:
    """The arcs by (vehicle, tail, head), each event's node, and the rows that all routes keep."""
    size, groups = program.size, find_groups(program)
    nodes = _customers(links, one_hot := groups.selected(groups.one_hot))
    ends = np.full((2, size), -1)
    ends[:, links.arcs] = nodes[links.tails], nodes[links.heads]
    if (ends[:, links.arcs] != (nodes[links.tails], nodes[links.heads])).any():
        return None

    # The arcs to and from the depot have no links. They are in the stars of one-hot rows, and in
    # those on each side of a row that balances a node.
    matrix, (lower, upper) = linear_rows(program)
    balanced = (lower == 0) & (upper == 0) & (abs(matrix) @ ~program.binary == 0)
    balanced &= row_maxima(matrix) == row_maxima(-matrix)
    balanced &= np.isclose(abs(matrix).sum(axis=1), row_maxima(matrix) * np.diff(matrix.indptr))
    halves = [scaled(matrix, balanced) > 0, scaled(matrix, balanced) < 0]
    stars = sparse.csr_array(sparse.vstack([*halves, one_hot.members > 0]))
    star_of = _extend_along_stars(stars, ends)
    arcs = np.flatnonzero((ends >= 0).any(axis=0))
    ends = ends[:, arcs].clip(DEPOT)
    # A node that no arc enters, or that none leaves, is the depot with a rank of its own.
    customers = np.setdiff1d(np.intersect1d(*ends), [DEPOT])
    places = np.full(nodes.max() + 2, DEPOT)
    places[customers] = 1 + np.arange(len(customers))
    tails, heads = places[ends]

    # What enters a customer leaves it on the same vehicle.
    star_of, height = places[star_of], len(lower)
    plus, minus = star_of[:, :height], star_of[:, height : 2 * height]
    conserves = (plus == minus[::-1]).all(axis=0) & plus.any(axis=0)
    entries = scaled(matrix, conserves)[:, arcs].tocoo()
    labels = components(entries.col, len(arcs) + entries.row, len(arcs) + height)[: len(arcs)]
    is_parallel = len(np.unique(tails * len(places) + heads)) < len(arcs)
    drives = (tails != heads) & is_parallel
    vehicles = np.searchsorted(np.unique(labels[drives]), labels) * drives
    shape = (vehicles.max(initial=0) + 1, len(customers) + 1, len(customers) + 1)
    if len(customers) < 3 or np.prod(shape) > 200 * len(arcs):
        return None
    table = np.full(shape, -1)
    table[vehicles, tails, heads] = arcs
    if (table >= 0).sum() < (tails != heads).sum():
        return None
    if is_parallel:
        _add_idle_arcs(table, one_hot)

    # A row with only some of a customer's arcs is a side constraint.
    lengths, is_arc = np.diff(matrix.indptr), (table >= 0) & ~np.eye(shape[1], dtype=bool)
    degrees = np.array([is_arc.sum(axis=2), is_arc.sum(axis=1)])
    drivers = np.zeros(height, int)
    drivers[entries.row] = vehicles[entries.col]
    kept = conserves & (lengths >= degrees.sum(axis=0)[drivers, plus.max(axis=0)])
    visited = star_of[:, 2 * height :]
    whole = np.take_along_axis(degrees.sum(axis=1), visited, axis=1) <= one_hot.sizes
    kept[one_hot.rows[(whole & (visited != DEPOT)).any(axis=0)]] = True
    return table, places[nodes], kept
