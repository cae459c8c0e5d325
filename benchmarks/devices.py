"""`solve` on flat constrained models, with backends that see only what a device would.

Each figure is the median over the seeds, each with the variables and rows in another order.
"""

import itertools
import time
from collections.abc import Iterator, Sequence
from typing import Any

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

import qubo_compiler as qc
from benchmarks.support.combinatorial import PANEL, flat_model, gap
from benchmarks.support.report import percentage, print_table
from qubo_backends.local.controls import BlindBackend

ROUNDS = 30
EMULATORS = ("digital-annealer-emulator", "dwave-emulator", "cmos-emulator")
BACKENDS = ("neal", *EMULATORS, "descent", "blind")


class PlainNeal(dimod.Sampler):
    """Neal as any user's sampler: it gets a BQM and nothing else. It notes the waits between."""

    parameters = {"seed": []}  # noqa: RUF012
    properties = {}  # noqa: RUF012

    def __init__(self) -> None:
        self.calls: list[tuple[float, float]] = []

    def sample(self, bqm: dimod.BinaryQuadraticModel, seed: int) -> dimod.SampleSet:
        began = time.perf_counter()
        reads = SimulatedAnnealingSampler().sample(bqm, num_reads=32, num_sweeps=1000, seed=seed)
        self.calls.append((began, time.perf_counter()))
        return reads

    @property
    def longest_wait(self) -> float:
        return max((b[0] - a[1] for a, b in itertools.pairwise(self.calls)), default=0.0)


def gaps_and_wait(name: str, seed: int, backends: Sequence[str]) -> list[float]:
    model, best = flat_model(name, seed)
    ours: dict[str, Any] = {"neal": PlainNeal(), "blind": BlindBackend()}
    runs = (qc.solve(model, ours.get(each, each), rounds=ROUNDS, seed=seed) for each in backends)
    return [*(gap(solution, best) for solution in runs), ours["neal"].longest_wait]


def rows(names: Sequence[str], backends: Sequence[str], seeds: range) -> Iterator[list[str]]:
    table = []
    for name in names:
        runs = np.array([gaps_and_wait(name, seed, backends) for seed in seeds])
        table.append(np.median(runs[:, :-1], axis=0))
        yield [name, *map(percentage, table[-1]), f"{runs[:, -1].max():.2f}"]
    yield ["median", *map(percentage, np.median(table, axis=0)), ""]
    yield ["largest", *map(percentage, np.max(table, axis=0)), ""]


def main(quick: bool = False, num_seeds: int = 3) -> None:
    names, seeds = (PANEL[::4], range(1)) if quick else (PANEL, range(num_seeds))
    print_table(["model", *BACKENDS, "longest wait, s"], rows(names, BACKENDS, seeds))
