"""Reads on the workers of a Dask cluster on loopback."""

import os
import time

import numpy as np
import pytest

from qubo_backends import InputError
from qubo_backends.native.cluster import ClusterKernel
from qubo_backends.native.driver import run_reads
from qubo_backends.native.kernel import Plan, ReadLost
from qubo_backends.native.request import Request
from tests.backends.native.models import BASES, anneal, paired_weights, random_factors, spin_glass
from tests.backends.native.structured.builders import permutation_model, sample

distributed = pytest.importorskip("distributed")

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize(
    "model", [spin_glass(300, 900), random_factors(paired_weights(20, BASES["published"], 2))]
)
def test_a_cluster_gives_the_same_samples(client, model):
    options = {"num_reads": 5, "num_sweeps": 30}
    here, there = anneal(model, **options), anneal(model, client=client, **options)
    np.testing.assert_array_equal(here.record.sample, there.record.sample)


def test_a_cluster_anneals_a_constrained_model_too(client):
    rng = np.random.default_rng(0)
    model = permutation_model(np.kron(*rng.random((2, 6, 6))), rng.random((6, 6)), rng)
    here, there = (sample(model, num_sweeps=2, client=given) for given in (None, client))
    np.testing.assert_array_equal(here.record.sample, there.record.sample)


@pytest.mark.parametrize("limit", [{"time_limit": 0.2}, {"target_energy": 0}])
def test_reads_on_workers_are_stopped(client, limit):
    found = anneal(spin_glass(300, 900), client=client, num_sweeps=10**12, **limit)
    assert found.first.energy < 0


def run(kernel, client, num_reads):
    remote = ClusterKernel(kernel, client)
    plan, start = remote.plan._replace(num_reads=num_reads), np.zeros(1)
    return run_reads(remote, Request(plan=plan, num_bits=1, seed=0, num_threads=2, start=start))


class Crashing:
    """Answers with its process's id. The first worker to get a read dies in the middle of it."""

    plan = Plan(1, 1, 1, 1, 1)

    def __init__(self, mark):
        self.mark = mark

    def anneal(self, read):
        try:
            self.mark.touch(exist_ok=False)
        except FileExistsError:
            time.sleep(0.05)
            read.bits[:] = os.getpid()
            return 0.0
        os._exit(1)


@pytest.mark.parametrize("everywhere", [True, False], ids=["two copies", "the only copy"])
def test_a_lost_worker_loses_no_read(client, tmp_path, monkeypatch, everywhere):
    client.wait_for_workers(2)
    scatter = client.scatter
    monkeypatch.setattr(
        client, "scatter", lambda data, **_: scatter(data, broadcast=everywhere, hash=False)
    )
    kernel = Crashing(tmp_path / "crashed")
    samples = run(kernel, client, 6).samples
    assert kernel.mark.exists()
    assert len(samples) == 6 and samples.all() and os.getpid() not in samples


def test_reads_that_never_come_back_are_left_out():
    class Lossy:
        plan = Plan(4, 1, 1, 1, 1)

        def __init__(self, answers):
            self.answers = answers

        def anneal(self, read):
            if self.answers.pop() is None:
                raise ReadLost("gone")
            return 0.0

    request = Request(plan=Lossy.plan, num_bits=1, seed=0, num_threads=2)
    assert len(run_reads(Lossy([1, 1, None, 1]), request).samples) == 3
    with pytest.raises(ReadLost, match="gone"):
        run_reads(Lossy([None] * 4), request)


def test_a_cluster_with_no_workers_is_refused(client, monkeypatch):
    monkeypatch.setattr(client, "nthreads", dict)
    with pytest.raises(InputError, match="no workers"):
        anneal(spin_glass(3, 2), client=client)
