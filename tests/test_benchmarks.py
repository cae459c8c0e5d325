"""The benchmarks take hours, so the suite checks only that each can be started."""

from importlib import import_module

import pytest

from benchmarks.__main__ import topics


@pytest.mark.parametrize("topic", topics())
def test_every_benchmark_imports_without_its_peers(topic):
    assert callable(import_module(f"benchmarks.{topic}").main)
