"""The annealer of Furue, Konoshima, Tamura and Ohkubo, with their temperatures and counts.

An iteration is 2n Metropolis updates of single bits, drawn at random. Iteration t runs at
500·0.99996ᵗ, there are a million of them, and the answer is the best state seen.
"""

from __future__ import annotations

from typing import NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qubo_backends.model import BinaryModel, Factors, Floats
from qubo_backends.native.jit import compiled, copy_into, helper, should_stop, temperature_at
from qubo_backends.native.kernel import Plan, Read
from qubo_backends.native.matrix import Matrix, add_row, as_matrix, entry, item, places
from qubo_backends.native.randomness import FROZEN, accepts, below
from qubo_backends.native.vectors import not_finite, vectors_of

START_TEMPERATURE = 500.0
COOLING = 0.99996
ITERATIONS = 1_000_000


class _Model(NamedTuple):
    quadratic: Matrix
    linear: Floats
    constant: float
    # A row for each bit: what it adds to each number.
    amounts: Matrix
    # What a flip costs where the gradient is zero.
    curvatures: Floats


class PublishedKernel:
    def __init__(self, model: BinaryModel) -> None:
        factors = model.factors or _one_number_per_bit(model)
        self.model = _Model(
            as_matrix(factors.quadratic),
            np.array(factors.linear, float),
            float(factors.constant),
            as_matrix(factors.weights.T),
            np.zeros(model.num_variables),
        )
        _fill_curvatures(self.model)
        cold = START_TEMPERATURE * COOLING**ITERATIONS
        self.plan = Plan(1, ITERATIONS, START_TEMPERATURE, cold, 2e-8 * model.num_variables)

    def anneal(self, read: Read) -> float:
        return _anneal(self.model, read)


def _one_number_per_bit(model: BinaryModel) -> Factors:
    binary = model.bqm.change_vartype(dimod.BINARY, inplace=False)
    linear, rows, columns, biases, offset = vectors_of(BinaryModel(binary))
    if not np.isfinite(linear.sum() + biases.sum() + offset):
        raise not_finite(model.bqm)
    half = sparse.csr_array((biases / 2, (rows, columns)), shape=(len(linear),) * 2)
    return Factors(half + half.T, linear, offset, sparse.eye_array(len(linear), format="csr"))


@compiled
def _fill_curvatures(model: _Model) -> None:
    for bit in range(len(model.curvatures)):
        for first in places(model.amounts, bit):
            row, amount = item(model.amounts, bit, first)
            for second in places(model.amounts, bit):
                column, other = item(model.amounts, bit, second)
                model.curvatures[bit] += amount * entry(model.quadratic, row, column) * other


@helper
def _rise(model: _Model, gradient: Floats, bit: int, sign: float) -> float:
    slope = 0.0
    for place in places(model.amounts, bit):
        number, amount = item(model.amounts, bit, place)
        slope += amount * gradient[number]
    return sign * slope + model.curvatures[bit]


@helper
def _flip(model: _Model, gradient: Floats, bit: int, sign: float) -> None:
    for place in places(model.amounts, bit):
        number, amount = item(model.amounts, bit, place)
        add_row(model.quadratic, number, 2 * sign * amount, gradient)


@helper
def _frozen(model: _Model, gradient: Floats, bits: NDArray[np.int8], temperature: float) -> bool:
    for bit in range(len(bits)):
        if _rise(model, gradient, bit, 1.0 - 2.0 * bits[bit]) <= FROZEN * temperature:
            return False
    return True


@compiled
def _anneal(model: _Model, read: Read) -> float:
    size, energy = len(read.bits), model.constant
    gradient, bits = np.empty(len(model.linear)), np.empty(size, np.int8)
    copy_into(gradient, model.linear)
    copy_into(bits, read.bits)
    for bit in range(size):
        if bits[bit]:
            energy += _rise(model, gradient, bit, 1.0)
            _flip(model, gradient, bit, 1.0)
    lowest = energy
    for iteration in range(read.num_sweeps):
        temperature = temperature_at(read, iteration - 1)
        # Once no flip can be accepted, the colder iterations that remain would change nothing.
        if (
            lowest <= read.target
            or should_stop(read)
            or _frozen(model, gradient, bits, temperature)
        ):
            break
        for _ in range(2 * size):
            bit = below(read.random, size)
            sign = 1.0 - 2.0 * bits[bit]
            rise = _rise(model, gradient, bit, sign)
            if accepts(read.random, rise, temperature):
                _flip(model, gradient, bit, sign)
                bits[bit] = 1 - bits[bit]
                energy += rise
                if energy < lowest:
                    lowest = energy
                    copy_into(read.bits, bits)
    return lowest
