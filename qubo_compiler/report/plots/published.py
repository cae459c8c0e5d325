"""The published experiment, as it came out here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qubo_backends.errors import InputError
from qubo_compiler.experiment import NUM_FOLDS, Reproduction, Spread
from qubo_compiler.report.plots import canvas


def experiment(result: Reproduction) -> canvas.Picture:
    """The test error and the number of variables, against the bits that each pair shares."""
    if not isinstance(result, Reproduction):
        raise InputError(
            f"result must be what experiment.reproduce() returns; got {type(result).__name__}."
        )
    note = f"Means over {NUM_FOLDS} folds; a band reaches one standard deviation to each side."
    note += " Quick mode: the anneals were shorter than the published ones." * result.quick
    picture = canvas.new_picture("The published experiment, run again", note, height=6.0)
    grid = picture.add_gridspec(2, 1, height_ratios=(5, 3))
    errors = canvas.add_axes(picture, "", "mean absolute test error", place=grid[0])
    sizes = canvas.add_axes(
        picture, "bits that each pair shares", "binary variables", place=grid[1]
    )

    rows = result.rows
    shared = [row.shared_bits for row in rows]
    for axes, label, colour, style, spreads in (
        (errors, "random pairs", canvas.VERMILION, "s-", [row.random_error for row in rows]),
        (errors, "correlated pairs", canvas.BLUE, "o-", [row.correlated_error for row in rows]),
        (sizes, "published", canvas.ORANGE, "D--", [row.published_variables for row in rows]),
        (sizes, "measured", canvas.BLUE, "o-", [row.variables for row in rows]),
    ):
        _draw_band(axes, shared, spreads, style, color=colour, label=label)
    floor = result.least_squares_error.mean
    errors.axhline(floor, color=canvas.INK, linestyle=":", linewidth=1.2, label="least squares")
    errors.set_ylim(bottom=0)
    sizes.margins(y=0.09)
    for axes in (errors, sizes):
        canvas.open_with_grid(axes).set_xticks(shared)
        canvas.add_legend(axes)
    picture.align_ylabels()
    return picture


def _draw_band(axes: Axes, x: list[int], y: Sequence[Spread], style: str, **options: Any) -> None:
    means, deviations = np.transpose(y)
    # The published diamonds are larger, so that they show behind measurements that equal them.
    (line,) = axes.plot(x, means, style, markersize=7.5 if "D" in style else 5, **options)
    low, high = means - deviations, means + deviations
    axes.fill_between(x, low, high, color=line.get_color(), alpha=0.14, linewidth=0)
