"""What moves do to defined variables, for many moves at once and only where they reach."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Definitions, Operator
from qubo_backends.program.arrays import Ints
from qubo_backends.program.matrices import row_of_each, with_entries
from qubo_backends.program.monomials import ranges, starts_of
from qubo_backends.program.polynomials import Polynomials


@dataclass(frozen=True, eq=False)
class Layer:
    """Definitions with one operator, none of which reads another, of `matrix·x + constants`.

    A polynomial is the product of its arguments here, so an affine one has only one.
    """

    definitions: Definitions
    matrix: sparse.csr_array  # (arguments, variables)
    constants: Floats

    @classmethod
    def of(cls, definitions: Definitions, size: int) -> Layer:
        return cls(definitions, *definitions.arguments.affine_part(size))

    @cached_property
    def columns(self) -> sparse.csr_array:
        return self.matrix.T.tocsr()

    @cached_property
    def readers(self) -> sparse.csr_array:
        """(variables, definitions), not zero where a definition reads a variable."""
        places = self.matrix.indices, self.definitions.owners[row_of_each(self.matrix)]
        shape = self.matrix.shape[1], len(self.definitions)
        return sparse.csr_array((np.ones(self.matrix.nnz), places), shape)

    @property
    def is_affine(self) -> bool:
        definitions = self.definitions
        return definitions.operators[0] == Operator.POLYNOMIAL and definitions.counts.max() == 1

    def arguments(self, point: Floats) -> Floats:
        return self.matrix @ point + self.constants

    def values(self, point: Floats) -> Floats:
        return self._values(np.arange(len(self.definitions)), self.arguments(point))

    def changes(self, point: Floats, steps: sparse.csr_array) -> sparse.csr_array:
        """(steps, definitions): what each step adds to each target."""
        touched = abs(steps) @ self.readers
        if not touched.nnz:
            return touched
        which, deltas = touched.indices, steps @ self.columns
        counts = self.definitions.counts[which]
        at = ranges(self.definitions.starts[which], counts)
        deltas.sort_indices()
        after = self.arguments(point)[at] + deltas[np.repeat(row_of_each(touched), counts), at]
        return with_entries(touched, self._values(which, after) - self.values(point)[which])

    def onto_targets(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """From a column for each definition to one for each variable."""
        entries = matrix.data, self.definitions.targets[matrix.indices], matrix.indptr
        return sparse.csr_array(entries, (matrix.shape[0], self.matrix.shape[1]))

    def _values(self, which: Ints, arguments: Floats) -> Floats:
        """Of these definitions, which may repeat, from their arguments end to end."""
        definitions, starts = self.definitions, starts_of(self.definitions.counts[which])
        if definitions.operators[0] == Operator.POLYNOMIAL:
            return np.multiply.reduceat(arguments, starts[:-1])
        if definitions.operators[0] == Operator.INTERPOLATE:
            return self._interpolated(which, arguments[starts[:-1]])
        repeated = replace(definitions, starts=starts, whole=definitions.whole[which])
        # Moves that are scored together may conflict, and so pass a bound that protects a divisor.
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(repeated.values(arguments[None])[0], posinf=1e100, neginf=-1e100)

    def _interpolated(self, which: Ints, inputs: Floats) -> Floats:
        values, order = np.empty(len(which)), np.argsort(which, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
            curve = self.constants[slice(*self.definitions.starts[which[group[0]] :][:2])]
            values[group] = np.interp(inputs[group], curve[1::2], curve[2::2])
        return values


@dataclass(frozen=True, eq=False)
class Layers:
    """The definitions of a `flattened` program, in the order in which they are evaluated."""

    layers: tuple[Layer, ...]

    @classmethod
    def of(cls, definitions: Definitions, size: int) -> Layers:
        layers = []
        for batch in definitions.batches:
            terms = batch.arguments
            is_product = np.bincount(batch.owners[terms.owners], terms.degrees > 1, len(batch)) > 0
            if not is_product.all():
                layers.append(Layer.of(batch.selected(np.flatnonzero(~is_product)), size))
            if is_product.any():
                layers.append(
                    Layer.of(_by_factor(batch.selected(np.flatnonzero(is_product))), size)
                )
        return cls(tuple(layers))

    def __bool__(self) -> bool:
        return bool(self.layers)

    def completed(self, point: Floats) -> Floats:
        point = point.copy()
        for layer in self.layers:
            point[layer.definitions.targets] = layer.values(point)
        return point

    def effects(self, point: Floats, steps: sparse.csr_array) -> sparse.csr_array:
        """Steps in the decisions, each with what it does to the defined variables."""
        for layer in self.layers:
            steps = steps + layer.onto_targets(layer.changes(point, steps))
        return steps

    def reached(self, steps: sparse.csr_array) -> sparse.csr_array:
        """(steps, variables): the targets that each step feeds, other than affine ones.

        The effects of two steps add up unless they reach the same one.
        """
        fed, reached = abs(steps), sparse.csr_array(steps.shape)
        for layer in self.layers:
            targets = layer.onto_targets(fed @ layer.readers)
            fed, reached = fed + targets, reached if layer.is_affine else reached + targets
        return reached


def _by_factor(products: Definitions) -> Definitions:
    """Each product with its factors as arguments."""
    present = products.arguments.variables >= 0
    factors = products.arguments.variables[present]
    arguments = Polynomials(np.arange(len(factors) + 1), factors[:, None], np.ones(len(factors)))
    return replace(products, starts=starts_of(present.sum(axis=1)), arguments=arguments)
