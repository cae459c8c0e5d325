"""A starting point, from any of the forms in which a result is written."""

import csv
import json
from collections.abc import Hashable, Sequence
from typing import Any

import qubo_compiler as qc
from qubo_compiler.cli.saved_files import is_saved, load_as


def read_start(path: str, names: Sequence[Hashable]) -> dict[Hashable, float]:
    """Values by name. A file holds names as text, so they are matched as text."""
    from qubo_compiler.io.source import as_text, opened, read_bytes

    with opened(path) as file:
        if is_saved(path, file):
            return load_as("solution", file).as_dict()
        text = as_text(read_bytes(file)).strip()
    # The apostrophe is what keeps a spreadsheet from running a name.
    known = {spelling: name for name in names for spelling in (repr(name), f"'{name}")}
    known |= {str(name): name for name in reversed(names)}
    try:
        pairs = _from_json(text) if text.startswith("{") else _from_csv(text)
        return {known.get(name, name): float(value) for name, value in pairs}
    except (ValueError, TypeError, AttributeError, csv.Error) as error:
        raise qc.InputError(
            f"--start cannot read {path!r} ({error}). Give a name and a value on each line, or "
            "what --save, --values or --json wrote."
        ) from None


def _from_json(text: str) -> Any:
    document = json.loads(text)
    return (
        document["values"] if {"format_version", "values"} <= set(document) else document
    ).items()


def _from_csv(text: str) -> Any:
    if not (lines := text.splitlines()):
        raise ValueError("it is empty")
    separator = next((sign for sign in ";\t," if sign in lines[0]), " ")
    rows = [row for row in csv.reader(lines, delimiter=separator, skipinitialspace=True) if row]
    pairs = [(name, value.replace(",", ".")) for name, value in rows]
    return pairs[pairs[0][1].isalpha() :]
