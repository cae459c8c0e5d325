"""The emulators have the devices' own weaknesses, and no others."""

from dataclasses import replace

import dimod
import numpy as np
import pytest

from qubo_backends import PROFILES, device_profiles
from tests.backends.models import numbers, solve

EMULATED = [(f"{name}-emulator", p) for name, p in device_profiles() if "leap" not in name]


@pytest.mark.parametrize(("name", "profile"), EMULATED)
def test_ten_numbers_of_any_scale_all_come_out_right(name, profile):
    targets = np.random.default_rng(0).integers(1, 7, size=10)
    bqm = numbers(targets, np.logspace(-6, 6, 10), bits=3)
    sampleset = solve(name, bqm, profile=profile)
    assert (sampleset.record.sample[0].reshape(10, 3) @ [1, 2, 4]).tolist() == targets.tolist()
    assert sampleset.info["emulated"] is True


def faint_field_wins(name, seed, **options):
    """Two spins that must agree, with a faint field as the only reason to prefer +1."""
    bqm = dimod.BQM({0: -0.004, 1: 0.0}, {(0, 1): -1.0}, 0, "SPIN")
    reads = solve(name, bqm, seed, **options).record.sample[:, 0]
    return reads.mean() > 0


def test_analog_noise_hides_a_faint_field_and_is_all_that_does():
    noisy = replace(PROFILES["dwave"]["advantage"], temperature=0.0)
    quiet = replace(noisy, precision=replace(noisy.precision, noise=0.0))
    reads = {"num_reads": 2000, "annealing_time": 4}
    wins = [
        [faint_field_wins("dwave-emulator", seed, profile=profile, **reads) for seed in range(12)]
        for profile in (noisy, quiet)
    ]
    assert not all(wins[0])
    assert sum(wins[1]) > sum(wins[0])


@pytest.mark.parametrize(("profile", "temperature"), [("advantage", 0.198), ("advantage2", 0.115)])
def test_a_weak_bond_is_broken_as_often_as_the_chips_temperature_says(profile, temperature):
    quiet = PROFILES["dwave"][profile]
    quiet = replace(quiet, precision=replace(quiet.precision, noise=0.0))
    bqm = dimod.BQM({}, {("a", "b"): 1.0, ("b", "c"): 0.1}, 0, "SPIN")
    reads = solve("dwave-emulator", bqm, profile=quiet, num_reads=3000, annealing_time=4)
    broken = np.mean([sample["b"] == sample["c"] for sample in reads.samples()])
    assert broken == pytest.approx(1 / (1 + np.exp(0.2 / temperature)), abs=0.03)


def test_weak_chains_break_and_are_reported():
    bqm = dimod.generators.ran_r(1, 12, seed=0)
    weak = solve("cmos-emulator", bqm, chain_strength=0.01, temperature_step_length=5)
    assert weak.info["chain_break_fraction"] > 0.5
    assert weak.info["physical_qubits"] == 121
