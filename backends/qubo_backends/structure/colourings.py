"""Colourings: each vertex takes one colour, and all that counts is which pairs of choices clash."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Operator, Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.matrices import row_of_each
from qubo_backends.program.monomials import padded, ranges, starts_of
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.structure.groups import Groups

_log = logging.getLogger(__package__)
_MOST_COLOURS, _MOST_PAIRS = 256, 20_000_000
# Costs that differ by more than this are not a count of clashes.
_WEIGHTS = (1, 2, 3, 4)


@dataclass(frozen=True, eq=False)
class Colouring:
    """Vertex `v` has the choices `starts[v]` to `starts[v + 1]`.

    Choice `c` gives `variables[c]` the value `values[c]`. A binary that is not chosen is zero.
    """

    starts: Ints
    variables: Ints
    values: Floats
    # (choices, choices), symmetric, and (choices,): what two choices cost together, and one alone.
    # Either these are the objective up to a factor and a constant, or a feasible point has none.
    clashes: sparse.csr_array
    costs: Ints

    def __str__(self) -> str:
        sizes = np.diff(self.starts)
        return f"colouring of {len(sizes):,} vertices in {sizes.max()} colours"


def find_colouring(program: Program, groups: Groups) -> Colouring | None:
    """A vertex is a one-hot group or an integer. No variable is fixed.

    A clash is an at-most-one row, a product of two binaries, or an equality of two integers.
    """
    vertices, defined = groups.selected(groups.one_hot).disjoint(), program.definitions
    bits = vertices.members.indices
    integers = np.setdiff1d(np.flatnonzero(program.decisions), bits)
    spans = (program.upper - program.lower + 1)[integers]
    is_plain = (defined.operators == Operator.ZERO).all() and defined.arguments.degree <= 1
    is_labelled = (program.integer & ~program.binary)[integers].all()
    if not (is_plain and is_labelled and spans.max(initial=0) <= _MOST_COLOURS):
        return None
    cliques = groups.without(vertices.rows)
    cliques = cliques.selected(cliques.at_most_one & ~cliques.one_hot)
    terms = _clashing_terms(program, vertices, cliques)
    if terms is None or terms.degree > 2 or (cliques.sizes**2.0).sum() > _MOST_PAIRS:
        return None

    sizes, lowest = spans.astype(np.int64), program.lower[integers].astype(np.int64)
    variables = np.append(bits, np.repeat(integers, sizes))
    values = np.append(np.ones(len(bits)), ranges(lowest, sizes)).astype(float)
    starts, count = starts_of(np.append(vertices.sizes, sizes)), len(variables)
    # The first choice of each variable. The last entry is for a term's padding.
    firsts = np.full(program.size + 1, -1)
    firsts[variables[::-1]] = np.arange(count)[::-1]

    (one, other), weights = padded(terms.variables, 2).T, terms.coefficients
    is_bit = np.isin([one, other], bits)
    alone, paired = is_bit[0] & (other < 0), is_bit.all(axis=0)
    compared = program.defined[one] & (other < 0)
    prices = np.bincount(one[compared], weights[compared], program.size)[defined.targets]
    equalities = _equalities(program, prices, firsts, values, integers)
    if equalities is None or not (alone | paired | compared).all():
        return None
    places = firsts[one[paired]], firsts[other[paired]]
    half = sparse.csr_array((weights[paired], places), (count, count)) + equalities[0]
    shared = cliques.members[:, variables]
    clashes = sparse.csr_array(half + half.T + shared.T @ shared)
    # Two choices of one vertex are never made together.
    vertex = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    clashes.data *= vertex[row_of_each(clashes)] != vertex[clashes.indices]
    clashes.eliminate_zeros()
    costs = np.bincount(firsts[one[alone]], weights[alone], count) + equalities[1]
    return Colouring(starts, variables, values, clashes, costs.astype(int)) if clashes.nnz else None


def _clashing_terms(program: Program, vertices: Groups, cliques: Groups) -> Polynomials | None:
    """The terms of the other rows, which must all be zero, or else those of the cost.

    Their coefficients are small whole numbers.
    """
    rows, objective = program.constraints, program.objective
    is_other = (np.diff(rows.matrix.indptr) > 0) | rows.has_products
    is_other[np.r_[vertices.rows, cliques.rows]] = False
    rows = rows.selected(np.flatnonzero(is_other))
    if (rows.soft | (rows.upper != 0)).any() or objective.higher or len(objective.target):
        return None
    # What every colour of a vertex costs makes no difference.
    linear, members = program.linear + program.quadratic.diagonal(), vertices.members
    least = np.minimum.reduceat(np.append(linear[members.indices], np.inf), members.indptr[:-1])
    linear -= least @ members
    pairs = sparse.tril(program.quadratic, -1, "coo")
    cost = Polynomials(np.array([0, pairs.nnz]), np.column_stack(pairs.coords), 2 * pairs.data)
    cost += Polynomials.of_linear(sparse.csr_array(linear[None]))
    if not (len(rows) or len(cliques)):
        weights = cost.coefficients / np.abs(cost.coefficients).min(initial=np.inf)
        return replace(cost, coefficients=weights) if np.isin(weights, _WEIGHTS).all() else None
    if len(cost.coefficients):
        _log.debug("no colouring: clashes must be either all the constraints or all the cost")
        return None
    terms = Polynomials.of_linear(rows.matrix)
    terms = terms + Polynomials.of_products(rows.products) if rows.products else terms
    signs = np.sign(terms.coefficients)
    return replace(terms, coefficients=signs) if (signs > 0).all() else None


def _equalities(
    program: Program, prices: np.ndarray, firsts: Ints, values: Floats, integers: Ints
) -> tuple[sparse.csr_array, np.ndarray] | None:
    """The clashes and the costs of the choices that make a definition's argument zero."""
    forms, constants = program.definitions.arguments.affine_part(program.size)
    lengths, count = np.diff(forms.indptr), len(values)
    if not (np.isin(forms.indices, integers).all() and np.isin(lengths, [1, 2]).all()):
        return None
    # Each value of an argument's first variable, and the value of its second that cancels it.
    ends, spans = np.array([forms.indptr[:-1], forms.indptr[1:] - 1]), program.upper - program.lower
    sizes = 1 + spans[forms.indices[ends[0]]].astype(np.int64)
    own, at = ranges(firsts[forms.indices[ends[0]]], sizes), np.repeat(np.arange(len(sizes)), sizes)
    left, second = forms.data[ends[0, at]] * values[own] + constants[at], forms.indices[ends[1, at]]
    place = -left / forms.data[ends[1, at]] - program.lower[second]
    met = (lengths[at] == 2) & (place % 1 == 0) & (place >= 0) & (place <= spans[second])
    partners = firsts[second[met]] + place[met].astype(np.int64)
    clashes = sparse.csr_array((prices[at[met]], (own[met], partners)), (count, count))
    return clashes, np.bincount(own, prices[at] * (lengths[at] == 1) * (left == 0), count)
