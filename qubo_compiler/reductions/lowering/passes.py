"""The lowering passes, in order. Each removes one feature that the consumer does not take."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qubo_backends.program import IDENTITY, AffineMap, Feature, Program
from qubo_backends.program.arrays import Flags
from qubo_backends.program.rewriting import with_assignments_multiplied
from qubo_compiler.reductions.chain import Reduced, Reduction
from qubo_compiler.reductions.lowering.binarisation import (
    AUTO,
    BINARY,
    GRID_BITS,
    GRID_NOTE,
    binarise,
)
from qubo_compiler.reductions.lowering.convex_rows import LEVELS, linearise_convex_rows
from qubo_compiler.reductions.lowering.decomposition import decompose, unevaluable
from qubo_compiler.reductions.lowering.grid import put_on_grid
from qubo_compiler.reductions.lowering.higher_order import quadratize
from qubo_compiler.reductions.lowering.indicator_rows import linearise_indicators
from qubo_compiler.reductions.lowering.mixed_products import linearise_mixed_products
from qubo_compiler.reductions.lowering.product_rows import linearise_products
from qubo_compiler.reductions.lowering.soft_rows import price_soft_rows

Lowered = tuple[Program, AffineMap]
_NAMES_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Consumer:
    """The backend, strategy or file that a program is lowered for."""

    takes: frozenset[Feature]
    # Whether it sends QUBOs.
    in_bits: bool = True
    # Whether products of reals are made linear. A file holds them as they are, and in one QUBO
    # every real is on a grid anyway.
    approximates_reals: bool = True
    # These two have an entry for each of the program's first variables.
    names: Sequence[Hashable] = ()
    encodings: Any = ()
    real_bits: int | None = None
    # Whether to keep to the passes of the second release, whose job files are replayed.
    release_2: bool = False

    def lacks(self, program: Program) -> frozenset[Feature]:
        lacking, rows = program.needs - self.takes, program.constraints
        # Products leave the rows also when the rows are of too high a degree, or cannot stay soft.
        is_cubic = rows.products and rows.products.degrees.max() > 2
        is_soft = (rows.soft & rows.has_products).any()
        if (is_cubic and Feature.HIGHER_ORDER in lacking) or (
            is_soft and Feature.SOFT_ROWS in lacking
        ):
            lacking |= {Feature.POLYNOMIAL_ROWS}
        return lacking

    @property
    def exact_reals(self) -> bool:
        """Whether it solves for real variables, which are then better auxiliaries than bits."""
        return not self.in_bits and Feature.REALS in self.takes


class Pass(NamedTuple):
    name: str
    apply: Callable[[Program, Consumer], Lowered]
    # It runs if the consumer lacks this. A pass with None decides for itself.
    removes: Feature | None = None
    # For a pass that is not exact: what the solution is to say, from the programs before and after.
    approximation: Callable[[Program, Program, Consumer], str] | None = None


def lowered(reduced: Reduced, consumer: Consumer) -> Reduced:
    """A pass may bring in what a later one removes, so the needs are read afresh before each."""
    for each in LOWERING:
        before = reduced.program
        if each.removes and each.removes not in consumer.lacks(before):
            continue
        if (result := each.apply(before, consumer))[0] is before:
            continue
        reduced = reduced.then(_finished(each.name, result))
        if each.approximation and (note := each.approximation(before, result[0], consumer)):
            steps = (*reduced.classical_steps, note)
            reduced = replace(reduced, classical_steps=steps, is_exact=False)
    return reduced


def _finished(name: str, result: Lowered) -> Reduction:
    return Reduction(name, lambda _: result, decides=False)


def _definitions(program: Program, consumer: Consumer) -> Lowered:
    """A consumer that evaluates definitions keeps those that it can."""
    inverse = IDENTITY
    if consumer.in_bits or Feature.DEFINITIONS not in consumer.takes:
        program = with_assignments_multiplied(program)
    while program.definitions:
        going = program.defined
        if Feature.DEFINITIONS in consumer.takes:
            going = unevaluable(program) | (
                going & ~program.binary & _multiplied(program, consumer)
            )
        if not going.any():
            break
        program, undo = decompose(program, going, consumer.names, consumer.exact_reals)
        inverse = inverse.after(undo)
    return program, inverse


def _indicators(program: Program, consumer: Consumer) -> Lowered:
    """A search that evaluates rows keeps the product, whose miss guides it better."""
    is_needed = Feature.DEFINITIONS not in consumer.takes or _multiplies_reals(program)
    return (
        linearise_indicators(program)
        if is_needed and not consumer.release_2
        else (program, IDENTITY)
    )


def _mixed_products(program: Program, consumer: Consumer) -> Lowered:
    is_needed = _multiplies_reals(program) and not consumer.release_2
    return linearise_mixed_products(program) if is_needed else (program, IDENTITY)


def _convex_rows(program: Program, consumer: Consumer) -> Lowered:
    is_needed = _multiplies_reals(program) and consumer.approximates_reals
    return linearise_convex_rows(program) if is_needed else (program, IDENTITY)


def _grid(program: Program, consumer: Consumer) -> Lowered:
    """It comes before the exact passes, so that the grid is on the user's own reals."""
    is_needed = _multiplies_reals(program) and consumer.approximates_reals
    return (
        put_on_grid(program, consumer.names, consumer.real_bits)
        if is_needed
        else (program, IDENTITY)
    )


