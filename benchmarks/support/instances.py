"""Beasley's bqp and the Gset graphs, with their best known values."""

from typing import NamedTuple

import dimod
import numpy as np

from benchmarks.support.reference import reference_file

# Magnitudes, by instance number.
BQP = {
    250: dict(enumerate([45607, 44810, 49037, 41274, 47961, 41014, 46757, 35726, 48916, 40442], 1)),
    500: dict(
        enumerate(
            [116586, 128339, 130812, 130097, 125487, 121772, 122201, 123559, 120798, 130619], 1
        )
    ),
    1000: {2: 354932, 5: 352760, 6: 359629},
}
CUTS = {"G1": 11624, "G11": 564, "G14": 3064, "G22": 13359}
_SHARE_OF_CUT = 0.995


class Instance(NamedTuple):
    bqm: dimod.BinaryQuadraticModel
    target: float


def families() -> dict[str, list[Instance]]:
    found = {
        f"bqp{size}": [Instance(read_bqp(size, number), -best) for number, best in values.items()]
        for size, values in BQP.items()
    }
    for name, cut in CUTS.items():
        found[name] = [Instance(read_graph(name), -_SHARE_OF_CUT * cut)]
    return found


def read_bqp(size: int, number: int) -> dimod.BinaryQuadraticModel:
    """Only the largest files keep OR-Library's sign, and are to be maximised."""
    _, rows, columns, values = _read_entries(f"qubo/bqp{size}-{number}.sparse")
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = -values if size == 1000 else values
    return dimod.BQM(matrix, dimod.BINARY)


def read_graph(name: str, folder: str = "qubo") -> dimod.BinaryQuadraticModel:
    return cut_model(*_read_entries(f"{folder}/{name}.txt"))


def cut_model(
    size: int, rows: np.ndarray, columns: np.ndarray, weights: np.ndarray
) -> dimod.BinaryQuadraticModel:
    """Its energy is minus the cut."""
    couplings = rows, columns, weights / 2
    return dimod.BQM.from_numpy_vectors(np.zeros(size), couplings, -weights.sum() / 2, dimod.SPIN)


def _read_entries(name: str) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    head, *lines = reference_file(name).read_text().splitlines()
    rows, columns, values = np.loadtxt(lines, dtype=int).T
    return int(head.split()[0]), rows - 1, columns - 1, values.astype(float)
