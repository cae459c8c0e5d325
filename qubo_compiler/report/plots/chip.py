"""The embedding on a chip."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox

from qubo_backends import get_backend
from qubo_backends.embedding.backend import EmbeddingBackend
from qubo_backends.embedding.layout import Layout
from qubo_backends.model import Floats
from qubo_backends.registry import BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.report.errors import NothingToDraw, require_bits
from qubo_compiler.report.plots import canvas

_CHAIN_COLOURS = np.array(
    [
        canvas.BLUE,
        canvas.ORANGE,
        canvas.GREEN,
        canvas.VERMILION,
        canvas.SKY,
        canvas.PURPLE,
        canvas.INK,
    ]
)
# Each graph's name, and a qubit's diameter as a share of the mean distance between qubits.
_GRAPHS = {"pegasus": ("Pegasus", 0.3), "zephyr": ("Zephyr", 0.3), "king": ("King's graph", 0.45)}
# The fewest and the most, for a square view.
_QUBITS_IN_VIEW = (200, 6000)
_VIEW_INCHES = 4.7


def embedding(compiled: Compiled, backend: BackendLike, **options: Any) -> canvas.Picture:
    """Each binary variable's chain of qubits, on the backend's chip without defects. Offline."""
    require_bits(compiled)
    chosen = get_backend(backend, **options)
    if not isinstance(chosen, EmbeddingBackend):
        raise NothingToDraw(
            f"{chosen.name} couples any two variables directly, so it needs no embedding. Draw "
            'one for "dwave" or "cmos".'
        )
    layout, device = chosen.layout(compiled.model), chosen.device
    places, chains = _places(device.topology, device.size), layout.chains
    graph, dot = _GRAPHS[device.topology]
    window = _window(places[chains.qubits], device.num_qubits)
    width, height = window.size
    inches = _VIEW_INCHES / max(width, height)
    picture = canvas.new_picture(
        f"The embedding on {device.title}",
        f"{graph}, without defects. Variables: {len(chains.lengths):,}. Qubits: "
        f"{len(chains.qubits):,} of {device.num_qubits:,}. Longest chain: {chains.lengths.max()}. "
        "A chain of one colour stands for one variable; colours repeat.",
        height=1.45 + inches * height,
    )
    grid = picture.add_gridspec(1, 2, width_ratios=(4.4, 1))
    left, right = (canvas.add_axes(picture, place=grid[at]) for at in (0, 1))
    pitch = 72 * inches / np.sqrt(device.num_qubits)
    _draw_chains(left, layout, places, window, dot * pitch)
    _draw_overview(right, places[chains.qubits], window)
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
        found = getattr(dwave.graphs, f"{topology}_layout")(graph)
        places = np.full((max(found) + 1, 2), np.nan)
        places[list(found)] = np.array(list(found.values())) * (1, -1)
    places -= np.nanmin(places, axis=0)
    return places / np.nanmax(places, axis=0)


def _window(used: Floats, qubits: int) -> Bbox:
    """The part of the chip around the used qubits; of a very large embedding, its first corner."""
    least, most = np.sqrt(np.array(_QUBITS_IN_VIEW) / qubits).clip(max=1)
    low, extent = used.min(axis=0), np.ptp(used, axis=0)
    sides = (1.06 * extent).clip(max=most)
    sides = np.maximum(sides, [max(least, 0.8 * sides[1]), 0.4 * max(least, sides[0])])
    corner = (low - (sides - extent).clip(min=0) / 2).clip(0, 1 - sides)
    return Bbox([corner, corner + sides]).padded(0.03 * sides.max())


def _draw_chains(axes: Axes, layout: Layout, places: Floats, window: Bbox, dot: float) -> None:
    """`dot` is a qubit's diameter, in points."""
    in_view = np.all((places >= window.min) & (places <= window.max), axis=1)
    used, owners = places[layout.chains.qubits], layout.chains.owners
    seen, colours = in_view[layout.chains.qubits], _CHAIN_COLOURS[owners % len(_CHAIN_COLOURS)]
    in_view[layout.chains.qubits] = False
    x, y = places[in_view].T
    axes.scatter(x, y, s=(0.75 * dot) ** 2, color=canvas.FAINT, linewidth=0)

    ends = np.column_stack([layout.physical.rows, layout.physical.columns])
    ends = ends[seen[ends].any(axis=1)]
    is_bond = owners[ends[:, 0]] == owners[ends[:, 1]]
    couplings, bonds = ends[~is_bond], ends[is_bond]
    for label, pairs, colour, width in (
        ("couplings", couplings, canvas.GREY, 0.08 * dot),
        ("bonds", bonds, colours[bonds[:, 0]], 0.32 * dot),
    ):
        axes.add_collection(LineCollection([*used[pairs]], color=colour, lw=width, label=label))
    x, y = used[seen].T
    axes.scatter(x, y, s=dot**2, color=colours[seen], linewidth=0, zorder=3, label="qubits")

    _frame(axes, window)
    keys = [
        Line2D([], [], color=canvas.BLUE, marker="o", linewidth=2, label="chain"),
        Line2D([], [], color=canvas.GREY, linewidth=1, label="coupling"),
        Line2D([], [], color=canvas.FAINT, marker="o", linewidth=0, label="unused qubit"),
    ]
    canvas.add_legend(axes, keys)


def _draw_overview(axes: Axes, used: Floats, window: Bbox) -> None:
    axes.add_patch(Rectangle((0, 0), 1, 1, color=canvas.FAINT))
    axes.plot(*used.T, ".", color=canvas.BLUE, markersize=1.5, markeredgewidth=0)
    outline = Rectangle((window.x0, window.y0), *window.size, fill=False, ec=canvas.INK, zorder=3)
    axes.add_patch(outline)
    _frame(axes, Bbox.unit().padded(0.04))
    axes.spines[:].set_visible(False)
    axes.set_xlabel("the whole chip,\nand the part\nin view", size=8.5, color=canvas.MUTED)


def _frame(axes: Axes, box: Bbox) -> None:
    axes.set(xlim=box.intervalx, ylim=box.intervaly[::-1], xticks=[], yticks=[])
    axes.set_aspect("equal", anchor="NW")
