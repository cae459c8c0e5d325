"""What happens in a new process: imports, and the cache on disk."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from qubo_backends.native.jit import compiled
from steps import step

@compiled
def twice(value):
    return step(step(value))

print(twice(1), len(twice.stats.cache_hits))
"""
STEPS = """
from qubo_backends.native.jit import helper

@helper
def step(value):
    return value + {}
"""


def run(*arguments, **environment):
    command = [sys.executable, "-B", *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture
def kernel(tmp_path):
    (tmp_path / "steps.py").write_text(STEPS.format(1))
    (tmp_path / "kernel.py").write_text(KERNEL)
    return tmp_path / "kernel.py"


def test_checking_a_model_does_not_import_numba():
    program = """
import sys, dimod
from qubo_backends import BinaryModel, get_backend
from qubo_backends.native import NativeSampler
print(get_backend("native").check(BinaryModel(dimod.BQM(3, "SPIN"))).fits, "numba" in sys.modules)
"""
    assert run("-c", program) == "True False"


def test_the_cache_is_used_until_a_helper_changes(kernel):
    assert [run(kernel), run(kernel)] == ["3 0", "3 1"]
    kernel.with_name("steps.py").write_text(STEPS.format(10))
    assert run(kernel) == "21 0"


def test_works_where_no_cache_can_be_written(kernel):
    # A file in the folder's place stops even a superuser.
    blocked = kernel.with_name("__pycache__")
    blocked.touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert run(kernel, **places) == "3 0"


def test_a_damaged_cache_is_ignored(kernel):
    cache = kernel.with_name("cache")
    run(kernel, NUMBA_CACHE_DIR=str(cache))
    (index,) = cache.rglob("*.nbi")
    index.write_bytes(b"")
    assert run(kernel, NUMBA_CACHE_DIR=str(cache)) == "3 0"


def test_compiling_is_announced_and_stops_the_clock(kernel):
    kernel.write_text(
        "import logging, sys\nlogging.basicConfig(level='INFO', stream=sys.stdout)\n"
        + KERNEL
        + "from qubo_backends import clock\nprint(clock._state[0] > 0)"
    )
    first, second = run(kernel), run(kernel)
    assert "Compiling the annealer" in first and first.endswith("True")
    assert second == "3 1\nFalse"
