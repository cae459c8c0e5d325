"""`export`: a QUBO, or a model with its constraints, as a file for another tool."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

import dimod

from qubo_backends.errors import InputError, unknown_name, worded
from qubo_compiler.compiled import Compiled
from qubo_compiler.compiler import compile
from qubo_compiler.io.atomic import PathLike, write_atomically
from qubo_compiler.io.exchange import bqm_file, constrained, edges, ising, lp, qbsolv
from qubo_compiler.io.exchange.detection import (
    SUFFIXES,
    format_by_name,
)
from qubo_compiler.io.exchange.listing import Listing, require_size
from qubo_compiler.io.source import PACKERS
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.conversion import as_problem
from qubo_compiler.problems.polynomial import PolynomialProgram
from qubo_compiler.problems.quadratic import QuadraticProgram

_TEXT_WRITERS = {
    "qbsolv": qbsolv.write,
    "lp": lp.write,
    "ising": ising.write,
    "bqp": edges.write_bqp,
    "gset": edges.write_gset,
}
EXPORT_FORMATS = ("bqm", "cqm", *_TEXT_WRITERS)


def export(path: PathLike, model: Any, *, format: str | None = None) -> None:
    """Write the QUBO of a compiled model, or a BQM, for another tool to minimise.

    `format` is "bqm", "qbsolv", "lp", "cqm", "ising", "bqp" or "gset"; by default the path's ending
    decides. A path that ends in .gz, .bz2 or .xz is packed. `read_model` gives the same BQM back
    exactly. A `Model` or a program is written with its constraints, as "lp" or "cqm".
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
        raise InputError(
            f"{name!r} names no format. End it in one of {endings}, or give "
            f"{worded('format=', '--to')}."
        )
    if format not in EXPORT_FORMATS:
        raise unknown_name("export format", format, EXPORT_FORMATS)
    return format


def exported_bytes(model: Any, format: str) -> bytes:
    format = export_format("", format)
    if isinstance(model, dimod.BinaryQuadraticModel | Compiled | BinaryProblem):
        require_size((bqm := _bqm_of(model)).num_variables)
        if format == "cqm":
            return _cqm_bytes(dimod.ConstrainedQuadraticModel.from_bqm(bqm))
        return bqm_file.write(bqm) if format == "bqm" else _text(_TEXT_WRITERS[format](bqm))
    if format not in ("lp", "cqm") or not isinstance(
        problem := as_problem(model), PolynomialProgram | QuadraticProgram
    ):
        raise InputError(
            "export takes a compiled model or a BQM, or as lp or cqm a Model or a program; got "
            f"{type(model).__name__} as {format}. Compile it first."
        )
    if format == "lp":
        return _text(constrained.to_lp(problem))
    return _cqm_bytes(constrained.to_cqm(problem))


def ising_operator(model: Any) -> tuple[list[tuple[str, list[int], float]], int]:
    """The arguments of Qiskit's `SparsePauliOp.from_sparse_list`, for the QUBO of this model.

    Qubit `k` is variable `k` of `compiled.bqm`, and measuring 1 means that its bit is on. The
    operator's value is the QUBO's energy. Anything but a BQM is compiled first, if it is not yet.
    """
    spins = Listing.of(_bqm_of(model)).converted(dimod.SPIN)
    # Z is −1 on a qubit that is on, where the spin is +1.
    fields = [("Z", [at], -bias) for at, bias in enumerate(spins.linear.tolist())]
    couplings = [("ZZ", [i, j], bias) for i, j, bias in spins.pairs()]
    return [("", [], float(spins.offset)), *fields, *couplings], len(spins)


def _bqm_of(model: Any) -> dimod.BinaryQuadraticModel:
    if isinstance(model, dimod.BinaryQuadraticModel):
        return BinaryProblem(model).bqm
    return (model if isinstance(model, Compiled | BinaryProblem) else compile(model)).bqm


def _cqm_bytes(cqm: dimod.ConstrainedQuadraticModel) -> bytes:
    with cqm.to_file() as file:
        return file.read()


def _text(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
