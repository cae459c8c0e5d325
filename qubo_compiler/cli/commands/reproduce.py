from typing import Annotated

import typer

from qubo_compiler.cli.figures import drawing_to
from qubo_compiler.cli.flags.group import Json
from qubo_compiler.cli.messages import progress
from qubo_compiler.cli.printing import print_json, print_text


def reproduce(
    quick: Annotated[bool, typer.Option("--quick", help="Anneal a hundredth as long.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="For the data and the annealer.")] = 0,
    figure: Annotated[
        str | None, typer.Option(metavar="FILE.png", help="Draw the result: png, svg or pdf.")
    ] = None,
    json: Json = False,
) -> None:
    """Run the published experiment, and print its table beside the paper's."""
    from qubo_compiler import experiment

    draw = None if figure is None else drawing_to(figure, "experiment")
    with progress("Annealing") as advance:
        result = experiment.reproduce(quick=quick, seed=seed, progress=advance)
    if json:
        print_json(result.to_dict())
    else:
        print_text(result)
    if draw:
        draw(result)
