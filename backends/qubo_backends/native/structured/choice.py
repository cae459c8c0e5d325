"""Which models are annealed whole, and by which kernel. Only the one that is needed is compiled."""

from __future__ import annotations

import logging
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qubo_backends.native.kernel import Kernel, Read
from qubo_backends.native.structured.submodels import multiplied_out, restricted
from qubo_backends.native.structured.switches import find_switches
from qubo_backends.program import Program
from qubo_backends.program.rewriting import emptied, with_assignments_multiplied
from qubo_backends.structure import structure_of

_log = logging.getLogger("qubo_backends.native")

# Convexity is checked on a dense copy of each connected block of reals.
_MAX_BLOCK = 6000


class StructuredKernel(Kernel, Protocol):
    """Its reads hold values, with NaN for no start. An infeasible read has infinite energy."""

    name: str
    classical_steps: tuple[str, ...]


def movable_part(model: Program) -> Program:
    rows = sparse.csr_array(model.rows, dtype=float, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return restricted(model.with_parts(rows=rows), model.lower < model.upper, model.lower)


def can_anneal(model: Program) -> bool:
    """Whether there is a discrete choice to make, and a convex problem in the reals for each."""
    real = model.real
    if not model.discrete.any() or (model.in_products & real).any():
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
    if kernel := _specialised_kernel(model):
        return kernel
    model = with_assignments_multiplied(model)
    from qubo_backends.native.structured.general.kernel import GeneralKernel
    from qubo_backends.native.structured.mixed import MixedKernel, PrecedenceKernel
    from qubo_backends.native.structured.precedences import as_precedences
    from qubo_backends.native.structured.rounding import RoundingKernel

    if linear := as_precedences(model):
        kernel = PrecedenceKernel(linear)
        return kernel if linear.size == model.size else _Widened(kernel, linear.size)
    general = MixedKernel(model) if model.real.any() else GeneralKernel(model)
    return RoundingKernel.of(model, general) or general


class _Widened:
    """A kernel for the model with further variables, which no read shows. It takes no start."""

    name = "precedences"

    def __init__(self, kernel: StructuredKernel, size: int) -> None:
        self.kernel, self.size = kernel, size
        self.plan, self.classical_steps = kernel.plan, kernel.classical_steps

    def anneal(self, read: Read) -> float:
        values = np.full(self.size, np.nan)
        energy = self.kernel.anneal(read._replace(bits=values))
        read.bits[:] = values[: len(read.bits)]
        return energy


def _specialised_kernel(model: Program) -> StructuredKernel | None:
    """One whose moves keep routes, a colouring or a permutation, if that is most of the model."""
    from qubo_backends.native.structured.colours import ColourKernel
    from qubo_backends.native.structured.swaps import SwapKernel
    from qubo_backends.native.structured.tours import RouteKernel, TourKernel

    found = structure_of(model)
    if found.routes:
        return RouteKernel.of(model, found.routes)
    if found.colouring:
        return ColourKernel(model, found.colouring)
    if len(found.permutations) != 1:
        _log.debug("no tour or swap moves: %d permutations, not one", len(found.permutations))
        return None
    is_kept = np.isin(np.arange(len(model.constraints)), found.permutations[0].rows)
    side = model.with_parts(constraints=emptied(model.constraints, is_kept))
    if (tour := found.tours[0]) and (kernel := TourKernel.of(model, side, tour)):
        return kernel
    return SwapKernel.of(model, side, assignment) if (assignment := found.assignments[0]) else None
