"""One web page that needs no script, no network and no other file."""

from __future__ import annotations

import logging
from importlib import resources
from typing import Any

from qubo_backends import FitReport
from qubo_backends.errors import InputError
from qubo_backends.registry import BackendLike
from qubo_compiler import __version__
from qubo_compiler.compiled import Compiled
from qubo_compiler.explain import markup
from qubo_compiler.explain.markup import Html, facts_table, joined, notice, tag
from qubo_compiler.explain.text import (
    STEP_HEADS,
    VIOLATION_HEADS,
    method_facts,
    solution_facts,
    step_rows,
    violation_rows,
)
from qubo_compiler.io.atomic import PathLike, require_writable, write_atomically
from qubo_compiler.report.constraints import Standing, standing_of
from qubo_compiler.report.device import DeviceCheck, device_check
from qubo_compiler.report.errors import (
    PLOTS_ADVICE,
    MissingMatplotlib,
    require_compiled,
    require_solution,
)
from qubo_compiler.report.fit import measure_fit
from qubo_compiler.report.gallery import NO_PICTURES, draw_gallery
from qubo_compiler.report.heading import summary_of, title_of
from qubo_compiler.solution import Solution
from qubo_compiler.solving.result import NO_BACKEND
from qubo_compiler.solving.stopping import OPTIMAL_GAP

# The policy makes the browser refuse scripts and requests, should any text ever escape.
_METADATA = Html("""<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
""")


def write_report(
    path: PathLike,
    solution: Solution,
    *,
    compiled: Compiled | None = None,
    X: Any = None,
    y: Any = None,
    check: FitReport | BackendLike | None = None,
    source: PathLike | None = None,
) -> None:
    """Write the solution, and whatever else is given, as one HTML file. Nothing is submitted.

    Parameters
    ----------
    compiled : Compiled
        The model that was solved. It adds the plan and the device check.
    X, y : as for the problem
        Rows on which to measure the fit.
    check : FitReport, or a backend's name or object
        By default the model is checked against the solution's own backend.
    source : path or text
        Where the problem came from, for the heading.
    """
    _require_matching(solution, compiled, X, y)
    require_writable(path, ".html", ".htm")
    fit = Html() if X is None else facts_table(measure_fit(solution, X, y).facts)
    device = device_check(check, solution, compiled)
    try:
        gallery, footnote = draw_gallery(solution, compiled, X, y, device), Html()
    except MissingMatplotlib:
        gallery, footnote = NO_PICTURES, tag("p", PLOTS_ADVICE)
        logging.getLogger(__name__).warning("The report has no pictures. %s", PLOTS_ADVICE)

    standing = standing_of(solution)
    if standing is None:
        result = joined([markup.solution_tables(solution), fit and tag("h3", "Fit"), fit])
        sections = [_section("Result", result, gallery.result)]
    else:
        result = joined([facts_table(solution_facts(solution)), _verdict(solution)])
        sections = [
            _section("Result", result, gallery.result),
            _section("Constraints", joined([standing.html(), _unlisted(solution, standing)])),
            _section("Values", markup.value_tables(solution)),
        ]
    steps = markup.named_numbers(STEP_HEADS, step_rows(solution) if compiled is None else [])
    sections.append(_section("Method", joined([facts_table(method_facts(solution)), steps])))
    if compiled is not None:
        sections.append(_section("Plan", _plan(compiled, solution), gallery.plan))
    if device is not None:
        sections.append(_section("Device check", _device(device), gallery.device))
    title = title_of(solution.problem, None if source is None else str(source))
    write_atomically(path, _document(title, solution, joined(sections), footnote).encode())


def _require_matching(solution: Solution, compiled: Compiled | None, X: Any, y: Any) -> None:
    require_solution(solution)
    if compiled is not None:
        require_compiled(compiled)
        if list(compiled.problem.names) != solution.names:
            raise InputError(
                "compiled has other variables than the solution; pass the model that was solved."
            )
    if (X is None) != (y is None):
        raise InputError("the fit needs both X and y; pass the two together, or neither.")


def _verdict(solution: Solution) -> Html:
    """What the gap does and does not say."""
    if not solution.feasible or solution.backend == NO_BACKEND:
        return Html()
    if not solution.problem.bound_is_cheap or solution.gap is None:
        return tag("p", "No bound is known, so nothing says how far this is from the optimum.")
    if solution.gap <= OPTIMAL_GAP:
        return tag("p", "The answer meets the bound, so none is better by more than 0.01%.")
    return tag(
        "p",
        "The bound is the optimum of a relaxation, which no answer can beat. The true optimum "
        "lies between the two, so this answer may be nearer to it than the gap, or be optimal.",
    )


def _unlisted(solution: Solution, standing: Standing) -> Html:
    """Broken rows of our own making, such as those behind a limit on the assets."""
    listed = set(standing.rows.names)
    others = [row for row in violation_rows(solution) if row[0] not in listed]
    return markup.named_numbers(VIOLATION_HEADS, others)


def _plan(compiled: Compiled, solution: Solution) -> Html:
    later = "This is the first round's plan. Later rounds move the ranges or change the weights."
    return joined(
        [tag("p", later) if len(solution.history) > 1 else "", markup.plan_tables(compiled.plan)]
    )


def _device(check: DeviceCheck) -> Html:
    report = check.report
    refusal = notice("Does not fit:", f"{report.reason}. {report.advice}", grave=True)
    return joined(["" if report.fits else refusal, facts_table(check.facts)])


def _section(title: str, tables: Html, pictures: Html | str = "") -> Html:
    return tag("section", tag("h2", title), tag("div", tables), pictures and tag("div", pictures))


def _document(title: str, solution: Solution, sections: Html, footnote: Html) -> str:
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    head = tag("head", _METADATA, tag("title", title), tag("style", Html(markup.STYLE + style)))
    summary = tag("p", summary_of(solution), css="summary")
    header = tag("header", tag("h1", title), summary, markup.solution_notices(solution), footnote)
    footer = tag("footer", f"Written by qubo-compiler {__version__}")
    body = tag("body", header, tag("main", sections), footer, css="qubo")
    return f'<!doctype html>\n<html lang="en">{head}{body}</html>\n'
