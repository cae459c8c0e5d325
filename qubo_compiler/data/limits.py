"""How much data is accepted. Each limit is checked before the memory is spent."""

from qubo_backends.errors import InputError

# The statistics hold a square matrix of this order: 200 MB.
MAX_PREDICTORS = 5_000
MAX_LEVELS = 1_000
# Sums of squares of larger numbers overflow float64, and those below its inverse underflow.
MAX_MAGNITUDE = 1e140


def check_predictors(count: int) -> None:
    if count > MAX_PREDICTORS:
        raise InputError(
            f"the data has {count:,} predictors, counting one for each dummy; the limit is "
            f"{MAX_PREDICTORS:,}. Keep fewer columns, or merge rare categories."
        )


def check_levels(column: str, count: int) -> None:
    if count > MAX_LEVELS:
        raise InputError(
            f"column {column!r} has at least {count:,} categories; the limit is {MAX_LEVELS:,}. "
            "Drop the column, or merge its rare categories."
        )


def looks_like_identifier(levels: int, rows: int) -> bool:
    """Whether text names its rows rather than groups them, so that dummies would memorise y."""
    return (levels > 20 and 2 * levels > rows) or levels == rows > 5
