"""`read_model`: another tool's file as a model."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import dimod

from qubo_backends.errors import InputError, QuboError, parameter, unknown_name, worded
from qubo_compiler.io.exchange import bqm_file, bqm_text, cqm_file, edges, ising, lp, qbsolv
from qubo_compiler.io.exchange.detection import (
    EDGE_LIST,
    format_by_content,
    format_by_name,
)
from qubo_compiler.io.exchange.notes import Notes
from qubo_compiler.io.exchange.programs import PARSERS
from qubo_compiler.io.exchange.programs.assembly import problem_of
from qubo_compiler.io.source import Source, as_text, name_of, read_bytes
from qubo_compiler.problems.binary import BinaryProblem, Maximised
from qubo_compiler.problems.problem import Problem

Model = dimod.BinaryQuadraticModel | dimod.ConstrainedQuadraticModel | Problem

_BINARY_READERS = {
    "qbsolv": qbsolv.read,
    "ising": ising.read,
    "bqp": edges.read_bqp,
    "bqm-json": bqm_text.read_json,
}
# The sense that these always have, and why.
_FIXED_SENSES = {
    "gset": (True, "the cut of a Gset graph is always maximised"),
    "cqm": (False, "a CQM is always minimised"),
    "cnf": (False, "the unsatisfied clauses are always minimised"),
    "wcnf": (False, "the unsatisfied clauses are always minimised"),
}
_VARTYPES = {"binary": dimod.BINARY, "spin": dimod.SPIN}
FORMATS = (*PARSERS, "cqm", "bqm", "coo", *_BINARY_READERS, "gset")


def read_model(
    source: Source,
    *,
    format: str | None = None,
    maximise: bool | None = None,
    vartype: str | dimod.Vartype | None = None,
) -> Model:
    """Read another tool's model, ready for `compile`.

    An LP, MPS, QPLIB, OPB, CNF or WCNF file gives a `QuadraticProgram` or, if it holds more than
    one can, a `PolynomialProgram`. A CQM file gives a dimod CQM. The others give a dimod BQM or,
    if they are to be maximised, a problem that holds the negated one as `.bqm`.

    Parameters
    ----------
    source : a path, "-" or a binary file object
        It may be packed with gzip, bzip2 or xz.
    format : str, by default what the name's ending says, or else the content
        "lp", "mps", "qplib", "opb", "cnf", "wcnf", "cqm", "bqm", "bqm-json", "coo", "qbsolv",
        "ising", "bqp" or "gset".
    maximise : bool
        In place of what the file says. A bqp file from elsewhere says nothing, and needs it.
    vartype : "binary" or "spin"
        For a COO file that has no `# vartype=` line.
    """
    if format not in (None, *FORMATS):
        raise unknown_name("format", format, FORMATS)
    vartype = vartype if vartype is None else _vartype(vartype)
    data = read_bytes(source)
    format = format or format_by_name(name_of(source)) or format_by_content(data[: 2**16])
    if format is None:
        raise InputError(
            f"the file is in no format that we know. Give {parameter('format', '')} as one of "
            f"{', '.join(FORMATS)}."
        )
    if format == EDGE_LIST:
        with _explained(format):
            format = _edge_format(as_text(data))
    if vartype is not None and format != "coo":
        raise InputError(f"only a COO file takes a vartype, and this is {format}; leave it out.")
    always, reason = _FIXED_SENSES.get(format, (maximise, ""))
    if maximise not in (None, always):
        raise InputError(f"{reason}; leave out maximise={maximise}.")
    with _explained(format):
        if format == "cqm":
            return cqm_file.read(data)
        if format == "bqm":
            return _with_sense(bqm_file.read(data), maximise)
        text = as_text(data)
        if format == "coo":
            return _with_sense(bqm_text.read_coo(text, vartype), maximise)
        return _read_text(text, format, maximise)


def _vartype(given: str | dimod.Vartype) -> dimod.Vartype:
    name = str(getattr(given, "name", given)).lower()
    if name not in _VARTYPES:
        raise unknown_name("vartype", given, _VARTYPES)
    return _VARTYPES[name]


def _read_text(text: str, format: str, maximise: bool | None) -> Model:
    if format in PARSERS:
        draft = PARSERS[format](text)
        ours = lp.exported_model(text, draft) if format == "lp" else None
        return problem_of(draft, maximise) if ours is None else _with_sense(ours, maximise)
    notes = Notes.in_comments(text)
    if notes and notes.summary["format"] != format:
        raise ValueError(f"it was exported as {notes.summary['format']}")
    if format == "gset":
        return edges.read_gset(text)
    bqm = _BINARY_READERS[format](text)
    if format == "bqp" and maximise is None and not notes:
        raise InputError(
            "a bqp file does not say which way to optimise: OR-Library's are maximised, and Biq "
            "Mac's copies are negated and minimised. Give "
            f"{worded('maximise=True or maximise=False', '--maximise or --minimise')}."
        )
    return _with_sense(bqm, maximise)


def _edge_format(text: str) -> str:
    if notes := Notes.in_comments(text):
        return notes.summary["format"]
    if edges.has_diagonal(text):
        return "bqp"
    raise InputError(
        "this edge list may be a graph to cut or a QUBO with no linear terms. Give "
        f"{parameter('format', 'gset')} or {parameter('format', 'bqp')}."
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
            f"the file cannot be read as {format}: {cause}. Correct it, or give another "
            f"{parameter('format', '')}."
        ) from None
