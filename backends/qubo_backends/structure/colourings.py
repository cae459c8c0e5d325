"""Colourings: each vertex takes one colour, and all that counts is which pairs of choices clash."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Operator, Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.matrices import scaled
from qubo_backends.program.monomials import ranges, starts_of
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.structure.groups import Groups

_log = logging.getLogger(__package__)
_MOST_CLASHES = 20_000_000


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
    """A clash is an at-most-one row, a product of two binaries, or `a + constant = b` of integers.

    Clashes may be forbidden, or else be the cost. No variable is fixed.
    """
    rows, objective, defined = program.constraints, program.objective, program.definitions
    vertices = groups.selected(groups.one_hot).disjoint()
    integers = np.flatnonzero(program.decisions & (vertices.members.sum(axis=0) == 0))
    spans = (program.upper - program.lower + 1)[integers]
    if (
        objective.higher
        or len(objective.target)
        or program.real.any()
        or spans.sum() > _MOST_CLASHES
    ):
        return None
    sizes = np.append(vertices.sizes, spans.astype(np.int64))
    variables = np.append(vertices.members.indices, np.repeat(integers, sizes[len(vertices) :]))
    values = np.append(
        np.ones(vertices.members.nnz),
        ranges(program.lower[integers].astype(np.int64), sizes[len(vertices) :]),
    )
    if (
        len(sizes) < 3
        or program.binary[integers].any()
        or (defined.operators != Operator.ZERO).any()
    ):
        return None
    count, vertex = len(variables), np.repeat(np.arange(len(sizes)), sizes)
    choice = np.full(program.size + 1, -1)
    choice[vertices.members.indices] = np.arange(vertices.members.nnz)

    # Every other row is a clique, or has no room for any of its terms.
    cliques = groups.without(vertices.rows)
    cliques = cliques.selected(cliques.at_most_one & ~cliques.one_hot)
    is_other = ~np.isin(np.arange(len(rows)), np.r_[vertices.rows, cliques.rows])
    others = rows.selected(
        np.flatnonzero(is_other & (np.diff(rows.matrix.indptr) + rows.has_products > 0))
    )
    if (others.soft | (others.upper != 0) | (others.lower > 0)).any() or (
        cliques.sizes**2.0
    ).sum() > _MOST_CLASHES:
        return None
    terms = [Polynomials.of_linear(others.matrix)]
    terms += [Polynomials.of_products(others.products)] if others.products else []
    pairs = sparse.triu(program.quadratic, 1, "coo")
    linear = program.linear + program.quadratic.diagonal()
    # What every colour of a vertex costs is no matter.
    members = vertices.members.indices
    linear[members] -= (
        np.repeat(
            np.minimum.reduceat(linear[members], vertices.members.indptr[:-1]), vertices.sizes
        )
        if len(members)
        else 0
    )
    cost = Polynomials.of_linear(sparse.csr_array(linear[None]))
    cost += Polynomials(
        np.array([0, pairs.nnz]), np.column_stack(pairs.coords[::-1]), 2 * pairs.data
    )
    is_forbidden = len(cliques) + len(others) > 0
    if is_forbidden == bool(len(cost.coefficients)):
        _log.debug("no colouring: clashes must be either all the constraints or all the cost")
        return None
    clashing = Polynomials.stacked(terms) if is_forbidden else cost
    if clashing.degree > 2 or (clashing.coefficients <= 0).any():
        return None
    weights = clashing.coefficients / clashing.coefficients.min(initial=np.inf)
    weights = np.ones(len(weights)) if is_forbidden else weights
    one, other = np.pad(
        clashing.variables, [(0, 0), (0, 2 - clashing.degree)], constant_values=-1
    ).T
    compared: Flags = program.defined[one] & (other < 0)
    alone, paired = (choice[one] >= 0) & (other < 0), (choice[one] >= 0) & (choice[other] >= 0)
    if not (compared | alone | paired).all() or not np.isin(weights, [1, 2, 3, 4]).all():
        return None
    by_target = np.bincount(one[compared], weights[compared], program.size)[defined.targets]
    equal = _equal_values(program, by_target, variables, values, integers)
    if equal is None:
        return None
    half = (
        sparse.csr_array(
            (weights[paired], (choice[one[paired]], choice[other[paired]])), (count, count)
        )
        + equal[0]
    )
    shared = cliques.members[:, variables]
    clashes = sparse.coo_array(half + half.T + shared.T @ shared)
    kept = vertex[clashes.row] != vertex[clashes.col]
    clashes = sparse.csr_array(
        (clashes.data[kept], (clashes.row[kept], clashes.col[kept])), clashes.shape
    )
    costs = (np.bincount(choice[one[alone]], weights[alone], count) + equal[1]).astype(np.int64)
    if not clashes.nnz:
        return None
    return Colouring(
        starts_of(sizes), variables, values, clashes.sign() if is_forbidden else clashes, costs
    )


def _equal_values(
    program: Program, weights: Floats, variables: Ints, values: Floats, integers: Ints
) -> tuple[sparse.csr_array, Floats] | None:
    """The clashes and the costs of the choices that make the definitions' arguments zero."""
    arguments, count = program.definitions.arguments, len(variables)
    forms, constants = arguments.affine_part(program.size)
    forms, lengths = (
        scaled(forms, columns=np.isin(np.arange(program.size), integers)),
        np.diff(forms.indptr),
    )
    if arguments.degree > 1 or forms.nnz < lengths.sum() or not np.isin(lengths, [1, 2]).all():
        return None
    firsts, lasts = forms.indptr[:-1], forms.indptr[1:] - 1
    begins = np.zeros(program.size, np.int64)
    begins[variables[::-1]] = np.arange(count)[::-1]
    sizes = np.bincount(variables, minlength=program.size)
    if sizes[forms.indices[firsts]].sum() > _MOST_CLASHES:
        return None
    own = ranges(begins[forms.indices[firsts]], sizes[forms.indices[firsts]])
    at = np.repeat(np.arange(len(firsts)), sizes[forms.indices[firsts]])
    left, other = forms.data[firsts][at] * values[own] + constants[at], forms.indices[lasts][at]
    place = -left / forms.data[lasts][at] - program.lower[other]
    met = (lengths[at] == 2) & (place == np.rint(place)) & (place >= 0) & (place < sizes[other])
    partners = begins[other[met]] + place[met].astype(np.int64)
    clashes = sparse.csr_array((weights[at[met]], (own[met], partners)), (count, count))
    return clashes, np.bincount(own, weights[at] * (lengths[at] == 1) * (left == 0), count)
