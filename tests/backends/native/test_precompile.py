"""After `precompile`, a new process has nothing left to compile."""

from tests.backends.native.test_jit import run

UNCOMPILED = """
import importlib, pkgutil
from numba.core.dispatcher import Dispatcher
from qubo_backends import native
from qubo_compiler.cli import main

assert main(["precompile"]) == 0
missing, called = set(), set()
for found in pkgutil.walk_packages(native.__path__, "qubo_backends.native."):
    for name, item in vars(importlib.import_module(found.name)).items():
        if isinstance(item, Dispatcher):
            called.update(item.py_func.__code__.co_names)
        is_routine = getattr(item, "__qualname__", "").startswith("routine.")
        if (isinstance(item, Dispatcher) and not item.signatures) or (
            is_routine and not item.cache_info().currsize
        ):
            missing.add(name)
# What only compiled code calls is loaded as part of its caller.
print("missing:", *sorted(missing - called))
"""


def test_every_kernel_and_routine_is_compiled():
    lines = run("-c", UNCOMPILED).splitlines()
    assert "compiling for tours" in lines
    assert lines[-1] == "missing:"
