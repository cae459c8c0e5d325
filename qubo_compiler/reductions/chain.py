"""The one shape of a reduction, and a list of them applied in order."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from qubo_compiler.program import IDENTITY, AffineMap, Program


@dataclass(frozen=True)
class Reduction:
    """`apply(program)` gives a program and the inverse that takes its optima to the first's.

    Where there is nothing to do, it gives back the very program that it was given.
    """

    name: str
    apply: Callable[[Program], tuple[Program, AffineMap]]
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
        rows = program.rows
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

    def then(self, reduction: Reduction) -> Reduced:
        program, inverse = reduction.apply(self.program)
        decided = reduction.decides and program is not self.program
        return Reduced(
            program,
            self.inverse.after(inverse),
            (*self.steps, Step.after(reduction.name, program)),
            self.classical_steps + (f"presolve ({reduction.name})",) * decided,
        )


def reduce(program: Program, reductions: Iterable[Reduction]) -> Reduced:
    reduced = Reduced(program, steps=(Step.after("as given", program),))
    for reduction in reductions:
        reduced = reduced.then(reduction)
    return reduced
