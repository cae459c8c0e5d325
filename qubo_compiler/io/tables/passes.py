"""Going through a table's rows once."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from qubo_compiler.io.tables.census import Census
from qubo_compiler.io.tables.faults import MAX_FAULTS, Fault
from qubo_compiler.io.tables.grid import Cells
from qubo_compiler.io.tables.options import option
from qubo_compiler.io.tables.results import Progress
from qubo_compiler.io.tables.scan import Scan
from qubo_compiler.io.tables.sieve import Sieve

# A chunk with a fault is parsed slowly, so a long file is not searched to its end for more.
_MOST_FAULTY_CHUNKS = 4


class Pass:
    """One reading of all the rows, and what it learns on the way."""

    def __init__(self, scan: Scan, progress: Progress | None) -> None:
        self._scan, self._progress = scan, progress or (lambda share: None)
        self._request = scan.request()
        self.census = Census(scan.roles, scan.rule, scan.faults)
        self._sieve = Sieve(scan.required, scan.rule, _way_to_keep_rows(scan), scan.faults)

    def frames(self) -> Iterator[pd.DataFrame]:
        """The rows that have a target, a chunk at a time, indexed by their numbers in the file."""
        faults, faulty_chunks = self._scan.faults, 0
        for cells in self._scan.chunks(self._request):
            if faulty_chunks == _MOST_FAULTY_CHUNKS or len(faults) > MAX_FAULTS:
                faults.checked_to = int(cells.rows[0]) - 1
                break
            columns = self._parsed(cells)
            frame = pd.DataFrame(columns, index=pd.Index(cells.rows, name="row"), copy=False)
            gaps = {name: gap for name, values in columns.items() if (gap := pd.isna(values)).any()}
            self._check_weights(frame)
            if faults and not (sound := ~frame.index.isin(faults.rows.copy())).all():
                frame, gaps = frame[sound], {name: gap[sound] for name, gap in gaps.items()}
                faulty_chunks += 1
            frame, gaps = self._sieve.usable(frame, gaps)
            if len(frame):
                self.census.add(frame, gaps)
                yield frame
            self._progress(cells.share_read)
        self.census.check()
        self._scan.check()
        self._progress(1.0)

    def complete_rows(self, frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        return self._sieve.complete(frame, list(filter(self.census.has_gaps, columns)))

    def conclude(self) -> list[str]:
        """Every note, once the last frame has been through `complete_rows`."""
        self._scan.check()
        used = {*self.census.kept(), *self._scan.required}
        parsers = [parser for parser in self._scan.parsers.values() if parser.name in used]
        dropped, skipped = self._sieve.conclude(), self._request.skipped
        return [
            *self._scan.notes,
            *self.census.conclude(),
            *(f"Skipped {skipped[reason].described(reason)}." for reason in sorted(skipped)),
            *dropped,
            *(note for parser in parsers for note in parser.notes()),
        ]

    def _parsed(self, cells: Cells) -> dict[str, Any]:
        return {
            parser.name: parser.parse(cells.columns[position], cells.rows, self._scan.faults)
            for position, parser in self._scan.parsers.items()
            if not self.census.has_ruled_out(parser.name)
        }

    def _check_weights(self, frame: pd.DataFrame) -> None:
        name = self._scan.weight
        if name is None or not (frame[name] < 0).any():
            return
        used = frame[self._scan.required].dropna()
        if rows := used.index[used[name] < 0].tolist():
            cause, fix = "a weight must not be negative", "Use 0 to leave a row out."
            self._scan.faults.add(Fault(rows, name, cause, fix))


def _way_to_keep_rows(scan: Scan) -> str:
    if scan.is_for_model:
        return "fill in their values, as the model uses each column"
    choice = option("features") if scan.roles.are_chosen else option("missing", "columns")
    return f"fill in their values, or leave out columns with {choice}"
