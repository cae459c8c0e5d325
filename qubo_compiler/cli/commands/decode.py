from typing import Annotated

import typer

import qubo_compiler as qc
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.flags.results import ResultFlags, Tolerance, tolerance_keyword


def decode(
    source: ModelFlags,
    samples: Annotated[
        str, typer.Argument(metavar="SAMPLES", help="Bits or spins: text, JSON or .npy, or -.")
    ],
    result: ResultFlags,
    cut: Annotated[
        bool, typer.Option("--cut", help="They are sides of the nodes of a gset export.")
    ] = False,
    tolerance: Tolerance = None,
) -> None:
    """Turn samples that another tool found for an export into an answer.

    FILE is the model that export saved, or the same problem with the same options.
    """
    result.check_paths(source.file, samples)
    settings, model = tolerance_keyword(tolerance), source.model(with_rows=bool(result.report))
    model.note_compiled_again("export --save")
    found = qc.read_samples(samples, model.compiled, cut=cut)
    result.conclude(model.compiled.solution_from(found, **settings), model)
