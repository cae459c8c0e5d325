"""Products of three or more bits become pairs. Over the auxiliaries, the least cost is exact."""

from __future__ import annotations

from dataclasses import replace
from itertools import takewhile

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.monomials import falling
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import plus_terms, widened
from qubo_compiler.reductions.lowering.extension import dropping
from qubo_compiler.reductions.lowering.hinges import plus_hinges
from qubo_compiler.reductions.lowering.pair_cover import covering_pairings
from qubo_compiler.reductions.lowering.pairing import Pairing, as_sets, pairings, product_values


def quadratize(program: Program) -> tuple[Program, AffineMap]:
    """The higher terms must be products of distinct bits by now."""
    if not program.objective.higher:
        return program, IDENTITY
    given, higher = program, Polynomials.of_products(program.objective.higher)
    terms, coefficients = as_sets(higher.variables), higher.coefficients
    shared = _best_pairings(terms, (coefficients > 0).tolist(), program.size)
    for pairing in shared:
        pairing.apply(terms)
    program = replace(program, objective=replace(program.objective, higher=None))
    program = widened(program, np.ones(len(shared)))
    bits = [[bit] for term in terms for bit in sorted(term)]
    lengths = np.array([len(term) for term in terms])
    sums = Polynomials(np.append(0, lengths.cumsum()), np.array(bits), np.ones(len(bits)))
    # It is one where all of a term's bits are on, and never above zero elsewhere.
    excess = sums + Polynomials.of_constants(1.0 - lengths)

    pairs = sums.take(np.flatnonzero(lengths == 2)).variables.reshape(-1, 2)
    parts = [_terms(pairs, coefficients[lengths == 2]), _ties(shared, coefficients)]
    # Freedman and Drineas: a negative product is the least of `coefficient·y·excess` over a bit y.
    at = np.flatnonzero((lengths > 2) & (coefficients < 0))
    switches = _terms(program.size + np.arange(len(at))[:, None], coefficients[at])
    program = widened(program, np.ones(len(at)))
    negative = excess.take(at)
    formulas = [product_values(shared), lambda point: negative(point) > 0]
    added = Polynomials.stacked([*parts, negative * switches])
    program = replace(program, objective=plus_terms(program.objective, added))
    # A positive one is `max(0, excess)`, which takes ⌈log₂ degree⌉ − 1 bits.
    at = np.flatnonzero((lengths > 2) & (coefficients > 0))
    ends = 1.0 - lengths[at], np.ones(len(at))
    program = plus_hinges(program, excess.take(at), *ends, coefficients[at], formulas)
    return program, dropping(given, program, formulas)


def _best_pairings(terms: list[set[int]], positive: list[bool], first: int) -> list[Pairing]:
    """Of two runs of pairings, the start that saves most over taking each term alone."""
    greedy = pairings([set(term) for term in terms], first, 2)
    runs = [*takewhile(lambda each: len(each.holders) > 1, greedy)], covering_pairings(terms, first)
    best: list[Pairing] = []
    most = 0
    for run in runs:
        degrees, saved, kept = [len(term) for term in terms], 0, 0
        for count, pairing in enumerate(run, 1):
            for at in pairing.holders:
                saved += _bits_alone(degrees[at], positive[at])
                degrees[at] -= 1
                saved -= _bits_alone(degrees[at], positive[at])
            if saved - count > most:
                most, kept = saved - count, count
        best = run[:kept] or best
    return best


def _bits_alone(degree: int, positive: bool) -> int:
    return ((degree - 1) // 2).bit_length() if positive else int(degree > 2)


def _ties(shared: list[Pairing], coefficients: Floats) -> Polynomials:
    """Rosenberg's penalty for `y = ab`, in two halves with a strength each.

    Leaving `y` off gains at most the positive coefficients of the terms that it shortened, and
    `(a − y)(b − y)` charges for that. Turning it on gains at most the negative ones, and
    `y(2 − a − b)` charges for that. Both are zero where `y = ab`, and never negative.
    """
    a, b, y = np.array([pairing[:3] for pairing in shared], np.int64).reshape(-1, 3).T
    held = [coefficients[pairing.holders] for pairing in shared]
    off = np.array([each[each > 0].sum() for each in held])
    on = np.array([-each[each < 0].sum() for each in held])
    variables = np.hstack([[a, b], [a, y], [b, y], [y, np.full_like(y, -1)]]).T
    return _terms(variables, np.concatenate([off, -off - on, -off - on, off + 2 * on]))


def _terms(variables: np.ndarray, coefficients: Floats) -> Polynomials:
    return Polynomials(np.arange(len(variables) + 1), falling(variables), coefficients)