def _bits(program: Program, consumer: Consumer) -> Lowered:
    multiplied = _multiplied(program, consumer)
    # An encoding gives integers their bits later. A program that is sent whole needs them now.
    if Feature.INTEGERS in consumer.lacks(program) and not (consumer.in_bits or consumer.release_2):
        multiplied |= program.discrete & (program.upper - program.lower < 2.0**53)
    is_asked = consumer.in_bits and not np.isin(consumer.encodings, (AUTO, BINARY)).all()
    if not (multiplied.any() or is_asked):
        return program, IDENTITY
    return binarise(program, multiplied, consumer.encodings, consumer.names, consumer.real_bits)


def _multiplies_reals(program: Program) -> bool:
    """No backend takes a real variable in a row's product, or in a term of degree three."""
    return bool((program.in_products & program.real).any())


def _multiplied(program: Program, consumer: Consumer) -> Flags:
    """The variables that must be bits before their products can be removed."""
    is_lacking = consumer.lacks(program) & {Feature.POLYNOMIAL_ROWS, Feature.HIGHER_ORDER}
    return program.in_products & bool(is_lacking)


def _grid_note(before: Program, after: Program, consumer: Consumer) -> str:
    at = np.flatnonzero(before.real & ~after.real[: before.size]).tolist()
    names = [str(consumer.names[i]) if i < len(consumer.names) else "an auxiliary" for i in at]
    more = f" and {len(at) - _NAMES_SHOWN:,} more" * (len(at) > _NAMES_SHOWN)
    bits = consumer.real_bits or GRID_BITS
    return f"{GRID_NOTE} {bits} bits for {', '.join(names[:_NAMES_SHOWN])}{more}" * bool(names)


LOWERING = (
    Pass("decomposing definitions", _definitions),
    Pass("indicators as big-M rows", _indicators),
    Pass("a grid for products of reals", _grid, approximation=_grid_note),
    Pass("binaries times reals", _mixed_products),
    Pass(
        "convex rows as linear ones",
        _convex_rows,
        approximation=lambda *_: f"{2**LEVELS:,} linear pieces for each square in a constraint",
    ),
    Pass("binarisation", _bits, approximation=_grid_note),
    Pass(
        "linearising rows", lambda program, _: linearise_products(program), Feature.POLYNOMIAL_ROWS
    ),
    Pass(
        "pricing soft rows",
        lambda program, consumer: price_soft_rows(program, consumer.exact_reals),
        Feature.SOFT_ROWS,
    ),
    Pass("reducing to pairs", lambda program, _: quadratize(program), Feature.HIGHER_ORDER),
)
