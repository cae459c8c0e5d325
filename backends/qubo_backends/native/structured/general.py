"""The kernel for any discrete model: annealing with compound moves and adaptive row weights."""

from __future__ import annotations

import math

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.kernel import Read
from qubo_backends.native.structured import records
from qubo_backends.native.structured.attempts import SURVEY_ORDERS
from qubo_backends.native.structured.effort import (
    DESCENT_SWEEPS,
    generator,
    plan_effort,
    stages,
    temperatures,
)
from qubo_backends.native.structured.precedences import NO_PRECEDENCES
from qubo_backends.native.structured.records import HARD, Precedences, Records, State
from qubo_backends.native.structured.states import new_state, return_to_best, starting_values
from qubo_backends.native.structured.sweeps import Stage, run_stage
from qubo_backends.native.structured.terrain import lay_out
from qubo_backends.program import Program

_STAGES = 8
# Shares of a typical and of a small uphill move.
_HOT, _COLD = 0.3, 0.15
# Weights that swing shake a point as heat does, so with hard rows less heat is needed.
_COOLER = 0.45
# Weights must first find their sizes, and then hold steady.
_FIRST_GROWTH, _LAST_GROWTH = 0.3, 0.015
# Decay balances growth when this many rows are violated on average.
_DECAY = 0.2
# No weight falls below this many temperatures.
_LEAST = 3.0
# Uphill moves: a hot sweep has this many for the root of the choices, and a frozen one hardly any.
_LIVELY, _SWEEPS_PER_CLIMB = 0.15, 30
_MOST_DOUBLINGS = 6


