from typing import Annotated

import typer

from qubo_compiler.cli.flags.model import Input, named_in_report
from qubo_compiler.cli.flags.results import ResultFlags
from qubo_compiler.cli.saved_files import load_solution

SolutionFile = Annotated[
    str, typer.Argument(metavar="SOLUTION", help="The file that --save kept it in.")
]


def show(solution: SolutionFile, result: ResultFlags) -> None:
    """Print a saved solution again, or write it in another form."""
    result.check_paths(solution)
    result.conclude(load_solution(solution), Input(None, for_report=named_in_report(solution)))
