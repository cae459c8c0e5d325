"""Reference data that is kept outside the repository. Tests that need it skip without it."""

import pytest

from benchmarks.support.reference import DATA


def shared_file(relative):
    path = DATA / relative
    if not path.exists():
        pytest.skip(f"reference data is absent: {relative}")
    return path
