"""Redraw the pictures of the manual: `python docs/figures/draw.py [NAME ...]`."""

import io
import sys
from pathlib import Path

import numpy as np
from PIL import Image

import qubo_compiler as qc
from qubo_compiler.experiment import reproduce
from qubo_compiler.report import plots
from qubo_compiler.report.plots.canvas import Picture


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


def main(names: list[str]) -> None:
    drawings = {
        draw.__name__: draw for draw in (cost, experiment, correlation, bit_layout, embedding)
    }
    for name in names or drawings:
        image = Image.open(io.BytesIO(drawings[name]().png())).convert("RGB")
        path = Path(__file__).with_name(f"{name}.png")
        # A palette makes the file a third of the size.
        image.quantize(256, dither=Image.Dither.NONE).save(path, optimize=True)
        print(path.name)


if __name__ == "__main__":
    main(sys.argv[1:])
