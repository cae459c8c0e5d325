"""The kernel for a plain BQM: single flips, with every spin's field kept up to date."""

from __future__ import annotations

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.local.temperatures import beta_range
from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled, copy_into, should_stop, temperature_at
from qubo_backends.native.kernel import Plan, Read
from qubo_backends.native.ladders import Integers
from qubo_backends.native.randomness import accepts
from qubo_backends.native.vectors import vectors_of


class FlipKernel:
    def __init__(self, bqm: dimod.BinaryQuadraticModel) -> None:
        binary = bqm.change_vartype(dimod.BINARY, inplace=False)
        linear, rows, columns, biases, offset = vectors_of(binary)
        size = len(linear)
        half = sparse.csr_array((biases.astype(float), (rows, columns)), shape=(size, size))
        both = (half + half.T).tocsr()
        starts, neighbours = both.indptr.astype(np.int64), both.indices.astype(np.int64)
        self.arrays = linear.astype(float), starts, neighbours, both.data, float(offset)
        first, last = beta_range(bqm)
        self.plan = Plan(16, 1000, 1 / first, 1 / last, 5e-9 * size + 2e-10 * both.nnz)

    def anneal(self, read: Read) -> float:
        return _anneal(*self.arrays, read)


@compiled
def _anneal(
    linear: Floats, starts: Integers, others: Integers, biases: Floats, energy: float, read: Read
) -> float:
    fields, bits = np.empty(len(linear)), np.empty(len(linear), np.int8)
    copy_into(fields, linear)
    copy_into(bits, read.bits)
    for bit in range(len(bits)):
        if bits[bit]:
            energy += fields[bit]
            for entry in range(starts[bit], starts[bit + 1]):
                fields[others[entry]] += biases[entry]
    lowest = energy
    for sweep in range(read.num_sweeps + 10):
        if lowest <= read.target or should_stop(read):
            break
        temperature = temperature_at(read, sweep) if sweep < read.num_sweeps else 0.0
        for bit in range(len(bits)):
            sign = 1 - 2 * bits[bit]
            if accepts(read.random, sign * fields[bit], temperature):
                energy += sign * fields[bit]
                bits[bit] += sign
                for entry in range(starts[bit], starts[bit + 1]):
                    fields[others[entry]] += sign * biases[entry]
        if energy < lowest:
            lowest = energy
            copy_into(read.bits, bits)
    return lowest
