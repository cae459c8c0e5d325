"""Time and memory of fitting a regression from a large file, against only reading it.

    python -m benchmarks.large_data [--rows 1000000 10000000] [--formats csv parquet]

Every measurement runs in a fresh process, so that its peak memory is its own. The files are
written to a temporary folder and deleted; 10⁷ rows of CSV take 1.6 GB.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from benchmarks.support.timing import in_fresh_process, peak_megabytes

PREDICTORS = 20
NAMES = [*(f"x{j}" for j in range(PREDICTORS)), "y"]
SCHEMA = pa.schema([(name, pa.float64()) for name in NAMES])
WEIGHTS = np.linspace(-2, 2, PREDICTORS)
BATCH_ROWS = 100_000


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def write(path: Path, rows: int) -> None:
    """Correlated predictors with four decimals, and a target with unit noise."""
    rng = np.random.default_rng(0)
    writer = csv.CSVWriter if path.suffix == ".csv" else parquet.ParquetWriter
    with writer(path, SCHEMA) as file:
        for start in range(0, rows, BATCH_ROWS):
            size = min(BATCH_ROWS, rows - start)
            X = (rng.normal(size=(PREDICTORS, size)) + rng.normal(size=size)).round(4)
            y = (WEIGHTS @ X + rng.normal(size=size)).round(4)
            file.write_table(pa.table([*X, y], schema=SCHEMA))


def read_streaming(path: Path) -> None:
    """pyarrow's streaming reader, told every column's type, with the batches thrown away."""
    if path.suffix == ".csv":
        batches = csv.open_csv(path, convert_options=csv.ConvertOptions(column_types=SCHEMA))
    else:
        batches = parquet.ParquetFile(path, pre_buffer=False).iter_batches()
    for _ in batches:
        pass


def read_whole(path: Path) -> None:
    """pyarrow's reader for all cores, which holds the whole table."""
    if path.suffix == ".csv":
        csv.read_csv(path, convert_options=csv.ConvertOptions(column_types=SCHEMA))
    else:
        parquet.read_table(path)


def fit(path: Path) -> None:
    """From the file to a `Regression`, and from its statistics to checked weights."""
    from qubo_compiler.io.tables import summarise_table
    from qubo_compiler.problems.regression import Regression

    summary, _ = summarise_table(path, "y")
    Regression.from_summary(summary)
    root = summary.moments.root
    weights = np.linalg.lstsq(root[:, :-1], root[:, -1])[0]
    np.testing.assert_allclose(weights, WEIGHTS, atol=6 / np.sqrt(summary.moments.rows))


def cost_of(work: Callable[[Path], None], warm_up: Path, path: Path) -> Cost:
    """Run on a small file first, so that imports are not timed."""
    work(warm_up)
    start, cpu_start = time.perf_counter(), time.process_time()
    work(path)
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    return Cost(seconds, cpu_seconds, peak_megabytes())


def compare(suffix: str, rows: int, repeats: int) -> str:
    """One line of the table: the least times of `repeats` alternating runs, and the most memory.

    "read" is whichever of the two readers did better.
    """
    contenders = (read_streaming, read_whole, fit)
    with TemporaryDirectory() as folder:
        small, large = Path(folder, f"small.{suffix}"), Path(folder, f"large.{suffix}")
        write(small, 1_000)
        in_fresh_process(write, large, rows)
        runs = np.array(
            [
                [in_fresh_process(cost_of, work, small, large) for work in contenders]
                for _ in range(repeats)
            ]
        )
        size = large.stat().st_size / 1e6
    read, ours = Cost(*runs[:, :2].min(axis=(0, 1))), Cost(*runs[:, 2].min(axis=0))
    return (
        f"| {suffix} | {rows:,} | {size:,.0f} | {read.seconds:.2f} | {ours.seconds:.2f} "
        f"| {ours.seconds / read.seconds:.2f} | {read.cpu_seconds:.2f} | {ours.cpu_seconds:.2f} "
        f"| {ours.cpu_seconds / read.cpu_seconds:.2f} | {runs[:, 2, 2].max():.0f} |"
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[10**6, 10**7])
    parser.add_argument("--formats", nargs="+", choices=["csv", "parquet"], default=["csv"])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args(arguments)
    print(
        "| format | rows | file, MB | read, s | fit, s | ratio "
        "| read, CPU s | fit, CPU s | CPU ratio | peak, MB |"
    )
    print("| --- " * 10 + "|")
    for suffix in options.formats:
        for rows in options.rows:
            print(compare(suffix, rows, options.repeats), flush=True)


if __name__ == "__main__":
    main()
