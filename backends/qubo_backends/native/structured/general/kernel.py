"""The kernel for any discrete model: annealing with compound moves and adaptive row weights."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from qubo_backends import clock
from qubo_backends.model import Floats
from qubo_backends.native.kernel import Read
from qubo_backends.native.structured.effort import (
    DESCENT_SWEEPS,
    generator,
    plan_effort,
    stages,
    temperatures,
)
from qubo_backends.native.structured.general.annealing import run_stage
from qubo_backends.native.structured.general.layout import lay_out
from qubo_backends.native.structured.general.reads import (
    begin_stage,
    new_state,
    restart,
    starting_values,
)
from qubo_backends.native.structured.general.settings import ANNEALING, FEASIBILITY, WEIGHTING
from qubo_backends.native.structured.general.state import HARD, State
from qubo_backends.native.structured.general.weighting import run_weighting
from qubo_backends.program import Program

# A power of two.
_SURVEY_SIZE = 1 << 16


class GeneralKernel:
    """`model` has no real decisions and no `squares`. Subclasses add variables that follow."""

    name = "general"
    classical_steps: tuple[str, ...] = ()
    # A bound on what the dependent variables cost, if there are any, and the time to find them.
    least_recourse: float | None = None
    recourse_costs: Floats = np.zeros(0)
    seconds_per_recourse = 0.0

    def __init__(self, model: Program) -> None:
        self.model, layout = model, lay_out(model, self.least_recourse)
        # The moves that each read priced, and its seconds.
        self.speeds: list[tuple[int, float]] = []
        self.layout, rows, size = layout, layout.rows, len(layout.decisions)
        hard = rows["kind"] == HARD
        sizes = np.hstack(
            [
                np.abs(model.linear) + np.sqrt(model.quadratic.power(2).sum(axis=1)),
                np.abs(model.higher.coefficients.data) if model.higher else [],
                rows["weight"] * rows["unit"],
                self.recourse_costs,
            ]
        )
        self.has_objective = bool(sizes.any()) or self.least_recourse == -math.inf
        self.scale = float(sizes[sizes > 0].mean()) if sizes.any() else 1.0
        rows["weight"][hard] = self.scale / rows["unit"][hard]
        # The recourse's violation is always one of these.
        self.num_limits = int(
            (hard & (np.isfinite(rows["upper"]) | np.isfinite(rows["lower"]))).sum()
        )

        self.num_choices = size - len(layout.group_members) + len(layout.group_starts) - 1
        # Binaries that exclude each other need no chains: their weights make a swap free.
        lengths = rows["end"] - rows["first"]
        excluding = (rows["conflict"] == 1) & (rows["upper"] != 0)
        self.chain_share = max(0.1, float(lengths[~excluding].sum() / max(1, len(layout.entries))))
        nanoseconds = (
            120 * size
            + 200 * (layout.variables["label"] >= 0).sum()
            + np.where(excluding, 1, 35) @ lengths
            + (20 if model.row_products else 4) * len(layout.terms)
            + 2 * len(layout.couplings)
            + 100 * len(model.definitions.inputs[0])
        )
        # A sweep tries only a few of a general integer's values, so such models get more sweeps.
        bits = np.log2(model.upper - model.lower + 1)[layout.decisions]
        self.plan = plan_effort(
            float(bits @ bits),
            1e-9 * float(nanoseconds) + 2 * size * self.seconds_per_recourse,
        )._replace(paced=True)

    def anneal(self, read: Read) -> float:
        state = self.start(read.bits, read)
        energy = self.search(state, read)
        read.bits[:] = state.best
        return energy

    def start(self, values: Floats, read: Read) -> State:
        values = starting_values(self.model, self.layout, values, generator(read.random))
        state = new_state(self.layout, values, read)
        state.chain_share = self.chain_share
        return state

    def search(self, state: State, read: Read) -> float:
        """End at the best point found, and return its energy: infinity if it is infeasible."""
        began = clock.now()
        if read.num_sweeps:
            (self._cool if self.has_objective else self._anneal_violations)(state, read)
            self._weight(state, read)
            if self.has_objective and state.best_violated:
                self._anneal_violations(state, read)
        for sweeps in (min(3, self._probe_sweeps(read)) if read.num_sweeps else DESCENT_SWEEPS, 0):
            restart(state)
            self._run(state, sweeps, 0.0, 0.0, ANNEALING.probe_growth, least_weight=self.scale)
        self.speeds.append((state.num_moves, clock.now() - began))
        return math.inf if state.num_violated else state.cost

    def _run(
        self, state: State, sweeps: int, hot: float, cold: float, growth: float, **settings: Any
    ) -> None:
        usual = {
            "num_sweeps": sweeps,
            "temperature": hot,
            "cooling": (cold / hot) ** (1 / sweeps) if hot else 1.0,
            "growth": growth,
            "decay": ANNEALING.mean_violated * growth / self.num_limits,
            "least_weight": ANNEALING.least_weight * cold,
            "most_weight": 1e12 * self.scale,
            "num_climbs": 0,
            "softness_scale": 0.0,
        }
        begin_stage(state, **usual | settings)
        run_stage(state)

    def _weight(self, state: State, read: Read) -> None:
        """Go on from the best point by constraint weighting, for longer if that pays."""
        is_useful = self.has_objective and self.num_limits > WEIGHTING.least_rows
        if state.solve_recourse or not (state.best_violated or is_useful):
            return
        state.least_gain, work = WEIGHTING.least_gain * self.scale, state.work
        before = state.best_violated, -math.inf if state.best_violated else state.best_cost
        restart(state)
        # These limits make all weights equal.
        self._run(state, 0, 0.0, 0.0, 0.0, least_weight=self.scale, most_weight=self.scale)
        state.most_weight, state.cost_scale = math.inf, WEIGHTING.first_price
        state.target = read.target if self.has_objective else math.inf
        for share in WEIGHTING.turns:
            state.patience = generator(read.random).choice(WEIGHTING.patience)
            state.work_limit = state.work + int(share * work)
            run_weighting(state)
            if (state.best_violated, state.best_cost + state.least_gain) >= before:
                break
        state.tabu_until[:], state.cost_scale, state.target = 0, 1.0, read.target

    def _cool(self, state: State, read: Read) -> None:
        count = ANNEALING.num_stages
        widths = np.geomspace(ANNEALING.first_softness, ANNEALING.last_softness, count)
        ends = np.geomspace(*temperatures(read, *self._survey(state, read)), count + 1)
        growths = np.geomspace(ANNEALING.first_growth, ANNEALING.last_growth, count)
        for step, sweeps in enumerate(stages(read, count, self.plan.seconds_per_sweep)):
            growth = max(growths[step], min(ANNEALING.probe_growth, 1 / sweeps))
            self._run(
                state, sweeps, ends[step], ends[step + 1], growth, softness_scale=widths[step]
            )
            is_frozen = state.num_climbs < sweeps // ANNEALING.frozen_sweeps
            if not state.best_violated and (is_frozen or state.best_cost <= read.target):
                return

    def _survey(self, state: State, read: Read) -> tuple[float, float]:
        """Descend, and guess temperatures from the feasible uphill moves that come up."""
        sweeps, rises = self._probe_sweeps(read), np.empty(_SURVEY_SIZE)
        descent = 0.02 * self.scale, 0.01 * self.scale, ANNEALING.probe_growth
        run = partial(self._run, state, softness_scale=ANNEALING.first_softness)
        run(sweeps + 1, *descent)
        run(sweeps, *descent, rises=rises)
        state.rises, rises = rises[:0], rises[: state.num_rises]
        typical, small = self.scale, 0.1 * self.scale
        if len(rises := rises[rises > 1e-9 * self.scale]):
            quantiles = np.quantile(rises, ANNEALING.typical_and_small, method="lower")
            typical, small = 2.0 ** np.floor(np.log2(quantiles))
        factor = ANNEALING.cooler_with_rows if self.num_limits > 1 else 1.0
        hot, cold = factor * ANNEALING.hot * typical, factor * ANNEALING.cold * small
        # A guess that leaves the point stuck is too cold.
        for _ in range(ANNEALING.most_doublings):
            run(sweeps, hot, hot, ANNEALING.first_growth)
            if state.num_climbs >= sweeps * ANNEALING.climbs * math.sqrt(self.num_choices):
                break
            hot *= 2
        return hot, cold

    def _probe_sweeps(self, read: Read) -> int:
        """A few, and fewer where a read has not many to spare."""
        return min(max(min(read.num_sweeps, 4 * self.plan.num_sweeps) // 16, 1), 5)

    def _anneal_violations(self, state: State, read: Read) -> None:
        """Anneal the violations alone: with weights that grow, or on some reads, equal ones.

        Growth suits sparse rows. Dense equalities, which are nearly always violated, do without.
        """
        unit, chosen = 1e3 * self.scale if self.has_objective else 1.0, FEASIBILITY
        hot, cold, growth = chosen.hot * unit, chosen.cold * unit, chosen.growth
        weights = {"decay": chosen.decay, "least_weight": unit, "most_weight": chosen.most * unit}
        share = chosen.equal_share_with_table if len(state.table_keys) else chosen.equal_share
        if generator(read.random).random() < share:
            cold, growth = chosen.cold_when_equal * unit, 0.0
            weights |= {"decay": 0.0, "most_weight": unit}
        if read.hot and not self.has_objective:
            hot, cold = read.hot, read.cold
        ends = np.geomspace(hot, cold, ANNEALING.num_stages + 1)
        for step, sweeps in enumerate(stages(read, len(ends) - 1, self.plan.seconds_per_sweep)):
            self._run(state, sweeps, ends[step], ends[step + 1], growth, target=math.inf, **weights)
            if not state.best_violated:
                break
        state.target = read.target
