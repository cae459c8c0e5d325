"""The QUBO of a program on a grid: its objective plus a penalty for each row, as factors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qubo_backends.model import INTEGER, REAL, SLACK, Factors, Floats
from qubo_compiler.encoding.encoding import Encoding, counting_weights, stack_weights
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.program import Objective, Program
from qubo_compiler.program.arrays import Flags
from qubo_compiler.program.objective import EPSILON
from qubo_compiler.qubo.penalties import Penalties
from qubo_compiler.qubo.rows import penalise_rows
from qubo_compiler.qubo.terms import Term


@dataclass(frozen=True, eq=False)
class Qubo:
    factors: Factors
    # The grid's encoding, with a zero column for each slack bit.
    encoding: Encoding
    # For each row, the weight on its squared excess, in the user's units.
    weights: Floats
    # For each row, whether any bit string could violate it.
    penalised: Flags
    # With rows: the energy's largest term over the objective's finest step.
    dynamic_range: float | None
    # For each row, whether it has a multiplier in place of a stiff weight.
    soft: Flags

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(_swings(self.factors).sum() + self.factors.constant))


def build_qubo(program: Program, grid: Grid, penalties: Penalties) -> Qubo:
    encoding = grid.encoding
    on_grid = program.objective.substituted(encoding.offset, encoding.directions)
    plain = Factors(
        _without_round_off(on_grid, program.objective, encoding.directions),
        on_grid.slope,
        float(program.objective(encoding.offset)),
        encoding.weights,
    )
    if not len(program.rows):
        return Qubo(plain, encoding, np.zeros(0), np.zeros(0, bool), None, np.zeros(0, bool))

    integer = grid.window.of_owners(program.integer, False)[grid.widths > 0]
    terms, weights, soft = penalise_rows(program, grid, penalties, on_grid, integer)
    penalised = np.array([term is not None for term in terms])
    needed = [term for term in terms if term]
    factors = _penalised(plain, needed, weights[penalised] * [term.unit**2 for term in needed])
    if (penalised & ~soft).any():
        factors = _with_hints(factors, plain, needed, integer)
    idle = np.zeros((program.size, len(factors.linear) - len(plain.linear)))
    extended = Encoding(encoding.offset, np.hstack([encoding.directions, idle]), factors.weights)
    spread = _dynamic_range(factors, plain, integer)
    return Qubo(factors, extended, weights, penalised, spread, soft)


def _penalised(plain: Factors, terms: list[Term], strengths: Floats) -> Factors:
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
    return Factors(quadratic, linear, plain.constant + float(product[-1, -1]), weights)


def _with_hints(factors: Factors, plain: Factors, terms: list[Term], integer: Flags) -> Factors:
    """What an annealer needs in order to step over stiff penalties, not into them."""
    roles = np.full(len(factors.linear), SLACK, np.int8)
    roles[: len(integer)] = np.where(integer, INTEGER, REAL)
    gates = np.full(len(roles), -1)
    for term in terms:
        # A capacity, `Σ flows ≤ size·open`, needs a slack but gates its flows all the same.
        openers = np.flatnonzero(term.coefficients < 0)
        is_capacity = len(openers) == 1 and integer[openers[0]] and abs(term.target) < 1
        if term.switch is not None or is_capacity:
            switch = openers[0] if term.switch is None else term.switch
            gates[np.flatnonzero((term.coefficients > 0) & ~integer)] = switch
    steps, swings = _steps(plain), _swings(plain)
    scales = (float(steps[steps > 0].min()), float(swings.max())) if steps.any() else None
    return replace(factors, roles=roles, gates=gates, objective_scales=scales)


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


def _dynamic_range(factors: Factors, plain: Factors, integer: Flags) -> float:
    # A real number's typical step matters, but of an integer's steps even the smallest does.
    typical = _swings(plain) / abs(plain.weights).sum(axis=1)
    steps = np.where(integer, _steps(plain), typical)
    return float(_swings(factors).max() / steps[steps > 0].min()) if steps.any() else 1.0


def _steps(factors: Factors) -> Floats:
    """About what one step changes, for each number."""
    curvatures = np.abs(factors.quadratic).max(axis=1, initial=0)
    return np.where(curvatures > 0, curvatures, np.abs(factors.linear))


def _swings(factors: Factors) -> Floats:
    """About what each number changes over its whole range."""
    spans = abs(factors.weights).sum(axis=1)
    return spans * (np.abs(factors.quadratic * spans).max(axis=1, initial=0) + abs(factors.linear))
