"""The kernel for large dense models with no fields: mean-field annealing, by over-relaxation.

Each spin is relaxed to a number in [−1, 1], and in turn becomes `(1 − pull)·x − gain·field`,
clipped. A strong pull overshoots, which keeps the spins moving, and as it weakens they settle on
the ends. Like simulated bifurcation, this finds deep valleys in far fewer sweeps than flips do.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.flips import FlipKernel
from qubo_backends.native.jit import compiled, should_stop
from qubo_backends.native.kernel import Read, reads_within
from qubo_backends.native.matrix import add_row
from qubo_backends.native.randomness import uniform

# For a field in units of its row's norm. A smaller gain leads to the same few valleys every time.
_GAIN, _FIRST_PULL, _LAST_PULL = 5.0, 4.3, 2.2
# For that reason too, a long read is several relaxations.
_LONGEST = 1500
_SWEEPS = 600
# The fields see a spin rounded to this many steps from zero, so that most are left alone in most
# sweeps. With 8-bit couplings of this norm, a field of eight norms still fits in 16 bits.
_STEPS, _NORM = 16, 256.0
# The sweeps of flips, and of tabu search, for each sweep of relaxation.
_FLIPS, _TABU = 1 / 8, 1 / 16
_BLOCK_ROWS = 64


def has_fields(flips: FlipKernel) -> bool:
    """Whether, in spin form, the model's linear biases count beside its couplings."""
    biases: Any = flips.graph.biases
    fields = flips.graph.linear[: len(biases)] / 2 + biases.sum(axis=1) / 4
    return bool(np.linalg.norm(fields) > 1e-3 * flips.plan.hot)


class RelaxationKernel:
    """A read is the best of some relaxations, each ended by an exact tabu search, and of a short
    anneal by flips, in case 8 bits lose what matters."""

    def __init__(self, flips: FlipKernel) -> None:
        biases: Any = flips.graph.biases
        norms = np.sqrt(np.einsum("ij,ij->i", biases, biases, dtype=float))
        scale = min(_NORM / norms.max(), 127 / max(float(biases.max()), -float(biases.min())))
        self.couplings = np.empty(biases.shape, np.int8)
        for first in range(0, len(biases), _BLOCK_ROWS):
            rows = slice(first, first + _BLOCK_ROWS)
            self.couplings[rows] = np.rint(scale * biases[rows])
        self.gains = _GAIN / (_STEPS * np.maximum(scale * norms, 1.0))
        num_reads = reads_within(0.03, _SWEEPS * flips.plan.seconds_per_sweep)
        self.flips, self.plan = flips, flips.plan._replace(num_reads=num_reads, num_sweeps=_SWEEPS)

    def anneal(self, read: Read) -> float:
        lowest = self.flips.anneal(read._replace(num_sweeps=int(_FLIPS * read.num_sweeps)))
        count = -(-read.num_sweeps // _LONGEST)
        for _ in range(count):
            if lowest <= read.target or read.stop[0]:
                break
            trial = read._replace(bits=np.empty_like(read.bits), num_sweeps=0)
            sweeps = read.num_sweeps // count
            _relax(self.couplings, self.gains, sweeps, trial)
            energy = self.flips.search(trial, int(_TABU * sweeps))
            if energy < lowest:
                lowest, read.bits[:] = energy, trial.bits
        return lowest


@compiled
def _relax(couplings: NDArray[np.int8], gains: Floats, num_sweeps: int, read: Read) -> None:
    size, width = couplings.shape
    spins, steps, fields = np.empty(size), np.zeros(size, np.int16), np.zeros(width, np.int16)
    # The first sweep only places the spins.
    for sweep in range(num_sweeps + 1):
        pull = _FIRST_PULL + (_LAST_PULL - _FIRST_PULL) * sweep / num_sweeps
        for bit in range(size):
            if sweep:
                spin = min(1.0, max(-1.0, (1 - pull) * spins[bit] - gains[bit] * fields[bit]))
            else:
                spin = 2 * uniform(read.random) - 1
            spins[bit], step = spin, np.int16(np.rint(spin * _STEPS))
            if step != steps[bit]:
                add_row(couplings, bit, np.int16(step - steps[bit]), fields)
                steps[bit] = step
        if should_stop(read):
            break
    for bit in range(size):
        read.bits[bit] = spins[bit] > 0
