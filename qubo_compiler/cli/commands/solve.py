from typing import Annotated

import qubo_compiler as qc
from qubo_compiler.cli.flags.backend import BackendFlags, flag
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.flags.results import ResultFlags, Tolerance, checked_tolerance
from qubo_compiler.cli.jobs import kept_if_left
from qubo_compiler.cli.messages import progress


def solve(
    source: ModelFlags,
    annealer: BackendFlags,
    result: ResultFlags,
    rounds: Annotated[
        int, flag(min=1, help="The most submissions; each refines the last. By default 1.")
    ] = 1,
    tolerance: Tolerance = None,
) -> None:
    """Compile a problem, anneal it, and print the answer."""
    from qubo_compiler.cli.watched import Watched

    result.check_paths(source.file)
    backend, settings = Watched(inner=annealer.chosen()), checked_tolerance(tolerance)
    model = source.model(with_rows=bool(result.report))

    def first_job() -> qc.Submission | None:
        # Trouble in a later round is not raised: the best answer so far comes back.
        jobs = backend.jobs
        return qc.Submission(model.compiled, backend.name, jobs[0]) if len(jobs) == 1 else None

    with kept_if_left(first_job, annealer, result.json), progress("Annealing") as advance:
        solution = model.compiled.solve(
            backend, seed=source.seed, rounds=rounds, progress=advance, **settings
        )
    result.deliver(solution, model)
