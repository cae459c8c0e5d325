"""One round's model, and the way from its bits back to the user's variables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.model import BinaryModel, Floats
from qubo_compiler.encoding.allocation import Budget
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.problem import ProgramProblem, Readout
from qubo_compiler.program import Program, Rows
from qubo_compiler.qubo.build import Qubo, build_qubo
from qubo_compiler.qubo.penalties import Penalties


@dataclass(frozen=True, eq=False)
class Setting:
    """What a grid is laid for. `substitution` leads from `program` to the problem's own program."""

    problem: ProgramProblem
    program: Program
    substitution: Readout | None
    budget: Budget
    penalties: Penalties


@dataclass(frozen=True, eq=False)
class Stage:
    """A program on a grid."""

    setting: Setting
    grid: Grid
    qubo: Qubo

    @property
    def problem(self) -> ProgramProblem:
        return self.setting.problem

    @property
    def rows(self) -> Rows:
        return self.problem.lowering.program.rows

    @cached_property
    def model(self) -> BinaryModel:
        return BinaryModel(self.qubo.factors)

    @cached_property
    def encoding(self) -> Encoding:
        """From bits to the user's variables."""
        encoding = self.qubo.encoding
        for readout in (self.setting.substitution, self.problem.lowering.readout):
            if readout:
                directions = readout.matrix @ encoding.directions
                encoding = Encoding(readout(encoding.offset), directions, encoding.weights)
        return encoding

    @property
    def start(self) -> Floats:
        return self.values(self.unsubstituted(self.grid.window.centre))

    def search_points(self, bits: np.ndarray) -> Floats:
        """Points of the program that the grid was laid for."""
        # Round-off alone can put the far end of a grid past its bound.
        return self.setting.program.clip(self.qubo.encoding.decode(bits))

    def points(self, bits: np.ndarray) -> Floats:
        """Points of the problem's own program."""
        return self.unsubstituted(self.search_points(bits))

    def values(self, points: Floats) -> Floats:
        return self.problem.values(points)

    def violations(self, points: Floats, tolerance: float) -> Floats:
        # A weight that is not selected must be zero, not nearly so: its gate has no tolerance.
        gates = self.problem.lowering.program.gates
        return self.rows.violations(points, np.where(gates, 0.0, tolerance))

    def unsubstituted(self, points: Floats) -> Floats:
        return self.setting.substitution(points) if self.setting.substitution else points


@dataclass(frozen=True, eq=False)
class BinaryStage:
    """A model that was binary already: its variables are the user's."""

    problem: BinaryProblem

    @property
    def rows(self) -> Rows:
        return Rows.none(len(self.problem.names))

    @cached_property
    def model(self) -> BinaryModel:
        return BinaryModel(self.problem.bqm)

    @cached_property
    def encoding(self) -> Encoding:
        identity = sparse.eye_array(len(self.problem.names), format="csr")
        return Encoding(self.start, identity, identity)

    @property
    def start(self) -> Floats:
        return np.zeros(len(self.problem.names))

    def points(self, bits: np.ndarray) -> Floats:
        return bits.astype(float)

    def values(self, points: Floats) -> Floats:
        return points

    def violations(self, points: Floats, tolerance: float) -> Floats:
        return self.rows.violations(points, tolerance)


class OverBudget(InputError):
    """No encoding of the problem is as small as the budget."""

    def __init__(self, least: int, total: int) -> None:
        super().__init__(
            f"the model needs at least {least:,} variables; the limit is {total:,}. Raise "
            "max_variables, or make the problem, its integer ranges or its basis smaller."
        )
        self.least = least


def build_stage(setting: Setting, lay: Callable[[Budget], Grid]) -> Stage:
    """Lay grids on ever smaller budgets, until the slacks that they need fit as well."""
    budget = setting.budget
    least = None
    while True:
        grid = lay(budget)
        if grid.encoding.num_bits > setting.budget.total and not len(setting.program.rows):
            raise OverBudget(grid.encoding.num_bits, setting.budget.total)
        stage = Stage(setting, grid, build_qubo(setting.program, grid, setting.penalties))
        size = stage.model.num_variables
        if size <= setting.budget.total:
            return stage
        least = min(size, least or size)
        if grid.encoding.num_bits > budget.total or budget.total == 0:
            raise OverBudget(least, setting.budget.total)
        cut = max(1, (size - setting.budget.total) // 2)
        budget = replace(budget, total=max(0, grid.encoding.num_bits - cut))
