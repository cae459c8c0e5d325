"""The pictures that apply to a result, as images inside the page."""

from __future__ import annotations

import base64
import html
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qubo_compiler.compiled import Compiled
from qubo_compiler.explain.markup import Html, joined, tag
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.report.device import DeviceCheck
from qubo_compiler.report.errors import NothingToDraw
from qubo_compiler.solution import Solution

if TYPE_CHECKING:
    from qubo_compiler.report.plots.canvas import Picture

# Past these sizes a picture would take longer to draw than the model took to compile.
_MOST_VARIABLES = 500
_MOST_COUPLINGS = 2_000_000


@dataclass(frozen=True)
class Gallery:
    """The pictures for each section of the page."""

    result: Html
    plan: Html
    device: Html


NO_PICTURES = Gallery(Html(), Html(), Html())


def draw_gallery(
    solution: Solution, compiled: Compiled | None, X: Any, y: Any, check: DeviceCheck | None
) -> Gallery:
    """Raises `MissingMatplotlib` without the `plots` extra."""
    from qubo_compiler.report import plots

    result, plan, device = [], [], []
    if X is not None:
        result.append(_image(plots.predictions, solution, X, y))
    if len(solution.history) > 1:
        result.append(_image(plots.convergence, solution))
    if compiled is not None:
        problem = compiled.problem
        if not isinstance(problem, BinaryProblem) and len(problem.names) <= _MOST_VARIABLES:
            # Otherwise the ranges are the bounds, and the correlations played no part.
            if compiled.plan.groups or compiled.plan.expected_loss is not None:
                plan.append(_image(plots.correlation, compiled))
            plan.append(_image(plots.bit_layout, compiled))
            plan.append(_image(plots.cost_against_variables, compiled))
        if compiled.model.num_couplings <= _MOST_COUPLINGS:
            plan.append(_image(plots.couplings, compiled))
        if check and check.backend and check.report.fits:
            device.append(_image(plots.embedding, compiled, check.backend))
    return Gallery(joined(result), joined(plan), joined(device))


def _image(draw: Callable[..., Picture], *arguments: Any) -> Html:
    try:
        picture = draw(*arguments)
    except NothingToDraw:
        return Html()
    source = f"data:image/png;base64,{base64.b64encode(picture.png()).decode()}"
    return tag("figure", Html(f'<img alt="{html.escape(picture.description)}" src="{source}">'))
