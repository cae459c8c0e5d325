"""Redraw the pictures of the manual: `python docs/figures/draw.py [NAME ...]`."""

import io
import itertools
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import qubo_compiler as qc
from qubo_compiler.experiment import reproduce
from qubo_compiler.report import plots
from qubo_compiler.report.plots.canvas import Picture


def sharing() -> Figure:
    """Every point that six bits can stand for, in two of the compiler's own encodings."""
    pilot = qc.Pilot([0, 0], [[1, 0.98], [0.98, 1]])
    problem = qc.QuadraticProgram(np.eye(2), [0, 0])
    angles = np.linspace(0, 2 * np.pi, 200)
    likely = 2.45 * np.linalg.cholesky(pilot.covariance) @ [np.cos(angles), np.sin(angles)]
    figure = Figure(figsize=(7.6, 4.7), dpi=110, layout="constrained")
    kinds = {"Each weight has 3 bits of its own": None, "The weights share 6 bits": "eigenvectors"}
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (title, kind) in zip(panels, kinds.items(), strict=True):
        compiled = qc.compile(problem, pilot=pilot, sharing=kind, max_variables=6)
        points = compiled.decode(np.array(list(itertools.product((0, 1), repeat=6))))
        axes.fill(*likely, color="#fbd9a5", label="where the best fit is likely to be")
        axes.plot(*points.T, "o", markersize=3.5, label="the 64 values that the bits can take")
        axes.set(title=title, xlabel="first weight", aspect="equal", xticks=[], yticks=[])
    panels[0].set_ylabel("second weight")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def cost() -> Picture:
    """The bound holds for the mean over a pilot, so many optima are drawn from one."""
    random, size = np.random.default_rng(0), 20
    distances = np.abs(np.subtract.outer(range(size), range(size)))
    scales = random.choice([-1, 1], size) * random.uniform(0.5, 2, size)
    pilot = qc.Pilot(np.zeros(size), 0.99**distances * np.outer(scales, scales))
    X = random.normal(size=(100, size))
    models = [
        qc.compile(qc.Regression(X, X @ weights, fit_intercept=False), pilot=pilot)
        for weights in random.multivariate_normal(pilot.mean, pilot.covariance, size=100)
    ]
    picture = plots.cost_against_variables(models, range(20, 121, 20), backend="native")
    picture.add_note(
        f"Each problem is a regression whose {size} weights are drawn from the pilot, with a "
        "correlation of ±0.99 between neighbours."
    )
    return picture


def experiment() -> Picture:
    """At the published settings, which take minutes."""
    return plots.experiment(reproduce())


def correlation() -> Picture:
    return plots.correlation(_paired_model())


def bit_layout() -> Picture:
    return plots.bit_layout(_paired_model())


def embedding() -> Picture:
    return plots.embedding(_paired_model(), "dwave")


def _paired_model() -> qc.Compiled:
    """The example of pictures.md."""
    random = np.random.default_rng(0)
    X = random.normal(size=(200, 5))
    X[:, 1] += 3 * X[:, 0]
    X[:, 4] -= 2 * X[:, 2]
    y = X @ [2, -1, 0.5, 3, 1] + random.normal(size=200)
    return qc.compile(qc.Regression(X, y), sharing="pairs")


def save(png: bytes, path: Path) -> None:
    """A palette makes the file a third of the size."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(256, dither=Image.Dither.NONE).save(path, optimize=True)
    print(path.name)


def main(names: list[str]) -> None:
    drawings = sharing, cost, experiment, correlation, bit_layout, embedding
    by_name = {draw.__name__: draw for draw in drawings}
    for name in names or by_name:
        figure, png = by_name[name](), io.BytesIO()
        if isinstance(figure, Picture):
            png.write(figure.png())
        else:
            figure.savefig(png, bbox_inches="tight")
        save(png.getvalue(), Path(__file__).with_name(f"{name}.png"))


if __name__ == "__main__":
    main(sys.argv[1:])
