"""Ocean's annealer, made to stop at Ctrl-C and at the caller's deadline."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any

import dimod
from dwave.samplers import SimulatedAnnealingSampler

from qubo_backends.clock import now, seconds_left


class InterruptibleAnnealer(SimulatedAnnealingSampler):
    """Its compiled loop sees no signal, so it runs on a thread that stops after the next read."""

    def sample(self, *arguments: Any, **parameters: Any) -> dimod.SampleSet:
        stop, end = Event(), now() + seconds_left()
        parameters["interrupt_function"] = lambda: stop.is_set() or now() > end
        with ThreadPoolExecutor(1) as pool:
            try:
                return pool.submit(super().sample, *arguments, **parameters).result()
            finally:
                stop.set()
