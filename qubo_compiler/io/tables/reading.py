"""The three ways to read a table. `**options` are the fields of `TableOptions`."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, Any

from qubo_backends.errors import InputError
from qubo_compiler.data import Features
from qubo_compiler.io.source import Source
from qubo_compiler.io.tables.options import ColumnKey, TableOptions
from qubo_compiler.io.tables.results import Progress, Table, TableSummary

if TYPE_CHECKING:
    from qubo_compiler.problems.regression import Regression

# Notes are warnings, so they reach standard error unless the application says otherwise.
logger = logging.getLogger("qubo_compiler.io.tables")


def read_table(
    source: Source,
    target: ColumnKey | None = None,
    *,
    like: Features | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Table:
    """Read a table into memory.

    Args:
        source: a path, "-" for standard input, or a binary file object.
        target: the column to predict, by name in any letter case or by position from 1.
        like: a model's features. Exactly their columns are read, each as the kind that it was
            in training, so that `like.matrix(table.X)` suits the model.
        progress: called after each chunk with the share of the file read so far.
    """
    from qubo_compiler.io.tables.gathering import gather
    from qubo_compiler.io.tables.scan import open_scan

    with open_scan(source, target, like, TableOptions.of(options)) as scan:
        table = gather(scan, progress)
    _log(table.notes)
    return table


def summarise_table(
    source: Source, target: ColumnKey, *, progress: Progress | None = None, **options: Any
) -> TableSummary:
    """Stream a table of any length into `(summary, notes)`. The arguments are `read_table`'s."""
    from qubo_compiler.io.tables.scan import open_scan
    from qubo_compiler.io.tables.streaming import stream

    with open_scan(source, target, None, TableOptions.of(options)) as scan:
        if scan.target is None:
            raise InputError("a regression needs a target. Give its name or its position.")
        result = stream(scan, scan.target, progress)
    _log(result.notes)
    return result


def read_regression(
    source: Source,
    target: ColumnKey,
    *,
    fit_intercept: bool = True,
    l2: float = 0,
    l1: float = 0,
    bounds: Any = None,
    max_features: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Regression:
    """Stream a table into a `Regression`, whose keywords these are."""
    from qubo_compiler.problems.regression import Regression

    summary, _ = summarise_table(source, target, progress=progress, **options)
    return Regression.from_summary(
        summary, fit_intercept=fit_intercept, l2=l2, l1=l1, bounds=bounds, max_features=max_features
    )


def _log(notes: tuple[str, ...]) -> None:
    for note in notes:
        logger.warning("%s", note)
