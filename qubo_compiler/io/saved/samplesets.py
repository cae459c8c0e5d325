"""Samples, with what their backend reported about them."""

from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from qubo_compiler.io.labels import are_positions, label_to_json
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.problems import VARTYPES
from qubo_compiler.io.saved.record import Record


def sampleset_fields(sampleset: dimod.SampleSet) -> Fields:
    labels = sampleset.variables
    return {
        "vartype": sampleset.vartype.name,
        "labels": None if are_positions(labels) else [label_to_json(label) for label in labels],
        "samples": sampleset.record.sample,
        "vectors": [
            {"name": name, "values": vector}
            for name, vector in sampleset.data_vectors.items()
            if vector.dtype.kind in "biuf"
        ],
        "info": tagged(sampleset.info),
    }


def read_sampleset(record: Record) -> dimod.SampleSet:
    vartype = dimod.Vartype[record.text("vartype", (*VARTYPES, "REAL"))]
    if vartype is dimod.REAL:
        samples: np.ndarray = record.floats("samples", None, None)
    else:
        samples = record.ints("samples", range(-1, 2), None, None)
    vectors = {part.text("name"): part.array("values") for part in record.parts("vectors")}
    scored = len(samples) and np.shape(vectors.get("energy", ())) == (len(samples),)
    record.require(scored, "samples", "lack energies")
    labels = record.optional("labels", record.labels, samples.shape[1])
    return dimod.SampleSet.from_samples(
        (samples, range(samples.shape[1]) if labels is None else list(labels)),
        vartype,
        info=dict(untagged(record.raw("info", dict), record)),
        sort_labels=False,
        **vectors,
    )


def tagged(value: Any) -> Any:
    """Plain data, with its types. Any other object becomes null: its text might hold a token."""
    if isinstance(value, Mapping):
        return {"entries": [[tagged(key), tagged(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        items = [tagged(item) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        return value
    return value if isinstance(value, str | int | float) else None


def untagged(value: Any, record: Record) -> Any:
    if isinstance(value, list):
        return [untagged(item, record) for item in value]
    if not isinstance(value, dict):
        return value
    if "entries" in value:
        return dict(untagged(value["entries"], record))
    if "tuple" in value:
        return tuple(untagged(value["tuple"], record))
    holder = record.nested({"value": value}, "info")
    return holder.array("value") if "array" in value else holder.number("value")
