"""The first round's grid, as the options ask for it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qubo_backends import Backend
from qubo_backends.errors import DeviceLimitError
from qubo_compiler.encoding.allocation import Budget
from qubo_compiler.encoding.fitting import fit_grid
from qubo_compiler.encoding.grid import Grid
from qubo_compiler.encoding.published import basis_grid, with_shared_bits
from qubo_compiler.options import Options
from qubo_compiler.program import Program
from qubo_compiler.program.axes import principal_axes
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.metropolis import run_chain
from qubo_compiler.ranges.pairs import SharingPlan, plan_to_save
from qubo_compiler.ranges.pilots import choose_pilot
from qubo_compiler.ranges.window import OWN_BITS
from qubo_compiler.stage import OverBudget, Setting, Stage, build_stage


@dataclass(frozen=True, eq=False)
class Layout:
    """The first stage, with the pilot behind it, if one was needed, and any published plan."""

    stage: Stage
    pilot: Pilot | None
    sharing_plan: SharingPlan | None = None


def lay_out(setting: Setting, options: Options) -> Layout:
    """Fit the budget and then the device, whose check has the last word."""
    lay = _with_basis if options.basis is not None else _with_ranges
    pilot = None
    if options.basis is None or isinstance(options.pilot, Pilot):
        pilot = choose_pilot(setting.program, options.pilot, options.seed)
    if options.device is None:
        return lay(setting, options, pilot)
    return _fitted_to(options.device, setting, lambda smaller: lay(smaller, options, pilot))


def _fitted_to(device: Backend, setting: Setting, lay: Callable[[Setting], Layout]) -> Layout:
    report = None
    while True:
        try:
            layout = lay(setting)
        except OverBudget as error:
            reason = report.reason if report else str(error).partition(".")[0]
            raise DeviceLimitError(
                f"no encoding fits {device.name}: {reason}. Nothing was sent. Use a larger "
                "device, or make the problem, its integer ranges or its basis smaller."
            ) from None
        report = device.check(layout.stage.model)
        size, clique = layout.stage.model.num_variables, setting.budget.clique or 0
        if report.fits:
            return layout
        if size == 0:
            report.require()
        # Any model fits as a clique, so the steps down stop there first.
        total = max(size * 3 // 4, clique) if size > clique else size - 1
        setting = replace(setting, budget=replace(setting.budget, total=total))


def _with_ranges(setting: Setting, options: Options, pilot: Pilot | None) -> Layout:
    assert pilot is not None
    program, sharing = setting.program, options.sharing
    if not isinstance(sharing, SharingPlan):
        return Layout(build_stage(setting, lambda b: fit_grid(program, pilot, sharing, b)), pilot)

    def lay(budget: Budget) -> Grid:
        reals, total = max(1, int(program.real.sum())), budget.total + sharing.bits_saved
        bits = max(min(budget.wanted(reals), total) // reals, 1)
        if options.bits is None:
            bits = max(bits, sharing.shared_bits)
        own = fit_grid(program, pilot, OWN_BITS, Budget(bits, 2 * total + reals * bits))
        return with_shared_bits(own, sharing, program)

    return Layout(_no_larger_later(build_stage(setting, lay)), pilot, sharing)


def _with_basis(setting: Setting, options: Options, pilot: Pilot | None) -> Layout:
    assert options.basis is not None
    program, width, plan = setting.program, len(options.basis), options.sharing
    own = basis_grid(program, options.basis)
    if isinstance(plan, str) and plan != OWN_BITS:
        roomy = replace(setting, budget=Budget(None, np.iinfo(int).max))
        size = own.encoding.num_bits
        if len(program.rows):
            size = build_stage(roomy, lambda _: own).model.num_variables
        saving = size - setting.budget.total
        if saving > 0 or plan == "pairs":
            pilot = pilot or _pilot_for_pairs(program, options)
            correlation = pilot.correlation * np.outer(program.real, program.real)
            # With no budget to meet, share the top fifth of the basis, which costs little.
            plan = (
                plan_to_save(correlation, saving, width)
                if saving > 0
                else SharingPlan.from_correlation(correlation, shared_bits=max(1, width // 5))
            )
    plan = plan if isinstance(plan, SharingPlan) else SharingPlan((), 0)
    grid = with_shared_bits(own, plan, program)
    return Layout(_no_larger_later(build_stage(setting, lambda _: grid)), pilot, plan)


def _pilot_for_pairs(program: Program, options: Options) -> Pilot:
    if options.pilot in ("auto", "metropolis"):
        return run_chain(program, options.seed)
    return Pilot.from_root(np.zeros(program.size), principal_axes(program.objective).curved)


def _no_larger_later(stage: Stage) -> Stage:
    """Later rounds give each variable its own bits, and must not outgrow this one by that."""
    if len(stage.setting.program.rows):
        return stage
    budget = replace(stage.setting.budget, total=stage.model.num_variables)
    return replace(stage, setting=replace(stage.setting, budget=budget))
