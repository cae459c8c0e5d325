"""Ocean's annealer, made to stop at Ctrl-C."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any

import dimod
from dwave.samplers import SimulatedAnnealingSampler


class InterruptibleAnnealer(SimulatedAnnealingSampler):
    """Its compiled loop sees no signal, so it runs on a thread that stops after the next read."""

    def sample(self, *arguments: Any, **parameters: Any) -> dimod.SampleSet:
        stop = Event()
        parameters["interrupt_function"] = stop.is_set
        with ThreadPoolExecutor(1) as pool:
            try:
                return pool.submit(super().sample, *arguments, **parameters).result()
            finally:
                stop.set()
