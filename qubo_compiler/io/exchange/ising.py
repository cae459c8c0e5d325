"""The Ising form as JSON: `energy = Σ h[i]·s[i] + Σ J·s[i]·s[j] + offset`, for spins ±1."""

import json

import dimod
import numpy as np

from qubo_compiler.io.exchange.listing import Listing, require_size
from qubo_compiler.io.exchange.notes import Notes
from qubo_compiler.io.exchange.triples import read_triples


def write(bqm: dimod.BinaryQuadraticModel) -> list[str]:
    body = Listing.of(bqm).converted(dimod.SPIN)
    notes = Notes.of("ising", bqm, body)
    fields = {"h": body.linear.tolist(), "J": list(body.pairs()), "notes": notes.variables}
    return [json.dumps(notes.summary | fields)]


def read(text: str) -> dimod.BinaryQuadraticModel:
    found = json.loads(text)
    if not (isinstance(found, dict) and all(isinstance(found.get(key), list) for key in "hJ")):
        raise ValueError('it must hold "h", a list of fields, and "J", a list of [i, j, coupling]')
    size, couplings = len(found["h"]), found["J"]
    require_size(size)
    notes = Notes.checked({"version": 1, "variables": size} | found, found.get("notes", []))
    entries = ((at, list(map(str, entry))) for at, entry in enumerate(couplings, 1))
    try:
        one, other, biases = read_triples(entries, size=size, count=len(couplings), first=0)
    except ValueError as error:
        raise ValueError(f"in J, {error}".replace("line", "entry")) from None
    if (one == other).any():
        raise ValueError("J couples a spin to itself")
    fields, offset = np.array(found["h"], float).reshape(size), float(found.get("offset", 0))
    return notes.restore(Listing.of_terms(dimod.SPIN, fields, one, other, biases, offset))
