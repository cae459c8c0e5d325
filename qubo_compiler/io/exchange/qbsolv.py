"""qbsolv's `.qubo`: a `p qubo` line, the linear terms, then the couplings, numbered from 0."""

import dimod
import numpy as np

from qubo_compiler.io.exchange.listing import Listing, spelt
from qubo_compiler.io.exchange.notes import Notes
from qubo_compiler.io.exchange.triples import read_triples
from qubo_compiler.io.exchange.words import content_lines


def write(bqm: dimod.BinaryQuadraticModel) -> list[str]:
    body = Listing.of(bqm).converted(dimod.BINARY)
    return [
        *Notes.of("qbsolv", bqm, body).comments("c"),
        f"p qubo 0 {len(body)} {len(body)} {len(body.couplings)}",
        *(f"{at} {at} {spelt(bias)}" for at, bias in enumerate(body.linear.tolist())),
        *(f"{one} {other} {spelt(bias)}" for one, other, bias in body.pairs()),
    ]


def read(text: str) -> dimod.BinaryQuadraticModel:
    notes, lines = Notes.in_comments(text), content_lines(text, ("c", "C"))
    _, header = next(lines, (0, []))
    if header[:2] != ["p", "qubo"] or len(header) != 6 or not "".join(header[3:]).isdecimal():
        raise ValueError("it does not start with `p qubo 0 variables diagonals couplings`")
    size, diagonals, couplings = map(int, header[3:])
    terms = read_triples(lines, size=size, count=diagonals + couplings, first=0)
    body = Listing.of_terms(dimod.BINARY, np.zeros(size), *terms)
    return notes.restore(notes.with_offset(body)) if notes else body.to_bqm()
