from typing import Annotated

import typer

import qubo_compiler as qc
from qubo_compiler.cli.flags.group import Json
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.paths import check_outputs
from qubo_compiler.cli.printing import print_json, print_text

SaveModel = Annotated[str | None, typer.Option(metavar="FILE.qcz", help="Keep the compiled model.")]


def compile(source: ModelFlags, save: SaveModel = None, json: Json = False) -> None:
    """Print the QUBO's size and plan, without solving it."""
    check_outputs([source.file], save)
    compiled = source.model().compiled
    if save:
        qc.save(save, compiled)
    if json:
        print_json(vars(compiled.plan))
    else:
        print_text(compiled.explain())
