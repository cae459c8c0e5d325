"""A binary model as an LP file, with no constraints and the variables bit0, bit1, …"""

import dimod

from qubo_compiler.io.exchange.listing import Listing, spelt
from qubo_compiler.io.exchange.notes import Notes

PREFIX = "bit"


def write(bqm: dimod.BinaryQuadraticModel) -> list[str]:
    body = Listing.of(bqm).converted(dimod.BINARY)
    names = _names(len(body))
    linear = zip(body.linear.tolist(), names, strict=True)
    products = [f"{_signed(2 * bias)} {names[i]} * {names[j]}" for i, j, bias in body.pairs()]
    return [
        *Notes.of("lp", bqm, body).comments("\\"),
        "Minimize",
        " energy:",
        *(f"{_signed(bias)} {name}" for bias, name in linear),
        *([" + [", *products, " ] / 2"] if products else []),
        _signed(body.offset),
        "Subject To",
        "Binary",
        *(f" {name}" for name in names),
        "End",
    ]


def read(text: str) -> dimod.BinaryQuadraticModel | None:
    """The model behind our own export; None for any other file, or one that has become more."""
    notes = Notes.in_comments(text)
    statements = [line.strip() for line in text.splitlines() if not line.startswith("\\")]
    if notes is None or notes.summary["variables"] > len(statements):
        return None
    names = _names(notes.summary["variables"])
    ending = ["Subject To", "Binary", *names, "End"]
    if statements[0] != "Minimize" or statements[-len(ending) :] != ending:
        return None
    # HiGHS would drop the smallest couplings, and dimod keeps them.
    model = dimod.lp.loads("\n".join(statements))
    if model.constraints or set(model.variables) != set(names):
        return None
    bqm = dimod.BQM(dict.fromkeys(names, 0.0), {}, model.objective.offset, dimod.BINARY)
    bqm.add_linear_from(model.objective.iter_linear())
    bqm.add_quadratic_from(model.objective.iter_quadratic())
    return notes.restore(Listing.of(bqm))


def _names(count: int) -> list[str]:
    return [f"{PREFIX}{at}" for at in range(count)]


def _signed(number: float) -> str:
    return f" {'-' if number < 0 else '+'} {spelt(abs(number))}"
