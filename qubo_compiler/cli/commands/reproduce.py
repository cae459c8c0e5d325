from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import qubo_compiler as qc
from qubo_compiler.cli.flags.group import Json
from qubo_compiler.cli.messages import progress
from qubo_compiler.cli.paths import check_outputs
from qubo_compiler.cli.printing import print_json, print_text

_PICTURES = ("png", "svg", "pdf")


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

    draw = None if figure is None else _drawing_to(figure)
    with progress("Annealing") as advance:
        result = experiment.reproduce(quick=quick, seed=seed, progress=advance)
    if json:
        print_json(result.to_dict())
    else:
        print_text(result)
    if draw:
        draw(result)


def _drawing_to(path: str) -> Callable[[Any], None]:
    """A bad path, or no matplotlib, shows here and not after minutes of annealing."""
    from qubo_compiler.io.atomic import replacing
    from qubo_compiler.report import plots

    format = Path(path).suffix.lower().removeprefix(".")
    if format not in _PICTURES:
        raise qc.InputError(f"--figure must end in .png, .svg or .pdf; got {path!r}.")
    check_outputs([], chosen=path)

    def draw(result: Any) -> None:
        with replacing(path) as file:
            plots.experiment(result).savefig(file, format=format)

    return draw
