"""Large plain models with published records: Gset graphs, K2000, and Palubeckis's QUBOs."""

import gzip

import dimod
import numpy as np

from benchmarks.support.instances import Instance, cut_model, read_graph
from benchmarks.support.reference import reference_file

CUTS = {
    "G32": 1410,
    "G35": 7687,
    "G39": 2408,
    "G55": 10299,
    "G61": 5796,
    "G63": 27047,
    "G70": 9595,
    "G72": 7008,
    "G81": 14060,
}
_MODULUS, _MULTIPLIER = 2**31 - 1, 16807


def record_instance(name: str) -> Instance:
    """To be minimised, so the target is minus the record."""
    if name in CUTS:
        return Instance(read_graph(name, "gset"), -CUTS[name])
    if name == "K2000":
        signs = b"".join(
            gzip.decompress(reference_file("gset/K2000.signs.gz").read_bytes()).split()
        )
        weights = np.where(np.frombuffer(signs, "S1") == b"+", 1.0, -1.0)
        return Instance(cut_model(2000, *np.triu_indices(2000, 1), weights), -33337)
    lines = reference_file("palubeckis/instances.csv").read_text().splitlines()
    size, density, seed, best = next(
        map(int, line.split(",")[1:]) for line in lines if line.startswith(f"{name},")
    )
    return Instance(dimod.BQM(-_palubeckis(size, density, seed), dimod.BINARY), -best)


def shuffled(bqm: dimod.BinaryQuadraticModel, seed: int) -> dimod.BinaryQuadraticModel:
    linear, (rows, columns, biases), offset = bqm.to_numpy_vectors()
    places = np.random.default_rng(seed).permutation(len(linear))
    couplings = places[rows], places[columns], biases
    # dimod builds a model far faster from sorted couplings.
    low, high = np.sort(couplings[:2], axis=0)
    order = np.lexsort((high, low))
    couplings = low[order], high[order], biases[order]
    return dimod.BQM.from_numpy_vectors(linear[places.argsort()], couplings, offset, bqm.vartype)


def _palubeckis(size: int, density: int, seed: int) -> np.ndarray:
    """His generator: a draw says whether a pair is coupled, and if so the next says how much."""
    states = np.array([seed * _MULTIPLIER % _MODULUS])
    while len(states) < size * size:
        states = np.append(states, states * pow(_MULTIPLIER, len(states), _MODULUS) % _MODULUS)
    draws = states[: size * size] / 2**31
    coupled = ((100 * draws).astype(np.float32) <= density).tolist()
    values = (np.floor(201 * draws) - 100).astype(int).tolist()
    upper, place = np.zeros((size, size)), 0
    for row in range(size):
        entries, place = [values[place]], place + 1
        for _ in range(row + 1, size):
            entries.append(values[place + 1] if coupled[place] else 0)
            place += 1 + coupled[place]
        upper[row, row:] = entries
    return upper + np.triu(upper, 1).T
