"""`solve` and `check`: any problem on any backend, for a given effort."""

from __future__ import annotations

import inspect
from dataclasses import replace
from pathlib import Path
from typing import Any

from qubo_backends import FitReport, get_backend
from qubo_backends.arguments import positive_number, real_number, whole_number
from qubo_backends.clock import now
from qubo_backends.errors import InputError, unknown_name
from qubo_backends.program.rows import DEFAULT_TOLERANCE
from qubo_backends.registry import DEFAULT_BACKEND, BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.compiler import compile, compile_with
from qubo_compiler.io.atomic import PathLike
from qubo_compiler.options import FULL, KEEP_SOLUTIONS, Options
from qubo_compiler.planning import Settings
from qubo_compiler.problems.conversion import as_problem
from qubo_compiler.run import Run
from qubo_compiler.solution import Solution
from qubo_compiler.solving.choice import REFINE, STRATEGY_NAMES
from qubo_compiler.solving.interactive import ends_its_loop, status_line
from qubo_compiler.solving.loop import Progress
from qubo_compiler.solving.start import start_values

_COMPILE_KEYWORDS = set(inspect.signature(compile).parameters) - {"problem", "seed"}


@ends_its_loop
def solve(
    problem: Any,
    backend: BackendLike = DEFAULT_BACKEND,
    *,
    rounds: int | str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    strategy: str | None = None,
    start: Any = None,
    tolerance: float = DEFAULT_TOLERANCE,
    pool: int = 1,
    job_file: PathLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Solution:
    """The best answer that this backend can give for this effort. It fits the device by itself.

    Parameters
    ----------
    problem : whatever `compile` takes, or a `Compiled`
    backend : name, Backend or dimod.Sampler, default "native"
    rounds : int or "auto"
        The most submissions. "auto" goes on until progress or the time ends, but is 1 on a backend
        that is not declared `free`: a remote one, or a sampler of your own.
    time_limit : float, default None
        Seconds for the whole call. On a remote backend, the vendor's limit for one job.
    seed : int, default 0
    strategy : str, default None
        By default it is chosen to suit the problem and the backend; see `solution.strategy`.
    start : (variables,) array, dict by name, Solution or "random", default None
        By default a model with constraints starts from a first feasible point, which rounding and
        repair build. "random" goes without one.
    tolerance : float, default 1e-6
        How far a constraint may be missed.
    pool : int, default 1
        Keep up to this many feasible solutions whose discrete choices differ, in `solution.pool`.
    job_file : path, default None
        Keeps every submission. The same call again, or `load(job_file).result()`, goes on from it.
    progress : function of (done, rounds), default None
        By default a long solve shows a line of progress in a terminal or a notebook.
    **options
        The keywords of `compile`, and the backend's own.
    """
    started = now()
    run = plan_run(
        problem, backend, rounds, time_limit, seed, strategy, start, tolerance, options, pool
    )
    if job_file is not None:
        from qubo_compiler.io.saved.files import keep_in

        keep_in(Path(job_file), run)
    with status_line(progress, run.problem.sign) as status:
        # A function that the user gave to the backend must not be displaced.
        if status and not getattr(run.backend, "on_best", None):
            run.on_best = status.on_best
        return run.result(progress=status.after_round if status else progress, started=started)


def check(
    problem: Any,
    backend: BackendLike = DEFAULT_BACKEND,
    *,
    rounds: int | str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    strategy: str | None = None,
    start: Any = None,
    tolerance: float = DEFAULT_TOLERANCE,
    pool: int = 1,
    **options: Any,
) -> FitReport:
    """What the same call of `solve` would submit first, how often at most, and for how long.

    It needs no token and no network.
    """
    run = plan_run(
        problem, backend, rounds, time_limit, seed, strategy, start, tolerance, options, pool
    )
    return run.check()


def plan_run(
    problem: Any,
    backend: BackendLike,
    rounds: int | str,
    time_limit: float | None,
    seed: int,
    strategy: str | None,
    start: Any,
    tolerance: float,
    options: dict[str, Any],
    pool: int = 1,
) -> Run:
    """The arguments of `solve`, checked. Nothing is sent."""
    keywords = {name: value for name, value in options.items() if name in _COMPILE_KEYWORDS}
    chosen = get_backend(backend, **{k: v for k, v in options.items() if k not in keywords})
    if time_limit is not None:
        positive_number("time_limit", time_limit)
        if chosen.remote:
            chosen, time_limit = get_backend(chosen, time_limit=time_limit), None
    if isinstance(rounds, str) and rounds != "auto":
        raise InputError(f'rounds must be a whole number of at least 1, or "auto"; got {rounds!r}.')
    most = (None if chosen.free else 1) if rounds == "auto" else whole_number("rounds", rounds)
    if strategy is not None and strategy not in STRATEGY_NAMES:
        raise unknown_name("strategy", strategy, STRATEGY_NAMES)
    level = KEEP_SOLUTIONS if (pool := whole_number("pool", pool)) > 1 else FULL
    checked = replace(Options.checked(**keywords, seed=seed), presolve_level=level)

    if is_random := isinstance(start, str):
        if start != "random":
            raise InputError(f'start must be a point, a solution or "random"; got {start!r}.')
        start = None
    source: Any = problem
    if isinstance(problem, Compiled):
        if keywords or start is not None or strategy not in (None, REFINE):
            raise InputError(
                "a compiled model has its QUBO already. For another strategy, a start or compile's "
                "keywords, pass compiled.problem."
            )
        values = None
    else:
        source = as_problem(problem)
        checked.require_apt(source)
        values = None if start is None else start_values(source, start)
        if checked.names_variables:
            # Such options describe one QUBO for the whole problem.
            source, keywords = compile_with(source, checked, values), {}
    tolerance = real_number("tolerance", tolerance, least=0)
    settings = Settings(most, time_limit, checked.seed, tolerance, strategy, values, keywords, pool)
    return Run(source, chosen, {}, replace(settings, seeks_first_point=not is_random))
