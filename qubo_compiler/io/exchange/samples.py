"""Samples that another tool found for an exported model."""

from __future__ import annotations

import csv
import io
import json
import re
from typing import Any

import dimod
import numpy as np

from qubo_backends.errors import InputError, QuboError
from qubo_backends.model import BinaryModel
from qubo_compiler.compiled import Compiled
from qubo_compiler.io.exchange.lp import PREFIX
from qubo_compiler.io.source import Source, as_text, read_bytes
from qubo_compiler.solving.samples import sample_array

_ASSIGNMENT = re.compile(rf"(?<![\w=]){PREFIX}(\d+)[ \t=]+([-+]?\.?\d[-+.\deE]*)")
# MIP solvers call a value this close to a whole number whole.
_INTEGRALITY = 1e-4


def read_samples(source: Source, compiled: Compiled, *, cut: bool = False) -> np.ndarray:
    """A (reads, variables) array for `compiled.solution_from`.

    The file holds text, JSON, a .npy array, a serialised dimod SampleSet, what qbsolv printed, or
    a MIP solver's solution of the LP export. With `cut`, the values are the sides of the nodes of
    the Gset export.
    """
    data, model = read_bytes(source), compiled.model
    try:
        rows = np.atleast_2d(np.array(_rows(data, model), float))
    except QuboError:
        raise
    except Exception as error:  # JSON, NumPy and dimod each have their own
        raise InputError(
            f"the samples cannot be read ({error}). Give one a line, as {model.num_variables:,} "
            "bits or spins."
        ) from None
    if cut and rows.shape[1] == model.num_variables + 1:
        sides = sample_array(BinaryModel(dimod.BQM(rows.shape[1], dimod.BINARY)), rows)
        rows = sides[:, :-1] == sides[:, -1:]
    return sample_array(model, rows)


def _rows(data: bytes, model: BinaryModel) -> Any:
    if data.startswith(b"\x93NUMPY"):
        return np.load(io.BytesIO(data), allow_pickle=False)
    text = as_text(data).strip()
    if text.startswith(("[", "{")):
        return _from_json(json.loads(text), model)
    if "Energy of solution" in text:
        return [list(bits) for bits in re.findall(r"(?m)^([01]+)\s*$", text)]
    if assignments := _ASSIGNMENT.findall(text):
        return _from_assignments(assignments, model.num_variables)
    return _from_lines(text, model)


def _from_json(found: Any, model: BinaryModel) -> Any:
    if isinstance(found, dict) and found.get("type") == "SampleSet":
        return sample_array(model, dimod.SampleSet.from_serializable(found))
    samples = [found] if isinstance(found, dict) else found
    return [_in_order(one, model) if isinstance(one, dict) else one for one in samples]


def _from_assignments(assignments: list[tuple[str, str]], size: int) -> np.ndarray:
    """Solvers leave out the zeros, and may list reduced costs after the values."""
    values = np.zeros(size)
    for position, value in reversed(assignments):
        if int(position) >= size:
            raise ValueError(f"{PREFIX}{position} is not among the model's {size:,} variables")
        values[int(position)] = float(value)
    return np.where(np.abs(values - values.round()) < _INTEGRALITY, values.round(), values)


def _from_lines(text: str, model: BinaryModel) -> Any:
    rows, labels = _cells(text), {str(label) for label in model.variables}
    # The header "0,1" alone could be a sample, so it needs company, such as "energy".
    if labels <= set(rows[0]) and not set(rows[0]) <= {"0", "1", "-1"}:
        return [_in_order(dict(zip(rows[0], row, strict=True)), model) for row in rows[1:]]
    widths, firsts = {len(row) for row in rows}, [row[0] for row in rows]
    if widths == {2} and labels <= set(firsts) and not set(firsts) <= {"0", "1", "-1"}:
        return _in_order(dict(rows), model)
    if widths == {1} and model.num_variables > 1:
        is_column = all(len(cell.lstrip("+-")) == 1 or "." in cell for cell in firsts)
        return firsts if is_column else [list(cell) for cell in firsts]
    return rows


def _cells(text: str) -> list[Any]:
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    if not lines:
        raise ValueError("the file is empty")
    if separator := re.search(r"[,;]", lines[0]):
        return list(csv.reader(lines, delimiter=separator[0], skipinitialspace=True))
    return [line.split() for line in lines]


def _in_order(sample: dict[str, Any], model: BinaryModel) -> list[Any]:
    """Files hold labels as text."""
    labels = [str(label) for label in model.variables]
    if len(set(labels)) < len(labels):
        raise ValueError("two of the model's labels read the same as text")
    if missing := [label for label in labels if label not in sample]:
        raise ValueError(f"a sample has no value for {missing[0]!r}")
    return [sample[label] for label in labels]
