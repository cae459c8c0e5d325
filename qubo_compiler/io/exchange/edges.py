"""Edge lists: a line `n m`, then m lines `i j value`, numbered from 1.

bqp lists a triangle of a symmetric matrix, so each coupling counts twice. Gset lists a graph whose
cut is maximised. Our comments come last, where a reader that stops after m lines never sees them.
"""

from dataclasses import replace

import dimod
import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_compiler.io.exchange.listing import Listing, spelt
from qubo_compiler.io.exchange.notes import Notes
from qubo_compiler.io.exchange.triples import read_triples
from qubo_compiler.io.exchange.words import content_lines
from qubo_compiler.problems.binary import Maximised


def write_bqp(bqm: dimod.BinaryQuadraticModel) -> list[str]:
    body = Listing.of(bqm).converted(dimod.BINARY)
    terms = [(at, at, bias) for at, bias in enumerate(body.linear.tolist()) if bias]
    terms += [(one, other, bias / 2) for one, other, bias in body.pairs()]
    return _lines(len(body), terms, Notes.of("bqp", bqm, body))


def read_bqp(text: str) -> dimod.BinaryQuadraticModel:
    notes = Notes.in_comments(text)
    size, one, other, entries = _terms(text)
    biases = np.where(one == other, entries, 2 * entries)
    body = Listing.of_terms(dimod.BINARY, np.zeros(size), one, other, biases)
    return notes.restore(notes.with_offset(body)) if notes else body.to_bqm()


def write_gset(bqm: dimod.BinaryQuadraticModel) -> list[str]:
    """A cut has no fields, so they become edges to one more node, whose side means +1."""
    body = Listing.of(bqm).converted(dimod.SPIN)
    fields = [(at, len(body), bias) for at, bias in enumerate(body.linear.tolist()) if bias]
    edges = [(one, other, 2 * bias) for one, other, bias in (*body.pairs(), *fields)]
    return _lines(len(body) + bool(fields), edges, Notes.of("gset", bqm, body))


def read_gset(text: str) -> dimod.BinaryQuadraticModel | Maximised:
    notes = Notes.in_comments(text)
    size, one, other, weights = _terms(text)
    if (one == other).any():
        raise ValueError("it joins a node to itself, as only a bqp file does")
    if notes and size == notes.summary["variables"] + 1:
        size, other = size - 1, np.where(other == size - 1, one, other)
    body = Listing.of_terms(dimod.SPIN, np.zeros(size), one, other, weights / 2)
    if notes:
        return notes.restore(notes.with_offset(body))
    return Maximised(replace(body, offset=-weights.sum() / 2).to_bqm())


def has_diagonal(text: str) -> bool:
    _, one, other, _ = _terms(text)
    return bool((one == other).any())


def _lines(size: int, terms: list[tuple[int, int, float]], notes: Notes) -> list[str]:
    body = (f"{one + 1} {other + 1} {spelt(value)}" for one, other, value in sorted(terms))
    return [f"{size} {len(terms)}", *body, *notes.comments("#")]


def _terms(text: str) -> tuple[int, Ints, Ints, Floats]:
    lines = content_lines(text, ("#", "%"))
    _, header = next(lines, (0, []))
    if len(header) < 2 or not "".join(header[:2]).isdecimal():
        raise ValueError("it does not start with the numbers of variables and of terms")
    size, count = map(int, header[:2])
    return size, *read_triples(lines, size=size, count=count, first=1)
