"""The keywords of `compile`, checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from qubo_backends import Backend, get_backend
from qubo_backends.arguments import whole_number
from qubo_backends.errors import InputError, parameter, unknown_name, worded
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import vector
from qubo_compiler.encoding.allocation import Budget
from qubo_compiler.encoding.quantiser import MAX_WIDTH
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.problem import Problem
from qubo_compiler.qubo.tuning import TUNED
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.groups import GROUPINGS
from qubo_compiler.ranges.pairs import SharingPlan
from qubo_compiler.ranges.pilots import PILOT_NAMES
from qubo_compiler.ranges.window import OWN_BITS
from qubo_compiler.reductions.lowering.encoding_option import checked_encoding

SHARING_NAMES = ("auto", OWN_BITS, *GROUPINGS)
MAX_QUBO_VARIABLES = 10_000_000
# Of those, the bits of real variables. Each is coupled to all the bits of its neighbours.
MAX_REAL_BITS = 900_000

# How far presolve goes. A pool needs every feasible choice, and the samples in a job file of format
# 2 mean something only after the passes of the release that wrote it.
FULL, KEEP_SOLUTIONS, RELEASE_2 = "full", "keep_solutions", "release_2"


@dataclass(frozen=True, eq=False)
class Options:
    bits: int | None
    max_variables: int | None
    device: Backend | None
    basis: Floats | None
    sharing: str | SharingPlan
    pilot: Pilot | str | None
    seed: int
    penalty: Any
    # For integers and choices: a name, or names by variable.
    encoding: Any
    presolve_level: str = FULL

    @classmethod
    def checked(
        cls,
        *,
        bits: Any = None,
        max_variables: Any = None,
        device: Any = None,
        basis: Any = None,
        sharing: Any = "auto",
        pilot: Any = "auto",
        seed: Any = 0,
        penalty: Any = None,
        encoding: Any = "auto",
    ) -> Options:
        sharing = OWN_BITS if sharing is None else sharing
        if not isinstance(sharing, SharingPlan):
            _require_name("sharing", sharing, SHARING_NAMES, "a SharingPlan")
        if not (pilot is None or isinstance(pilot, Pilot)):
            _require_name("pilot", pilot, PILOT_NAMES, "a Pilot")
        if isinstance(penalty, str) and penalty != TUNED:
            raise unknown_name("penalty", penalty, [TUNED])
        return cls(
            None if bits is None else whole_number("bits", bits),
            None if max_variables is None else whole_number("max_variables", max_variables),
            None if device is None else get_backend(device),
            None if basis is None else _basis(basis, bits, sharing),
            sharing,
            pilot,
            whole_number("seed", seed, least=0),
            penalty,
            checked_encoding(encoding),
        )

    @property
    def names_variables(self) -> bool:
        """Whether an option speaks of the user's variables by position or in their units."""
        by_position = isinstance(self.pilot, Pilot) or isinstance(self.sharing, SharingPlan)
        return by_position or self.basis is not None

    def require_apt(self, problem: Problem) -> None:
        if isinstance(problem, BinaryProblem) and (self.names_variables or self.has_weights):
            raise InputError(
                f"a BQM is binary already and has no constraints; leave out {parameter('basis')}, "
                f"{parameter('pilot')}, {parameter('sharing')} and {parameter('penalty')}."
            )
        if self.names_variables and len(problem.names) != problem.lowering.program.size:
            raise InputError(
                "l1 and limits on the number of features or assets add variables of their own, "
                f"which {worded('a basis, a Pilot or a SharingPlan', '--basis')} cannot describe. "
                f"Leave {worded('those', 'it')} out and pass {parameter('bits')}."
            )

    @property
    def tunes(self) -> bool:
        return isinstance(self.penalty, str)

    @property
    def has_weights(self) -> bool:
        return self.penalty is not None and not self.tunes

    @property
    def capacity(self) -> int:
        """The most variables in one submission."""
        on_device = self.device.limits.max_variables if self.device else MAX_QUBO_VARIABLES
        return min(self.max_variables or MAX_QUBO_VARIABLES, MAX_QUBO_VARIABLES, on_device)

    @property
    def keeps_variables(self) -> bool:
        """Whether each of the user's variables must stay a variable of the program."""
        return self.names_variables or self.sharing == OWN_BITS

    def budget(self, program: Program) -> Budget:
        self._refuse_absurd(reals := int(program.real.sum()))
        bits = self.bits if self.bits or self.max_variables else self._default_bits(program)
        if reals * (bits or MAX_WIDTH) > MAX_REAL_BITS:
            bits = MAX_REAL_BITS // reals
        if self.device is None:
            return Budget(bits, self.capacity)
        limits = self.device.limits
        return Budget(bits, self.capacity, limits.max_clique, limits.resolution)

    def _default_bits(self, program: Program) -> int:
        """Enough for one round to come close: fewest where a pilot has narrowed the ranges."""
        if program.bounded[program.real].any():
            return 10 if program.integer.any() else 8
        return 8 if self.pilot is None or self.sharing == OWN_BITS else 6

    def _refuse_absurd(self, variables: int) -> None:
        each = len(self.basis) if self.basis is not None else self.bits or 1
        if variables * each > MAX_REAL_BITS or (self.bits or 1) > MAX_WIDTH:
            raise InputError(
                f"{variables:,} variables of {each:,} bits are {variables * each:,} binary "
                f"variables; the limits are {MAX_WIDTH} bits each and {MAX_REAL_BITS:,} in all. "
                f"Use fewer {parameter('bits')}, and {worded('solve(rounds=…)', '--rounds')} for "
                "precision."
            )


def _require_name(option: str, value: Any, names: tuple[str, ...], other: str) -> None:
    if not isinstance(value, str):
        raise InputError(
            f"{option} must be None, {other} or one of {', '.join(names)}; got "
            f"{type(value).__name__}."
        )
    if value not in names:
        raise unknown_name(option, value, names)


def _basis(basis: Any, bits: Any, sharing: Any) -> Floats:
    entries = vector("basis", basis)
    if not len(entries) or not np.all(entries):
        raise InputError("basis must hold at least one number and no zero, such as [0.5, 1, -2].")
    if bits is not None:
        raise InputError(
            f"basis sets the bits of every variable; give {parameter('basis')} or "
            f"{parameter('bits')}, not both."
        )
    if sharing in GROUPINGS and sharing != "pairs":
        raise InputError(
            f"{parameter('sharing', sharing)} needs ranges of the compiler's choice. Leave out "
            f"{parameter('basis')}, or use {parameter('sharing', 'pairs')}."
        )
    return entries
