"""`compile`: the steps, in order."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qubo_backends.errors import (
    DeviceLimitError,
    InputError,
    PrecisionWarning,
    parameter,
    warn,
    worded,
)
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.axes import canonical_bases
from qubo_backends.registry import BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.encoding.allocation import Budget
from qubo_compiler.encoding.first_grid import first_grid, published_pairs
from qubo_compiler.encoding.published import basis_grid
from qubo_compiler.options import RELEASE_2, Options
from qubo_compiler.pipeline import Pipeline
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.conversion import as_problem
from qubo_compiler.problems.problem import Problem
from qubo_compiler.qubo.budget import OverBudget, qubo_within
from qubo_compiler.qubo.penalties import Penalties
from qubo_compiler.qubo.rows import row_terms
from qubo_compiler.qubo.tuning import tuned
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.pairs import SharingPlan
from qubo_compiler.ranges.pilots import choose_pilot, pilot_for_pairs, pilot_steps
from qubo_compiler.ranges.window import OWN_BITS
from qubo_compiler.solving.scoring import Decoder
from qubo_compiler.solving.start import start_point

# float64 has sixteen digits; past this range the objective is left with fewer than two.
_MAX_DYNAMIC_RANGE = 1e14


def compile(
    problem: Any,
    *,
    bits: int | None = None,
    max_variables: int | None = None,
    device: BackendLike | None = None,
    basis: Any = None,
    sharing: SharingPlan | str | None = "auto",
    pilot: Pilot | str | None = "auto",
    seed: int = 0,
    penalty: Any = None,
    encoding: Any = "auto",
) -> Compiled:
    """Turn a problem into one QUBO that is ready to check and solve.

    Parameters
    ----------
    bits : int, default 6 to 10
        For each continuous variable; shared numbers divide them by need.
    max_variables : int, default no limit
        For the whole QUBO. It is never exceeded.
    device : backend name or object, default None
        Take the budget and the precision from it, and pass its check.
    basis : (entries,) numbers, default None
        The published encoding: this basis for every variable, in raw units, with offset zero.
    sharing : "auto", "pairs", "tree", "blocks", "eigenvectors", a SharingPlan or None
    pilot : "auto", "metropolis", "analytic", a Pilot or None
    seed : int, default 0
    penalty : number, (constraints,) numbers, a dict by name, or "tuned"; default proven weights
        The weight on a constraint's squared violation.
    encoding : "auto", "binary", "unary", "one-hot", "domain-wall", or a dict of them by variable
        For integers and choices.
    """
    options = Options.checked(
        bits=bits,
        max_variables=max_variables,
        device=device,
        basis=basis,
        sharing=sharing,
        pilot=pilot,
        seed=seed,
        penalty=penalty,
        encoding=encoding,
    )
    return compile_with(as_problem(problem), options)


def compile_with(problem: Problem, options: Options, start: Floats | None = None) -> Compiled:
    """Each step, with the inverse that takes its answers back."""
    options.require_apt(problem)
    decoder = Pipeline(problem, options, one_qubo=True).decoder()
    return encode(decoder, options, None if start is None else start_point(decoder, start))


def encode(decoder: Decoder, options: Options, centre: Floats | None = None) -> Compiled:
    """The reduced program as a QUBO."""
    with canonical_bases(options.presolve_level != RELEASE_2):
        return _fitted(decoder, options, centre)


def _fitted(decoder: Decoder, options: Options, centre: Floats | None) -> Compiled:
    """The one retry is for a device whose check says no."""
    program, device = decoder.reduced.program, options.device
    budget, pilot = options.budget(program), None
    if options.basis is None or isinstance(options.pilot, Pilot):
        pilot = choose_pilot(program, options.pilot, options.seed)  # where to look
        pilot = pilot if centre is None else Pilot.from_root(centre, pilot.root)
    report = None
    while True:
        try:
            compiled = _within(budget, decoder, pilot, options)
        except OverBudget as error:
            if device is None:
                raise
            reason = report.reason if report else str(error).partition(".")[0]
            call = f'qubo_compiler.solve(problem, "{device.name}")'
            raise DeviceLimitError(
                f"no encoding fits {device.name}: {reason}. Nothing was sent. Use "
                f"{worded(call, 'the solve command')}, which takes it in pieces, or make "
                "the problem, its integer ranges or its basis smaller."
            ) from None
        if device is None or (report := device.check(compiled.model)).fits:
            return _with_tuned_weights(compiled, options) if options.tunes else compiled
        size, clique = compiled.num_variables, budget.clique or 0
        if size == 0:
            report.require()
        # Any model fits as a clique, so the steps down stop there first.
        budget = replace(budget, total=max(size * 3 // 4, clique) if size > clique else size - 1)


def _within(budget: Budget, decoder: Decoder, pilot: Pilot | None, options: Options) -> Compiled:
    program = decoder.reduced.program
    given = None if options.tunes else options.penalty
    penalties = Penalties.initial(
        program.constraints, given, len(decoder.lowering.program.constraints)
    )
    pilot, sharing = _sharing(program, pilot, penalties, budget, options)  # who moves together
    grids = partial(first_grid, program, pilot, sharing, options.basis, options.bits)
    is_finite = False
    with suppress(FloatingPointError), np.errstate(over="raise"):
        qubo = qubo_within(budget, program, grids, penalties)  # its inverse is qubo.encoding
        # Products of matrices overflow without a sign.
        is_finite = qubo.is_finite
    if not is_finite:
        raise InputError(
            "the problem's numbers are so large or so small that its costs overflow float64. "
            "Rescale the data, the coefficients or the bounds towards 1."
        )
    if qubo.penalised.any() and (qubo.dynamic_range or 0) > _MAX_DYNAMIC_RANGE:
        warn(
            f"the penalties give the QUBO a dynamic range of {qubo.dynamic_range:.1e}, at which "
            "float64 loses the objective. Narrow the bounds, or set a lower "
            f"{parameter('penalty')}.",
            PrecisionWarning,
        )
    pairs = sharing if isinstance(sharing, SharingPlan) else None
    if pairs and not len(program.constraints):
        # Later rounds give each variable its own bits, and must not outgrow this one by that.
        qubo = replace(qubo, budget=replace(budget, total=qubo.model.num_variables))
    if isinstance(decoder.problem, BinaryProblem) and program.movable.all():
        qubo = replace(qubo, given=decoder.problem.bqm)
    steps = pilot_steps(program, pilot, options.pilot, qubo.grid.window.kind)
    return Compiled(decoder, qubo, pilot, pairs, options.basis is None, steps)


def _with_tuned_weights(compiled: Compiled, options: Options) -> Compiled:
    if (qubo := tuned(compiled.qubo, options.device, options.seed)) is compiled.qubo:
        return compiled
    steps = (*compiled.classical_steps, "rehearsal for the penalty weights")
    return replace(compiled, qubo=qubo, classical_steps=steps)


def _sharing(
    program: Program, pilot: Pilot | None, penalties: Penalties, budget: Budget, options: Options
) -> tuple[Pilot | None, str | SharingPlan]:
    """A basis shares only by published pairs: those that were asked for, or that a budget needs."""
    if options.basis is None or isinstance(options.sharing, SharingPlan):
        return pilot, options.sharing
    own = basis_grid(program, options.basis)
    slacks = row_terms(program, own, penalties).slack_bits if len(program.constraints) else 0
    saving = own.encoding.num_bits + slacks - budget.total
    if options.sharing == OWN_BITS or (saving <= 0 and options.sharing != "pairs"):
        return pilot, SharingPlan((), 0)
    pilot = pilot or pilot_for_pairs(program, options.pilot, options.seed)
    return pilot, published_pairs(program, pilot, len(options.basis), saving)
