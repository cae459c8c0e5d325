"""What the compiler chose, as data: ranges, groups, savings and the expected loss."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from qubo_compiler.encoding.allocation import bits_to_reach
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.encoding.fitting import grid_loss
from qubo_compiler.encoding.quantiser import rate_distortion_bound
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.pairs import SharingPlan
from qubo_compiler.ranges.window import OWN_BITS
from qubo_compiler.stage import BinaryStage, Stage


@dataclass(frozen=True)
class VariablePlan:
    name: Hashable
    low: float
    high: float
    step: float
    # How many binary variables move it, shared or not.
    bits: int


@dataclass(frozen=True)
class Group:
    """Variables that all move with the same `bits` binary variables."""

    names: tuple[Hashable, ...]
    bits: int


@dataclass(frozen=True)
class Plan:
    num_variables: int
    num_couplings: int
    variables: tuple[VariablePlan, ...]
    sharing: str = OWN_BITS
    groups: tuple[Group, ...] = ()
    variables_saved: int = 0
    slack_bits: int = 0
    # The mean excess cost if the optimum is where the pilot believes, and the least that any
    # encoding with as many bits could have. None where that model does not apply.
    expected_loss: float | None = None
    loss_bound: float | None = None
    penalty_weights: dict[Hashable, float] = field(default_factory=dict)
    dynamic_range: float | None = None


def make_plan(stage: Stage | BinaryStage, pilot: Pilot | None, pairs: SharingPlan | None) -> Plan:
    names, encoding, model = stage.problem.names, stage.encoding, stage.model
    if isinstance(stage, BinaryStage):
        low = float(min(model.vartype.value))
        variables = tuple(VariablePlan(name, low, 1.0, 1.0 - low, 1) for name in names)
        return Plan(model.num_variables, model.num_couplings, variables)

    moved = sparse.csr_array(encoding.directions != 0).astype(int)
    counts = moved @ np.diff(encoding.weights.indptr)
    columns = (*encoding.ranges, encoding.steps, counts)
    entries = zip(names, *(column.tolist() for column in columns), strict=True)
    groups, qubo = _groups(names, encoding), stage.qubo
    kind = "published pairs" if pairs and pairs.bits_saved else stage.grid.window.kind
    loss, bound = _losses(stage, pilot) if pilot and pairs is None else (None, None)
    return Plan(
        model.num_variables,
        model.num_couplings,
        tuple(VariablePlan(*entry) for entry in entries),
        kind,
        groups,
        variables_saved(stage, pilot, pairs),
        model.num_variables - stage.grid.encoding.num_bits,
        loss,
        bound,
        {stage.rows.names[row]: float(qubo.weights[row]) for row in np.flatnonzero(qubo.penalised)},
        qubo.dynamic_range,
    )


def variables_saved(
    stage: Stage | BinaryStage, pilot: Pilot | None, pairs: SharingPlan | None
) -> int:
    """How many more variables it would take to expect the same loss without sharing."""
    if pairs is not None:
        return pairs.bits_saved
    if isinstance(stage, BinaryStage) or pilot is None or not _follows_the_pilot(stage):
        return 0
    program, grid = stage.setting.program, stage.grid
    if grid.window.kind == OWN_BITS:
        return 0
    stakes = np.abs(program.objective.curvatures) * pilot.deviations**2 * program.real
    return max(0, bits_to_reach(stakes, grid_loss(grid, program)) - grid.encoding.num_bits)


def _follows_the_pilot(stage: Stage) -> bool:
    """Whether the optimum is modelled as normal, which constraints and integers rule out."""
    program = stage.setting.program
    return not program.rows.matrix.any() and not (program.integer & program.movable).any()


def _losses(stage: Stage, pilot: Pilot) -> tuple[float | None, float | None]:
    program, grid = stage.setting.program, stage.grid
    least, greatest = grid.encoding.ranges
    clipped = ((least <= program.lower) | (greatest >= program.upper)) & program.movable
    if clipped.any() or not (_follows_the_pilot(stage) and program.objective.is_convex):
        return None, None
    within = program.objective.substituted(pilot.mean, pilot.root * program.movable[:, None])
    bound = rate_distortion_bound(np.linalg.eigvalsh(within.matrix), grid.encoding.num_bits)
    return grid_loss(grid, program), bound


def _groups(names: tuple[Hashable, ...], encoding: Encoding) -> tuple[Group, ...]:
    by_bit = encoding.weights.tocsc()
    numbers = Counter(map(tuple, np.split(by_bit.indices, by_bit.indptr[1:-1])))
    bits: Counter[tuple[Hashable, ...]] = Counter()
    for spelt, count in numbers.items():
        moved = np.flatnonzero(encoding.directions[:, list(spelt)].any(axis=1))
        if len(moved) > 1:
            bits[tuple(names[at] for at in moved)] += count
    return tuple(Group(members, count) for members, count in bits.items())
