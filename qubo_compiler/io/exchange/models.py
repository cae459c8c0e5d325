"""`export` and `read_model`."""

from __future__ import annotations

import gzip
import os
from collections.abc import Iterator
from contextlib import contextmanager

import dimod

from qubo_backends.errors import InputError, QuboError, unknown_name
from qubo_compiler.compiled import Compiled
from qubo_compiler.io.atomic import PathLike, write_atomically
from qubo_compiler.io.exchange import bqm_file, edges, ising, lp, qbsolv
from qubo_compiler.io.exchange.detection import (
    EDGE_LIST,
    SUFFIXES,
    format_by_content,
    format_by_name,
)
from qubo_compiler.io.exchange.listing import require_size
from qubo_compiler.io.exchange.notes import Notes
from qubo_compiler.io.exchange.programs import PARSERS
from qubo_compiler.io.source import Source, as_text, name_of, read_bytes
from qubo_compiler.problems.binary import BinaryProblem, Maximised
from qubo_compiler.problems.quadratic import QuadraticProgram

Model = dimod.BinaryQuadraticModel | Maximised | QuadraticProgram

_TEXT_WRITERS = {
    "qbsolv": qbsolv.write,
    "lp": lp.write,
    "ising": ising.write,
    "bqp": edges.write_bqp,
    "gset": edges.write_gset,
}
_BINARY_READERS = {"qbsolv": qbsolv.read, "ising": ising.read, "bqp": edges.read_bqp}
EXPORT_FORMATS = ("bqm", *_TEXT_WRITERS)
FORMATS = (*EXPORT_FORMATS, "mps")


def export(
    path: PathLike, model: Compiled | dimod.BinaryQuadraticModel, *, format: str | None = None
) -> None:
    """Write the QUBO of a compiled model, or a BQM, for another tool to minimise.

    `format` is "bqm", "qbsolv", "lp", "ising", "bqp" or "gset"; by default the path's ending
    decides. A path that ends in .gz is packed. `read_model` gives the same BQM back exactly.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"export takes the path first, then the model; got {type(path).__name__}.")
    name = os.fspath(path)
    data = exported_bytes(model, export_format(name, format))
    write_atomically(path, gzip.compress(data, mtime=0) if name.lower().endswith(".gz") else data)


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


def read_model(source: Source, *, format: str | None = None, maximise: bool | None = None) -> Model:
    """Read another tool's model, ready for `compile`.

    An LP or MPS file gives a `QuadraticProgram`. The others give a dimod BQM or, if they are to be
    maximised, a problem that holds the negated one as `.bqm`.

    Parameters
    ----------
    source : a path, "-" or a binary file object
        It may be packed with gzip.
    format : "bqm", "qbsolv", "lp", "mps", "ising", "bqp" or "gset"
        By default the name's ending decides, and then the content.
    maximise : bool
        In place of what the file says. A bqp file from elsewhere says nothing, and needs it.
    """
    if format not in (None, *FORMATS):
        raise unknown_name("format", format, FORMATS)
    data = read_bytes(source)
    format = format or format_by_name(name_of(source)) or format_by_content(data[: 2**16])
    if format is None:
        raise InputError(
            f"the file is in no format that we know. Give format= as one of {', '.join(FORMATS)}."
        )
    with _explained(format):
        if format == "bqm":
            return _with_sense(bqm_file.read(data), maximise)
        text = as_text(data)
        return _read_text(text, _edge_format(text) if format == EDGE_LIST else format, maximise)


def _read_text(text: str, format: str, maximise: bool | None) -> Model:
    if format in PARSERS:
        draft = PARSERS[format](text)
        ours = lp.exported_model(text, draft) if format == "lp" else None
        return draft.problem(maximise) if ours is None else _with_sense(ours, maximise)
    notes = Notes.in_comments(text)
    if notes and notes.summary["format"] != format:
        raise ValueError(f"it was exported as {notes.summary['format']}")
    if format == "gset":
        if maximise is False:
            raise InputError(
                "the cut of a Gset graph is always maximised; leave out maximise=False."
            )
        return edges.read_gset(text)
    bqm = _BINARY_READERS[format](text)
    if format == "bqp" and maximise is None and not notes:
        raise InputError(
            "a bqp file does not say which way to optimise: OR-Library's are maximised, and Biq "
            "Mac's copies are negated and minimised. Give maximise=True or maximise=False."
        )
    return _with_sense(bqm, maximise)


def _edge_format(text: str) -> str:
    if notes := Notes.in_comments(text):
        return notes.summary["format"]
    if edges.has_diagonal(text):
        return "bqp"
    raise InputError(
        "this edge list may be a graph to cut or a QUBO with no linear terms. Give "
        'format="gset" or format="bqp".'
    )


def _with_sense(bqm: dimod.BinaryQuadraticModel, maximise: bool | None) -> Model:
    return Maximised(-bqm) if maximise else BinaryProblem(bqm).bqm


@contextmanager
def _explained(format: str) -> Iterator[None]:
    """The libraries under the readers raise errors of many types at what they cannot parse."""
    try:
        yield
    except (QuboError, MemoryError):
        raise
    except Exception as error:
        cause = error if isinstance(error, ValueError) else f"a field is missing or wrong: {error}"
        raise InputError(
            f"the file cannot be read as {format}: {cause}. Correct it, or give another format=."
        ) from None
