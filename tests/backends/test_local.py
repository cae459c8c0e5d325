"""Ocean's local solvers, the exact one, any dimod sampler, and the registry."""

import subprocess
import sys
from concurrent.futures import Future
from importlib.metadata import EntryPoint

import dimod
import numpy as np
import pytest

from qubo_backends import (
    BackendError,
    BinaryModel,
    DeviceLimitError,
    InputError,
    backend_names,
    get_backend,
    registry,
)
from qubo_backends.local.temperatures import beta_range
from tests.backends.models import assert_ground_state, clique, mixed_bqm, solve


class Scripted(dimod.Sampler):
    """Answers with what `reply` makes of the model, and remembers its parameters."""

    parameters = {"seed": [], "depth": []}  # noqa: RUF012
    properties = {"max_variables": 10}  # noqa: RUF012

    def __init__(self, reply=dimod.ExactSolver().sample):  # noqa: B008
        self.reply = reply

    def sample(self, bqm, **parameters):
        self.received = parameters
        return self.reply(bqm)


@pytest.fixture
def plug_in(monkeypatch):
    def install(name, target):
        entry = EntryPoint(name, target, registry.ENTRY_POINT_GROUP)
        monkeypatch.setattr(registry, "_plug_ins", lambda: {name: entry})

    return install


def test_round_off_does_not_set_the_temperature():
    plain = clique(8)
    dusty = plain.copy()
    dusty.add_linear("dust", 1e-16)
    assert beta_range(dusty) == pytest.approx(beta_range(plain), rel=0.05)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_exact_lists_the_lowest_states_in_order(vartype):
    bqm = mixed_bqm(vartype)
    everything = np.sort(dimod.ExactSolver().sample(bqm).record.energy)
    assert solve("exact", bqm, num_reads=20).record.energy == pytest.approx(everything[:20])
    assert solve("exact", bqm, num_reads=999).record.energy == pytest.approx(everything)


def test_any_sampler_is_a_backend_and_gets_its_options_and_a_small_seed():
    sampler = Scripted()
    assert_ground_state(solve(sampler, mixed_bqm(), seed=2**40, depth=3), mixed_bqm())
    assert sampler.received["depth"] == 3
    assert 0 <= sampler.received["seed"] < 2**31
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        get_backend(sampler, dept=3)


def test_a_sampler_that_drops_the_offset_and_rounds_is_rescored():
    def sloppy(bqm):
        bqm.offset = 0
        bqm.scale(3)
        return dimod.ExactSolver().sample(bqm.change_vartype("SPIN"))

    bqm = mixed_bqm()
    assert_ground_state(solve(Scripted(sloppy), bqm), bqm)
    assert bqm == mixed_bqm()


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (lambda bqm: 1 / 0, "failed: division by zero"),
        (lambda bqm: dimod.ExactSolver().sample(bqm).truncate(0), "no samples"),
        (lambda bqm: dimod.drop_variables(dimod.ExactSolver().sample(bqm), ["a"]), "such as 'a'"),
    ],
)
def test_a_broken_sampler_gives_a_backend_error(reply, words):
    with pytest.raises(BackendError, match=words):
        solve(Scripted(reply), mixed_bqm())


@pytest.mark.parametrize(("sampler", "limit"), [(Scripted(), 10), (dimod.ExactSolver(), 24)])
def test_a_sampler_has_a_size_limit(sampler, limit):
    with pytest.raises(DeviceLimitError, match=f"at most {limit}"):
        solve(sampler, clique(limit + 1))


def test_names_and_objects_that_are_no_backend():
    with pytest.raises(InputError, match="Did you mean 'dwave'"):
        get_backend("d-wave")
    with pytest.raises(InputError, match="got int"):
        get_backend(5)


def test_a_backend_object_takes_further_options():
    changed = get_backend(get_backend("neal", num_reads=3), num_sweeps=7)
    assert (changed.num_reads, changed.num_sweeps) == (3, 7)


def test_local_backends_have_no_payload_and_keep_no_jobs():
    neal, model = get_backend("neal"), BinaryModel(mixed_bqm())
    with pytest.raises(InputError, match="no payload"):
        neal.payload(model)
    with pytest.raises(InputError, match="keeps no jobs"):
        neal.attach(model, {"id": "x"})


@pytest.mark.parametrize("target", ["dimod:ExactSolver", "qubo_backends.local.ocean:TabuBackend"])
def test_a_plug_in_is_a_sampler_or_a_backend(plug_in, target):
    plug_in("extra", target)
    assert backend_names()[-1] == "extra"
    assert_ground_state(solve("extra", mixed_bqm()), mixed_bqm())


def test_a_broken_plug_in_harms_only_itself(plug_in):
    plug_in("extra", "no_such_module:Thing")
    with pytest.raises(BackendError, match="'extra' failed to load"):
        get_backend("extra")
    assert get_backend("neal").name == "neal"


def test_offline_checks_import_nothing_heavy():
    script = """
import sys, dimod, qubo_backends as qb
model = qb.BinaryModel(dimod.generators.ran_r(1, 12, seed=0))
for name, profile in qb.device_profiles():
    assert qb.get_backend(name, profile=profile).check(model).fits
print([name for name in ("dwave.system", "dwave.cloud", "numba", "httpx") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_ctrl_c_stops_oceans_annealer_between_reads(monkeypatch):
    runs = []

    def interrupt(run):
        runs.append(run)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Future, "result", interrupt)
        solve("neal", clique(20), num_reads=5000, num_sweeps=10_000)
    assert len(runs[0].result()) < 5000
