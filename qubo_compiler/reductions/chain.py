"""The one shape of a reduction, and a list of them applied in order."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from qubo_backends.program import IDENTITY, AffineMap, Program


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

    def then(self, *reductions: Reduction) -> Reduced:
        program, inverse, steps, classical = self.program, self.inverse, [], []
        for reduction in reductions:
            before, (program, undo) = program, reduction.apply(program)
            inverse = inverse.after(undo)
            steps.append(Step.after(reduction.name, program))
            if reduction.decides and program is not before:
                classical.append(f"presolve ({reduction.name})")
        return Reduced(program, inverse, (*self.steps, *steps), (*self.classical_steps, *classical))


def reduce(program: Program, reductions: Iterable[Reduction]) -> Reduced:
    return Reduced(program, steps=(Step.after("as given", program),)).then(*reductions)
