"""The embedding on a chip."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from qubo_backends import get_backend
from qubo_backends.embedding.backend import EmbeddingBackend
from qubo_backends.embedding.layout import Layout
from qubo_backends.model import Floats
from qubo_backends.registry import BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.report.errors import NothingToDraw, require_bits
from qubo_compiler.report.plots import canvas

_CHAIN_COLOURS = np.array(
    [canvas.BLUE, canvas.ORANGE, canvas.GREEN, canvas.VERMILION, canvas.SKY, canvas.PURPLE, "black"]
)
_GRAPH_NAMES = {"pegasus": "Pegasus", "zephyr": "Zephyr", "king": "King's graph"}
_FEWEST_IN_VIEW = 200


def embedding(compiled: Compiled, backend: BackendLike, **options: Any) -> canvas.Picture:
    """Each binary variable's chain of qubits, on the backend's chip without defects. Offline."""
    require_bits(compiled)
    chosen = get_backend(backend, **options)
    if not isinstance(chosen, EmbeddingBackend):
        raise NothingToDraw(
            f"{chosen.name} couples any two variables directly, so it needs no embedding. Draw "
            'one for "dwave" or "cmos".'
        )
    layout, device = chosen.layout(compiled.stage.model), chosen.device
    places, chains = _places(device.topology, device.size), layout.chains
    picture = canvas.new_picture(
        f"The embedding on {device.title}",
        f"{_GRAPH_NAMES[device.topology]}, without defects. Variables: {len(chains.lengths):,}. "
        f"Qubits: {len(chains.qubits):,} of {device.num_qubits:,}. Longest chain: "
        f"{chains.lengths.max()}. A chain of one colour stands for one variable; colours repeat.",
        height=5.6,
    )
    grid = picture.add_gridspec(1, 2, width_ratios=(4.4, 1))
    view, overview = (
        canvas.add_axes(picture, place=grid[0]),
        canvas.add_axes(picture, place=grid[1]),
    )
    corner, side = _window(places[chains.qubits], device.num_qubits)
    _draw_chains(view, layout, places, corner, side)
    _draw_overview(overview, corner, side)
    return picture


@cache
def _places(topology: str, size: int) -> Floats:
    """The (x, y) in the unit square for each qubit number; NaN for a number that is not in use."""
    if topology == "king":
        places = np.column_stack(np.divmod(np.arange(size * size), size)[::-1]).astype(float)
    else:
        import dwave.graphs

        from qubo_backends.embedding.chips import ideal_chip

        graph = ideal_chip(topology, size).graph
        found = (
            dwave.graphs.pegasus_layout(graph, crosses=True)
            if topology == "pegasus"
            else dwave.graphs.zephyr_layout(graph)
        )
        places = np.full((max(found) + 1, 2), np.nan)
        places[list(found)] = np.array(list(found.values())) * (1, -1)
    places -= np.nanmin(places, axis=0)
    return places / np.nanmax(places, axis=0)


def _window(used: Floats, qubits: int) -> tuple[Floats, float]:
    """The corner and side of a square around the used qubits, kept on the chip."""
    low, high = used.min(axis=0), used.max(axis=0)
    side = min(1.0, max(1.08 * (high - low).max(), np.sqrt(_FEWEST_IN_VIEW / qubits)))
    margin = 0.03 * side
    return ((low + high - side) / 2).clip(0, 1 - side) - margin, side + 2 * margin


def _draw_chains(axes: Axes, layout: Layout, places: Floats, corner: Floats, side: float) -> None:
    in_view = ((places >= corner) & (places <= corner + side)).all(axis=1)
    # The points between neighbouring qubits, which set the size of every mark.
    pitch = min(330 / np.sqrt(in_view.sum()), 22)
    in_view[layout.chains.qubits] = False
    axes.scatter(*places[in_view].T, (0.3 * pitch) ** 2, color=canvas.FAINT, linewidth=0)

    used, owners = places[layout.chains.qubits], layout.chains.owners
    colours = _CHAIN_COLOURS[owners % len(_CHAIN_COLOURS)]
    ends = np.column_stack([layout.physical.rows, layout.physical.columns])
    bonds = owners[ends[:, 0]] == owners[ends[:, 1]]
    between = LineCollection([*used[ends[~bonds]]], color=canvas.GREY, lw=0.04 * pitch)
    within = LineCollection([*used[ends[bonds]]], color=colours[ends[bonds, 0]], lw=0.13 * pitch)
    axes.add_collection(between).set_label("couplings")
    axes.add_collection(within).set_label("bonds")
    axes.scatter(*used.T, (0.42 * pitch) ** 2, c=colours, linewidth=0, zorder=3, label="qubits")

    _frame(axes, corner, side)
    keys = [
        Line2D([], [], color=canvas.BLUE, marker="o", linewidth=2, label="chain"),
        Line2D([], [], color=canvas.GREY, linewidth=1, label="coupling"),
        Line2D([], [], color=canvas.FAINT, marker="o", linewidth=0, label="unused qubit"),
    ]
    canvas.add_legend(axes, keys)


def _draw_overview(axes: Axes, corner: Floats, side: float) -> None:
    axes.add_patch(Rectangle((0, 0), 1, 1, color=canvas.FAINT))
    axes.add_patch(Rectangle(tuple(corner), side, side, facecolor="white", edgecolor=canvas.INK))
    _frame(axes, np.full(2, -0.05), 1.1)
    axes.spines[:].set_visible(False)
    axes.set_xlabel("the part of the\nchip in view", size=8.5, color=canvas.MUTED)


def _frame(axes: Axes, corner: Floats, side: float) -> None:
    x, y = corner
    axes.set(xlim=(x, x + side), ylim=(y + side, y), xticks=[], yticks=[], aspect="equal")
    axes.set_anchor("N")
