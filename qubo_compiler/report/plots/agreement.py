"""Predicted against observed."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm

from qubo_compiler.report.errors import require_solution
from qubo_compiler.report.fit import ClassFit, NumberFit, measure_fit
from qubo_compiler.report.plots import canvas
from qubo_compiler.report.plots.labels import name_ticks
from qubo_compiler.solution import Solution

# More dots than this hide each other, so their density is drawn.
_MOST_DOTS = 5000
_BLUES = LinearSegmentedColormap.from_list("blues", ["#d6eaf6", canvas.BLUE, "#003653"])


def predictions(solution: Solution, X: Any, y: Any) -> canvas.Picture:
    """A dot for each row of a regression, or a classifier's counts of hits and misses."""
    require_solution(solution)
    fit = measure_fit(solution, X, y)
    note = "; ".join(f"{label} {value}" for label, value in fit.facts) + "."
    note += " The solution is infeasible." * (not solution.feasible)
    picture = canvas.new_picture("Predicted against observed", note[0].upper() + note[1:], 4.6)
    axes = canvas.add_axes(picture, "observed", "predicted")
    if isinstance(fit, ClassFit):
        _draw_counts(axes, fit)
    else:
        _draw_rows(axes, fit)
    return picture


def _draw_rows(axes: Axes, fit: NumberFit) -> None:
    both = np.concatenate([fit.observed, fit.predicted])
    margin = 0.04 * np.ptp(both) + 1e-6 * np.abs(both).max() or 1.0
    ends = (both.min() - margin, both.max() + margin)
    if (rows := len(fit.observed)) <= _MOST_DOTS:
        size, alpha = np.interp(np.log10(rows), (1, 3.7), (36, 5)), 0.75 if rows < 300 else 0.4
        axes.scatter(fit.observed, fit.predicted, size, color=canvas.BLUE, alpha=alpha, lw=0)
    else:
        cells = axes.hexbin(
            fit.observed, fit.predicted, gridsize=70, extent=ends * 2, mincnt=1, lw=0.1
        )
        cells.set(cmap=_BLUES, norm=LogNorm())
        canvas.add_colour_bar(axes, cells, "rows", format="{x:,.0f}")
    axes.plot(ends, ends, "--", color=canvas.INK, linewidth=1, label="a perfect prediction")
    axes.set(xlim=ends, ylim=ends)
    axes.locator_params(nbins=6)
    canvas.open_with_grid(axes)
    canvas.add_legend(axes)


def _draw_counts(axes: Axes, fit: ClassFit) -> None:
    axes.imshow(fit.counts.T, cmap=_BLUES, vmin=0, origin="lower")
    for (observed, predicted), count in np.ndenumerate(fit.counts):
        colour = "white" if count > 0.35 * fit.counts.max() else canvas.INK
        axes.text(observed, predicted, f"{count:,}", ha="center", va="center", size=16, c=colour)
    axes.spines[:].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        name_ticks(axis, fit.classes)
