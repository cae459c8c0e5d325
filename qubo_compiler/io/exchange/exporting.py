"""`export`: a QUBO as a file for another tool."""

from __future__ import annotations

import os
from pathlib import PurePath

import dimod

from qubo_backends.errors import InputError, unknown_name
from qubo_compiler.compiled import Compiled
from qubo_compiler.io.atomic import PathLike, write_atomically
from qubo_compiler.io.exchange import bqm_file, edges, ising, lp, qbsolv
from qubo_compiler.io.exchange.detection import (
    SUFFIXES,
    format_by_name,
)
from qubo_compiler.io.exchange.listing import require_size
from qubo_compiler.io.source import PACKERS
from qubo_compiler.problems.binary import BinaryProblem

_TEXT_WRITERS = {
    "qbsolv": qbsolv.write,
    "lp": lp.write,
    "ising": ising.write,
    "bqp": edges.write_bqp,
    "gset": edges.write_gset,
}
EXPORT_FORMATS = ("bqm", *_TEXT_WRITERS)


def export(
    path: PathLike, model: Compiled | dimod.BinaryQuadraticModel, *, format: str | None = None
) -> None:
    """Write the QUBO of a compiled model, or a BQM, for another tool to minimise.

    `format` is "bqm", "qbsolv", "lp", "ising", "bqp" or "gset"; by default the path's ending
    decides. A path that ends in .gz, .bz2 or .xz is packed. `read_model` gives the same BQM back
    exactly.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"export takes the path first, then the model; got {type(path).__name__}.")
    name = os.fspath(path)
    data = exported_bytes(model, export_format(name, format))
    pack = PACKERS.get(PurePath(name.lower()).suffix)
    write_atomically(path, pack(data) if pack else data)


def export_format(name: str, format: str | None) -> str:
    """The format that was asked for, or else the one that a file's name stands for."""
    format = format or format_by_name(name)
    if format is None:
        endings = ", ".join(end for end, kind in SUFFIXES.items() if kind in EXPORT_FORMATS)
        raise InputError(f"{name!r} names no format. End it in one of {endings}, or give format=.")
    if format not in EXPORT_FORMATS:
        raise unknown_name("export format", format, EXPORT_FORMATS)
    return format


def exported_bytes(model: Compiled | dimod.BinaryQuadraticModel, format: str) -> bytes:
    if isinstance(model, dimod.BinaryQuadraticModel):
        bqm = BinaryProblem(model).bqm
    elif isinstance(model, Compiled | BinaryProblem):
        bqm = model.bqm
    else:
        raise InputError(
            f"export takes a compiled model or a BQM; got {type(model).__name__}. Compile it first."
        )
    require_size(bqm.num_variables)
    if export_format("", format) == "bqm":
        return bqm_file.write(bqm)
    return "".join(f"{line}\n" for line in _TEXT_WRITERS[format](bqm)).encode()
