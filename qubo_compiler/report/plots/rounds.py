"""The objective, round by round."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Floats
from qubo_compiler.explain.text import gap_is_loose, has_a_start, how_often_found
from qubo_compiler.report.errors import NothingToDraw, require_solution
from qubo_compiler.report.plots import canvas
from qubo_compiler.solution import Solution

# Gaps smaller than this share of the objective are round-off.
_ROUND_OFF = 1e-13
# An answer further past the bound than this is infeasible, not merely rounded.
_SOLVER_TOLERANCE = 1e-9


def convergence(solution: Solution) -> canvas.Picture:
    """The best objective by round; as its gap to the bound, where that shows more."""
    require_solution(solution)
    if not solution.history:
        raise NothingToDraw("presolve settled this problem, so there were no rounds to draw.")
    history, bound, has_start = solution.history, solution.lower_bound, has_a_start(solution)
    best = [entry.objective for entry in history]
    sampled = [entry.sampled_objective for entry in history]
    objectives = np.array([solution.start_objective if has_start else best[0], *best, *sampled])
    gaps = None if bound is None else _gaps(objectives, bound, solution.problem.sign)

    note = "Round 0 is the centre of the first ranges, before any annealing." * has_start
    label = "objective"
    # A weak bound far from every round would flatten them, and make a good answer look poor.
    is_far = gap_is_loose(solution) and abs(best[-1] - (bound or 0)) > np.ptp(objectives)
    if is_far:
        note += f" The relaxation's bound, {bound:.10g}, may be weak, and is off the scale."
    elif bound is not None:
        note += f" The bound, {bound:.10g}, is the optimum of the convex relaxation."
    if gaps is not None:
        label = "gap to the bound"
    note += " Emulated, not hardware." * solution.emulated
    picture = canvas.new_picture("Progress over the rounds", note, height=3.9)
    axes = canvas.open_with_grid(canvas.add_axes(picture, "round", label))

    heights = objectives if gaps is None else gaps
    start, kept, own = heights[0], *np.split(heights[1:], 2)
    rounds = np.arange(1, len(history) + 1)
    if has_start:
        axes.plot([0, 1], [start, kept[0]], ":", color=canvas.GREY)
        axes.plot(0, start, "s", color=canvas.MUTED, label="start")
    dot = 6 if len(history) <= 30 else 2.5
    axes.plot(rounds, kept, "o-", color=canvas.BLUE, markersize=dot, label="best so far", zorder=3)
    if (differs := own != kept).any():
        spots = (rounds[differs], own[differs])
        axes.plot(*spots, "o", color=canvas.VERMILION, mfc="none", ms=dot, label="not kept")
        picture.add_note("A round is not kept if it is worse, or further from feasible.")
    missed = [not entry.feasible for entry in history]
    canvas.mark_infeasible(axes, list(zip(rounds[missed], kept[missed], strict=True)))

    if gaps is not None:
        canvas.log_scale(axes)
        if not np.allclose(gaps, np.abs(objectives - bound), atol=0):
            picture.add_note("A gap within round-off is drawn at the size of the round-off.")
    elif bound is not None and not is_far:
        axes.axhline(bound, color=canvas.INK, linestyle="--", lw=1.2, label="relaxation bound")
    if gaps is None and np.ptp(heights) <= _SOLVER_TOLERANCE * abs(start) and is_far:
        axes.set_yticks([start], [f"{start:.6g}"])
    if is_far and (found := how_often_found(solution)):
        axes.text(0.5, 0.75, f"Found {found}", ha="center", transform=axes.transAxes, wrap=True)
    canvas.count_along(axes.xaxis)
    canvas.add_legend(axes)
    return picture


def _gaps(objectives: Floats, bound: float, sign: float) -> Floats | None:
    """None where a log scale cannot show them, or would add nothing."""
    gaps = sign * (objectives - bound)
    floor = max(_ROUND_OFF * abs(bound), _ROUND_OFF**2 * gaps.max())
    if gaps.min() < -_SOLVER_TOLERANCE * np.abs(objectives).max():
        return None
    # An exact answer at once would stretch the axis over decades that hold nothing.
    real = gaps[gaps > floor]
    return gaps.clip(min=floor) if len(real) and real.max() > 30 * real.min() else None
