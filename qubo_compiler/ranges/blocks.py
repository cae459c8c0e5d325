"""The connected blocks of a program, so that dense algebra sees one at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.matrices import Matrix, unit_columns

# Smaller blocks are taken together, since each call costs more than its algebra.
_BATCH = 256


def real_blocks(program: Program) -> list[Ints]:
    """Sets of variables that share no term or row. Blocks of boxed integers are left out."""
    objective, size = program.objective, program.size
    needy = program.real | np.isinf(program.upper - program.lower)
    if not needy.any():
        return []
    terms = [part for part in (objective.factor, objective.quadratic) if part is not None]
    terms = [part for part in terms if part.shape[0]]
    if size <= _BATCH or not all(map(sparse.issparse, terms)):
        return [np.arange(size)]
    if objective.quadratic is not None:
        terms[-1] = abs(objective.quadratic) + sparse.eye_array(size)
    links = sparse.vstack([*terms, program.constraints.matrix])
    graph = sparse.block_array([[None, links.T], [links, None]])
    labels = connected_components(graph, directed=False)[1][:size]
    members = np.flatnonzero(np.isin(labels, labels[needy]))
    sizes = np.bincount(labels[members])
    large = sizes > _BATCH
    batches = np.where(large, -1 - np.arange(len(sizes)), np.cumsum(sizes * ~large) // _BATCH)
    members = members[np.argsort(batches[labels[members]], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(batches[labels[members]])) + 1)


def side_by_side(size: int, blocks: Sequence[Ints], columns: Sequence[Matrix]) -> sparse.csr_array:
    """The columns of each block, in the rows of that block's variables."""
    stacked = sparse.block_diag([sparse.csr_array(each) for each in columns], format="csr")
    return sparse.csr_array(sparse.csr_array(unit_columns(size, np.concatenate(blocks))) @ stacked)
