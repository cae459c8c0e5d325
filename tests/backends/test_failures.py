"""Whatever a service does, the user gets a result or a clear error, and pays at most once."""

import logging
import threading
import traceback

import pytest

from qubo_backends import BackendError, BinaryModel, InputError, JobPendingError, get_backend
from tests.backends.models import assert_ground_state, mixed_bqm, solve
from tests.fakes import FAKES

POLLED = ["dwave", "leap-hybrid", "digital-annealer"]


@pytest.fixture
def failure(caplog, capfd):
    """Solve, expect an error, and see that the token is nowhere in it or in any output."""
    caplog.set_level(1)
    caplog.set_level(1, logger="dwave.cloud")

    def run(backend, fake, **options):
        options = fake.quick | options
        with pytest.raises(BackendError) as caught:
            solve(backend, mixed_bqm(), **options)
        error, shown = caught.value, []
        while error is not None:
            shown += [repr(vars(error)), *traceback.format_exception(error)]
            error = error.__context__
        shown += [caplog.text, *capfd.readouterr(), repr(get_backend(backend, **options))]
        assert (options["token"] or fake.token) not in "".join(shown)
        return caught.value

    return run


@pytest.mark.parametrize("backend", FAKES)
def test_a_missing_token_says_where_to_put_one(backend, start_fake, failure):
    fake = start_fake(backend)
    assert f"{fake.prefix}_TOKEN" in str(failure(backend, fake, token=None))
    assert fake.requests == []


@pytest.mark.parametrize("backend", FAKES)
def test_a_wrong_token(backend, start_fake, failure):
    fake = start_fake(backend)
    assert "wrong or has expired" in str(failure(backend, fake, token="not-the-real-one"))
    assert fake.submissions <= 1
    assert not fake.jobs


@pytest.mark.parametrize("backend", FAKES)
def test_a_token_that_cannot_be_a_header_is_not_quoted(backend, start_fake, failure):
    fake = start_fake(backend)
    error = failure(backend, fake, token=f"{fake.token}\nmore")
    assert "copy it again" in str(error)
    assert fake.token not in str(error)


@pytest.mark.parametrize("backend", POLLED)
def test_spent_quota(backend, start_fake, failure):
    fake = start_fake(backend, "quota")
    assert "quota" in str(failure(backend, fake))
    assert fake.submissions == 1


@pytest.mark.parametrize("backend", POLLED)
def test_busy_over_http_is_not_posted_again(backend, start_fake, failure):
    fake = start_fake(backend, "busy")
    assert "not sent again" in str(failure(backend, fake))
    assert fake.submissions == 1


def test_a_busy_cmos_machine_is_asked_again_but_not_for_ever(start_fake, failure):
    fake = start_fake("cmos", "busy")
    assert_ground_state(solve("cmos", mixed_bqm(), **fake.quick), mixed_bqm())
    assert (fake.submissions, len(fake.jobs)) == (3, 1)
    fake.fault = "always busy"
    assert "busy" in str(failure("cmos", fake))
    assert len(fake.jobs) == 1


@pytest.mark.parametrize("fault", ["dropped", "submit 5xx", "not json"])
@pytest.mark.parametrize("backend", FAKES)
def test_a_submission_that_may_have_arrived_is_not_repeated(backend, fault, start_fake, failure):
    fake = start_fake(backend, fault)
    assert "may have arrived" in str(failure(backend, fake))
    assert fake.submissions == 1


@pytest.mark.parametrize("backend", ["dwave", "digital-annealer", "cmos"])
def test_a_reply_of_null_ends_the_wait(backend, start_fake, failure):
    fake = start_fake(backend, "null")
    assert "may have arrived" in str(failure(backend, fake, timeout=1))
    assert fake.submissions == 1


@pytest.mark.parametrize("backend", ["dwave", "digital-annealer"])
def test_nor_is_it_repeated_behind_a_proxy(backend, start_fake, failure, monkeypatch):
    # A plain HTTP proxy is sent the whole URL, so the fake can be its own.
    fake = start_fake(backend, "dropped")
    for name in ("http_proxy", "HTTP_PROXY", "DWAVE_API_PROXY"):
        monkeypatch.setenv(name, fake.endpoint.removesuffix(fake.root))
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("DWAVE_API_HTTP_RETRY_TOTAL", "10")
    assert "may have arrived" in str(failure(backend, fake))
    assert fake.submissions == 1


