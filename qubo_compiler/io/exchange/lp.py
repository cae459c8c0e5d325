"""A binary model as an LP file, with no constraints and the variables bit0, bit1, …"""

import dimod
import numpy as np

from qubo_compiler.io.exchange.listing import Listing, spelt
from qubo_compiler.io.exchange.notes import Notes
from qubo_compiler.io.exchange.programs.draft import Draft

PREFIX = "bit"


def write(bqm: dimod.BinaryQuadraticModel) -> list[str]:
    body = Listing.of(bqm).converted(dimod.BINARY)
    names = _names(len(body))
    linear = zip(body.linear.tolist(), names, strict=True)
    products = [f"{signed(2 * bias)} {names[i]} * {names[j]}" for i, j, bias in body.pairs()]
    return [
        *Notes.of("lp", bqm, body).comments("\\"),
        "Minimize",
        " energy:",
        *(f"{signed(bias)} {name}" for bias, name in linear),
        *([" + [", *products, " ] / 2"] if products else []),
        signed(body.offset),
        "Subject To",
        "Binary",
        *(f" {name}" for name in names),
        "End",
    ]


def exported_model(text: str, draft: Draft) -> dimod.BinaryQuadraticModel | None:
    """The model behind our own export; None for any other file, or one that has become more."""
    notes, size = Notes.in_comments(text), len(draft.variables)
    if notes is None or notes.summary["variables"] != size or draft.rows or draft.maximise:
        return None
    if list(draft.positions) != _names(size) or not all(
        variable.integer and variable.bounds() == (0, 1) for variable in draft.variables
    ):
        return None
    (_, constants, _), (_, biases, alone), (_, couplings, pairs) = map(draft.terms, range(3))
    linear = np.bincount(alone[:, 0], biases, size).astype(float)
    body = Listing.of_terms(
        dimod.BINARY, linear, pairs[:, 0], pairs[:, 1], couplings, float(constants.sum())
    )
    return notes.restore(body)


def _names(count: int) -> list[str]:
    return [f"{PREFIX}{at}" for at in range(count)]


def signed(number: float) -> str:
    return f" {'-' if number < 0 else '+'} {spelt(abs(number))}"
