import subprocess
import sys

import pytest

from tests.report.cases import AWKWARD_NAMES, compile_pairs, table, tick_labels

matplotlib = pytest.importorskip("matplotlib")

from qubo_compiler.report import plots  # noqa: E402
from qubo_compiler.report.plots.ticks import FullNumbers  # noqa: E402


@pytest.mark.filterwarnings("error")
def test_awkward_names_are_plain_text_that_stays_in_the_picture():
    picture = plots.correlation(compile_pairs(*table(AWKWARD_NAMES)))
    picture.draw_without_rendering()
    axes = picture.axes[0]
    assert {"=1+1", "$a^$ & b", "Температур…пература_"} <= set(tick_labels(axes.yaxis))
    for text in axes.get_xticklabels() + axes.get_yticklabels():
        assert all(picture.bbox.contains(*corner) for corner in text.get_window_extent().corners())


@pytest.mark.filterwarnings("error")
def test_a_name_is_drawn_in_another_font_or_else_by_its_position():
    # matplotlib's STIX has this hiragana and its default font does not; no font has U+50000.
    picture = plots.bit_layout(compile_pairs(*table(["の", "b\U00050000", "c", "d", "e"])))
    picture.draw_without_rendering()
    assert tick_labels(picture.axes[0].yaxis)[:4] == ["intercept", "の", "#2", "c"]
    assert picture.description.count("#position") == 1


def test_a_picture_shows_in_a_notebook_and_changes_no_setting(paired):
    settings = dict(matplotlib.rcParams.copy())
    image, metadata = plots.bit_layout(paired)._repr_png_()
    assert image.startswith(b"\x89PNG")
    assert int.from_bytes(image[16:20]) > metadata["width"] == 640
    assert dict(matplotlib.rcParams.copy()) == settings


def test_matplotlib_is_imported_late_and_pyplot_never():
    program = """
import sys, dimod, qubo_compiler.report
assert "matplotlib" not in sys.modules
from qubo_compiler.report import plots
plots.embedding(qubo_compiler.compile(dimod.generators.ran_r(1, 3, seed=0)), "dwave").png()
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([-1500, -0.0, 0.1 + 0.2], ["−1,500", "0", "0.3"]),
        ([1000000.1, 1000000.2], ["1,000,000.1", "1,000,000.2"]),
        ([0, 1, -1e10, 6.25e10, 1e-9], ["0", "1", "−10¹⁰", "6.25×10¹⁰", "10⁻⁹"]),
    ],
)
def test_a_tick_label_is_its_whole_value(values, labels):
    assert FullNumbers().format_ticks(values) == labels
