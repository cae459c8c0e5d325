"""The published encoding: one basis for every variable, and pairs that share its largest bits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError, parameter
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.matrices import unit_columns
from qubo_compiler.encoding.encoding import Encoding, stack_weights
from qubo_compiler.encoding.grid import Grid, lay_grid
from qubo_compiler.ranges.pairs import SharingPlan
from qubo_compiler.ranges.region import safe_region
from qubo_compiler.ranges.window import OWN_BITS, Window


def basis_grid(program: Program, basis: Floats) -> Grid:
    """Give every continuous variable the basis, in raw units with offset zero."""
    basis = basis[np.argsort(np.abs(basis), kind="stable")]
    least, greatest = basis[basis < 0].sum(), basis[basis > 0].sum()
    for at in np.flatnonzero(program.real & ((least < program.lower) | (greatest > program.upper))):
        raise InputError(
            f"the basis reaches from {least:g} to {greatest:g}, past the bounds of variable {at} "
            f"({program.lower[at]:g} to {program.upper[at]:g}). Use a basis within the bounds, or "
            f"leave it out and pass {parameter('bits')}."
        )
    owners = np.flatnonzero(program.movable)
    real, count = program.real[owners], len(owners)
    spreads = np.full(count, max(-least, greatest) / 2)
    if np.isinf(program.upper - program.lower)[program.integer].any():
        # The basis says nothing of how far an integer without bounds may have to go.
        spreads[~real] = safe_region(program).deviations[owners[~real]]
    window = Window(
        OWN_BITS,
        program.clip(np.zeros(program.size)),
        unit_columns(program.size, owners),
        spreads,
        owners,
        -np.ones(count),
    )
    # Integers keep their exact encoding.
    integers = lay_grid(window, np.zeros(count, int), program)
    exact = integers.encoding.weights
    spelt = iter(np.split(exact.data, exact.indptr[1:-1]))
    weights = stack_weights([basis if is_real else next(spelt) for is_real in real])
    open_ends = np.array([least > program.lower[owners], greatest < program.upper[owners]])
    open_ends[:, ~real] = integers.open_ends
    encoding = Encoding(integers.encoding.offset, window.directions, weights)
    starts, widths = (encoding.offset - window.centre)[owners], np.diff(weights.indptr).astype(int)
    return Grid(window, widths, encoding, starts, np.ones(count), open_ends)


def with_shared_bits(grid: Grid, plan: SharingPlan, program: Program) -> Grid:
    """Merge the largest bits of each pair, in a grid where every variable has its own.

    A shared bit stands with the later variable of its pair, as in the published matrices.
    """
    if not plan.pairs:
        return grid
    weights = grid.encoding.weights
    number = {owner: at for at, owner in enumerate(grid.window.owners[grid.widths > 0].tolist())}
    columns = np.arange(weights.shape[1])
    for pair in plan.pairs:
        ends = []
        for variable in sorted(pair):
            _require_shareable(variable, variable in number, program)
            start, end = weights.indptr[number[variable] : number[variable] + 2]
            if plan.shared_bits > end - start:
                raise InputError(
                    f"shared_bits is {plan.shared_bits}, but variable {variable} has only "
                    f"{end - start} bits. Lower it, or use more {parameter('bits')}."
                )
            ends.append(slice(end - plan.shared_bits, end))
        columns[ends[0]] = columns[ends[1]]
    kept, columns = np.unique(columns, return_inverse=True)
    merged = sparse.csr_array(
        (weights.data, columns, weights.indptr), shape=(weights.shape[0], len(kept))
    )
    return replace(grid, encoding=replace(grid.encoding, weights=merged.sorted_indices()))


def _require_shareable(variable: int, has_bits: bool, program: Program) -> None:
    if variable >= program.size:
        raise InputError(
            f"the plan pairs variable {variable}, but positions run from 0 to {program.size - 1}."
        )
    if not (has_bits and program.real[variable]):
        raise InputError(
            f"the plan pairs variable {variable}, which is an integer or has no bits. Only "
            "continuous variables can share; take it out of the plan."
        )
