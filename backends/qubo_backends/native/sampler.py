"""The annealer as a plain dimod sampler."""

from __future__ import annotations

import secrets
from dataclasses import fields
from typing import Any

import dimod

from qubo_backends.errors import InputError, unknown_name
from qubo_backends.model import BinaryModel
from qubo_backends.native.backend import NativeBackend

_PARAMETERS = ("seed", *(option.name for option in fields(NativeBackend)))


class NativeSampler(dimod.Sampler):
    """Anneals any BQM. Its parameters are `seed` and the options of `NativeBackend`."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in _PARAMETERS}

    @property
    def properties(self) -> dict[str, Any]:
        return {"max_variables": NativeBackend.limits.max_variables}

    def sample(
        self, bqm: dimod.BinaryQuadraticModel, *, seed: int | None = 0, **options: Any
    ) -> dimod.SampleSet:
        """One sample for each read. `seed=None` draws a fresh seed."""
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise InputError(
                f"bqm must be a dimod.BinaryQuadraticModel; got {type(bqm).__name__}. "
                "Use qubo_compiler.compile for other models."
            )
        for option in options:
            if option not in _PARAMETERS:
                raise unknown_name("native option", option, _PARAMETERS)
        seed = secrets.randbits(64) if seed is None else seed
        return NativeBackend(**options).submit(BinaryModel(bqm), seed).result()
