"""What the devices' own features give: constraints on the Digital Annealer, and packed chips."""

import time
from dataclasses import dataclass

import dimod
import numpy as np

import qubo_compiler as qc
from benchmarks.support.combinatorial import flat_model
from benchmarks.support.report import print_table
from qubo_backends import BinaryModel, FinishedJob
from qubo_backends.digital_annealer.device import read_points
from qubo_backends.digital_annealer.emulator import DigitalAnnealerEmulator

MODELS = ["nug12", "had20", "gr24", "berlin52", "C125-9", "cb5.100-00", "jeu_100_25_1"]
MODELS += ["QPLIB_3834", "QPLIB_3714", "p0033", "lseu", "p0201", "p0548", "l152lav"]


def random_start(request, random):
    groups, first = request.groups, 0
    bits = random.integers(2, size=len(request.objective), dtype=np.int8)
    for size, side in zip(groups.sizes, groups.sides, strict=True):
        lines = np.arange(first, first + size, side)
        bits[first : (first := first + size)] = 0
        bits[lines + random.permutation(side)[: len(lines)]] = 1
    return bits


@dataclass(frozen=True, kw_only=True)
class NoSearch(DigitalAnnealerEmulator):
    """The control: random bits that keep the request's groups."""

    def send_constrained(self, model, seed):
        request, random = self.request(model), np.random.default_rng(seed)
        bits = np.array([random_start(request, random) for _ in range(self.num_reads)])
        return FinishedJob(read_points(model, request.groups.variables, bits, {}))


def gap_and_seconds(name, backend, seeds):
    """The medians for one submission. Each seed also shuffles the model."""
    runs = []
    for seed in range(seeds):
        cqm, best = flat_model(name, seed)
        started = time.process_time()
        solution = qc.solve(cqm, backend, rounds=1, seed=seed)
        gap = (solution.objective - best) / abs(best) if solution.feasible else np.inf
        runs.append((gap, time.process_time() - started))
    gap, seconds = np.median(runs, axis=0)
    return f"{abs(gap):.1%}" if np.isfinite(gap) else "infeasible", f"{seconds:.1f}"


def embedding_seconds(backend, size, seed):
    """For as many cliques as there is room for, with shuffled labels so that the graph is new."""
    random, count = np.random.default_rng(seed), backend.room_for(size)
    labels = random.permutation(count * size).reshape(count, size)
    rows, columns = (labels[:, ends].ravel() for ends in np.triu_indices(size, 1))
    couplings = rows, columns, random.normal(size=len(rows))
    model = BinaryModel(dimod.BQM.from_numpy_vectors(np.ones(labels.size), couplings, 0, "SPIN"))
    started = time.process_time()
    backend.embed(model)
    return time.process_time() - started


def main(quick=False):
    sizes = (12, 20, 30, 40)
    rows = []
    for name in ("dwave", "cmos"):
        backend = qc.get_backend(name)
        seconds = [[embedding_seconds(backend, size, seed) for seed in (0, 1)][1] for size in sizes]
        rows.append([name, *map(backend.room_for, sizes), f"{max(seconds):.2f}"])
    print_table(["backend", *(f"pieces of {size}" for size in sizes), "most CPU s"], rows)

    seeds, emulator = 1 if quick else 3, DigitalAnnealerEmulator()
    gap_and_seconds(MODELS[0], emulator, 1)  # compiles the kernel
    rows = [
        [name, *gap_and_seconds(name, emulator, seeds), gap_and_seconds(name, NoSearch(), seeds)[0]]
        for name in (MODELS[:3] if quick else MODELS)
    ]
    print_table(["model", "gap, emulated", "CPU s", "gap, random bits"], rows)
