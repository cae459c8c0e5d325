"""`compile`: the steps, in order."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import dimod
import numpy as np

from qubo_backends.errors import InputError, PrecisionWarning, warn
from qubo_backends.registry import BackendLike
from qubo_compiler.compiled import Compiled
from qubo_compiler.layout import Layout, lay_out
from qubo_compiler.options import Options
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.dimod_models import from_dimod
from qubo_compiler.problems.problem import ProgramProblem, Readout
from qubo_compiler.program import Program, presolve
from qubo_compiler.qubo.penalties import Penalties
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.pairs import SharingPlan
from qubo_compiler.ranges.window import OWN_BITS
from qubo_compiler.stage import BinaryStage, OverBudget, Setting, Stage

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
) -> Compiled:
    """Turn a problem, or a dimod BQM, QM or CQM, into a QUBO that is ready to check and solve.

    Parameters
    ----------
    bits : int
        For each continuous variable; shared numbers divide them by need. By default 6 to 10.
    max_variables : int
        For the whole QUBO. It is never exceeded.
    device : backend name or object
        Take the budget and the precision from it, and pass its check.
    basis : sequence of numbers
        The published encoding: this basis for every variable, in raw units, with offset zero.
    sharing : "auto", "pairs", "tree", "blocks", "eigenvectors", a SharingPlan or None
    pilot : "auto", "metropolis", "analytic", a Pilot or None
    penalty : number, one for each constraint, or a dict by constraint name
        The weight on a constraint's squared violation. By default it is chosen for you.
    """
    options = Options.checked(bits, max_variables, device, basis, sharing, pilot, seed)
    problem = _as_problem(problem)
    if isinstance(problem, BinaryProblem):
        return _as_it_is(problem, options, penalty)
    program, substitution = _presolved(problem, options)
    penalties = Penalties.initial(program.rows, penalty)
    setting = Setting(problem, program, substitution, options.budget(program), penalties)
    layout = _within_float64(setting, options)
    _warn_of_dynamic_range(layout.stage)
    return Compiled(layout.stage, layout.pilot, layout.sharing_plan, options.basis is None)


def _as_problem(problem: Any) -> ProgramProblem | BinaryProblem:
    if isinstance(problem, ProgramProblem | BinaryProblem):
        return problem
    if isinstance(problem, dimod.BinaryQuadraticModel):
        return BinaryProblem(problem)
    if isinstance(problem, dimod.QuadraticModel | dimod.ConstrainedQuadraticModel):
        return from_dimod(problem)
    raise InputError(
        "problem must be a Regression, QuadraticProgram, Portfolio, SVM or dimod model; got "
        f"{type(problem).__name__}. For a table, use compile(Regression(X, y))."
    )


def _as_it_is(problem: BinaryProblem, options: Options, penalty: Any) -> Compiled:
    if options.names_variables or penalty is not None:
        raise InputError(
            "a BQM is binary already and has no constraints; leave out basis, pilot, sharing and "
            "penalty."
        )
    if options.max_variables and len(problem.names) > options.max_variables:
        raise OverBudget(len(problem.names), options.max_variables)
    stage = BinaryStage(problem)
    if options.device:
        options.device.check(stage.model).require()
    return Compiled(stage)


def _presolved(problem: ProgramProblem, options: Options) -> tuple[Program, Readout | None]:
    program = problem.lowering.program
    if options.names_variables and len(problem.names) != program.size:
        raise InputError(
            "l1 and limits on the number of features or assets add variables of their own, which "
            "a basis, a Pilot or a SharingPlan cannot describe. Leave those out and pass bits."
        )
    if options.basis is not None:
        return program, None
    program = presolve.with_implied_bounds(presolve.tightened(program))
    if options.names_variables or options.sharing == OWN_BITS:
        return program, None
    if reduced := presolve.without_free_equalities(program):
        return reduced[0], Readout(*reduced[1:])
    return program, None


def _within_float64(setting: Setting, options: Options) -> Layout:
    with suppress(FloatingPointError), np.errstate(over="raise"):
        layout = lay_out(setting, options)
        # Products of matrices overflow without a sign.
        if layout.stage.qubo.is_finite:
            return layout
    raise InputError(
        "the problem's numbers are so large or so small that its costs overflow float64. Rescale "
        "the data, the coefficients or the bounds towards 1."
    )


def _warn_of_dynamic_range(stage: Stage) -> None:
    if stage.qubo.penalised.any() and (stage.qubo.dynamic_range or 0) > _MAX_DYNAMIC_RANGE:
        warn(
            f"the penalties give the QUBO a dynamic range of {stage.qubo.dynamic_range:.1e}, at "
            "which float64 loses the objective. Narrow the bounds, or set a lower penalty.",
            PrecisionWarning,
        )
