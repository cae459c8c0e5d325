"""A program as a nonlinear model of dwave-optimization: a graph of array operations."""

from __future__ import annotations

import io
from collections.abc import Callable
from contextlib import suppress
from math import isqrt
from typing import Any

import numpy as np
from dwave.optimization import Model
from dwave.optimization import mathematical as nl
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Definitions, Operator, Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import activities_of, split_terms
from qubo_backends.program.rows import DEFAULT_TOLERANCE
from qubo_backends.structure import structure_of


class StrideModel:
    """`values` is the node that holds the program's variables, and `places` says where each is."""

    def __init__(self, program: Program) -> None:
        self.program, self.graph = program, Model()
        self.constant: Callable[[Any], Any] = self.graph.constant
        # The padding of a short product, −1, finds the 1 that comes first.
        self.values: Any = self.constant([1.0])
        self.places = np.zeros(program.size + 1, np.int64)
        # Each decision node, with the function that gives its state at a point.
        self._decisions: list[tuple[Any, Callable[[Floats], Any]]] = []
        kept = np.ones(len(program.constraints), bool)
        plain = program.decisions.copy()
        for permutation in structure_of(program).permutations:
            self._add_list(permutation.cells)
            plain[permutation.variables] = False
            # A list may still use a forbidden cell, which the rows then rule out.
            kept[permutation.rows] = not permutation.is_complete
        if len(bits := np.flatnonzero(plain & program.binary)):
            self._add_array(bits, self.graph.binary(len(bits)))
        if len(at := np.flatnonzero(plain & ~program.binary)):
            self._add_array(at, self.graph.integer(len(at), program.lower[at], program.upper[at]))
        if len(fixed := np.flatnonzero(~program.movable)):
            self._append(fixed, self.constant(program.lower[fixed]))
        for batch in program.definitions.batches:
            self._append(batch.targets, self._defined(batch))
        self.graph.minimize(nl.add(self._cost(), *self._add_rows(kept)))
        self.graph.lock()

    def to_file(self) -> Any:
        """With the program's start as its one state, if that is a state of the decisions."""
        self.graph.states.clear()
        with suppress(ValueError):
            if self.program.start is not None:
                self.set_state(self.program.start)
                return self.graph.to_file(max_num_states=1)
        return self.graph.to_file(max_num_states=0)

    def set_state(self, point: Floats) -> None:
        self.graph.states.resize(1)
        for node, state_at in self._decisions:
            node.set_state(0, state_at(point))

    def points(self, answer: bytes) -> Floats:
        """The (states, variables) values, from a file of states."""
        self.graph.states.from_file(io.BytesIO(answer), check_header=False)
        states = range(len(self.graph.states))
        if not states or not all(it.has_state(at) for it, _ in self._decisions for at in states):
            raise ValueError("values of the decisions are missing")
        return np.array([self.values.state(at)[self.places[:-1]] for at in states])

    def _append(self, variables: Ints, node: Any) -> None:
        self.places[variables] = self.values.size() + np.arange(len(variables))
        self.values = nl.concatenate([self.values, node])

    def _add_array(self, variables: Ints, node: Any) -> None:
        self._decisions.append((node, lambda point: point[variables]))
        self._append(variables, node)

    def _add_list(self, cells: Ints) -> None:
        """Entry `i` of the list is the column that line `i` takes."""

        def state_at(point: Floats) -> Ints:
            taken = (point[cells] * (cells >= 0)).argmax(axis=1)
            return np.append(taken, np.setdiff1d(np.arange(cells.shape[1]), taken))

        order, (lines, columns) = self.graph.list(cells.shape[1]), np.nonzero(cells >= 0)
        self._decisions.append((order, state_at))
        self._append(cells[lines, columns], self._take(order, lines) == self.constant(columns))

    def _take(self, node: Any, at: Ints) -> Any:
        return node[self.constant(at)]

    def _reduced(self, node: Any, starts: Ints, how: str) -> Any:
        """As NumPy's `reduceat`, with zero for an empty run. Runs of one length go together."""
        counts, parts = np.diff(starts), []
        for count in np.unique(counts).tolist():
            firsts = starts[:-1][counts == count]
            if count == 0:
                parts.append(self.constant(np.zeros(len(firsts))))
                continue
            block = self._take(node, (firsts[:, None] + np.arange(count)).ravel())
            parts.append(getattr(block.reshape(len(firsts), count), how)(axis=1))
        return self._take(nl.concatenate(parts), np.argsort(np.argsort(counts, kind="stable")))

    def _sums(self, polynomials: Polynomials) -> Any:
        terms = self.constant(polynomials.coefficients)
        for factors in polynomials.variables.T if len(polynomials.coefficients) else ():
            terms = terms * self._take(self.values, self.places[factors])
        return self._reduced(terms, polynomials.starts, "sum")

    def _defined(self, batch: Definitions) -> Any:
        """As `Definitions.values`."""
        arguments, firsts = self._sums(batch.arguments), batch.starts[:-1]
        first = self._take(arguments, firsts)
        match operator := batch.operators[0]:
            case Operator.MAX | Operator.MIN:
                how, up = ("max", 1) if operator == Operator.MAX else ("min", -1)
                extreme = self._reduced(arguments, batch.starts, how)
                if extreme.info().integral or not batch.whole.any():
                    return extreme
                rounded = nl.rint(extreme + up * (0.5 - 1e-9))
                return nl.where(self.constant(batch.whole), rounded, extreme)
            case Operator.NON_NEGATIVE:
                return first >= -DEFAULT_TOLERANCE
            case Operator.ZERO:
                return abs(first) <= DEFAULT_TOLERANCE
            case Operator.QUOTIENT:
                return nl.safe_divide(first, self._take(arguments, firsts + 1))
            case Operator.LOOKUP:
                index = nl.rint(first) + self.constant(firsts + 1)
                index = nl.minimum(index, self.constant(batch.starts[1:] - 1))
                return arguments[nl.maximum(index, self.constant(firsts + 1))]
            case Operator.INTERPOLATE | Operator.ASSIGNMENT:
                numbers = np.split(batch.arguments(np.zeros(self.program.size)), firsts[1:])
                each = self._curve if operator == Operator.INTERPOLATE else self._assignment
                spans = zip(firsts.tolist(), batch.starts[1:].tolist(), numbers, strict=True)
                return nl.stack([each(arguments[start:end], own) for start, end, own in spans])
        return first

    def _curve(self, arguments: Any, numbers: Floats) -> Any:
        """The first height, and a ramp for each piece."""
        x, y = numbers[1::2], numbers[2::2]
        if len(x) == 1:
            return self.constant(y[0])
        ramps = nl.minimum(arguments[0] - self.constant(x[:-1]), self.constant(np.diff(x)))
        return (nl.maximum(ramps, 0) * self.constant(np.diff(y) / np.diff(x))).sum() + y[0]

    def _assignment(self, arguments: Any, numbers: Floats) -> Any:
        side = isqrt(len(numbers) // 3)
        x, (_, a, b) = arguments[: side**2].reshape(side, side), numbers.reshape(3, side, side)
        return (nl.matmul(self.constant(a), x) * nl.matmul(x, self.constant(b))).sum()

    def _cost(self) -> Any:
        cost, terms = split_terms(self.program.objective, np.ones(self.program.size, bool))
        total = self._sums(terms).sum() + cost.constant
        if not len(cost.target):
            return total
        errors = self._sums(Polynomials.of_linear(sparse.csr_array(cost.factor)))
        return total + ((errors - self.constant(cost.target)) ** 2).sum()

    def _add_rows(self, kept: Any) -> list[Any]:
        """Each side of a hard row is a constraint of its own. Gives the soft rows' prices."""
        rows, prices = self.program.constraints, [self.constant(0)]
        if not len(rows):
            return prices
        activities, slack = self._sums(activities_of(rows)), rows.allowances(DEFAULT_TOLERANCE)
        is_empty = (np.diff(rows.matrix.indptr) == 0) & ~rows.has_products
        kept &= ~(is_empty & (rows.lower <= 0) & (rows.upper >= 0))
        for sign, limits in ((1, rows.upper), (-1, rows.lower)):
            for at in np.flatnonzero(kept & np.isfinite(limits)).tolist():
                low, high = (activities[at], self.constant(limits[at]))[::sign]
                if rows.soft[at]:
                    miss = nl.maximum(low - high, 0)
                    prices.append((miss * miss if rows.squared[at] else miss) * rows.weights[at])
                else:
                    self.graph.add_constraint(low <= high + slack[at])
        return prices
