"""The QUBO of a program on a grid: its objective plus a penalty for each row, as factors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends.model import Factors, Floats
from qubo_compiler.arrays import Flags
from qubo_compiler.encoding.encoding import Encoding, counting_weights, stack_weights
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.penalties.lattice import GridRow
from qubo_compiler.penalties.pressure import Pressure
from qubo_compiler.penalties.terms import Term, hard_term, soft_term
from qubo_compiler.penalties.weights import hard_weights, soft_weights
from qubo_compiler.program import Objective, Program
from qubo_compiler.program.objective import EPSILON


@dataclass(frozen=True, eq=False)
class Qubo:
    factors: Factors
    # The grid's encoding, with a zero column for each slack bit.
    encoding: Encoding
    # For each row, the weight on its squared excess, in the user's units.
    weights: Floats
    # For each row, whether any bit string could violate it.
    penalised: Flags
    # The energy's largest term over the objective's finest step.
    dynamic_range: float


def build_qubo(program: Program, grid: Grid, pressure: Pressure) -> Qubo:
    encoding, rows = grid.encoding, program.rows
    on_grid = program.objective.substituted(encoding.offset, encoding.directions)
    plain = Factors(
        _without_round_off(on_grid, program.objective, encoding.directions),
        on_grid.slope,
        float(program.objective(encoding.offset)),
        encoding.weights,
    )
    if not len(rows):
        return Qubo(plain, encoding, np.zeros(0), np.zeros(0, bool), _dynamic_range(plain, plain))

    integer = grid.frame.of_owners(program.integer, False)[grid.widths > 0]
    terms, weights = _terms(program, grid, pressure, on_grid, integer)
    needed = {row: term for row, term in enumerate(terms) if term}
    strengths = np.array([weights[row] * term.unit**2 for row, term in needed.items()])
    stiff = integer if needed and pressure.multipliers is None else None
    factors = _penalised(plain, list(needed.values()), strengths, stiff)
    idle = np.zeros((program.size, len(factors.linear) - len(plain.linear)))
    extended = Encoding(encoding.offset, np.hstack([encoding.directions, idle]), factors.weights)
    penalised = np.array([term is not None for term in terms])
    return Qubo(factors, extended, weights, penalised, _dynamic_range(factors, plain))


def _terms(
    program: Program, grid: Grid, pressure: Pressure, on_grid: Objective, integer: Flags
) -> tuple[list[Term | None], Floats]:
    """Each row's term, if it needs one, and its weight in the user's units."""
    encoding, rows = grid.encoding, program.rows
    coefficients = rows.matrix @ encoding.directions
    coefficients[abs(coefficients) <= 1e-13 * (abs(rows.matrix) @ abs(encoding.directions))] = 0.0
    lower, upper = np.array([rows.lower, rows.upper]) - rows.matrix @ encoding.offset

    def on_the_grid(shifts: Floats) -> list[GridRow]:
        limits = zip(coefficients, lower - shifts, upper - shifts, strict=True)
        return [GridRow(row, low, high, encoding.weights) for row, low, high in limits]

    def chosen(automatic: Floats) -> Floats:
        given = pressure.overrides
        return np.where(np.isnan(given), pressure.factors * automatic, given)

    if pressure.multipliers is not None:
        weights = chosen(soft_weights(program, grid, on_grid, coefficients, pressure.multipliers))
        return [soft_term(row) for row in on_the_grid(pressure.shifts(weights))], weights
    terms = [hard_term(row, integer) for row in on_the_grid(np.zeros(len(rows)))]
    units = np.array([term.unit if term else 1.0 for term in terms])
    return terms, chosen(hard_weights(program, grid, on_grid, coefficients, integer) / units**2)


def _penalised(
    plain: Factors, terms: list[Term], strengths: Floats, integer: Flags | None
) -> Factors:
    """Every term is a product of two affine forms in the numbers, the slacks and a constant 1."""
    count = len(plain.linear)
    slacks = [counting_weights(term.slack_top) for term in terms if term.slack_top]
    size = count + len(slacks)
    left, right = np.zeros((2, len(terms), size + 1))
    columns = iter(range(count, size))
    for term, first, second in zip(terms, left, right, strict=True):
        first[:count], first[-1] = term.coefficients, -term.target
        if term.slack_top:
            first[next(columns)] = term.slack_step
        if term.switch is not None:
            second[[term.switch, -1]] = (1, 0) if term.switch_value else (-1, 1)
        elif term.paired:
            second[:] = first / 2
            second[-1] += 0.5
        else:
            second[:] = first
    product = (left.T * strengths) @ right
    product = (product + product.T) / 2
    quadratic, linear = product[:-1, :-1].copy(), 2 * product[-1, :-1]
    quadratic[:count, :count] += plain.quadratic
    linear[:count] += plain.linear
    weights = sparse.block_diag([plain.weights, stack_weights(slacks)], format="csr")
    roles = None if integer is None else np.append(integer, [2] * len(slacks)).astype(np.int8)
    return Factors(quadratic, linear, plain.constant + float(product[-1, -1]), weights, roles)


def _without_round_off(on_grid: Objective, objective: Objective, directions: Floats) -> Floats:
    """Couplings that are zero but for round-off would make a sparse QUBO dense."""
    matrix = on_grid.matrix.copy()
    net = np.sqrt(np.abs(matrix.diagonal()))
    gross = np.sqrt(np.abs(objective.curvatures)) @ np.abs(directions)
    noise = np.outer(gross, net if objective.quadratic is None else gross)
    noise = 8 * EPSILON * (noise + noise.T) + 1e-11 * np.outer(net, net)
    np.fill_diagonal(noise, 0.0)
    matrix[np.abs(matrix) <= noise] = 0.0
    return matrix


def _dynamic_range(factors: Factors, objective: Factors) -> float:
    spans = abs(factors.weights).sum(axis=1)
    largest = np.abs(factors.quadratic.diagonal()) * spans**2 + np.abs(factors.linear) * spans
    steps = np.maximum(np.abs(objective.quadratic).max(axis=1, initial=0), np.abs(objective.linear))
    return float(largest.max() / steps[steps > 0].min()) if steps.any() else 1.0
