"""The one shape of a reduction, and a list of them applied in order."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.definitions import NO_DEFINITIONS, Definitions, Operator
from qubo_backends.structure import structure_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reduction:
    """`apply(program)` gives a program and the inverse that takes its optima to the first's.

    The inverse is an affine map, or the definitions of the variables that were eliminated.
    Where there is nothing to do, it gives back the very program that it was given.
    """

    name: str
    apply: Callable[[Program], tuple[Program, AffineMap | Definitions]]
    # Whether it settles part of the answer, as presolve does, or only restates the problem.
    decides: bool = True


@dataclass(frozen=True)
class Step:
    """A program's size after a reduction."""

    name: str
    variables: int  # that are not fixed
    rows: int  # that some point within the bounds could violate
    non_zeros: int

    @classmethod
    def after(cls, name: str, program: Program) -> Step:
        rows = program.constraints
        least, greatest = rows.reach(program.lower, program.upper)
        binding = (least < rows.lower) | (greatest > rows.upper) | rows.has_products
        return cls(name, int(program.movable.sum()), int(binding.sum()), program.non_zeros)


@dataclass(frozen=True, eq=False)
class Reduced:
    """What is left of a program, with the inverses of all its reductions composed."""

    program: Program
    inverse: AffineMap = IDENTITY
    steps: tuple[Step, ...] = ()
    # The names of the reductions that settled something.
    classical_steps: tuple[str, ...] = ()
    # The eliminated variables that no affine map gives back. It is applied after `inverse`.
    postsolve: Definitions = NO_DEFINITIONS
    # False once a pass has approximated, after which a proof does not hold for the first program.
    is_exact: bool = True

    @cached_property
    def structure(self) -> tuple[str, ...]:
        """A short line for each kind of structure in the program."""
        operators = Counter(
            Operator(each).name.lower() for each in self.program.definitions.operators
        )
        counts = ", ".join(
            f"{count:,} {name.replace('_', '-')}" for name, count in operators.items()
        )
        return (*structure_of(self.program).describe(), *[f"definitions: {counts}"] * bool(counts))

    def then(self, *reductions: Reduction) -> Reduced:
        reduced = self
        for reduction in reductions:
            reduced = reduced._after(reduction)
        return reduced

    def _after(self, reduction: Reduction) -> Reduced:
        program, undo = reduction.apply(self.program)
        postsolve, classical = self.postsolve, self.classical_steps
        if isinstance(undo, Definitions):
            # Postsolve uses the original variables, so no earlier pass may have changed them.
            assert self.inverse.matrix is None
            undo, rest = undo.as_affine(program.size)
            postsolve = rest + postsolve
        if program is self.program and self.steps:
            step = replace(self.steps[-1], name=reduction.name)
        else:
            step = Step.after(reduction.name, program)
            log.debug("%s", step)
            classical += (f"presolve ({reduction.name})",) * reduction.decides
        inverse, steps = self.inverse.after(undo), (*self.steps, step)
        return Reduced(program, inverse, steps, classical, postsolve, self.is_exact)


def reduce(program: Program, reductions: Iterable[Reduction]) -> Reduced:
    return Reduced(program, steps=(Step.after("as given", program),)).then(*reductions)
