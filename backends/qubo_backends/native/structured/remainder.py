"""What a tour's legs or an assignment's flows leave of a program: side constraints, further terms
of the objective, definitions and a few extra integers.

Few variables are other than zero, so the remainder is evaluated afresh from those. Only a move
that has passed the Metropolis test on its other costs is evaluated (delayed acceptance).
"""

from __future__ import annotations

import logging
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from qubo_backends.model import Floats
from qubo_backends.native.jit import helper
from qubo_backends.native.randomness import Random, below
from qubo_backends.program import Operator, Program
from qubo_backends.program.arrays import Flags, Ints
from qubo_backends.program.monomials import padded, starts_of
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rows import DEFAULT_TOLERANCE
from qubo_backends.structure.permutations import FORBIDDEN

_log = logging.getLogger("qubo_backends.native")

_MAX, _MIN, _NON_NEGATIVE, _ZERO = map(
    int, (Operator.MAX, Operator.MIN, Operator.NON_NEGATIVE, Operator.ZERO)
)
# A hard row has power 0, and its weight is one over its typical coefficient.
_ROW = "lower, upper, weight, power, constant, activity, listed"
# More extra integers than this, and than half the side of the grid, need the general kernel.
_FEW_EXTRAS = 2
# A weight of violations that passes so many temperatures has frozen the search, and starts again.
_FROZEN_WEIGHT = 1e6


class Remainder(NamedTuple):
    """Row 0 is the cost. Then come the constraints, and then the definitions' arguments."""

    # Terms by their leading variable, which is the last of their variables to get its value.
    starts: Ints
    term_rows: Ints
    coefficients: Floats
    cofactors: Ints
    rows: Any
    definitions: Ints  # (definitions, 5): target, operator, first row, end row, whether whole
    extras: Ints  # (extras, 3): variable, lower bound, upper bound
    # The rows that count even where no term of theirs is on. They lead `listed`.
    num_standing: int
    least_cost: float
    is_empty: bool
    # Scratch, with `rows`. `values` ends in a one, and only the extras stay in it between calls.
    values: Floats
    listed: Ints
    active: Ints

    def for_read(self, start: Floats) -> Remainder:
        values, at = self.values.copy(), self.extras[:, 0]
        values[at] = start[at].round()
        scratch = {name: getattr(self, name).copy() for name in ("rows", "listed", "active")}
        return self._replace(values=values, **scratch)


def remainder_of(
    program: Program, linear: Floats, quadratic: Any, moved: Flags, side: int
) -> Remainder | None:
    """The program with these costs in place of its own of degree one and two.

    The kernel's moves set the variables that are `moved`.
    """
    rows, pairs = program.constraints, sparse.coo_array(quadratic)
    rows = rows.selected(np.flatnonzero(np.diff(rows.matrix.indptr) + rows.has_products))
    sums = Polynomials.of_linear(rows.matrix)
    sums = sums + Polynomials.of_products(rows.products) if rows.products else sums
    cost = Polynomials.of_linear(sparse.csr_array(linear[None]))
    cost += Polynomials(np.array([0, pairs.nnz]), np.column_stack(pairs.coords), pairs.data)
    cost = cost + Polynomials.of_products(program.higher) if program.higher else cost
    cost = cost.merged(program.binary)
    used = np.isin(np.arange(program.size), Polynomials.stacked([cost, sums]).variables)
    defined = program.definitions.selected(np.flatnonzero(program.definitions.upstream(used)))
    used[defined.inputs[1]] = True
    extras = np.flatnonzero(program.decisions & used & ~moved)
    if len(extras) > max(_FEW_EXTRAS, side / 2) or not program.integer[extras].all():
        _log.debug("no tour or swap moves: %d other variables, too many or real", len(extras))
        return None
    if (defined.operators > _ZERO).any():
        _log.debug("no tour or swap moves: they cannot evaluate one of the definitions")
        return None

    terms = Polynomials.stacked([cost, sums, defined.arguments])
    ranks = np.append(1 * moved, -1)
    ranks[defined.targets] = 2 + np.arange(len(defined))
    factors = padded(terms.variables, max(terms.degree, 1))
    factors = np.take_along_axis(factors, np.argsort(-ranks[factors], axis=1), axis=1)
    order = np.argsort(factors[:, 0], kind="stable")[(factors[:, 0] < 0).sum() :]

    table, own = np.zeros(len(terms), [(name, float) for name in _ROW.split(", ")]), 1 + len(rows)
    sizes = np.bincount(sums.owners, np.abs(sums.coefficients), len(rows))
    slop = np.where(rows.soft, 0.0, 1e-11 * sizes)
    table["lower"], table["upper"] = -np.inf, np.inf
    table["lower"][1:own], table["upper"][1:own] = rows.lower - slop, rows.upper + slop
    table["weight"][1:own] = np.where(rows.soft, rows.weights, sums.lengths / (sizes + 1e-300))
    table["power"][1:own] = rows.soft * (1 + rows.squared)
    table["constant"] = table["activity"] = at_zero = terms(np.zeros(program.size))
    table["listed"] = standing = (at_zero < table["lower"]) | (at_zero > table["upper"])
    spans = own + defined.starts[:-1], own + defined.starts[1:]
    return Remainder(
        starts_of(np.bincount(factors[order, 0], minlength=program.size)),
        terms.owners[order],
        terms.coefficients[order].astype(float),
        np.ascontiguousarray(factors[order, 1:] % (program.size + 1), np.int64),
        table,
        np.column_stack([defined.targets, defined.operators, *spans, defined.whole]),
        np.column_stack([extras, program.lower[extras], program.upper[extras]]).astype(np.int64),
        int(standing.sum()),
        float(
            max(
                cost.reach(program.lower, program.upper)[0][0],
                -1e9 * np.abs(cost.coefficients).sum(),
            )
        ),
        not (len(order) or len(extras)),
        np.append(np.zeros(program.size), 1.0),
        np.argsort(~standing, kind="stable"),
        np.zeros(program.size, np.int64),
    )


