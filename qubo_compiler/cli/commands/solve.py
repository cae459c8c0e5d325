from typing import Annotated

from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.flags.results import ResultFlags, Tolerance, tolerance_keyword
from qubo_compiler.cli.flags.running import RunFlags, option
from qubo_compiler.cli.messages import show_debug_log
from qubo_compiler.cli.runs import KeptRun


def solve(
    source: ModelFlags,
    annealer: BackendFlags,
    running: RunFlags,
    result: ResultFlags,
    job_file: Annotated[
        str | None,
        option(metavar="FILE.qcz", help="Keep every round here, or go on from those it holds."),
    ] = None,
    tolerance: Tolerance = None,
    debug: Annotated[bool, option("--debug", help="Log each choice of method, and why.")] = False,
) -> None:
    """Find the best answer that a backend can give, and print it."""
    from qubo_backends.clock import now

    if debug:
        show_debug_log()
    result.check_paths(source.file, *running.inputs, also=job_file)
    tolerance_keyword(tolerance)
    started, (backend, seconds) = now(), annealer.for_a_run()
    model = source.model(with_rows=bool(result.report))
    run = running.planned(model, backend, seconds, tolerance)
    KeptRun.of(run, job_file).finish(model, annealer, result, started)
