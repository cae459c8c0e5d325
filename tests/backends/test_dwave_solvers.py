"""Which of an account's solvers gets a job, and what that solver's own figures allow."""

import pytest
from dwave.cloud.solver import StructuredSolver

from qubo_backends import BackendError, BinaryModel, DeviceLimitError, Status, get_backend
from qubo_backends.embedding.windows import Cliques
from tests.backends.models import assert_ground_state, check, clique, mixed_bqm, solve
from tests.fakes.qpu import Qpu


@pytest.fixture
def fake(start_fake):
    """The small Zephyr chip is the least busy, so a bare filter would choose it."""
    qpus = [Qpu("pegasus", 4), Qpu("zephyr", 2, "Small"), Qpu("zephyr", 3, "Large", load=0.9)]
    return start_fake("dwave", qpus=qpus)


@pytest.mark.parametrize(
    "options", [{"profile": "advantage2"}, {"solver": {"topology__type": "zephyr"}}]
)
def test_a_filter_gives_the_largest_chip_that_passes_it(fake, options):
    assert solve("dwave", mixed_bqm(), **options, **fake.quick).info["device"] == "Large"


@pytest.mark.parametrize("where", ["option", "environment", "file"])
def test_a_pinned_solver_wins_over_the_profile(fake, where, monkeypatch, tmp_path):
    options = {"solver": "Small"} if where == "option" else {}
    if where == "environment":
        monkeypatch.setenv("DWAVE_API_SOLVER", "Small")
    if where == "file":
        (tmp_path / "dwave.conf").write_text("[defaults]\nsolver = Small\n")
        monkeypatch.setenv("DWAVE_CONFIG_FILE", str(tmp_path / "dwave.conf"))
    sampleset = solve("dwave", mixed_bqm(), profile="advantage", **options, **fake.quick)
    assert sampleset.info["device"] == "Small"


def test_an_id_leads_to_the_jobs_own_solver(fake):
    model = BinaryModel(mixed_bqm())
    job = get_backend("dwave", solver="Small", **fake.quick).submit(model)
    sampleset = get_backend("dwave", **fake.quick).attach(model, {"id": job.id}).result()
    assert sampleset.info["device"] == "Small"
    assert_ground_state(sampleset, mixed_bqm())


def test_a_job_on_a_former_graph_needs_its_ticket(fake):
    model, backend = BinaryModel(mixed_bqm()), get_backend("dwave", solver="Small", **fake.quick)
    job = backend.submit(model)
    fake.solvers["Small"].identity["version"]["graph_id"] = "recalibrated"
    with pytest.raises(BackendError, match=r"now has graph recalibrated.*its ticket"):
        backend.attach(model, {"id": job.id}).result()
    assert_ground_state(backend.attach(model, job.ticket()).result(), mixed_bqm())


@pytest.mark.parametrize("name", ["dwave", "leap-hybrid"])
def test_a_cancel_that_the_service_decides_later_is_waited_for(name, start_fake):
    fake = start_fake(name, "cancels late")
    job = get_backend(name, **fake.quick).submit(BinaryModel(mixed_bqm()))
    job.status()
    assert job.cancel() is True
    assert job.status() is Status.CANCELLED


@pytest.mark.parametrize("size", [1, 4, 20, 60, 150])
def test_the_most_reads_allowed_just_fit_by_oceans_estimate(size):
    report = check("dwave", clique(size), num_reads=10_000, annealing_time=50)
    most = int(report.advice.split("=")[1].split()[0])
    chip = Qpu("pegasus", 2)
    solver = StructuredSolver(None, {"identity": chip.identity, "properties": chip.properties})
    time = solver.estimate_qpu_access_time(report.physical_qubits, most, annealing_time=50)
    assert 990_000 < time <= 1_000_000


def test_the_live_timing_decides_the_reads(start_fake):
    slow = Qpu("pegasus", 4)
    slow.properties["problem_timing_data"]["readout_time_model_parameters"] = [0, 4, 3, 3]
    fake = start_fake("dwave", qpus=[slow])
    with pytest.raises(DeviceLimitError, match="num_reads=946 "):
        solve("dwave", mixed_bqm(), num_reads=1000, **fake.quick)
    assert fake.submissions == 0
    assert len(solve("dwave", mixed_bqm(), num_reads=946, **fake.quick)) == 946


def test_a_changed_graph_is_noticed_behind_oceans_cache(start_fake, monkeypatch, tmp_path):
    fake = start_fake("dwave")
    fake.allows_caching = True
    monkeypatch.setenv("DWAVE_CACHE_ENABLED", "true")
    monkeypatch.setenv("DWAVE_CACHE_HOME", str(tmp_path))
    assert_ground_state(solve("dwave", mixed_bqm(), **fake.quick), mixed_bqm())
    assert any(tmp_path.iterdir())
    fake.solvers["Fake_pegasus"] = Qpu("pegasus", 4, dead=0.1)
    assert_ground_state(solve("dwave", mixed_bqm(), **fake.quick), mixed_bqm())
    assert fake.submissions == 2


def test_a_full_chip_with_defects_needs_one_clique_search(start_fake, monkeypatch):
    passes, search = [], Cliques._fetch_cache
    monkeypatch.setattr(
        Cliques, "_fetch_cache", lambda *a, **k: passes.append(1) or search(*a, **k)
    )
    fake = start_fake("dwave", qpus=[Qpu("pegasus", 16, dead=0.003)])
    backend = get_backend("dwave", embedding_timeout=0.01, **fake.quick)
    assert backend.as_connected().check(BinaryModel(clique(100))).fits
    assert len(passes) == 1