@pytest.mark.parametrize("fault", ["poll 5xx", "poll dropped", "poll not json"])
@pytest.mark.parametrize("backend", POLLED)
def test_polling_outlasts_passing_trouble(backend, fault, start_fake):
    fake = start_fake(backend, fault)
    assert_ground_state(solve(backend, mixed_bqm(), **fake.quick), mixed_bqm())
    assert fake.submissions == 1


@pytest.mark.parametrize("fault", ["polls down", "never ends"])
@pytest.mark.parametrize("backend", POLLED)
def test_a_wait_that_ends_first_gives_the_id_and_keeps_the_job(backend, fault, start_fake, failure):
    fake = start_fake(backend, fault)
    error = failure(backend, fake, timeout=0.3, poll_interval=0.02)
    assert isinstance(error, JobPendingError)
    assert list(fake.jobs) == [error.job_id]
    assert error.job_id in str(error)
    assert fake.submissions == 1


def test_a_cmos_call_that_never_ends(start_fake, failure):
    fake = start_fake("cmos", "never ends")
    assert "Timeout" in str(failure("cmos", fake, timeout=0.1))
    assert fake.submissions == 1


@pytest.mark.parametrize(
    ("fault", "words"), [("missing", "are missing"), ("fails late", " for <token>")]
)
@pytest.mark.parametrize("backend", FAKES)
def test_a_job_with_no_usable_answer(backend, fault, words, start_fake, failure):
    fake = start_fake(backend, fault)
    assert words in str(failure(backend, fake))
    assert fake.submissions == 1
    if backend == "digital-annealer":
        assert bool(fake.jobs) is (fault == "missing")


@pytest.mark.parametrize("fault", ["listing dropped", "listing 429", "listing not json"])
@pytest.mark.parametrize("backend", ["dwave", "leap-hybrid"])
def test_finding_the_solver_outlasts_passing_trouble(backend, fault, start_fake):
    fake = start_fake(backend, fault)
    assert_ground_state(solve(backend, mixed_bqm(), **fake.quick), mixed_bqm())
    assert fake.submissions == 1


@pytest.mark.parametrize("backend", ["dwave", "digital-annealer"])
def test_a_poll_that_hangs_ends_with_the_wait(backend, start_fake, monkeypatch):
    # Were Ocean's own limit the one in force, the fake would hang up first.
    monkeypatch.setenv("DWAVE_API_REQUEST_TIMEOUT", "600")
    fake = start_fake(backend, "polls hang")
    job = get_backend(backend, **fake.quick).submit(BinaryModel(mixed_bqm()))
    hang_up = threading.Timer(20, fake.closing.set)
    hang_up.start()
    with pytest.raises(JobPendingError, match=r"(?i)timeout|timed out"):
        job.result(timeout=0)
    hang_up.cancel()


def test_ctrl_c_during_a_submission_says_that_there_may_be_a_job(start_fake, monkeypatch, capsys):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("httpx.request", interrupt)
    with pytest.raises(KeyboardInterrupt):
        solve("digital-annealer", mixed_bqm(), **start_fake("digital-annealer").quick)
    assert "may have arrived" in capsys.readouterr().err


@pytest.mark.parametrize("backend", FAKES)
def test_a_server_that_is_gone(backend, failure):
    with FAKES[backend]() as fake:
        fake.quick = fake.options
    message = str(failure(backend, fake))
    assert "Nothing was sent" in message or "No job was submitted" in message


@pytest.mark.parametrize("backend", FAKES)
def test_credentials_come_from_the_environment_and_stay_out_of_logs_and_files(
    backend, start_fake, monkeypatch, caplog, tmp_path
):
    fake = start_fake(backend)
    cache = {"DWAVE_CACHE_ENABLED": "true", "DWAVE_CACHE_HOME": str(tmp_path)}
    for name, value in (fake.environment | cache).items():
        monkeypatch.setenv(name, value)
    caplog.set_level(logging.DEBUG)
    sampleset = solve(backend, mixed_bqm(), poll_interval=0.001)
    files = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert fake.submissions == 1
    assert caplog.text
    assert fake.token not in caplog.text + repr(sampleset) + files.decode("latin-1")


@pytest.mark.parametrize(
    "endpoint", ["127.0.0.1:80", "ftp://127.0.0.1", "http://me:hidden@127.0.0.1", "http://[", 5]
)
def test_a_bad_endpoint_is_refused_without_being_quoted(endpoint):
    with pytest.raises(InputError, match="endpoint must be a URL") as caught:
        get_backend("cmos", endpoint=endpoint)
    assert "hidden" not in str(caught.value)
