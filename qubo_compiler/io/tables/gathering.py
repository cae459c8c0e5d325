"""Gathering a table's rows in memory."""

import pandas as pd

from qubo_compiler.data import Features
from qubo_compiler.data.growing import in_order
from qubo_compiler.io.tables.coding import TargetCoder, category_notes
from qubo_compiler.io.tables.limits import check_cells
from qubo_compiler.io.tables.passes import Pass
from qubo_compiler.io.tables.results import Progress, Table
from qubo_compiler.io.tables.scan import Scan


def gather(scan: Scan, progress: Progress | None) -> Table:
    reading, frames, rows = Pass(scan, progress), [], 0
    for frame in reading.frames():
        rows += len(frame)
        check_cells(rows, frame.shape[1])
        frames.append(frame)
    kept = reading.census.kept()
    frames = [
        reading.complete_rows(frame, kept)[kept + scan.required].copy(deep=False)
        for frame in frames
    ]
    notes = reading.conclude()
    frame = _joined(frames)
    features = Features.of(frame[kept])
    if not scan.is_for_model:
        notes += category_notes(list(features.columns))
    classes: tuple[str, ...] = ()
    if scan.target is not None:
        coder = TargetCoder(scan.target)
        numbers = coder.numbers(frame[scan.target])
        frame[scan.target] = 1 - numbers if coder.is_reversed else numbers
        notes, classes = notes + coder.notes(), coder.classes
    return Table(frame, scan.target, scan.weight, classes, tuple(notes))


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """One frame, whose categories are those that its rows use."""
    for name, kind in frames[0].dtypes.items():
        if kind == "category":
            levels = in_order({level for frame in frames for level in frame[name].unique()})
            for frame in frames:
                frame[name] = frame[name].cat.set_categories(levels)
    return pd.concat(frames).copy()
