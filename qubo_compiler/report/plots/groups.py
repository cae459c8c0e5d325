"""The correlation matrix, with the groups that share bits."""

from __future__ import annotations

import numpy as np
from matplotlib.patches import Rectangle
from scipy.cluster.hierarchy import DisjointSet

from qubo_backends.model import Floats
from qubo_backends.program.axes import principal_axes
from qubo_compiler.compiled import Compiled
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.report.errors import NothingToDraw, require_compiled
from qubo_compiler.report.plots import canvas
from qubo_compiler.report.plots.labels import name_ticks

_MOST_ANNOTATED = 12


def correlation(compiled: Compiled) -> canvas.Picture:
    """The pilot's correlations, ordered so that each group that shares bits is one square."""
    require_compiled(compiled)
    matrix, groups = _correlations(compiled), _linked_groups(compiled)
    order = [position for group in groups for position in group]
    source = "in the pilot" if compiled.pilot else "that the cost implies (no pilot was run)"
    sharing = (
        "Variables inside an outline share bits."
        if compiled.plan.groups
        else "Every variable has bits of its own."
    )
    picture = canvas.new_picture(
        "Which variables move together",
        f"The correlations {source}. {sharing}",
        height=min(3 + 0.4 * len(order), 5.6),
    )
    axes, matrix = canvas.add_axes(picture), matrix[np.ix_(order, order)]
    image = axes.imshow(matrix, cmap=canvas.DIVERGING, vmin=-1, vmax=1, origin="upper")
    axes.spines[:].set_visible(False)
    canvas.add_colour_bar(axes, image, "correlation", ticks=[-1, -0.5, 0, 0.5, 1])
    for axis in (axes.xaxis, axes.yaxis):
        name_ticks(axis, compiled.problem.names, order)

    if len(order) <= _MOST_ANNOTATED:
        for (row, column), value in np.ndenumerate(matrix):
            colour = "white" if abs(value) > 0.8 else canvas.INK
            label, size = f"{value:z.2f}".replace("-", "−"), 9 if len(order) <= 7 else 6.5
            axes.text(column, row, label, ha="center", va="center", size=size, color=colour)
    corner, width = -0.5, 2.0 if len(order) <= 60 else 0.4
    for group in groups:
        if len(group) > 1:
            square = Rectangle((corner, corner), len(group), len(group), fill=False)
            axes.add_patch(square).set(edgecolor="black", linewidth=width, clip_on=False)
        corner += len(group)
    return picture


def _correlations(compiled: Compiled) -> Floats:
    """Among the user's variables, of which the pilot's may be a rewriting."""
    if isinstance(compiled.problem, BinaryProblem):
        raise NothingToDraw("a BQM has no pilot and shares no bits; draw couplings(compiled).")
    objective = compiled.qubo.program.objective
    root = compiled.pilot.root if compiled.pilot else principal_axes(objective).curved
    root = compiled.decoder.inverse.moves(root)
    return Pilot.from_root(np.zeros(root.shape[0]), root).correlation


def _linked_groups(compiled: Compiled) -> list[list[int]]:
    """Positions that shared bits link, directly or through others. The rest stand alone."""
    position = {name: at for at, name in enumerate(compiled.problem.names)}
    linked = DisjointSet(position.values())
    for group in compiled.plan.groups:
        for name in group.names[1:]:
            linked.merge(position[group.names[0]], position[name])
    return sorted(map(sorted, linked.subsets()))
