"""Why a picture cannot be drawn."""

from qubo_backends.errors import InputError, QuboError, how_to_install
from qubo_compiler.compiled import Compiled
from qubo_compiler.solution import Solution

PLOTS_ADVICE = f"Pictures need matplotlib. {how_to_install('matplotlib>=3.9')}"


class MissingMatplotlib(QuboError, ImportError):
    """The `plots` extra is not installed."""


class NothingToDraw(InputError):
    """The picture does not apply to this kind of model. The report leaves it out."""


def require_solution(solution: object) -> None:
    if not isinstance(solution, Solution):
        raise InputError(f"solution must be what solve() returns; got {type(solution).__name__}.")


def require_compiled(compiled: object) -> None:
    if not isinstance(compiled, Compiled):
        raise InputError(
            f"compiled must be what compile(problem) returns; got {type(compiled).__name__}."
        )


def require_bits(compiled: Compiled) -> None:
    require_compiled(compiled)
    if not compiled.num_variables:
        raise NothingToDraw("the model has no binary variables; read compiled.explain() instead.")
