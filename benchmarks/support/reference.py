"""Public data, which is kept outside the repository."""

import os
from pathlib import Path

from benchmarks.support.report import Unavailable

DATA = Path(os.environ.get("QUBO_DATA", Path(__file__).parents[3] / "shared" / "data"))


def reference_file(relative: str) -> Path:
    path = DATA / relative
    if not path.exists():
        raise Unavailable(f"{relative} is absent; set QUBO_DATA to the reference data's folder.")
    return path
