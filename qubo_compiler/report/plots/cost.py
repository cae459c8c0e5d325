"""What each binary variable buys."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qubo_backends import get_backend
from qubo_backends.arguments import whole_number
from qubo_backends.errors import InputError, unknown_name
from qubo_backends.registry import BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.compiler import compile
from qubo_compiler.ranges.window import OWN_BITS
from qubo_compiler.report.errors import NothingToDraw
from qubo_compiler.report.plots import canvas
from qubo_compiler.report.tradeoff import Tradeoff, expected_tradeoff, measured_tradeoff

# The label, colour, marker and its size. The sizes differ so that equal curves all show.
_KINDS = {
    OWN_BITS: ("own bits", canvas.VERMILION, "s", 7),
    "pairs": ("signed pairs", canvas.GREEN, "^", 7),
    "tree": ("tree", canvas.PURPLE, "v", 6),
    "blocks": ("blocks", canvas.ORANGE, "D", 5),
    "eigenvectors": ("eigenvectors", canvas.BLUE, "o", 5),
    "auto": ("auto", canvas.SKY, "P", 5),
}
_SHARES_OF_THE_MODEL = (1 / 3, 2 / 3, 1, 4 / 3, 5 / 3)


def cost_against_variables(
    problem: Any,
    budgets: Iterable[int] | None = None,
    *,
    sharing: Sequence[str | None] | str | None = (None, "pairs", "eigenvectors"),
    backend: BackendLike | None = None,
    seed: int = 0,
    **options: Any,
) -> canvas.Picture:
    """The cost above the optimum, for each kind of sharing within each budget of variables.

    Parameters
    ----------
    problem : a problem or a Compiled, whose pilot is then reused
        With a backend it may be a list of them, of which the mean is drawn.
    budgets : whole numbers
        By default five, around the model's own size. One that is too small is passed over.
    backend : backend name or object
        Without one nothing is solved, and the expected loss is drawn. With one, each problem is
        submitted once for each budget and kind; `options` are the backend's own.
    """
    given = problem if isinstance(problem, list | tuple) else [problem]
    if not given or (backend is None and (len(given) > 1 or options)):
        raise InputError(
            "give one problem, or a backend to solve with: a list of problems and a backend's "
            'options both need one, such as backend="native".'
        )
    kinds = _kinds(sharing)
    models = [each if isinstance(each, Compiled) else compile(each, seed=seed) for each in given]
    sizes = _budgets(budgets, models[0].num_variables)
    if backend is None:
        note = "The loss from rounding to the grid, if the pilot is right. Nothing was solved."
        marked = problem if isinstance(problem, Compiled) else None
        return _draw(expected_tradeoff(models[0], kinds, sizes), "expected ", note, marked)
    chosen = get_backend(backend, **options)
    note = f"Measured on the {chosen.name} backend" + " (emulated, not hardware)" * chosen.emulated
    note += f", as the mean of {len(models):,} problems." if len(models) > 1 else ", in one round."
    return _draw(measured_tradeoff(models, kinds, sizes, chosen, seed), "", note, None)


def _kinds(sharing: Sequence[str | None] | str | None) -> list[str]:
    given = sharing if isinstance(sharing, list | tuple) else [sharing]
    kinds = [OWN_BITS if kind is None else str(kind) for kind in given]
    for kind in kinds:
        if kind not in _KINDS:
            raise unknown_name("sharing", kind, _KINDS)
    return kinds


def _budgets(budgets: Iterable[int] | None, size: int) -> list[int]:
    if budgets is None:
        budgets = (max(1, round(size * share)) for share in _SHARES_OF_THE_MODEL)
    if not isinstance(budgets, Iterable):
        raise InputError(f"budgets must be several sizes, such as [20, 40, 80]; got {budgets!r}.")
    return sorted({whole_number("a budget", budget) for budget in budgets})


def _draw(tradeoff: Tradeoff, measure: str, note: str, marked: Compiled | None) -> canvas.Picture:
    points = [point for curve in tradeoff.curves.values() for point in curve]
    if not any(point.variables for point in points):
        raise NothingToDraw("no budget gives this problem an encoding. Give larger budgets.")
    if tradeoff.stakes is not None:
        note += " No encoding's mean cost can lie below the rate-distortion bound."
    picture = canvas.new_picture("What the binary variables buy", note, height=4.4)
    floor = "the relaxation" if tradeoff.stakes is None else "the optimum"
    cost = f"{measure}cost above {floor}" if tradeoff.is_excess else "objective"
    axes = canvas.open_with_grid(canvas.add_axes(picture, "binary variables", cost))

    for kind, curve in tradeoff.curves.items():
        label, colour, marker, size = _KINDS[kind]
        sizes, costs = [point.variables for point in curve], [point.cost for point in curve]
        axes.plot(sizes, costs, color=colour, marker=marker, markersize=size, label=label, zorder=3)
    if tradeoff.stakes is not None:
        _draw_bound(axes, tradeoff, [point.variables for point in points])
    axes.axhline(tradeoff.start, color=canvas.MUTED, linestyle=":", label="at the start")
    if marked is not None:
        spot = (marked.num_variables, marked.plan.expected_loss or 0.0)
        axes.plot(*spot, "o", color=canvas.INK, mfc="none", markersize=13, label="this model")
    canvas.mark_infeasible(axes, [(p.variables, p.cost) for p in points if not p.feasible])

    canvas.count_along(axes.xaxis)
    drawn = np.concatenate([line.get_ydata() for line in axes.lines])
    if tradeoff.is_excess and 0 < 10 * drawn.min() < drawn.max():
        canvas.log_scale(axes)
    canvas.add_legend(axes)
    return picture


def _draw_bound(axes: Axes, tradeoff: Tradeoff, sizes: list[float]) -> None:
    along = np.unique(np.linspace(min(sizes), max(sizes), 60).round().astype(int))
    bound = [tradeoff.bound(size) for size in along]
    axes.plot(along, bound, "--", color=canvas.INK, linewidth=1.2, label="rate-distortion bound")
