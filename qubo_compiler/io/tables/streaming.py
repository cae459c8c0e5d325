"""Summarising a table chunk by chunk, so that memory does not grow with the rows."""

import numpy as np
from scipy import sparse

from qubo_compiler.data import Features, Moments, Summary
from qubo_compiler.data.columns import Column
from qubo_compiler.data.growing import GrowingMoments
from qubo_compiler.io.tables.coding import TargetCoder, category_notes
from qubo_compiler.io.tables.passes import Pass
from qubo_compiler.io.tables.results import Progress, TableSummary
from qubo_compiler.io.tables.scan import Scan


def stream(scan: Scan, target: str, progress: Progress | None) -> TableSummary:
    """The first chunk suggests the columns to keep. If the rest disagree, read once more."""
    reading = Pass(scan, progress)
    growing, coder = _summarise(scan, reading, target, None)
    kept = reading.census.kept()
    if kept != [column.name for column in growing.features.columns]:
        reading = Pass(scan, progress)
        growing, coder = _summarise(scan, reading, target, kept)
    notes = reading.conclude() + category_notes(list(growing.features.columns)) + coder.notes()
    moments = _with_reversed_target(growing.moments) if coder.is_reversed else growing.moments
    features = Features(growing.features.columns, file_columns=scan.roles.names)
    return TableSummary(Summary(moments, features, target), tuple(notes))


def _summarise(
    scan: Scan, reading: Pass, target: str, kept: list[str] | None
) -> tuple[GrowingMoments, TargetCoder]:
    kinds = {parser.name: parser.kind for parser in scan.parsers.values()}
    coder, growing = TargetCoder(target), None
    for frame in reading.frames():
        kept = reading.census.kept() if kept is None else kept
        growing = growing or GrowingMoments(Features(tuple(Column(n, kinds[n]) for n in kept)))
        if any(map(reading.census.has_ruled_out, kept)):
            continue  # a second pass is certain, so only the census still matters
        frame = reading.complete_rows(frame, kept)
        if len(frame):
            weights = None if scan.weight is None else frame[scan.weight].to_numpy()
            growing.add(frame, coder.numbers(frame[target]), weights)
    return growing or GrowingMoments(Features(())), coder


def _with_reversed_target(moments: Moments) -> Moments:
    """The moments with 1 − y in place of y."""
    is_target = np.arange(len(moments.mean)) == len(moments.mean) - 1
    return moments.mapped(sparse.diags_array(1.0 - 2 * is_target), 1.0 * is_target)
