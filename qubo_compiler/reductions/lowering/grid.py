"""The last resort for products of reals: a grid for as few of them as will do."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.arrays import Flags
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import emptied
from qubo_compiler.reductions.lowering.binarisation import binarise
from qubo_compiler.reductions.lowering.convex_rows import linearise_convex_rows
from qubo_compiler.reductions.lowering.extension import Extension
from qubo_compiler.reductions.lowering.mixed_products import linearise_mixed_products, real_terms


def put_on_grid(
    program: Program, names: Sequence[Hashable], bits: int | None
) -> tuple[Program, AffineMap]:
    """Only if the passes for mixed products and convex rows would leave a product of reals."""
    if not (factors := _factors(program)).any():
        return program, IDENTITY
    trial = linearise_convex_rows(linearise_mixed_products(program)[0])[0]
    if not (trial.in_products & trial.real).any():
        return program, IDENTITY
    inverse = IDENTITY
    while step := _without_one_equality(program, factors):
        program, inverse = step[0], inverse.after(step[1])
    program, undo = binarise(program, factors, (), names, bits)
    return program, inverse.after(undo)


def _factors(program: Program) -> Flags:
    """Reals that, once they are bits, leave at most one real in each product.

    Each term keeps the real that is in the fewest terms, so an equality can still be met exactly.
    """
    terms, wanted = real_terms(program)
    table = np.where(np.append(program.real, False)[terms.variables], terms.variables, -1)[wanted]
    uses = np.append(np.bincount(table[table >= 0], minlength=program.size), np.inf)
    if len(table):
        table[np.arange(len(table)), uses[table].argmin(axis=1)] = -1
    return np.isin(np.arange(program.size), table)


def _without_one_equality(program: Program, factors: Flags) -> tuple[Program, AffineMap] | None:
    """No point of a grid may meet an equality among its variables, so solve for one of them."""
    rows, sizes = program.constraints, abs(program.constraints.matrix)
    is_equality = (rows.lower == rows.upper) & ~rows.soft & ~rows.has_products
    on_grid, others = program.real & factors, (program.real & ~factors) | program.defined
    found = np.flatnonzero(is_equality & (sizes @ on_grid > 0) & (sizes @ others == 0))[:1]
    if not len(found):
        return None
    slopes = rows.matrix[found].toarray()[0]
    pivot = np.argmax(np.abs(slopes) * on_grid, keepdims=True)
    rest = Polynomials.of_linear(rows.matrix[found])
    value = rest.where(rest.variables[:, 0] != pivot).shifted(-rows.upper[found])
    value, extension = value.scaled(-1 / slopes[pivot]), Extension(program)
    extension.replace(pivot, value)
    for sign, bound in ((1.0, program.upper[pivot]), (-1.0, program.lower[pivot])):
        if np.isfinite(bound):
            extension.require(value.shifted(-bound).scaled(sign), "bound")
    rows = emptied(rows, np.arange(len(rows)) == found)
    return extension.finished(replace(program, constraints=rows))
