"""What the compiler chose, as data: ranges, groups, savings and the expected loss."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import MAX_DENSE_SIDE
from qubo_backends.program.matrices import dense, scaled
from qubo_compiler.encoding.allocation import bits_to_reach
from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.encoding.fitting import grid_loss
from qubo_compiler.encoding.quantiser import rate_distortion_bound
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.pairs import SharingPlan
from qubo_compiler.ranges.window import OWN_BITS
from qubo_compiler.reductions.chain import Step
from qubo_compiler.solving.scoring import Decoder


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
    # The program's size as given, and after each reduction.
    reductions: tuple[Step, ...] = ()
    # Whether the QUBO falls apart into one number at a time.
    separable: bool = False
    structure: tuple[str, ...] = ()


def make_plan(decoder: Decoder, qubo: Qubo, pilot: Pilot | None, pairs: SharingPlan | None) -> Plan:
    names, rows, grid = decoder.problem.names, qubo.program.constraints, qubo.grid
    encoding, factors = qubo.encoding.through(decoder.inverse), qubo.factors
    moved = sparse.csr_array(encoding.directions != 0).astype(int)
    columns = (*encoding.ranges, encoding.steps, moved @ np.diff(encoding.weights.indptr))
    entries = zip(names, *(column.tolist() for column in columns), strict=True)
    stakes = pilot_stakes(qubo, pilot) if pilot and pairs is None else None
    weights = (qubo.weights / rows.units**2).tolist()
    coupled = factors.quadratic != 0
    apart = coupled.sum() == coupled.diagonal().sum() and not (pairs and pairs.bits_saved)
    return Plan(
        qubo.model.num_variables,
        qubo.model.num_couplings,
        tuple(VariablePlan(*entry) for entry in entries),
        "published pairs" if pairs and pairs.bits_saved else grid.window.kind,
        _groups(names, moved, encoding),
        variables_saved(qubo, pilot, pairs),
        qubo.model.num_variables - grid.encoding.num_bits,
        None if stakes is None else grid_loss(grid, qubo.program),
        None if stakes is None else rate_distortion_bound(stakes, grid.encoding.num_bits),
        {rows.names[row]: weights[row] for row in np.flatnonzero(qubo.penalised)},
        qubo.dynamic_range,
        decoder.reduced.steps,
        bool(apart and len(factors.linear) > 1),
        decoder.reduced.structure,
    )


def variables_saved(qubo: Qubo, pilot: Pilot | None, pairs: SharingPlan | None) -> int:
    """How many more variables it would take to expect the same loss without sharing."""
    if pairs is not None:
        return pairs.bits_saved
    program, grid = qubo.program, qubo.grid
    if pilot is None or grid.window.kind == OWN_BITS or not _follows_the_pilot(qubo):
        return 0
    stakes = np.abs(program.objective.curvatures) * pilot.deviations**2 * program.real
    return max(0, bits_to_reach(stakes, grid_loss(grid, program)) - grid.encoding.num_bits)


def pilot_stakes(qubo: Qubo, pilot: Pilot) -> Floats | None:
    """The cost's variance along each axis of the pilot, where the optimum is modelled as normal."""
    program, (least, greatest) = qubo.program, qubo.grid.encoding.ranges
    clipped = ((least <= program.lower) | (greatest >= program.upper)) & program.movable
    if clipped.any() or program.size > MAX_DENSE_SIDE:
        return None
    if not (_follows_the_pilot(qubo) and program.objective.is_convex):
        return None
    within = program.objective.substituted(pilot.mean, scaled(pilot.root, program.movable))
    return np.linalg.eigvalsh(dense(within.matrix)).clip(min=0)


def _follows_the_pilot(qubo: Qubo) -> bool:
    """Constraints and integers rule a normal optimum out."""
    return not (qubo.program.constraints.matrix.nnz or qubo.program.discrete.any())


def _groups(
    names: tuple[Hashable, ...], moved: sparse.csr_array, encoding: Encoding
) -> tuple[Group, ...]:
    """`moved` says which variables each number moves."""
    if encoding.weights.nnz > encoding.num_bits:
        moved, sizes = moved @ abs(encoding.weights), np.ones(encoding.num_bits, int)
    else:
        sizes = np.diff(encoding.weights.indptr)
    moved = sparse.csr_array(moved.T).sorted_indices()
    bits: Counter[tuple[Hashable, ...]] = Counter()
    for at in np.flatnonzero(np.diff(moved.indptr) > 1):
        members = moved.indices[moved.indptr[at] : moved.indptr[at + 1]]
        bits[tuple(names[member] for member in members)] += int(sizes[at])
    return tuple(Group(members, count) for members, count in bits.items())
