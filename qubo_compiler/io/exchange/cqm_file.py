"""dimod's file for a constrained quadratic model: a header, then a ZIP archive."""

import io
import json
import zipfile
from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np
from dimod.serialization import fileview
from dimod.variables import deserialize_variable

from qubo_compiler.io.exchange.listing import require_size
from qubo_compiler.io.source import require_model_bytes

MAGIC = b"DIMODCQM"
_VARIABLE = np.dtype([("vartype", "i1"), ("lower", "f8"), ("upper", "f8")])
_PRODUCT = np.dtype([("ends", "i4", 2), ("bias", "f8")])


def read(data: bytes) -> dimod.ConstrainedQuadraticModel:
    """dimod reads it, once the constraints have numbers for labels.

    Left to itself it fails on a label with a slash, and orders the constraints anew in each run.
    """
    file = io.BytesIO(data)
    header = fileview.read_header(file, MAGIC)
    size = header.data["num_variables"]
    require_size(size)
    numbered = io.BytesIO(data[: file.tell()])
    numbers: dict[str, int] = {}
    with zipfile.ZipFile(file) as source, zipfile.ZipFile(numbered, "a") as copy:
        require_model_bytes(sum(member.file_size for member in source.infolist()))
        for name in source.namelist():
            content = source.read(name)
            if header.version >= (2, 0):
                _check_indices(name, content, size)
            if name.startswith("constraints/"):
                label, _, part = name.removeprefix("constraints/").rpartition("/")
                name = f"constraints/{numbers.setdefault(label, len(numbers))}/{part}"
            copy.writestr(name, content)
    model = dimod.ConstrainedQuadraticModel.from_file(numbered.getvalue())
    return _relabelled(model, [deserialize_variable(json.loads(label)) for label in numbers])


def _check_indices(name: str, content: bytes, size: int) -> None:
    """dimod's native code trusts them, and would crash on a damaged file."""
    file = io.BytesIO(content)
    if name == "varinfo":
        variables = np.frombuffer(fileview.VartypesSection.load(file), _VARIABLE, max(size, 0))
        _require_below(variables["vartype"], len(dimod.Vartype))
    elif name == "objective" or name.endswith("/lhs"):
        header = fileview.read_header(file, b"DIMODEXPR").data
        count, products = header["shape"]
        if min(count, products) < 0 or header["dtype"] != "float64":
            raise ValueError(f"the header of {name!r} is damaged")
        _require_below(np.frombuffer(fileview.IndicesSection.load(file), "i4", count), size)
        fileview.OffsetSection.load(file, dtype=np.dtype(float))
        linear = fileview.LinearSection.load(file, dtype=np.dtype(float), num_variables=count)
        np.frombuffer(linear, float, count)
        pairs = np.frombuffer(fileview.QuadraticSection.load(file), _PRODUCT, products)
        _require_below(pairs["ends"], count)


def _require_below(indices: np.ndarray, limit: int) -> None:
    if ((indices < 0) | (indices >= limit)).any():
        raise ValueError("it names a variable or a type that the model lacks")


def _relabelled(model: Any, labels: list[Hashable]) -> dimod.ConstrainedQuadraticModel:
    ordered: Any = dimod.ConstrainedQuadraticModel()
    for name in model.variables:
        bounds = {"lower_bound": model.lower_bound(name), "upper_bound": model.upper_bound(name)}
        ordered.add_variable(model.vartype(name), name, **bounds)
    ordered.set_objective(_copied(model.objective))
    for number, label in enumerate(labels):
        row = model.constraints[number]
        side = row.lhs
        soft = {"weight": side.weight(), "penalty": side.penalty()} if side.is_soft() else {}
        ordered.add_constraint_from_model(_copied(side), row.sense, row.rhs, label, **soft)
        ordered.constraints[label].lhs.mark_discrete(side.is_discrete())
    return ordered


def _copied(expression: Any) -> dimod.QuadraticModel:
    copy = dimod.QuadraticModel()
    copy.update(expression)
    return copy
