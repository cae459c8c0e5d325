"""The one-hot rows that moves keep, and the labels by which groups exchange their choices."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from qubo_backends.native.structured.submodels import Flags, Ints, owners
from qubo_backends.program import Program, RowKind


def disjoint_groups(model: Program) -> Flags:
    """One-hot rows that share no variable. Of an assignment's two families, it takes one whole."""
    typed = np.isin(model.kinds, (RowKind.ONE_HOT, RowKind.PERMUTATION))
    rows = np.flatnonzero(typed & (np.diff(model.rows.indptr) > 0))
    members, chosen = model.rows[rows], np.zeros(len(typed), bool)
    if len(np.unique(members.indices)) == members.nnz:
        chosen[rows] = True
        return chosen
    # Rows an even number of crossings from a first one belong to its family.
    links = sparse.block_array([[None, members], [members.T, None]], format="csr")
    components = csgraph.connected_components(links, directed=False)[1][: len(rows)]
    firsts = np.unique(components, return_index=True)[1]
    depths = csgraph.dijkstra(links, indices=firsts, unweighted=True, min_only=True)
    taken = np.zeros(model.num_variables, bool)
    for place in np.argsort(depths[: len(rows)] % 4, kind="stable"):
        variables = members.indices[members.indptr[place] : members.indptr[place + 1]]
        if not taken[variables].any():
            taken[variables] = chosen[rows[place]] = True
    return chosen


def label_rows(rows: sparse.csr_array, groups: Ints) -> Ints:
    """For each variable, the row that stands for its choice, such as its column or its bin, or −1.

    That is its longest row with no two members in one group. Two groups that exchange labels leave
    such rows about as full as they were.
    """
    grouped = groups[rows.indices] >= 0
    row, variable = owners(rows.indptr)[grouped], rows.indices[grouped]
    lengths = np.bincount(row, minlength=rows.shape[0])
    distinct = np.unique(row * len(groups) + groups[variable]) // len(groups)
    suits = ((np.bincount(distinct, minlength=len(lengths)) == lengths) & (lengths > 2))[row]
    order = np.argsort(lengths[row[suits]], kind="stable")
    labels = np.full(len(groups), -1)
    labels[variable[suits][order]] = row[suits][order]
    return labels
