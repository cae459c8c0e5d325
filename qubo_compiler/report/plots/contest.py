"""The runs of `compare`, side by side."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from qubo_backends.errors import InputError
from qubo_compiler.comparison import ITSELF
from qubo_compiler.report.errors import NothingToDraw
from qubo_compiler.report.plots import canvas
from qubo_compiler.report.plots.ticks import FullNumbers

_COLOURS = (canvas.BLUE, canvas.VERMILION, canvas.GREEN, canvas.PURPLE, canvas.ORANGE, canvas.SKY)
_STYLES = {ITSELF: "-", "descent": "--", "blind": ":"}


def comparison(table: Any) -> canvas.Picture:
    """The best feasible objective against submissions and against time, from `compare`'s table."""
    if "traces" not in getattr(table, "attrs", {}):
        raise InputError("table must be what compare returned, or some of its rows.")
    better = "Higher" if table.attrs["maximise"] else "Lower"
    note = (
        f"{better} is better. Each line is the median of the seeds, from where most are feasible."
    )
    picture = canvas.new_picture("Best objective so far", note, height=4.4)
    by_round = canvas.open_with_grid(
        canvas.add_axes(picture, "submissions", "objective", place=121)
    )
    by_time = canvas.open_with_grid(canvas.add_axes(picture, "seconds", place=122))
    colours = dict(zip(table["backend"].unique(), cycle(_COLOURS)))
    sign, traces = -1 if table.attrs["maximise"] else 1, table.attrs["traces"]
    for (backend, sampler), runs in table.groupby(["backend", "sampler"], sort=False):
        timed = [np.reshape(traces[at], (-1, 2)).T for at in runs.index]
        counted = [(np.arange(len(best)) + 1, best) for _, best in timed]
        look = {"color": colours[backend], "ls": _STYLES[sampler], "lw": 1.2 + (sampler == ITSELF)}
        for axes, lines in ((by_round, counted), (by_time, timed)):
            x = np.unique(np.concatenate([places for places, _ in lines]))
            # Before its first feasible point a run counts as worst. Once ended, it keeps its best.
            costs = [
                np.append(np.nan, sign * y)[np.searchsorted(at, x, "right")] for at, y in lines
            ]
            y = sign * np.sort(costs, axis=0)[len(costs) // 2]
            axes.plot(x, y, drawstyle="steps-post", **look)
            axes.plot(x[-1:], y[-1:], "o", color=look["color"], ms=2.5 * look["lw"])
        if not np.isfinite(y).any():
            name = backend if sampler == ITSELF else f"{backend}'s {sampler} control"
            picture.add_note(f"No line for {name}, which was mostly infeasible or sent nothing.")
    if not table["submissions"].any():
        raise NothingToDraw("presolve settled this problem, so there were no rounds to draw.")
    keys = [Line2D([], [], color=colour, lw=2.2, label=name) for name, colour in colours.items()]
    for name in [name for name in table["sampler"].unique() if name != ITSELF]:
        keys.append(Line2D([], [], color=canvas.INK, ls=_STYLES[name], label=f"{name} control"))
    if table["first_objective"].notna().any():
        first = table["first_objective"].median()
        by_time.axhline(first, color=canvas.GREY, lw=1, zorder=1)
        keys.append(by_round.axhline(first, color=canvas.GREY, lw=1, zorder=1, label="first point"))
    if table["emulated"].any():
        picture.add_note("An emulator is not hardware, and its seconds are this machine's.")
    by_time.sharey(by_round)
    by_time.tick_params(labelleft=False)
    by_time.set_xscale("log")
    low, high = by_time.get_xlim()
    by_time.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 50 * low else (1, 2, 5)))
    by_time.xaxis.set_major_formatter(FullNumbers())
    by_time.tick_params(which="minor", labelbottom=False)
    canvas.count_along(by_round.xaxis)
    canvas.add_legend(by_round, keys)
    # It spans both panels, so it must not widen the first.
    by_round.legend_.set_in_layout(False)  # type: ignore[union-attr]
    by_round.set_title("\n" * (len(keys) // 4))
    return picture
