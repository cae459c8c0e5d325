from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import qubo_compiler as qc
from qubo_compiler.cli.commands.show import SolutionFile
from qubo_compiler.cli.flags.group import Json
from qubo_compiler.cli.flags.table import TableFlags
from qubo_compiler.cli.messages import printable, progress, say
from qubo_compiler.cli.paths import check_outputs
from qubo_compiler.cli.printing import print_bytes, print_json
from qubo_compiler.cli.saved_files import load_solution

if TYPE_CHECKING:
    from qubo_compiler.data import Features
    from qubo_compiler.io.tables import Table


def predict(
    solution: SolutionFile,
    file: Annotated[str, typer.Argument(metavar="TABLE", help="New rows, or - to read them in.")],
    table: TableFlags,
    output: Annotated[
        str | None, typer.Option(metavar="FILE.csv", help="Write the CSV here, not to the screen.")
    ] = None,
    json: Json = False,
) -> None:
    """Apply a saved solution to a new table, and print a prediction for each row as CSV.

    The table needs only the columns that have a weight.
    """
    from qubo_compiler.io.atomic import write_atomically
    from qubo_compiler.io.spreadsheet import csv_text

    check_outputs([solution, file], csv=output)
    fitted = load_solution(solution)
    features, target = _features_and_target(fitted)
    if not fitted.feasible:
        say("warning", "this solution is infeasible.")
    with progress("Reading") as advance:
        new = qc.read_table(
            file, like=features, progress=lambda at: advance(at, 1), **table.given()
        )
    rows, predictions = new.rows.tolist(), fitted.predict(new.X).tolist()
    _warn_of_unfamiliar_values(fitted, new)
    text = csv_text([("row", printable(target)), *zip(rows, predictions, strict=True)])
    if output:
        write_atomically(output, text.encode())
    if json:
        print_json({"target": target, "rows": rows, "predictions": predictions})
    elif not output:
        print_bytes(text.encode())


def _features_and_target(solution: qc.Solution) -> tuple[Features, str]:
    problem = solution.problem
    if isinstance(problem, qc.Regression):
        features = problem.summary.features
        needed = features.weighted(solution.values[int(problem.fit_intercept) :])
        # With no column at all, nothing would tell the rows.
        return needed if needed.columns else features, problem.summary.target
    if isinstance(problem, qc.SVM):
        return problem.features, "class"
    raise qc.InputError(
        "only a regression or an SVM predicts. For this solution's values, use show."
    )


def _warn_of_unfamiliar_values(solution: qc.Solution, new: Table) -> None:
    """Often the only sign of columns in another order or another unit."""
    from qubo_compiler.io.tables.wording import some

    problem = solution.problem
    if isinstance(problem, qc.Regression) and (far := problem.summary.unfamiliar_columns(new.X)):
        advice = "Check the columns' order and units."
        say("warning", f"the values in {some(far)} are far from those in training. {advice}")
