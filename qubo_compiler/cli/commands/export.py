from typing import Annotated

import typer

import qubo_compiler as qc
from qubo_compiler.cli.commands.compile import SaveModel
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.messages import progress
from qubo_compiler.cli.paths import check_outputs
from qubo_compiler.cli.printing import print_bytes


def export(
    source: ModelFlags,
    output: Annotated[
        str, typer.Argument(metavar="OUTPUT", help="The file to write, or - for standard output.")
    ],
    to: Annotated[
        str | None,
        typer.Option(help="bqm, qbsolv, lp, ising, bqp or gset. By default, OUTPUT's ending."),
    ] = None,
    save: SaveModel = None,
) -> None:
    """Write the QUBO in another tool's format."""
    from qubo_compiler.io.exchange.exporting import export_format, exported_bytes

    format = export_format(output, to)
    check_outputs([source.file], save, chosen=None if output == "-" else output)
    compiled = source.model().compiled
    if save:
        qc.save(save, compiled)
    if output == "-":
        print_bytes(exported_bytes(compiled, format))
        return
    with progress("Writing"):
        qc.export(output, compiled, format=format)
