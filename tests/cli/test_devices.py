import json
import re
import signal
from pathlib import Path

import pytest

import qubo_compiler as qc
from qubo_backends import device_profiles
from tests.cli.remote import access, hint_in, started
from tests.fakes import FAKES, FakeDigitalAnnealer

QUBO = "p qubo 0 3 2 1\n0 0 -1\n2 2 -2\n0 2 4\n"
GROUND = -2


@pytest.fixture(autouse=True)
def small_model(run):
    Path("small.qubo").write_text(QUBO)


def test_backends_lists_every_name_and_the_options_of_one(run):
    kinds = {entry["name"]: entry["kind"] for entry in run("backends --json").json["backends"]}
    assert list(kinds) == qc.backend_names()
    assert (kinds["neal"], kinds["cmos"], kinds["cmos-emulator"]) == ("local", "remote", "emulator")
    assert re.search(r"advantage2.*num_reads +100", run("backends dwave").out, re.DOTALL)
    assert re.search(r"160 of 180.*dead qubits", run("backends").out, re.DOTALL)


def test_check_with_no_backend_covers_every_device(run):
    Path("wide.qubo").write_text("p qubo 0 6000 0 0\n")
    devices = {entry["name"]: entry for entry in run("check wide.qubo --json").json["devices"]}
    assert list(devices) == [":".join(pair) for pair in device_profiles()]
    assert devices["digital-annealer:gen2"]["fits"] and not devices["digital-annealer:gen1"]["fits"]
    text = run("check wide.qubo").out
    assert re.search(r"dwave:advantage +no", text) and "--max-variables 1024" in text


def test_check_of_one_backend_fails_if_the_model_does_not_fit(run):
    assert run("check small.qubo -b cmos:type5 --json").json["physical_qubits"] >= 3
    assert "does not fit" in run("check houses.csv -t price -b exact", status=4).out


@pytest.mark.parametrize("backend", ["digital-annealer", "cmos"])
def test_the_payload_is_what_solve_sends(run, backend):
    with FAKES[backend]() as fake:
        shown = run(f"payload small.qubo -b {backend} --num-reads 3", *access(fake))
        assert not fake.requests
        done = run(f"solve small.qubo -b {backend} --num-reads 3 --json", *access(fake))
    assert fake.bodies == [json.loads(shown.out)] and done.json["objective"] == GROUND


@pytest.mark.parametrize("backend", ["leap-hybrid", "digital-annealer:gen3", "cmos"])
def test_submit_now_and_fetch_later_by_the_printed_command(run, backend):
    with FAKES[backend.partition(":")[0]]() as fake:
        sent = run(f"submit small.qubo -b {backend} --save job.qcz --json", *access(fake))
        done = run("", *hint_in(sent.err, fake), "--json", "--save", "fit.qcz")
        assert fake.submissions == 1
    assert sent.json["file"] == "job.qcz" and not any("/v4/" in r.path for r in fake.requests)
    assert done.json["objective"] == qc.load("fit.qcz").objective == GROUND


@pytest.mark.parametrize("rounds", [1, 3])
def test_a_timeout_keeps_the_job_and_says_how_to_fetch_it(run, rounds):
    with FakeDigitalAnnealer("never ends") as fake:
        line = f"solve knapsack.lp -b digital-annealer --timeout 0.1 --rounds {rounds} --json"
        left = run(line, *access(fake), status=5)
        assert [left.json["job"]] == list(fake.jobs) and left.json["job"] in left.err
        hint = hint_in(left.err, fake)
        assert run("", *hint, "--status", status=5).out == "waiting\n"
        assert hint_in(run("", *hint, "--timeout", "0.1", status=5).err, fake) == hint
        fake.fault = None
        done = run("", *hint, "--json").json
        assert done["objective"] == 28 and fake.submissions == len(done["rounds"]) <= rounds


def test_ctrl_c_keeps_the_job(run):
    with FakeDigitalAnnealer("never ends") as fake:
        line = ["solve", "small.qubo", "-b", "digital-annealer", *access(fake)]
        with started(*line) as child:
            assert "took job" in child.stderr.readline()
            child.send_signal(signal.SIGINT)
            said = child.stderr.read()
        assert child.returncode == 130 and "Traceback" not in said
        fake.fault = None
        assert run("", *hint_in(said, fake), "--json").json["objective"] == GROUND
        assert fake.submissions == 1


def test_a_job_is_fetched_by_its_id_alone_and_another_is_cancelled(run):
    with FakeDigitalAnnealer() as fake:
        submit = "submit small.qubo -b digital-annealer --save job.qcz"
        job = run(submit, *access(fake)).out.strip()
        done = run(f"fetch small.qubo --job {job} -b digital-annealer --json", *access(fake))
        assert done.json["objective"] == GROUND
        fake.fault = "never ends"
        run(submit, *access(fake))
        assert run("fetch job.qcz --cancel", *access(fake)).out == "cancelled\n"
        assert not fake.jobs


@pytest.mark.parametrize(
    "line",
    [
        "solve small.qubo --save absent/fit.qcz",
        "solve small.qubo --report .",
        "solve small.qubo --tolerance nan",
        "submit small.qubo --save absent/job.qcz",
    ],
)
def test_nothing_is_paid_for_if_the_result_could_not_be_delivered(run, line):
    with FakeDigitalAnnealer() as fake:
        run(f"{line} -b digital-annealer", *access(fake), status=2)
    assert not fake.requests


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("--token wrong-secret", 1),
        ("-o token=wrong-secret", 1),
        ("-o wrong-secret", 2),
        ("--tokn=wrong-secret", 2),
        ("-o tokn=wrong-secret", 2),
    ],
)
def test_a_token_never_shows(run, words, status):
    with FakeDigitalAnnealer() as fake:
        line = f"solve small.qubo -b digital-annealer --endpoint {fake.endpoint} {words}"
        done = run(line, status=status)
    assert "wrong-secret" not in done.out + done.err
