"""Which models are annealed whole, and by which kernel. Only the one that is needed is compiled."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qubo_backends.native.kernel import Kernel
from qubo_backends.native.structured.kronecker import find_assignment, find_tour
from qubo_backends.native.structured.submodels import in_products, multiplied_out, restricted
from qubo_backends.native.structured.switches import find_switches
from qubo_backends.program import Program

# Convexity is checked on a dense copy of each connected block of reals.
_MAX_BLOCK = 6000


class StructuredKernel(Kernel, Protocol):
    """Its reads hold values, with NaN for no start. An infeasible read has infinite energy."""

    classical_steps: tuple[str, ...]


def movable_part(model: Program) -> Program:
    rows = sparse.csr_array(model.rows, dtype=float, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return restricted(model.with_parts(rows=rows), model.lower < model.upper, model.lower)


def can_anneal(model: Program) -> bool:
    """Whether there is a discrete choice to make, and a convex problem in the reals for each."""
    real = model.real
    if not model.discrete.any() or (in_products(model) & real).any():
        return False
    if model.definitions.downstream(real).any():
        return False
    if not real.any() or _is_convex(model.quadratic[real][:, real]):
        return True
    return bool(model.squares) and _is_convex(multiplied_out(model).quadratic[real][:, real])


def _is_convex(quadratic: sparse.csr_array) -> bool:
    diagonal = quadratic.diagonal()
    if (diagonal < 0).any():
        return False
    blocks = connected_components(quadratic != 0, directed=False)[1]
    for block in np.flatnonzero(np.bincount(blocks) > 1):
        members = np.flatnonzero(blocks == block)
        if len(members) > _MAX_BLOCK:
            return False
        try:
            shift = np.diag(1e-8 * diagonal[members])
            np.linalg.cholesky(quadratic[members][:, members].toarray() + shift)
        except np.linalg.LinAlgError:
            return False
    return True


def choose_kernel(model: Program) -> StructuredKernel:
    """For a model that `can_anneal`, with no fixed variable."""
    if not model.definitions and (switches := find_switches(model)):
        from qubo_backends.native.structured.subsets import SubsetKernel

        return SubsetKernel(model, switches)
    model = multiplied_out(model)
    if not model.definitions and (assignment := find_assignment(model)):
        from qubo_backends.native.structured.swaps import SwapKernel
        from qubo_backends.native.structured.tours import TourKernel

        for turned in (assignment, assignment.transposed()):
            if tour := find_tour(turned):
                return TourKernel(turned, *tour)
        return SwapKernel(assignment)
    from qubo_backends.native.structured.general.kernel import GeneralKernel
    from qubo_backends.native.structured.mixed import MixedKernel, PrecedenceKernel
    from qubo_backends.native.structured.precedences import has_precedences

    if not model.definitions and has_precedences(model):
        return PrecedenceKernel(model)
    return MixedKernel(model) if model.real.any() else GeneralKernel(model)
