"""The one chain of reductions, from a problem to what a backend or a strategy takes.

`compile`, `solve` and `check` all build it here: presolve, then the lowering of `needs − takes`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qubo_backends.program import Feature
from qubo_compiler.options import FULL, KEEP_SOLUTIONS, RELEASE_2, Options
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.problem import Lowering, Problem
from qubo_compiler.reductions.chain import Reduced, Reduction, reduce
from qubo_compiler.reductions.lowering.automatic import Room
from qubo_compiler.reductions.lowering.encoding_option import encodings_of
from qubo_compiler.reductions.lowering.passes import Consumer, lowered
from qubo_compiler.reductions.presolve.bounds import (
    IMPLIED_BOUNDS,
    QUADRATIC_BOUNDS,
    ROWS_AS_BOUNDS,
)
from qubo_compiler.reductions.presolve.canonical_rows import CANONICAL_ROWS
from qubo_compiler.reductions.presolve.complements import COMPLEMENTS
from qubo_compiler.reductions.presolve.dominance import (
    DOMINATED_COLUMNS,
    DUAL_BOUNDS,
    unused_variables,
)
from qubo_compiler.reductions.presolve.equalities import FREE_EQUALITIES
from qubo_compiler.reductions.presolve.invariants import DEFINITIONS
from qubo_compiler.reductions.presolve.linearised import LINEARISED_PRODUCTS
from qubo_compiler.reductions.presolve.parallel_rows import PARALLEL_ROWS
from qubo_compiler.reductions.presolve.propagation import PROPAGATION
from qubo_compiler.reductions.presolve.roof_duality import ROOF_DUALITY
from qubo_compiler.reductions.presolve.structure import STRUCTURE
from qubo_compiler.reductions.presolve.substitution import substitution
from qubo_compiler.solving.scoring import Decoder
from qubo_compiler.solving.strategy import ENCODABLE


@dataclass(frozen=True, eq=False)
class Pipeline:
    """One problem with its options. Presolve runs once, however many consumers are tried."""

    problem: Problem
    options: Options
    # Whether the result is one QUBO with an affine encoding, as from `compile`.
    one_qubo: bool = False
    _decoders: dict[tuple[frozenset[Feature], bool], Decoder] = field(default_factory=dict)

    def decoder(self, takes: frozenset[Feature] = ENCODABLE, in_bits: bool = True) -> Decoder:
        """The program for a consumer that takes these features, with the way back from it.

        `in_bits` says that the consumer sends QUBOs, and not the program itself.
        """
        if (key := (takes, in_bits)) not in self._decoders:
            reduced = self._with_definitions if Feature.DEFINITIONS in takes else self._presolved
            # A BQM takes no reduction, so that `compiled.bqm` is the model that was given.
            if not self._is_given_bqm:
                reduced = self._lowered(reduced, takes, in_bits)
            self._decoders[key] = Decoder(self.problem, self._source, reduced)
        return self._decoders[key]

    @property
    def _source(self) -> Lowering:
        return self.problem.lowering if self.one_qubo else self.problem.search_lowering

    @property
    def _is_given_bqm(self) -> bool:
        return self.one_qubo and isinstance(self.problem, BinaryProblem)

    @cached_property
    def _presolved(self) -> Reduced:
        return reduce(self._source.program, [] if self._is_given_bqm else self._presolve())

    def _presolve(self) -> list[Reduction]:
        """The reductions that suit any backend."""
        options = self.options
        if options.basis is not None:
            # A basis is in the user's units, and must stay within the user's own bounds.
            return [STRUCTURE]
        if options.has_weights:
            # A row that the user gave a weight is to be a penalty, however much it would settle.
            return [ROWS_AS_BOUNDS, IMPLIED_BOUNDS, STRUCTURE]
        if options.presolve_level == RELEASE_2:
            return [ROWS_AS_BOUNDS, IMPLIED_BOUNDS, PROPAGATION, STRUCTURE]
        bounds = [QUADRATIC_BOUNDS, IMPLIED_BOUNDS]
        keeps_solutions = self.one_qubo or options.presolve_level == KEEP_SOLUTIONS
        # A QUBO that the user gave, or asked for, keeps a bit for each of its variables.
        keeps_bits = self.one_qubo or isinstance(self.problem, BinaryProblem)
        unused = (
            [] if keeps_bits or options.keeps_variables else [unused_variables(keeps_solutions)]
        )
        if options.keeps_variables or not self._source.program.discrete.any():
            # Real variables keep their own rows and units, which their ranges and bits follow.
            return [ROWS_AS_BOUNDS, *unused, *bounds, PROPAGATION, STRUCTURE]
        stays_linear = options.device is not None and options.device.prefers_linear
        dual = DUAL_BOUNDS if keeps_solutions else DOMINATED_COLUMNS
        return [
            ROWS_AS_BOUNDS,
            *unused,
            PARALLEL_ROWS,
            *[LINEARISED_PRODUCTS] * (not (keeps_solutions or stays_linear)),
            # Substitute before propagating: an open slack narrowed to [0, 1] looks like a choice.
            substitution(affine=self.one_qubo, keeps_solutions=keeps_solutions),
            # In one QUBO, the bit of a binary variable is that variable.
            *[COMPLEMENTS] * (not self.one_qubo),
            PROPAGATION,
            dual,
            *bounds,
            PROPAGATION,
            CANONICAL_ROWS,
            PARALLEL_ROWS,
            dual,
            STRUCTURE,
        ]

    @cached_property
    def _with_definitions(self) -> Reduced:
        options = self.options
        if options.presolve_level != FULL or options.has_weights or options.keeps_variables:
            return self._presolved
        return self._presolved.then(DEFINITIONS)

    def _lowered(self, presolved: Reduced, takes: frozenset[Feature], in_bits: bool) -> Reduced:
        options, device = self.options, self.options.device
        clique = device.limits.max_clique if device else None
        most = options.capacity if device or options.max_variables else None
        room = Room(most, clique, keeps_groups=not self.one_qubo or options.has_weights)
        encodings = encodings_of(self.problem, options.encoding, room) if in_bits else ()
        is_old = options.presolve_level == RELEASE_2
        names, bits = self.problem.names, options.bits
        approximates = not (self.one_qubo or is_old)
        consumer = Consumer(takes, in_bits, approximates, names, encodings, bits, is_old)
        reduced = lowered(presolved, consumer)
        if not in_bits:
            return reduced
        passes = [] if options.keeps_variables else [FREE_EQUALITIES]
        # Fixing by optimality leaves feasible points out, so it waits until bits are short.
        counted = self._source.program if self.one_qubo else presolved.program
        is_short = counted.movable.sum() > min(clique or np.inf, options.capacity)
        if is_short and options.presolve_level != KEEP_SOLUTIONS:
            passes.append(ROOF_DUALITY)
        return reduced.then(*passes)
