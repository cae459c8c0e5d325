"""Large products `A @ x @ B` of an array of variables, multiplied out only on demand.

The sum of one times another is then one definition with `3n²` arguments, in place of `n⁴` terms.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.definitions import Operator
from qubo_backends.program.polynomials import Polynomials, require_terms
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.operators import applied, single_variables
from qubo_compiler.modelling.variables import Variables

# Up to so many terms a product is multiplied out, and every backend can have it.
_MOST_TERMS = 8_000_000
_FEWEST_CELLS = 2500


class Sandwich(Formulas):
    """`before @ x @ after`, where `x` holds the variables `cells`, and both others are square."""

    def __init__(self, before: Floats, cells: np.ndarray, after: Floats) -> None:
        self.before, self.cells, self.after = before, cells, after

    @classmethod
    def of(cls, formulas: Formulas, shape: tuple[int, ...]) -> Sandwich | None:
        """A large array of plain variables is one, between two identities."""
        if isinstance(formulas, Sandwich):
            return formulas if formulas.cells.shape == shape else None
        if len(shape) != 2 or min(shape) ** 2 < _FEWEST_CELLS or max(shape) > 4 * min(shape):
            return None
        terms = formulas.terms
        if formulas.forms or terms.degree != 1 or (terms.lengths != 1).any():
            return None
        if (terms.coefficients != 1).any() or (terms.variables < 0).any():
            return None
        return cls(np.eye(shape[0]), terms.variables.reshape(shape), np.eye(shape[1]))

    @cached_property
    def terms(self) -> Polynomials:
        before, after = sparse.csr_array(self.before), sparse.csr_array(self.after.T)
        require_terms(before.nnz * after.nnz, 1)
        return single_variables(self.cells.ravel()).mapped(sparse.kron(before, after, "csr"))

    def scaled(self, factors: Any) -> Formulas:
        if np.ndim(factors):
            return super().scaled(factors)
        return Sandwich(factors * self.before, self.cells, self.after)


class SandwichProduct(Formulas):
    """Two sandwiches of the same variables, multiplied cell by cell."""

    def __init__(self, one: Sandwich, other: Sandwich, variables: Variables) -> None:
        self.one, self.other, self.variables = one, other, variables

    @classmethod
    def of(
        cls, left: Formulas, right: Formulas, shape: tuple[int, ...], variables: Variables
    ) -> SandwichProduct | None:
        if left is right or not (isinstance(left, Sandwich) or isinstance(right, Sandwich)):
            return None
        one, other = Sandwich.of(left, shape), Sandwich.of(right, shape)
        if not (one and other and np.array_equal(one.cells, other.cells)):
            return None
        return cls(one, other, variables)

    @cached_property
    def terms(self) -> Polynomials:
        return self.one.times(self.other, self.variables).terms

    def summed(self, run: int) -> Formulas:
        one, other, cells = self.one, self.other, self.one.cells
        flows, distances = other.before.T @ one.before, other.after @ one.after.T
        counts = [np.count_nonzero(matrix) for matrix in (flows, distances)]
        # A tour's steps are a chain, and its moves need its couplings.
        is_chain = min(counts) <= 2 * max(cells.shape)
        if run < cells.size or is_chain or counts[0] * counts[1] <= _MOST_TERMS:
            return super().summed(run)
        # A rectangle is filled up with zeros.
        side = max(cells.shape)
        grid, *numbers = (
            np.pad(part, [(0, side - len(part)), (0, side - len(part.T))]).ravel()
            for part in (cells + 1, flows, distances)
        )
        own = single_variables(grid - 1).where(grid > 0)
        arguments = Polynomials.stacked([own, *map(Polynomials.of_constants, numbers)])
        return Formulas(applied(self.variables, Operator.ASSIGNMENT, arguments, len(arguments)))
