"""Samples in whatever form a user has them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import dimod
import numpy as np
from dimod.views.samples import SamplesArray

from qubo_backends.errors import InputError
from qubo_backends.model import BinaryModel
from qubo_backends.program.arrays import in_order


def sample_array(model: BinaryModel, samples: Any, names: Callable[[], Any] = tuple) -> np.ndarray:
    """A (reads, variables) array in the model's order and vartype, from any form of samples.

    Bits and spins are both accepted. `names` gives other labels that the variables may go by.
    """
    if hasattr(samples, "iloc"):
        samples = in_order(samples, _known_as(model, samples.axes[-1], names), axes=[-1])
    elif isinstance(samples, tuple | SamplesArray):
        # `sampleset.first` is a named tuple.
        samples = samples.sample if hasattr(samples, "sample") else list(samples)
    labelled = isinstance(samples, Mapping | dimod.SampleSet) or (
        isinstance(samples, list) and samples and isinstance(samples[0], Mapping)
    )
    try:
        array, labels = dimod.as_samples(samples) if labelled else (np.atleast_2d(samples), None)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the samples cannot be read: {error}. Give each the same variables."
        ) from None
    if labels is not None and list(labels) != list(model.variables):
        column = {label: at for at, label in enumerate(labels)}
        for label in (wanted := _known_as(model, labels, names)):
            if label not in column:
                raise InputError(
                    f"the sample has no value for variable {label!r}. Give one for each of the "
                    f"model's {model.num_variables:,} variables."
                )
        if len(column) > model.num_variables:
            raise InputError(
                f"the sample has {len(column):,} variables and this model {model.num_variables:,}, "
                "so it is of another model. Decode it with the one that it was sampled from."
            )
        array = array[:, [column[label] for label in wanted]]
    if array.ndim != 2 or array.shape[1] != model.num_variables or not len(array):
        raise InputError(
            f"a sample must hold {model.num_variables:,} values, one for each variable; got shape "
            f"{array.shape}."
        )
    ones = array == 1
    if not ((ones | (array == 0)).all() or (ones | (array == -1)).all()):
        raise InputError("a sample must hold only 0 and 1, or only −1 and +1.")
    return np.where(ones, 1, min(model.vartype.value)).astype(np.int8)


def _known_as(model: BinaryModel, given: Any, names: Callable[[], Any]) -> Any:
    others = set(given) - set(model.variables)
    return names() if others and not others.isdisjoint(names()) else model.variables
