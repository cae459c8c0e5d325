"""A binary model as the lists of numbers that every file format is made of."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints

MAX_VARIABLES = 2_000_000


@dataclass(frozen=True, eq=False)
class Listing:
    """Variables by position. Every term is kept, however small, and `rows < columns`."""

    vartype: dimod.Vartype
    linear: Floats
    rows: Ints
    columns: Ints
    couplings: Floats
    offset: float = 0.0

    @classmethod
    def of(cls, bqm: dimod.BinaryQuadraticModel) -> Listing:
        vectors: Any = bqm.to_numpy_vectors(list(bqm.variables))
        linear, (one, other, biases), offset = vectors
        return cls.of_terms(bqm.vartype, linear, one, other, biases, float(offset))

    @classmethod
    def of_terms(
        cls,
        vartype: dimod.Vartype,
        linear: Floats,
        one: Ints,
        other: Ints,
        biases: Floats,
        offset: float = 0.0,
    ) -> Listing:
        """From terms in any order. A term of a variable with itself is added to `linear`."""
        rows, columns = np.sort([one, other], axis=0).astype(np.int64)
        order = np.lexsort((columns, rows))
        rows, columns, biases = rows[order], columns[order], biases[order].astype(float)
        alone = rows == columns
        linear = linear + np.bincount(rows[alone], biases[alone], len(linear)).astype(float)
        return cls(vartype, linear, rows[~alone], columns[~alone], biases[~alone], offset)

    def __len__(self) -> int:
        return len(self.linear)

    def pairs(self) -> Iterator[tuple[int, int, float]]:
        return zip(self.rows.tolist(), self.columns.tolist(), self.couplings.tolist(), strict=True)

    def converted(self, vartype: dimod.Vartype) -> Listing:
        """The same energies, with `spin = 2·bit − 1`. Only `linear` and `offset` get rounded."""
        if vartype is self.vartype:
            return self
        scale, shift = (0.5, 0.5) if vartype is dimod.SPIN else (2.0, -1.0)
        ends = np.append(self.rows, self.columns)
        around = np.bincount(ends, np.tile(self.couplings, 2), len(self))
        linear = scale * (self.linear + shift * around)
        offset = float(self.offset + shift * self.linear.sum() + shift**2 * self.couplings.sum())
        return Listing(vartype, linear, self.rows, self.columns, scale**2 * self.couplings, offset)

    def to_bqm(self, labels: Sequence[Hashable] | None = None) -> dimod.BinaryQuadraticModel:
        terms = (self.rows, self.columns, self.couplings)
        return dimod.BQM.from_numpy_vectors(
            self.linear, terms, self.offset, self.vartype, variable_order=labels or range(len(self))
        )


def require_size(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise InputError(
            f"the model has {variables:,} variables; the limit for a file is {MAX_VARIABLES:,}. "
            "Number its variables without gaps, or split it."
        )


def spelt(number: float) -> str:
    """The shortest text that reads back as the same float. Some tools read only integers."""
    return repr(float(number)).removesuffix(".0")
