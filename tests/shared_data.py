"""Reference data that is kept outside the repository. Tests that need it skip without it."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("QUBO_DATA", Path(__file__).parents[2] / "shared" / "data"))


def shared_file(relative):
    path = DATA / relative
    if not path.exists():
        pytest.skip(f"reference data is absent: {relative}")
    return path
