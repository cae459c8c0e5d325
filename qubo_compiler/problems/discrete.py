"""dimod's discrete quadratic model: each variable takes one of its cases."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends import RowKind
from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import AffineMap, Objective, Program, Rows
from qubo_backends.program.arrays import Ints
from qubo_backends.program.matrices import compact, row_of_each, scaled, with_entries
from qubo_compiler.problems.problem import Lowering, Problem, distinct_names


class DiscreteProblem(Problem):
    """A value is the number of a case. The program has an indicator for each case of each variable.

    `cases` holds the labels of the cases of a `CaseLabelDQM`'s variables, which `solution[name]`
    then gives.
    """

    def __init__(
        self,
        names: Sequence[Hashable],
        counts: Ints,
        cost: Objective,
        cases: Sequence[Sequence[Hashable]] = (),
    ) -> None:
        self.names = distinct_names("names", names, len(counts), "x")
        self.counts, self.cost, self.cases = counts, cost, cases
        self.starts = np.append(0, np.cumsum(counts))

    @classmethod
    def of(cls, model: Any) -> DiscreteProblem:
        if not (names := list(model.variables)):
            raise InputError("the model has no variables; add at least one.")
        vectors = dimod.DiscreteQuadraticModel.to_numpy_vectors(model, return_offset=True)
        starts, linear, (one, other, biases), _, offset = vectors
        starts, size = starts.astype(np.int64), len(linear)
        for case in [*np.flatnonzero(~np.isfinite(linear)), *one[~np.isfinite(biases)]]:
            name = names[np.searchsorted(starts, case, "right") - 1]
            raise InputError(f"a bias of {name!r} is not finite; replace it with a finite number.")
        couplings = compact(sparse.csr_array((biases, (one, other)), (size, size)))
        cost = Objective.of_matrix(couplings, linear.astype(float), float(offset))
        labelled = isinstance(model, dimod.CaseLabelDQM)
        cases = [model.get_cases(name) for name in names] if labelled else []
        return cls(names, np.diff(starts, append=size), cost, cases)

    def lower(self) -> Lowering:
        size, groups = self.starts[-1], self._groups
        rows = Rows.of(groups, 1, 1, self.names, kinds=RowKind.ONE_HOT)
        program = Program(self.cost, np.zeros(size), np.ones(size), np.ones(size, bool), rows)
        numbers = np.arange(size, dtype=float) - self.starts[row_of_each(groups)]
        readout = AffineMap(np.zeros(len(self.names)), scaled(with_entries(groups, numbers)))
        return Lowering(program, readout)

    def within_bounds(self, values: Floats) -> Floats:
        """Where several indicators are on, the sample is infeasible but still names a case."""
        return values.clip(0, self.counts - 1)

    def objective(self, values: Floats) -> Any:
        indicators = np.zeros((*values.shape[:-1], self.starts[-1]))
        np.put_along_axis(indicators, self.starts[:-1] + values.round().astype(int), 1.0, axis=-1)
        return self.cost(indicators)

    def value_of(self, key: Any, values: Floats) -> Any:
        case = round(super().value_of(key, values))
        return self.cases[self.positions_of(key)][case] if self.cases else case

    def variables_of(self, positions: Any) -> Any:
        return self._groups[np.ravel(positions)].indices

    @cached_property
    def _groups(self) -> sparse.csr_array:
        size = self.starts[-1]
        return sparse.csr_array((np.ones(size), np.arange(size), self.starts))

    def __repr__(self) -> str:
        return f"DiscreteProblem({len(self.names):,} variables, {self.starts[-1]:,} cases)"
