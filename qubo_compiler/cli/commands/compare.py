from dataclasses import replace
from typing import Annotated

import typer

import qubo_compiler as qc
from qubo_compiler.cli.figures import drawing_to
from qubo_compiler.cli.flags.backend import BackendFlags, chosen_backend
from qubo_compiler.cli.flags.group import Json, refuse
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.flags.running import RunFlags, option
from qubo_compiler.cli.messages import progress
from qubo_compiler.cli.printing import print_json, print_table


def compare(
    source: ModelFlags,
    annealer: BackendFlags,
    running: RunFlags,
    seeds: Annotated[int, option(help="Runs of each backend, 3 by default.")] = 3,
    controls: Annotated[bool, option(help="Also run descent and a blind sampler.")] = True,
    figure: Annotated[
        str | None, typer.Option(metavar="FILE.png", help="Draw the runs: png, svg or pdf.")
    ] = None,
    json: Json = False,
) -> None:
    """Solve on several backends, each beside two cheap controls, and print a row for each run.

    Name them with commas: --backend native,dwave-emulator. A paid one needs --rounds.
    """
    if annealer.backend is None:
        raise qc.InputError("compare needs --backend, such as native,dwave-emulator.")
    refuse({"pool": running.pool} if running.pool else {}, "compare")
    backends = [chosen_backend(name.strip()) for name in annealer.backend.split(",")]
    draw = None if figure is None else drawing_to(figure, "comparison", [source.file or "-"])
    run = running.planned(model := source.model(), backends[0])
    given = replace(annealer, backend=None).options() | model.keywords
    given |= {"rounds": run.settings.rounds if running.rounds not in (None, "auto") else "auto"}
    given |= {"start": run.settings.start if running.inputs else running.start}
    given |= {"seeds": seeds, "seed": model.seed, "strategy": running.strategy}
    with progress("Comparing") as bar:
        table = qc.compare(model.problem, backends, controls=controls, progress=bar, **given)
    if json:
        runs = zip(table.to_dict("records"), table.attrs["values"], strict=True)
        print_json({"runs": [row | {"values": values} for row, values in runs]})
    else:
        shown = table.round({"seconds": 2, "device_seconds": 3}).astype(object).fillna("-")
        cells = shown.map(lambda cell: f"{cell:.8g}" if isinstance(cell, float) else str(cell))
        heads = [name.replace("_", " ") for name in table]
        print_table(heads, cells.to_numpy().tolist(), "<<><>>>>><<<")
    if draw:
        draw(table)
