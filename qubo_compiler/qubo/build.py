"""The QUBO of a program on a grid: its objective plus a penalty for each row, as factors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError, worded
from qubo_backends.model import MAX_COUPLINGS, BinaryModel, Factors, Floats
from qubo_backends.program import Objective, Program
from qubo_backends.program.arrays import Flags
from qubo_backends.program.matrices import (
    Matrix,
    compact,
    row_of_each,
    row_sizes,
    scaled,
    with_short_indices,
)
from qubo_backends.program.objective import EPSILON
from qubo_compiler.encoding.allocation import Budget
from qubo_compiler.encoding.encoding import Encoding, counting_weights
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.qubo.declared import declare
from qubo_compiler.qubo.penalties import Penalties
from qubo_compiler.qubo.proven import MARGIN, greatest_gain, repair_costs
from qubo_compiler.qubo.rows import RowTerms
from qubo_compiler.qubo.weights import step_costs, wall_weights


@dataclass(frozen=True, eq=False)
class Qubo:
    """What was encoded, and how; then what came of it."""

    program: Program
    grid: Grid
    penalties: Penalties
    budget: Budget

    factors: Factors
    # The grid's encoding, with a zero column for each slack.
    encoding: Encoding
    # For each row: the weight on its squared excess; whether any bit string could violate it; and
    # whether it has a multiplier in place of a stiff weight.
    weights: Floats
    penalised: Flags
    augmented: Flags
    # With rows: the energy's largest term over the objective's finest step.
    dynamic_range: float | None
    # The user's own BQM, where that is all there is. It keeps its labels and type of variable.
    given: dimod.BinaryQuadraticModel | None = None

    @cached_property
    def model(self) -> BinaryModel:
        if self.given is not None:
            return BinaryModel(self.given)
        # Equalities on reals alone make a smooth valley, which needs no special moves.
        is_rugged = (
            self.program.discrete.any() or self.encoding.num_bits > self.grid.encoding.num_bits
        )
        is_stiff = (
            is_rugged and (self.penalised & ~self.augmented).any() and self.grid.encoding.counts
        )
        inputs = self.program, self.grid, self.penalties, self.weights
        return BinaryModel(self.factors, declare=partial(declare, *inputs) if is_stiff else None)

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(_swings(self.factors).sum() + self.factors.constant))


def build_qubo(
    program: Program, grid: Grid, penalties: Penalties, budget: Budget, terms: RowTerms | None
) -> Qubo:
    encoding, inputs = grid.encoding, (program, grid, penalties, budget)
    on_grid = program.objective.substituted(encoding.offset, encoding.directions)
    plain = Factors(
        _without_round_off(on_grid, program.objective, encoding.directions),
        on_grid.slope,
        float(program.objective(encoding.offset)),
        encoding.weights,
    )
    if terms is None:
        return Qubo(
            *inputs, plain, encoding, np.zeros(0), np.zeros(0, bool), np.zeros(0, bool), None
        )

    integer, weights = grid.of_numbers(program.integer, False), terms.augmented_weights
    if (hard := terms.penalised & ~terms.augmented).any():
        automatic = weights
        if np.isnan(penalties.overrides[hard]).any():
            automatic = _hard_weights(program, grid, on_grid, terms, integer) / terms.unit**2
        weights = np.where(terms.augmented, weights, penalties.chosen(automatic))
    factors = _penalised(plain, terms, weights * terms.unit**2 * terms.penalised)
    extended = Encoding(
        encoding.offset,
        _padded(encoding.directions, program.size, len(factors.linear)),
        factors.weights,
    )
    spread = _dynamic_range(factors, plain, integer)
    return Qubo(*inputs, factors, extended, weights, terms.penalised, terms.augmented, spread)


def _hard_weights(
    program: Program, grid: Grid, on_grid: Objective, terms: RowTerms, integer: Flags
) -> Floats:
    """For each row, the cost of one unit of its residual."""
    gain = greatest_gain(program, grid, on_grid)
    weights = MARGIN * np.minimum(gain, repair_costs(program, grid, on_grid, terms))
    if integer.all() and weights.all():
        return weights
    steps = step_costs(program, grid, on_grid)
    if (with_reals := abs(terms.rows) @ ~integer > 0).any():
        walls = wall_weights(scaled(terms.rows, 1 / terms.unit), steps, gain)
        weights = np.where(with_reals, walls, weights)
    # A row that gains nothing by breaking needs some weight all the same.
    return np.where(weights > 0, weights, steps.max(initial=0.0) or 1.0)


def _penalised(plain: Factors, terms: RowTerms, strengths: Floats) -> Factors:
    """Every term is a product of two affine forms in the numbers, the slacks and a constant 1."""
    count, slacks = len(strengths), np.flatnonzero(terms.slack_top)
    size = len(plain.linear) + len(slacks)
    _require_few_couplings(terms, size)

    def placed(values: Floats, rows: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values, (rows, columns)), (count, size + 1))

    everyone, last = np.arange(count), np.full(count, size)
    left = _padded(terms.residuals, count, size + 1) - placed(terms.target, everyone, last)
    left += placed(terms.slack_step[slacks], slacks, np.arange(len(plain.linear), size))
    gated, signs = np.flatnonzero(terms.switch >= 0), 2.0 * terms.switch_value - 1
    shares = np.select([terms.switch >= 0, terms.paired], [0.0, 0.5], 1.0)
    constants = np.where(terms.switch >= 0, 1.0 - terms.switch_value, 1 - shares)
    right = scaled(left, shares) + placed(constants, everyone, last)
    right += placed(signs[gated], gated, terms.switch[gated])

    left, right = (compact(with_short_indices(side)) for side in (scaled(left, strengths), right))
    one = np.arange(size + 1) == size
    product = left[:, :-1].T @ right[:, :-1]
    if len(gated) or not sparse.issparse(product):
        product = (product + product.T) / 2
    linear = ((left @ one) @ right + (right @ one) @ left)[:-1]
    linear += np.pad(plain.linear, (0, len(slacks)))
    quadratic = compact(product) + _padded(plain.quadratic, size, size)
    weights = sparse.block_diag([plain.weights, counting_weights(terms.slack_top[slacks])], "csr")
    return Factors(quadratic, linear, plain.constant + float((left @ one) @ (right @ one)), weights)


def _require_few_couplings(terms: RowTerms, size: int) -> None:
    lengths = np.diff(terms.rows.indptr)[terms.penalised & (terms.switch < 0)].astype(float)
    if (couplings := min(lengths @ (lengths + 1), size * (size - 1)) / 2) > MAX_COUPLINGS:
        raise InputError(
            f"squaring the constraints would make {couplings:,.0f} couplings; the limit is "
            f"{MAX_COUPLINGS:,}. Use {worded('qubo_compiler.solve', 'the solve command')}, which "
            "needs no such QUBO."
        )


def _padded(matrix: Matrix, height: int, width: int) -> Matrix:
    if matrix.shape == (height, width):
        return matrix
    if not sparse.issparse(matrix) and height * width <= 4 * max(matrix.size, 2**22):
        return np.pad(matrix, [(0, height - matrix.shape[0]), (0, width - matrix.shape[1])])
    padded = sparse.csr_array(matrix, copy=True)
    padded.resize(height, width)
    return padded


def _without_round_off(on_grid: Objective, objective: Objective, directions: Matrix) -> Matrix:
    """Couplings that are zero but for round-off would make a sparse QUBO dense."""
    net = np.sqrt(np.abs(on_grid.matrix.diagonal()))
    gross = np.sqrt(np.abs(objective.curvatures)) @ abs(directions)
    if not (net.any() or gross.any()):
        return on_grid.matrix
    matrix = on_grid.matrix.copy()
    other = net if objective.quadratic is None else gross
    if sparse.issparse(matrix):
        matrix = sparse.csr_array(matrix)
        values, row, column = matrix.data, row_of_each(matrix), matrix.indices
    else:
        values, (row, column) = matrix, np.ogrid[: len(net), : len(net)]
    noise = 8 * EPSILON * (gross[row] * other[column] + other[row] * gross[column])
    values[(np.abs(values) <= noise + 1e-11 * net[row] * net[column]) & (row != column)] = 0.0
    return scaled(matrix)


def _dynamic_range(factors: Factors, plain: Factors, integer: Flags) -> float:
    # A real number's typical step matters, but of an integer's steps even the smallest does.
    typical = _swings(plain) / abs(plain.weights).sum(axis=1)
    steps = np.where(integer, _steps(plain), typical)
    return float(_swings(factors).max() / steps[steps > 0].min()) if steps.any() else 1.0


def _steps(factors: Factors) -> Floats:
    """About what one step changes, for each number."""
    curvatures = row_sizes(factors.quadratic)
    return np.where(curvatures > 0, curvatures, np.abs(factors.linear))


def _swings(factors: Factors) -> Floats:
    """About what each number changes over its whole range."""
    spans = abs(factors.weights).sum(axis=1)
    pulls = factors.quadratic if (spans == 1).all() else scaled(factors.quadratic, columns=spans)
    return spans * (row_sizes(pulls) + abs(factors.linear))
