"""How many small dense QUBOs fit side by side on a chip, and the time to embed them."""

import time

import dimod
import numpy as np

import qubo_compiler as qc
from benchmarks.support.report import print_table
from qubo_backends import BinaryModel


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


def main():
    sizes = (12, 20, 30, 40)
    rows = []
    for name in ("dwave", "cmos"):
        backend = qc.get_backend(name)
        seconds = [[embedding_seconds(backend, size, seed) for seed in (0, 1)][1] for size in sizes]
        rows.append([name, *map(backend.room_for, sizes), f"{max(seconds):.2f}"])
    print_table(["backend", *(f"pieces of {size}" for size in sizes), "most CPU s"], rows)
