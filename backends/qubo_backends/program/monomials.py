"""Tables of monomials: a row of variables for each, with −1 for padding."""

import numpy as np

from qubo_backends.program.arrays import Ints


def falling(variables: Ints) -> Ints:
    """Each row sorted from its greatest entry down."""
    if variables.shape[1] == 2:
        return np.column_stack([np.maximum(*variables.T), np.minimum(*variables.T)])
    return np.sort(variables, axis=1)[:, ::-1] if variables.shape[1] > 2 else variables


def distinct_rows(table: Ints) -> tuple[Ints, Ints]:
    """Where each distinct row is, in sorted order, and which of them each row equals."""
    keys = np.zeros(len(table), np.int64)
    for column in table.T:
        base = int(column.max(initial=0)) + 2
        if (int(keys.max(initial=0)) + 1) * base >= 2**63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column + 1
    # `np.unique` would use a stable sort, which takes several times as long.
    order, is_new, which = np.argsort(keys), np.ones(len(keys), bool), np.empty(len(keys), np.int64)
    is_new[1:] = np.diff(keys[order]) != 0
    which[order] = is_new.cumsum() - 1
    return order[is_new], which


def starts_of(lengths: np.ndarray) -> Ints:
    starts = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=starts[1:])
    return starts


def ranges(firsts: Ints, lengths: Ints) -> Ints:
    """`range(first, first + length)` for each, end to end."""
    starts = starts_of(lengths)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths)


def joined(left: Ints, right: Ints) -> Ints:
    """The products of two tables, row by row."""
    if left.shape[1] == right.shape[1] == 1:
        return trimmed(np.hstack([np.maximum(left, right), np.minimum(left, right)]))
    return trimmed(falling(np.hstack([left, right])))


def padded(variables: Ints, degree: int) -> Ints:
    if variables.shape[1] == degree:
        return variables
    wider = np.full((len(variables), degree), -1)
    wider[:, : variables.shape[1]] = variables
    return wider


def trimmed(variables: Ints) -> Ints:
    while variables.shape[1] and variables[:, -1].max(initial=-1) < 0:
        variables = variables[:, :-1]
    return variables
