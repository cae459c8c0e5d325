"""dimod's two text formats for a BQM: coordinate lists (COO), and `to_serializable` as JSON."""

import json
import re
from array import array

import dimod
import numpy as np

from qubo_backends.errors import InputError, parameter
from qubo_compiler.io.exchange.listing import Listing, require_size
from qubo_compiler.io.exchange.words import LineError, content_lines, quoted, real, whole
from qubo_compiler.io.labels import label_from_json

VARTYPE_COMMENT = re.compile(r"(?im)^[ \t]*#.*?vartype[:=][ \t]*(\S*)")
_LISTS = (
    "variable_labels",
    "linear_biases",
    "quadratic_head",
    "quadratic_tail",
    "quadratic_biases",
)


def read_coo(text: str, vartype: dimod.Vartype | None) -> dimod.BinaryQuadraticModel:
    """Lines of `i j bias`. dimod's reader skips those that it cannot match, such as `0 1 1e-8`."""
    ends, biases = array("q"), array("d")
    for line, words in content_lines(text, ("#",)):
        if len(words) != 3:
            raise LineError(line, f"expected `i j bias`, found {quoted(' '.join(words))}")
        pair = whole(words[0], line), whole(words[1], line)
        if not 0 <= min(pair) <= max(pair) < 2**63:
            raise LineError(line, "a variable's number is negative or too large")
        ends.extend(pair)
        biases.append(real(words[2], line))
    if not biases:
        raise ValueError("it has no terms")
    labels, positions = np.unique(ends, return_inverse=True)
    require_size(len(labels))
    terms = (positions[::2], positions[1::2], np.array(biases))
    body = Listing.of_terms(_vartype(text, vartype), np.zeros(len(labels)), *terms)
    return body.to_bqm(labels.tolist())


def _vartype(text: str, given: dimod.Vartype | None) -> dimod.Vartype:
    for comment in VARTYPE_COMMENT.finditer(text):
        line, name = text.count("\n", 0, comment.start()) + 1, comment[1].upper()
        if name not in ("BINARY", "SPIN"):
            raise LineError(line, f"the vartype is {quoted(comment[1])}, not BINARY or SPIN")
        if given not in (None, dimod.Vartype[name]):
            raise LineError(line, f"the vartype is {name}, but the other was given before")
        given = dimod.Vartype[name]
    if given is None:
        raise InputError(
            "this COO file does not say whether its variables are 0 and 1, or −1 and +1. Give "
            f"{parameter('vartype', 'binary')} or {parameter('vartype', 'spin')}."
        )
    return given


def read_json(text: str) -> dimod.BinaryQuadraticModel:
    """`from_serializable` would trust the indices, and keep a nested label as a list."""
    found = json.loads(text)
    if not (isinstance(found, dict) and all(isinstance(found.get(key), list) for key in _LISTS)):
        raise ValueError(
            f"it must hold the lists of a BQM's to_serializable(): {', '.join(_LISTS)}"
        )
    labels = [label_from_json(label) for label in found["variable_labels"]]
    require_size(len(labels))
    if len(set(labels)) != len(labels):
        raise ValueError("two variables have the same label")
    count = found.get("num_interactions", len(found["quadratic_biases"]))
    sizes = (found.get("num_variables", len(labels)), len(labels), count, count, count)
    for key, size in zip(_LISTS, sizes, strict=True):
        if len(found[key]) != size:
            raise ValueError(f"{key} has {len(found[key]):,} entries, where {size!r} are needed")
    for key in _LISTS[1:]:
        is_index = key.endswith(("head", "tail"))
        for at, entry in enumerate(found[key]):
            if not _is_number(entry):
                raise ValueError(f"{key}[{at}] is not a number")
            if is_index and not (0 <= entry < len(labels) and entry == int(entry)):
                raise ValueError(f"{key}[{at}] is not a variable's position")
    if found.get("variable_type") not in ("BINARY", "SPIN") or not _is_number(found.get("offset")):
        raise ValueError('variable_type must be "BINARY" or "SPIN", and offset a number')
    linear, one, other, biases = (np.array(found[key], float) for key in _LISTS[1:])
    if (one == other).any():
        raise ValueError("it couples a variable to itself")
    vartype = dimod.as_vartype(found["variable_type"])
    return Listing.of_terms(vartype, linear, one, other, biases, found["offset"]).to_bqm(labels)


def _is_number(value: object) -> bool:
    return type(value) in (int, float)
