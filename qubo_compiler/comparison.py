"""`compare`: will this device do better on my model than my own machine does?"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from inspect import signature
from typing import TYPE_CHECKING, Any

from qubo_backends import Backend, get_backend
from qubo_backends.arguments import whole_number
from qubo_backends.clock import now
from qubo_backends.errors import (
    BackendWarning,
    InputError,
    QuboError,
    parameter,
    unknown_name,
    warn,
)
from qubo_backends.local.controls import Control, controls_for
from qubo_backends.program.rows import DEFAULT_TOLERANCE
from qubo_backends.registry import BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.compiler import compile
from qubo_compiler.problems.conversion import as_problem
from qubo_compiler.run import Run
from qubo_compiler.solver import plan_run
from qubo_compiler.solving.stopping import MAX_AUTOMATIC_ROUNDS

if TYPE_CHECKING:
    import pandas as pd

# The sampler of a row that is not a control's.
ITSELF = "itself"
_FIGURES = ("first_objective", "objective", "submissions", "seconds", "device_seconds")
COLUMNS = ("backend", "sampler", "seed", "feasible", *_FIGURES, "emulated", "strategy", "stopped")
_OPTIONAL = ("first_objective", "device_seconds")


def compare(
    problem: Any,
    backends: Sequence[BackendLike],
    *,
    seeds: int = 3,
    controls: bool = True,
    rounds: int | str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    strategy: str | None = None,
    start: Any = None,
    tolerance: float = DEFAULT_TOLERANCE,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve on each backend and on its two controls, and give a row for each run.

    Parameters
    ----------
    problem : whatever `solve` takes
    backends : list of names, Backends or dimod.Samplers
    seeds : int, default 3
        How many runs each gets, with seeds that count up from `seed`.
    controls : bool, default True
        Also run steepest descent and a blind sampler, with each backend's limits and reads. They
        get the same `rounds` or, without that, as many submissions as the backend made.
    rounds : int or "auto"
        A backend that is not free runs only if this is given. Its total is shown first, on stderr.
    progress : function of (done, runs), default None
    **options
        The other keywords of `solve`. An option of a backend goes to each one that has it.
    """
    import pandas as pd

    source = problem if isinstance(problem, Compiled) else as_problem(problem)
    numbers = range(whole_number("seed", seed, least=0), seed + whole_number("seeds", seeds))
    shared = {name: options.pop(name) for name in signature(compile).parameters.keys() & options}
    chosen = _labelled(backends, options)

    def planned(backend: Backend, at: int) -> Run:
        return plan_run(source, backend, rounds, time_limit, at, strategy, start, tolerance, shared)

    # Every refusal comes before the first job.
    runs = [(label, planned(backend, at)) for label, backend in chosen.items() for at in numbers]
    paid = [label for label, backend in chosen.items() if not backend.free]
    if paid and rounds == "auto":
        raise InputError(
            f"{', '.join(paid)} may cost money, so give {parameter('rounds')}: each seed sends up "
            "to that many jobs. Nothing was sent."
        )
    per_round: dict[str, float | None] = {}
    for label, run in dict(runs).items():
        if label in paid or run.backend.emulated:
            report = run.check().times(seeds)
            total, most = report.total_seconds, run.settings.rounds or MAX_AUTOMATIC_ROUNDS
            per_round[label] = total and total / (seeds * most)
        if label in paid:
            report.require()
            cost = f", for about {total:,.3g} s of device time" if total else ""
            print(f"{label} will get at most {report.submissions:,} jobs{cost}.", file=sys.stderr)

    rows: list[dict[str, Any]] = []

    def record(label: str, sampler: str, run: Run) -> None:
        started, moments = now(), []
        solution = run.result(progress=lambda *_: moments.append(now() - started))
        history, each = solution.history, per_round.get(label) if sampler == ITSELF else None
        best = [entry.objective if entry.feasible else math.nan for entry in history]
        row = {name: getattr(solution, name, None) for name in COLUMNS}
        row |= {"backend": label, "sampler": sampler, "seed": run.settings.seed}
        row |= {"submissions": len(history), "device_seconds": each and each * len(history)}
        trace = [*zip(moments, best, strict=False)]
        rows.append(row | {"traces": trace, "values": solution.values.tolist()})
        if run.error:
            raise run.error

    try:
        for done, (label, run) in enumerate(runs, 1):
            record(label, ITSELF, run)
            made, settings = rows[-1]["submissions"], run.settings
            if controls and made and not isinstance(run.backend, Control):
                # A control takes only QUBOs, so it cannot follow a model that went whole.
                same = None if strategy == "whole" else strategy
                settings = replace(settings, rounds=settings.rounds or made, strategy=same)
                for control in controls_for(run.backend):
                    record(label, control.name, Run(run.source, control, {}, settings))
            if progress:
                progress(done, len(runs))
    except (QuboError, KeyboardInterrupt) as error:
        if not rows:
            raise
        # The runs so far may have been paid for.
        cause = str(error) or "It was interrupted."
        warn(f"the comparison ended early, with {len(rows)} rows: {cause}", BackendWarning)
    table = pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(_OPTIONAL, float))
    table.attrs = {name: [row[name] for row in rows] for name in ("traces", "values")}
    table.attrs["maximise"] = runs[0][1].problem.maximise
    return table


def _labelled(backends: Sequence[BackendLike], options: dict[str, Any]) -> dict[str, Backend]:
    """Each with those of the options that it has. A name that repeats gets a number."""
    if not isinstance(backends, list | tuple) or not backends:
        raise InputError(f'backends must be a list, such as ["native", "neal"]; got {backends!r}.')
    chosen, known = dict[str, Backend](), set[str]()
    for at, backend in enumerate(map(get_backend, backends), 1):
        known |= (own := {field.name for field in fields(backend)})
        label = f"{backend.name} #{at}" if backend.name in chosen else backend.name
        chosen[label] = get_backend(backend, **{key: options[key] for key in own & set(options)})
    for name in set(options) - known:
        raise unknown_name("option of these backends", name, sorted(known))
    if sum(it.remote for it in chosen.values()) > 1 and {"token", "endpoint"} & set(options):
        raise InputError(
            "one token or endpoint would go to several services. Set each one's in the environment."
        )
    return chosen
