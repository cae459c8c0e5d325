"""The binary variables: what each one moves, and how they are coupled."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm, to_rgb
from matplotlib.patches import Patch
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program.arrays import inverse_or_one
from qubo_compiler.compiled import Compiled
from qubo_compiler.report.errors import require_bits
from qubo_compiler.report.plots import canvas
from qubo_compiler.report.plots.labels import name_ticks
from qubo_compiler.report.plots.ticks import FullNumbers

# With more cells than this to a side, a lone one would be too small to see.
_MOST_CELLS = 300
_MOST_RULED = 110
# A step of 2⁻¹⁰ of a variable's largest, or less, gets the palest shade.
_OCTAVES, _PALEST = 10, 0.12


def bit_layout(compiled: Compiled) -> canvas.Picture:
    """The matrix `B` of `x = offset + Bz`: a row for each variable, a column for each bit."""
    require_bits(compiled)
    matrix = abs(compiled.encoding.matrix)
    rows, bits = matrix.shape
    relative = sparse.diags_array(inverse_or_one(matrix.max(axis=1).toarray().ravel())) @ matrix
    moved = np.bincount(matrix.indices, minlength=bits)
    cells = _pooled(relative @ sparse.diags_array(np.where(moved > 1, -1.0, 1.0)))

    colours = np.where(cells[..., None] < 0, to_rgb(canvas.VERMILION), to_rgb(canvas.BLUE))
    octaves = np.log2(np.abs(cells).clip(min=2.0**-_OCTAVES))
    depth = np.interp(octaves, (-_OCTAVES, 0), (_PALEST, 1)) * (cells != 0)
    picture = canvas.new_picture(
        "Which bits move which variables",
        "A column is one binary variable. A darker cell is a larger step for that row's variable.",
        height=min(2.1 + 0.2 * rows, 5.6),
    )
    axes = canvas.add_axes(picture, "binary variable")
    _show(axes, 1 - depth[..., None] * (1 - colours), matrix.shape, aspect="auto")
    name_ticks(axes.yaxis, compiled.problem.names)
    canvas.count_along(axes.xaxis)

    # Slacks and the switches of a limit on features move none of the user's variables.
    if (idle := np.flatnonzero(moved == 0)).size:
        axes.bar(idle, rows, width=1, bottom=-0.5, color=canvas.FAINT, linewidth=0, zorder=0.4)
    kinds = (
        ("own", canvas.BLUE, moved == 1),
        ("shared", canvas.VERMILION, moved > 1),
        ("for constraints", canvas.FAINT, moved == 0),
    )
    keys = [Patch(color=hue, label=f"{of.sum():,} {kind}") for kind, hue, of in kinds if of.any()]
    canvas.add_legend(axes, keys)
    return picture


def couplings(compiled: Compiled) -> canvas.Picture:
    """The BQM as a symmetric matrix, with its linear biases on the diagonal."""
    require_bits(compiled)
    bqm, labels = compiled.bqm, compiled.model.variables
    linear, (rows, columns, biases), *_ = bqm.to_numpy_vectors(list(labels))
    half = sparse.coo_array((biases, (rows, columns)), shape=(len(linear),) * 2)
    cells = _pooled(half + half.T + sparse.diags_array(linear))

    picture = canvas.new_picture(
        "The binary model's coefficients",
        f"Variables: {len(linear):,}. Couplings: {len(biases):,}. Linear biases are on the "
        "diagonal, and white is zero. The colour scale is logarithmic on both sides of zero.",
        height=min(3 + 0.4 * len(linear), 5.2),
    )
    axes = canvas.add_axes(picture, "binary variable", "binary variable")
    sizes = np.abs(cells[cells != 0]) if cells.any() else np.ones(1)
    top = math.ceil(np.log10(sizes.max()))
    bottom = min(max(math.floor(np.log10(sizes.min())), top - 5), top - 1)
    scale = SymLogNorm(10.0**bottom, linscale=0.7, vmin=-(10.0**top), vmax=10.0**top)
    _show(axes, np.ma.masked_equal(cells, 0), half.shape, cmap=canvas.DIVERGING, norm=scale)
    powers = 10.0 ** np.arange(bottom, top + 1)
    ticks = [*-powers[::-1], 0, *powers]
    canvas.add_colour_bar(axes, axes.images[0], "bias", ticks=ticks, format=FullNumbers())
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(labels, range):
            canvas.count_along(axis)
        else:
            name_ticks(axis, labels)
    return picture


def _pooled(matrix: sparse.sparray) -> Floats:
    """A small dense matrix. Where entries fall in one cell, the largest in size stands for all."""
    entries, shape = matrix.tocoo(), np.minimum(matrix.shape, _MOST_CELLS)
    sides = zip(entries.coords, shape, matrix.shape, strict=True)
    places = tuple(at.astype(np.int64) * cells // size for at, cells, size in sides)
    highest, lowest = np.zeros(shape), np.zeros(shape)
    np.maximum.at(highest, places, entries.data)
    np.minimum.at(lowest, places, entries.data)
    return np.where(highest >= -lowest, highest, lowest)


def _show(axes: Axes, cells: Floats, shape: tuple[int, ...], **options: Any) -> None:
    rows, columns = shape
    extent = (-0.5, columns - 0.5, rows - 0.5, -0.5)
    axes.imshow(cells, extent=extent, origin="upper", interpolation="nearest", **options)
    if max(shape) <= _MOST_RULED:
        axes.hlines(np.arange(1, rows) - 0.5, *extent[:2], color="white", linewidth=0.6)
        axes.vlines(np.arange(1, columns) - 0.5, *extent[2:], color="white", linewidth=0.6)
    axes.set(xlim=extent[:2], ylim=extent[2:])
