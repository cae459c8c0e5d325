"""Lines of `i j value`, the body of qbsolv files and edge lists."""

from array import array
from collections.abc import Iterator

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.program.arrays import Ints
from qubo_compiler.io.exchange.listing import require_size
from qubo_compiler.io.exchange.words import Line


def read_triples(
    lines: Iterator[Line], *, size: int, count: int, first: int
) -> tuple[Ints, Ints, Floats]:
    """`count` terms on `size` variables, which the file numbers from `first` and we from 0."""
    require_size(size)
    ends, values, numbers = array("q"), array("d"), array("q")
    for number, words in lines:
        try:
            one, other, value = words
            ends.extend((int(one), int(other)))
            values.append(float(value))
        except (ValueError, OverflowError):
            raise ValueError(f"line {number} is not `i j value`") from None
        numbers.append(number)
    if len(values) != count:
        raise ValueError(f"its header promises {count:,} terms, but it holds {len(values):,}")
    pairs, biases = np.sort(np.array(ends).reshape(-1, 2), axis=1) - first, np.array(values)
    repeated = np.ones(count, bool)
    repeated[np.unique(pairs @ [size, 1], return_index=True)[1]] = False
    faults = {
        f"names a variable outside {first} to {size + first - 1}": (
            (pairs < 0) | (pairs >= size)
        ).any(axis=1),
        "holds a value that is not finite": ~np.isfinite(biases),
        "repeats an earlier line's pair of variables": repeated,
    }
    for fault, where in faults.items():
        if where.any():
            raise ValueError(f"line {numbers[where.argmax()]} {fault}")
    return pairs[:, 0], pairs[:, 1], biases