class GeneralKernel:
    """`model` has only integers and no `squares`. Subclasses add variables that depend on them."""

    classical_steps: tuple[str, ...] = ()
    precedences: Precedences = NO_PRECEDENCES
    events: Records = np.zeros(0, records.EVENT)
    # A bound on what the dependent variables cost, if there are any, and the time to find them.
    least_recourse: float | None = None
    seconds_per_recourse = 0.0

    def __init__(self, model: Program) -> None:
        self.model, size = model, model.num_variables
        land, rows = self.terrain, self.rows = lay_out(model, self.precedences, self.least_recourse)
        hard = rows["kind"] == HARD
        sizes = np.hstack(
            [
                np.abs(model.linear) + np.sqrt(model.quadratic.power(2).sum(axis=1)),
                np.abs(model.higher.coefficients.data) if model.higher else [],
                rows["weight"] * rows["unit"],
                self.events["cost"],
            ]
        )
        self.has_objective = bool(sizes.any()) or self.least_recourse == -math.inf
        self.scale = float(sizes[sizes > 0].mean()) if sizes.any() else 1.0
        rows["weight"][hard] = self.scale / rows["unit"][hard]
        self.num_limits = int(
            (hard & (np.isfinite(rows["upper"]) | np.isfinite(rows["lower"]))).sum()
        )

        self.num_choices = size - len(land.group_members) + len(land.group_starts) - 1
        # Bits that exclude each other need no chains: their weight settles where a swap is free.
        lengths, excluding = (
            rows["end"] - rows["first"],
            (rows["conflict"] == 1) & (rows["upper"] != 0),
        )
        self.chain_share = max(0.1, float(lengths[~excluding].sum() / max(1, len(land.entries))))
        nanoseconds = (
            120 * size
            + 200 * (land.variables["label"] >= 0).sum()
            + np.where(excluding, 1, 35) @ lengths
            + (20 if model.row_products else 4) * len(land.terms)
            + 2 * len(land.couplings)
        )
        self.plan = plan_effort(
            float(np.log2(model.upper - model.lower + 1).sum()),
            1e-9 * float(nanoseconds) + 2 * size * self.seconds_per_recourse,
        )._replace(paced=True)

    def anneal(self, read: Read) -> float:
        state = self.start(read.bits, read)
        energy = self.search(state, read)
        read.bits[:] = state.best
        return energy

    def start(self, values: Floats, read: Read) -> State:
        values = starting_values(self.model, self.terrain, values, generator(read.random))
        return new_state(self.terrain, self.rows, self.events, values)

    def search(self, state: State, read: Read) -> float:
        """End at the best point found, and return its energy: infinity if it is infeasible."""
        tally = state.tally[0]
        if read.num_sweeps and self.has_objective:
            self._cool(state, read)
        if read.num_sweeps and tally["fewest"]:
            self._seek_feasibility(state, read)
        sweeps = min(3, self._probe_sweeps(read)) if read.num_sweeps else DESCENT_SWEEPS
        descent = self._stage(sweeps, 0.0, 0.0, 0.5, read)
        for stage in (descent._replace(least_weight=self.scale), descent._replace(num_sweeps=0)):
            return_to_best(self.terrain, state)
            run_stage(self.terrain, state, stage, read)
        return math.inf if tally["violated"] else float(tally["cost"])

    def _stage(self, sweeps: int, hot: float, cold: float, growth: float, read: Read) -> Stage:
        decay, least, most = _DECAY * growth / self.num_limits, _LEAST * cold, 1e12 * self.scale
        figures = hot, cold, growth, decay, least, most, self.chain_share, read.target
        return Stage(sweeps, *map(float, figures))

    def _cool(self, state: State, read: Read) -> None:
        tally = state.tally[0]
        ends = np.geomspace(*temperatures(read, *self._survey(state, read)), _STAGES + 1)
        growths = np.geomspace(_FIRST_GROWTH, _LAST_GROWTH, _STAGES)
        for step, sweeps in enumerate(stages(read, _STAGES, self.plan.seconds_per_sweep)):
            growth, tally["climbs"] = max(growths[step], min(0.5, 1 / sweeps)), 0
            stage = self._stage(sweeps, ends[step], ends[step + 1], growth, read)
            run_stage(self.terrain, state, stage, read)
            is_frozen = tally["climbs"] < sweeps // _SWEEPS_PER_CLIMB
            if not tally["fewest"] and (is_frozen or tally["lowest"] <= read.target):
                return

    def _survey(self, state: State, read: Read) -> tuple[float, float]:
        """Descend, and guess temperatures from the feasible uphill moves that come up."""
        counts, sweeps = np.zeros(SURVEY_ORDERS, np.int64), self._probe_sweeps(read)
        stage = self._stage(sweeps, 0.02 * self.scale, 0.01 * self.scale, 0.5, read)
        run_stage(self.terrain, state, stage._replace(num_sweeps=sweeps + 1), read)
        run_stage(self.terrain, state._replace(survey=counts), stage, read)
        typical, small = self.scale, 0.1 * self.scale
        if counts.any():
            orders = np.searchsorted(np.cumsum(counts) / counts.sum(), [0.3, 0.02])
            typical, small = 2.0 ** (orders - SURVEY_ORDERS // 2 - 1)
        factor = _COOLER if self.num_limits > 1 else 1.0
        hot, cold = factor * _HOT * typical, factor * _COLD * small
        # A guess that leaves the point stuck is too cold.
        for _ in range(_MOST_DOUBLINGS):
            state.tally["climbs"] = 0
            run_stage(self.terrain, state, self._stage(sweeps, hot, hot, _FIRST_GROWTH, read), read)
            if state.tally["climbs"][0] >= sweeps * _LIVELY * math.sqrt(self.num_choices):
                break
            hot *= 2
        return hot, cold

    def _probe_sweeps(self, read: Read) -> int:
        """A few, and fewer where a read has not many to spare."""
        return min(max(min(read.num_sweeps, 4 * self.plan.num_sweeps) // 16, 1), 5)

    def _seek_feasibility(self, state: State, read: Read) -> None:
        """Anneal the violations alone: with weights that grow, or on some reads, equal ones.

        Growth suits sparse rows. Dense equalities, which are nearly always violated, do without.
        """
        unit = 1e3 * self.scale if self.has_objective else 1.0
        hot, cold, weights = 0.4 * unit, 0.12 * unit, (0.2, 0.005, unit, 100 * unit)
        if generator(read.random).random() < (0.75 if len(self.terrain.closers.keys) else 0.1):
            cold, weights = 0.22 * unit, (0.0, 0.0, unit, unit)
        if read.hot and not self.has_objective:
            hot, cold = read.hot, read.cold
        ends = np.geomspace(hot, cold, _STAGES + 1).tolist()
        for step, sweeps in enumerate(stages(read, _STAGES, self.plan.seconds_per_sweep)):
            stage = Stage(sweeps, ends[step], ends[step + 1], *weights, self.chain_share, math.inf)
            run_stage(self.terrain, state, stage, read)
            if not state.tally["fewest"][0]:
                return
