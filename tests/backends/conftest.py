import os
from contextlib import ExitStack

import pytest

from tests.fakes import FAKES, FakeDWave
from tests.fakes.qpu import Qpu


@pytest.fixture(autouse=True)
def no_real_account(monkeypatch):
    """Hide the credentials and Ocean configuration of whoever runs the tests."""
    for name in list(os.environ):
        if name.upper().startswith(("DWAVE_", "DIGITAL_ANNEALER_", "CMOS_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("DWAVE_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("DWAVE_CACHE_ENABLED", "false")


@pytest.fixture
def start_fake():
    """Start the fake of a backend, for the length of the test. D-Wave's gets a small chip."""
    with ExitStack() as stack:

        def start(backend, fault=None, **settings):
            if FAKES[backend] is FakeDWave:
                settings.setdefault("qpus", [Qpu("pegasus", 4)])
            fake = stack.enter_context(FAKES[backend](fault, **settings))
            fake.quick = fake.options | {"poll_interval": 0.001}
            return fake

        yield start
