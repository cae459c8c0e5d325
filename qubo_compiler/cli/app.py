"""The commands, and what becomes of their errors."""

import os
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

import qubo_compiler as qc
from qubo_compiler.cli.commands.backends import backends
from qubo_compiler.cli.commands.check import check
from qubo_compiler.cli.commands.compare import compare
from qubo_compiler.cli.commands.compile import compile
from qubo_compiler.cli.commands.decode import decode
from qubo_compiler.cli.commands.export import export
from qubo_compiler.cli.commands.fetch import fetch
from qubo_compiler.cli.commands.payload import payload
from qubo_compiler.cli.commands.precompile import precompile
from qubo_compiler.cli.commands.predict import predict
from qubo_compiler.cli.commands.reproduce import reproduce
from qubo_compiler.cli.commands.show import show
from qubo_compiler.cli.commands.solve import solve
from qubo_compiler.cli.commands.submit import submit
from qubo_compiler.cli.exits import Exit
from qubo_compiler.cli.flags.group import with_groups
from qubo_compiler.cli.help import Command, Group
from qubo_compiler.cli.messages import forwarded, say
from qubo_compiler.cli.printing import drop_unwritten

PROGRAM = "qubo-compiler"
_PANELS = {
    "Solve": (solve, compile, predict, show),
    "Devices": (check, compare, backends, submit, fetch, payload),
    "Other tools": (export, decode, precompile),
    "The paper": (reproduce,),
}


def run_command(arguments: Sequence[str] | None) -> int:
    _replace_closed_streams()
    try:
        with forwarded():
            command_group().main(arguments, prog_name=PROGRAM)
    except SystemExit as end:
        return int(end.code or 0)
    except MemoryError:
        say("error", "out of memory. Use fewer columns, bits or reads.")
        return Exit.FAILED
    except OSError as error:
        # Named files explain their own failures, so this is standard output or a temporary file.
        say("error", f"reading or writing failed: {error.strerror or error}.")
        drop_unwritten()
        return Exit.FAILED
    except qc.QuboError as error:
        say("error", error)
        return Exit.of(error)
    return Exit.DONE


@cache
def command_group() -> typer.core.TyperGroup:
    app = typer.Typer(
        cls=Group,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_program)
    for panel, commands in _PANELS.items():
        for command in commands:
            app.command(cls=Command, rich_help_panel=panel)(with_groups(command))
    return typer.main.get_group(app)


def _replace_closed_streams() -> None:
    """After `2>&-`, or under a launcher with no console, Python has None for a stream."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open(mode, encoding="utf-8"))  # noqa: SIM115


def _print_version(wanted: bool) -> None:
    if wanted:
        print(PROGRAM, qc.__version__)
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Compile optimisation problems into small QUBOs, and solve them on any annealer.

    To begin: qubo-compiler solve model.lp, or qubo-compiler solve data.csv --target price
    """
