"""What a QPU states about itself, in place of a profile's figures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qubo_backends.devices import DWaveProfile


def live_profile(profile: DWaveProfile, solver: Any) -> DWaveProfile:
    """The profile, with the solver's own graph, ranges and timing wherever it states them."""
    stated = solver.properties

    def span(*names: str, otherwise: Any) -> Any:
        return next((tuple(stated[name]) for name in names if stated.get(name)), otherwise)

    known = profile.precision
    sums = ("per_group_coupling_range", "per_qubit_coupling_range")
    precision = replace(
        known,
        linear=span("h_range", otherwise=known.linear),
        quadratic=span("extended_j_range", "j_range", otherwise=known.quadratic),
        quadratic_sum=span(*sums, otherwise=known.quadratic_sum),
    )
    return replace(
        profile,
        title=solver.name,
        precision=precision,
        max_reads=span("num_reads_range", otherwise=(1, profile.max_reads))[1],
        annealing_time=span("annealing_time_range", otherwise=profile.annealing_time),
        max_run_time=span("problem_run_duration_range", otherwise=(0, profile.max_run_time))[1],
        **_graph(stated.get("topology") or {}),
        **_timing(stated.get("problem_timing_data") or {}),
    )


def _graph(stated: Mapping[str, Any]) -> dict[str, Any]:
    if stated.get("type") in ("pegasus", "zephyr") and stated.get("shape"):
        return {"topology": stated["type"], "size": max(2, stated["shape"][0])}
    return {}


def _timing(stated: Mapping[str, Any]) -> dict[str, Any]:
    """Nothing, for a timing model that is not one that we know."""
    try:
        qubits, times = np.reshape(stated["readout_time_model_parameters"], (2, -1))
        if stated["readout_time_model"] == "pwl_log_log":
            qubits, times = 10.0**qubits, 10.0**times
        elif stated["readout_time_model"] == "pwl_linear":
            steps = np.geomspace(1, qubits[-1], 64)
            qubits, times = steps, np.interp(steps, qubits, times)
        else:
            return {}
        return {
            "programming_time": stated["typical_programming_time"]
            + stated["default_programming_thermalization"],
            "delay_time": stated["qpu_delay_time_per_sample"]
            + stated["default_readout_thermalization"],
            "readout_time": (times.min(), times.max()),
            "readout_curve": tuple(zip(qubits, times / times.max(), strict=True)),
        }
    except (KeyError, TypeError, ValueError):
        return {}
