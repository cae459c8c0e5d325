"""Going through a table's rows once."""

from collections.abc import Iterator

import pandas as pd

from qubo_compiler.io.tables.census import Census
from qubo_compiler.io.tables.grid import read_ahead
from qubo_compiler.io.tables.options import option
from qubo_compiler.io.tables.results import Progress
from qubo_compiler.io.tables.scan import Scan
from qubo_compiler.io.tables.sieve import Sieve
from qubo_compiler.io.tables.wording import cell_error


class Pass:
    """One reading of all the rows, and what it learns on the way."""

    def __init__(self, scan: Scan, progress: Progress | None) -> None:
        self._scan, self._progress = scan, progress or (lambda share: None)
        self._request = scan.request()
        self.census = Census(scan.roles, scan.rule)
        self._sieve = Sieve(scan.required, scan.rule, _way_to_keep_rows(scan))

    def frames(self) -> Iterator[pd.DataFrame]:
        """The rows that have a target, a chunk at a time, indexed by their numbers in the file."""
        for cells in read_ahead(self._scan.grid.chunks(self._request)):
            columns = {
                parser.name: parser.parse(cells.columns[position], cells.rows)
                for position, parser in self._scan.parsers.items()
                if not self.census.has_ruled_out(parser.name)
            }
            frame = pd.DataFrame(columns, index=pd.Index(cells.rows, name="row"), copy=False)
            gaps = {name: gap for name, values in columns.items() if (gap := pd.isna(values)).any()}
            frame, gaps = self._sieve.usable(frame, gaps)
            if len(frame):
                self._check_weights(frame)
                self.census.add(frame, gaps)
                yield frame
            self._progress(cells.share_read)
        self._progress(1.0)

    def complete_rows(self, frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        return self._sieve.complete(frame, list(filter(self.census.has_gaps, columns)))

    def conclude(self) -> list[str]:
        """Every note, once the last frame has been through `complete_rows`."""
        dropped, skipped = self._sieve.conclude(), self._request.skipped
        return [
            *self._scan.notes,
            *self.census.conclude(),
            *(f"Skipped {skipped[reason].described(reason)}." for reason in sorted(skipped)),
            *dropped,
        ]

    def _check_weights(self, frame: pd.DataFrame) -> None:
        name = self._scan.weight
        if name is not None and (negative := frame[name] < 0).any():
            problem = "a weight must not be negative. Use 0 to leave a row out."
            raise cell_error(negative.idxmax(), name, problem)


def _way_to_keep_rows(scan: Scan) -> str:
    if scan.is_for_model:
        return "fill in their values, as the model uses each column"
    choice = option("features") if scan.roles.are_chosen else option("missing", "columns")
    return f"fill in their values, or leave out columns with {choice}"
