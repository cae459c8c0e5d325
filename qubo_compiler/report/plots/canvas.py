"""The look that all pictures share. It is set on each figure, never in matplotlib's settings."""

from __future__ import annotations

import io
import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from qubo_compiler.report.plots.ticks import FullNumbers

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN = "#0072b2", "#d55e00", "#009e73"
ORANGE, PURPLE, SKY = "#e69f00", "#cc79a7", "#56b4e9"
INK, MUTED, GREY, FAINT = "#1f2933", "#52606d", "#9aa5b1", "#e4e7eb"
# From negative to positive.
DIVERGING = LinearSegmentedColormap.from_list(
    "signs", ["#00629b", SKY, "white", "#f2a56b", "#c24e00"]
)

_WIDTH_INCHES = 6.4
_LETTERS_IN_A_NOTE = 98
_LETTERS_IN_A_LEGEND = 80
_PNG_DPI = 180
_AT_THE_LEFT: dict[str, Any] = {"x": 0.016, "ha": "left", "parse_math": False}


class Picture(Figure):
    """A figure that shows in a notebook whether or not pyplot was ever imported."""

    @property
    def description(self) -> str:
        """The title and the note, for readers who cannot see the picture."""
        return " ".join(f"{self.get_suptitle()}. {self.get_supxlabel()}".split())

    def add_note(self, sentence: str) -> None:
        """Add to the note below the picture, unless it says so already."""
        note = " ".join(self.get_supxlabel().split())
        if sentence not in note:
            note = f"{note} {sentence}".strip()
            lines = textwrap.fill(note, _LETTERS_IN_A_NOTE, break_on_hyphens=False)
            self.supxlabel(lines, size=8.5, color=MUTED, **_AT_THE_LEFT)

    def png(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=_PNG_DPI, facecolor="white")
        return buffer.getvalue()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self.png(), {"width": round(100 * self.get_figwidth())}


def new_picture(title: str, note: str, height: float = 4.2) -> Picture:
    """An empty picture, with its title above and a note on how to read it below."""
    layout = ConstrainedLayoutEngine(w_pad=0.09, h_pad=0.09, wspace=0)
    picture = Picture(figsize=(_WIDTH_INCHES, height), layout=layout, facecolor="white")
    picture.suptitle(title, size=12, weight="bold", color=INK, **_AT_THE_LEFT)
    picture.add_note(note)
    return picture


def add_axes(picture: Picture, x: str = "", y: str = "", *, place: Any = 111) -> Axes:
    axes = picture.add_subplot(place, facecolor="white", axisbelow=True)
    axes.set_xlabel(x, size=10, color=INK)
    axes.set_ylabel(y, size=10, color=INK)
    axes.tick_params(which="both", color=GREY, labelcolor=MUTED, labelsize=9)
    axes.spines[:].set_color(GREY)
    axes.grid(False)
    return axes


def open_with_grid(axes: Axes) -> Axes:
    """For lines and points: open at the top and right, with a faint grid."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(True, color=FAINT, linewidth=0.7)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FullNumbers())
    return axes


def add_legend(axes: Axes, handles: list[Any] | None = None) -> None:
    """Above the axes, where it can hide nothing."""
    handles = handles or axes.get_legend_handles_labels()[0]
    fit_one_row = sum(len(str(key.get_label())) + 8 for key in handles) <= _LETTERS_IN_A_LEGEND
    axes.legend(
        handles=handles,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(handles) if fit_one_row else 3,
        frameon=False,
        fontsize=9,
        labelcolor=INK,
        borderpad=0,
        borderaxespad=0.7,
        columnspacing=1.4,
    )


def add_colour_bar(axes: Axes, colours: ScalarMappable, label: str, **options: Any) -> None:
    bar = axes.figure.colorbar(colours, cax=axes.inset_axes((1.03, 0, 0.035, 1)), **options)
    bar.set_label(label, size=9, color=INK)
    bar.ax.tick_params(which="both", color=GREY, labelcolor=MUTED, labelsize=8)
    bar.ax.spines[:].set_visible(False)
    bar.minorticks_off()


def count_along(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def log_scale(axes: Axes) -> None:
    """A logarithmic y axis with plain labels. Call it once the data is drawn."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1,) if high > 200 * low else (1, 2, 5)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FullNumbers())


def mark_infeasible(axes: Axes, places: list[tuple[float, float]]) -> None:
    if places:
        x, y = zip(*places, strict=True)
        axes.plot(x, y, "x", color=INK, markersize=10, mew=1.8, zorder=4, label="infeasible")
