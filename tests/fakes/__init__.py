"""Loopback stand-ins for the vendors' services. They validate strictly, and really solve.

    with FakeDWave() as fake:
        compiled.solve(backend="dwave", **fake.options)
        assert fake.submissions == 1

`fake.environment` holds the variables that point a client, or another process, at the fake.
"""

from tests.fakes.cmos import FakeCmos
from tests.fakes.digital_annealer import FakeDigitalAnnealer
from tests.fakes.dwave import FakeDWave

# The fake of each remote backend.
FAKES = {
    "dwave": FakeDWave,
    "leap-hybrid": FakeDWave,
    "leap-cqm": FakeDWave,
    "leap-stride": FakeDWave,
    "digital-annealer": FakeDigitalAnnealer,
    "cmos": FakeCmos,
}

__all__ = ["FAKES", "FakeCmos", "FakeDWave", "FakeDigitalAnnealer"]