def nearest_permutation(cells: Ints, values: Floats, random: np.random.Generator) -> Ints:
    """Each line's column: as in `values` where they are not NaN, and avoiding forbidden cells."""
    wanted = np.where(cells >= 0, np.nan_to_num(values[cells]), -2.0 * (cells == FORBIDDEN))
    return linear_sum_assignment(len(cells) * wanted + random.random(cells.shape), maximize=True)[1]


def energy_at(program: Program, point: Floats) -> float:
    """Of a point that a read leaves, whose definitions it fills in."""
    point[:] = program.definitions.completed(point)
    return float(program.cost(point)) if program.satisfied(point) else math.inf


@helper
def activate(rest: Remainder, count: int, variable: int, value: float) -> int:
    """Give a variable a value for the next evaluation, and return the new count of those."""
    if variable < 0 or not value:
        return count
    if rest.values[variable]:
        rest.values[variable] = max(rest.values[variable], value)
        return count
    rest.active[count], rest.values[variable] = variable, value
    return count + 1


@helper
def _defined_value(rest: Remainder, index: int) -> float:
    operator, first = rest.definitions[index, 1], rest.definitions[index, 2]
    value, sign = rest.rows[first].activity, -1.0 if operator == _MIN else 1.0
    if operator >= _NON_NEGATIVE:
        return 1.0 * (
            value >= -DEFAULT_TOLERANCE and (operator < _ZERO or value <= DEFAULT_TOLERANCE)
        )
    for row in range(first + 1, rest.definitions[index, 3]):
        value = sign * max(sign * value, sign * rest.rows[row].activity)
    return sign * math.ceil(sign * value - 1e-9) if rest.definitions[index, 4] else value


@helper
def evaluate(rest: Remainder, count: int) -> tuple[float, float]:
    """The cost and the violation, with the first `count` of `active` on. It turns them off."""
    rows, values, num_listed = rest.rows, rest.values, rest.num_standing
    num_decisions = count + len(rest.extras)
    for turn in range(num_decisions + len(rest.definitions)):
        if turn < num_decisions:
            variable = rest.active[turn] if turn < count else rest.extras[turn - count, 0]
        else:
            variable = rest.definitions[turn - num_decisions, 0]
            values[variable] = _defined_value(rest, turn - num_decisions)
        for term in range(rest.starts[variable], rest.starts[variable + 1]):
            product = rest.coefficients[term] * values[variable]
            for place in range(rest.cofactors.shape[1]):
                product *= values[rest.cofactors[term, place]]
            row = rows[rest.term_rows[term]]
            row.activity += product
            if not row.listed:
                rest.listed[num_listed], row.listed = rest.term_rows[term], 1.0
                num_listed += 1
    cost, violation = rows[0].activity, 0.0
    for place in range(num_listed):
        row = rows[rest.listed[place]]
        miss = max(row.lower - row.activity, row.activity - row.upper)
        if miss > 0 and row.power:
            cost += row.weight * (miss if row.power == 1 else miss * miss)
        elif miss > 0:
            violation += row.weight * miss
        row.activity, row.listed = row.constant, place < rest.num_standing
    for turn in range(count):
        values[rest.active[turn]] = 0.0
    return cost, violation


@helper
def change_extra(rest: Remainder, random: Random) -> tuple[int, float]:
    """Step a random extra integer by 1, 2, 4, … either way. Returns it, and its old value."""
    which = below(random, len(rest.extras))
    variable, lower, upper = rest.extras[which, 0], rest.extras[which, 1], rest.extras[which, 2]
    old, step = rest.values[variable], 1.0
    while 2 * step <= upper - lower and below(random, 4):
        step *= 2
    step = -step if old == upper or (old > lower and below(random, 2)) else step
    rest.values[variable] = min(max(old + step, lower), upper)
    return variable, old


@helper
def keep_extras(rest: Remainder, best: Floats) -> None:
    for which in range(len(rest.extras)):
        best[rest.extras[which, 0]] = rest.values[rest.extras[which, 0]]


@helper
def next_weight(weight: float, was_feasible: bool, temperature: float, sweeps: int) -> float:
    """The weight of violations rises after a sweep that met no feasible point, and else falls."""
    growth = max(1.01, min(2.0, math.exp(30.0 / sweeps)))
    weight = max(weight / growth if was_feasible else weight * growth, temperature)
    return temperature if weight > _FROZEN_WEIGHT * temperature > 0 else weight
