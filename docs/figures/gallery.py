"""Write docs/gallery.md from examples/: `python docs/figures/gallery.py [NAME ...]`.

The examples that are named are run too, to redraw their pictures.
"""

import ast
import contextlib
import runpy
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

FIGURES = Path(__file__).resolve().parent
EXAMPLES = FIGURES.parents[1] / "examples"

OPENING = """\
# Gallery

Each example is a whole program from `examples/`. Run one with `python examples/roster.py`. None needs an account.
Those that draw a picture need matplotlib, and save it in the current folder.

<!-- Written by docs/figures/gallery.py. Edit the examples, and run it again. -->"""  # noqa: E501

SECTIONS = {
    "Schedules, routes and graphs": {
        "roster": "Staff roster",
        "job_shop": "Job shop",
        "unit_commitment": "Unit commitment",
        "vehicle_routing": "Vehicle routing",
        "tour": "Travelling salesman",
        "quadratic_assignment": "Quadratic assignment",
        "colouring": "Graph colouring",
        "max_cut": "Max-cut",
    },
    "Other models": {
        "knapsack": "Knapsack",
        "integer_program": "Mixed-integer program",
        "portfolio": "Portfolio",
        "black_box": "Black-box optimisation",
    },
    "Regression and classification": {
        "regression": "Regression from a table",
        "device_rounds": "Rounds on a device",
        "published_pairs": "The published bit sharing",
        "sparse_regression": "Best subset and lasso",
        "svm": "Support vector machine",
        "grid_search": "With scikit-learn",
    },
}


def page() -> str:
    parts = [OPENING]
    for section, titles in SECTIONS.items():
        parts.append(f"## {section}")
        for name, title in titles.items():
            parts += [f"### {title}", *_entry(name, title)]
    return "\n\n".join(parts) + "\n"


def _entry(name: str, title: str) -> list[str]:
    source = (EXAMPLES / f"{name}.py").read_text(encoding="utf-8")
    tree = ast.parse(source)
    code = "\n".join(source.splitlines()[tree.body[0].end_lineno :]).strip()
    picture = [f"![{title}: the answer](figures/{name}.png)"] if "savefig" in code else []
    # The tests run the examples themselves, and pass over a block that is marked "py".
    return [f"{ast.get_docstring(tree)} (`examples/{name}.py`)", *picture, f"```py\n{code}\n```"]


def redraw(name: str) -> None:
    from draw import save

    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        save(Path(f"{name}.png").read_bytes(), FIGURES / f"{name}.png")


if __name__ == "__main__":
    for example in sys.argv[1:]:
        redraw(example)
    (FIGURES.parent / "gallery.md").write_text(page(), encoding="utf-8")
