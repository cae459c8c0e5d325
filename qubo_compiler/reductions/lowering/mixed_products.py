"""A binary times a bounded real becomes a real of its own, exactly (Glover, 1975).

With `q = b·r`, `b·r²` is `q²` and `b₁b₂·r₁r₂` is `q₁q₂`, so a cost that was convex for each choice
of the binaries stays convex. A small integer is first written in bits.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.arrays import Flags
from qubo_backends.program.matrices import filled_columns
from qubo_backends.program.monomials import falling
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import (
    activities_of,
    expanded,
    plus_terms,
    split_terms,
    with_activities,
)
from qubo_compiler.reductions.lowering.binarisation import binarise
from qubo_compiler.reductions.lowering.extension import Extension

# Each bit of an integer adds a real variable and four rows for each real that it multiplies.
_MAX_INTEGER_SPAN = 4095


def linearise_mixed_products(program: Program) -> tuple[Program, AffineMap]:
    """In rows and in terms of degree three or more. A QUBO takes the pairs in its cost."""
    terms, wanted = real_terms(program)
    small = (
        program.discrete & ~program.binary & (program.upper - program.lower <= _MAX_INTEGER_SPAN)
    )
    small &= np.isin(np.arange(program.size), terms.variables[wanted])
    program, inverse = binarise(program, small) if small.any() else (program, IDENTITY)
    while step := _with_one_binary_fewer(program):
        program, inverse = step[0], inverse.after(step[1])
    return program, inverse


def real_terms(program: Program) -> tuple[Polynomials, Flags]:
    """The rows and then the objective's part in the reals, and which terms need this pass."""
    bounded = program.real & np.isfinite(program.upper - program.lower)
    parts = [activities_of(program.constraints), split_terms(program.objective, program.real)[1]]
    terms, fixed = Polynomials.stacked(parts), ~program.movable
    if (terms.holding(fixed) & (terms.degrees > 1)).any():
        values = Polynomials.of_constants(np.where(fixed, program.lower, 0.0))
        terms = expanded(terms, values, fixed, program.binary)
    in_objective = terms.owners == len(program.constraints)
    return terms, terms.holding(bounded) & (terms.degrees > 1 + in_objective)


def _with_one_binary_fewer(program: Program) -> tuple[Program, AffineMap] | None:
    (terms, wanted), size = real_terms(program), program.size
    is_real = np.append(program.real & np.isfinite(program.upper - program.lower), False)
    table = terms.variables
    meets = is_real[table][:, :, None] & np.append(program.binary, False)[table][:, None, :]
    term, place, other = np.nonzero(meets)
    keys, which, counts = np.unique(
        table[term, place] * size + table[term, other], return_inverse=True, return_counts=True
    )
    # Each real factor takes the binary of its term with which it appears most often.
    order = np.lexsort((-counts[which], place, term))
    best = order[np.diff(term[order] * terms.degree + place[order], prepend=-1) != 0]
    if not len(pairs := np.unique(which[best[wanted[term[best]]]])):
        return None
    best, table = best[np.isin(which[best], pairs)], table.copy()
    table[term[best], place[best]] = size + np.searchsorted(pairs, which[best])
    table[term[best], other[best]] = -1
    terms = replace(terms, variables=falling(table)).merged()

    reals, binaries = np.divmod(keys[pairs], size)
    lower, upper = program.lower[reals], program.upper[reals]
    extension = Extension(program)
    q = extension.variables(
        lower.clip(max=0), upper.clip(min=0), False, lambda x: x[reals] * x[binaries]
    )
    r, on = Polynomials.of_variables(reals), Polynomials.of_variables(binaries)
    off, cost = on.scaled(-1.0).shifted(1.0), split_terms(program.objective, program.real)[0]
    # A real that appears only with this binary is read off from the product, and needs no tie.
    elsewhere = np.isin(reals, np.append(terms.variables, program.definitions.inputs[1]))
    elsewhere |= filled_columns(cost.factor)[reals] | (np.bincount(reals)[reals] > 1)
    tied, alone = np.flatnonzero(elsewhere), np.flatnonzero(~elsewhere)
    for form, scale in ((q, on), ((r - q).take(tied), off.take(tied))):
        at = slice(None) if form is q else tied
        extension.require(form - scale.scaled(upper[at]), "product")
        extension.require(scale.scaled(lower[at]) - form, "product")
    extension.replace(reals[alone], (q + off.scaled(np.clip(0.0, lower, upper))).take(alone))

    count, wide = len(program.constraints), extension.widened()
    rows = with_activities(wide.constraints, terms.take(np.arange(count)))
    cost = plus_terms(split_terms(wide.objective, wide.real)[0], terms.take(np.array([count])))
    return extension.finished(replace(wide, objective=cost, constraints=rows))
