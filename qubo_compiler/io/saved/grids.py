"""Encodings, and the grids from which later rounds go on."""

from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.record import Record
from qubo_compiler.options import MAX_QUBO_VARIABLES
from qubo_compiler.ranges.window import Window


def encoding_fields(encoding: Encoding) -> Fields:
    return {
        "offset": encoding.offset,
        "directions": encoding.directions,
        "weights": encoding.weights,
    }


def read_encoding(record: Record, size: int) -> Encoding:
    weights = record.sparse("weights", None, MAX_QUBO_VARIABLES)
    directions = record.matrix("directions", size, weights.shape[0])
    return Encoding(record.floats("offset", size), directions, weights)


def grid_fields(grid: Grid) -> Fields:
    window = grid.window
    return {
        "sharing": window.kind,
        "centre": window.centre,
        "directions": window.directions,
        "spreads": window.spreads,
        "owners": window.owners,
        "leans": window.leans,
        "widths": grid.widths,
        "starts": grid.starts,
        "steps": grid.steps,
        "open_ends": grid.open_ends,
        "encoding": encoding_fields(grid.encoding),
    }


def read_grid(record: Record, size: int) -> Grid:
    widths = record.ints("widths", range(MAX_QUBO_VARIABLES + 1), None)
    encoding = read_encoding(record.part("encoding"), size)
    count, numbers = len(widths), encoding.weights.shape[0]
    record.require((widths > 0).sum() == numbers, "widths", "does not fit the encoding")
    window = Window(
        kind=record.text("sharing"),
        centre=record.floats("centre", size),
        directions=record.matrix("directions", size, count),
        spreads=record.floats("spreads", count),
        owners=record.ints("owners", range(-1, size), count),
        leans=record.floats("leans", count),
    )
    return Grid(
        window=window,
        widths=widths,
        encoding=encoding,
        starts=record.floats("starts", numbers),
        steps=record.floats("steps", numbers),
        open_ends=record.flags("open_ends", 2, numbers),
    )
