"""Rounds, starting points, and runs that are cut short."""

import builtins
import logging
import re
from pathlib import Path

import pytest

import qubo_compiler as qc
from qubo_backends.local.ocean import NealBackend
from qubo_compiler.cli import by_id, messages
from qubo_compiler.cli.flags.model import Input
from qubo_compiler.cli.flags.running import RunFlags
from tests.cli.remote import access, hint_in, started
from tests.fakes import FakeDigitalAnnealer
from tests.oracles import parabola

FIT = "houses.csv -t price --features area,age --bits 3"
PAID = f"solve {FIT} -b digital-annealer --json"
PICK = "Maximize\n 6 a + 5 b + 4 c\nSubject To\n 5 a + 3 b + 4 c <= 7\nBinary\n a b c\nEnd\n"
VERSION_1 = Path(__file__).parents[1] / "io" / "saved" / "version1"


class StallsAfter(FakeDigitalAnnealer):
    """Every job after the first `quick` waits until `quick` is raised."""

    def __init__(self, quick):
        super().__init__()
        self.quick = quick

    def respond(self, request):
        self.fault = "never ends" if self.submissions > self.quick else None
        return super().respond(request)


def our_files():
    return sorted(path.name for path in Path().glob("qubo-*"))


def test_rounds_go_on_by_themselves_unless_they_cost_money(run):
    local = run(f"solve {FIT} -b neal --json").json
    assert len(local["rounds"]) > 1 and local["stopped"] == "converged" and local["gap"] < 1e-9
    assert local["strategy"] == "refine" and "narrowing the ranges" in local["classical_steps"]
    few = run(f"solve {FIT} -b neal --rounds 2 --json").json
    assert (few["still_improving"], local["still_improving"], few["prices"]) == (True, False, {})
    with FakeDigitalAnnealer() as fake:
        done = run(PAID, *access(fake))
    assert fake.submissions == 1 and "qubo-run-" in done.err and not our_files()


def test_a_time_limit_is_the_whole_runs_or_the_vendors(run):
    found = run(f"solve {FIT} -b neal --time-limit 1e-6 --json").json
    assert (found["stopped"], len(found["rounds"])) == ("time limit", 1)
    with FakeDigitalAnnealer() as fake:
        run(PAID, "--time-limit", 7, *access(fake))
    assert fake.bodies[0]["fujitsuDA3"]["time_limit_sec"] == 7


def test_a_timeout_in_a_later_round_gives_the_best_so_far_and_fetch_goes_on(run):
    with FakeDigitalAnnealer() as fake:
        whole = run(PAID, "--rounds", 3, *access(fake)).json
    with StallsAfter(1) as fake:
        left = run(PAID, "--rounds", 3, "--timeout", 1, *access(fake), status=5)
        assert left.json["rounds"] == whole["rounds"][:1] and left.json["status"] == "pending"
        assert our_files() == [left.json["file"]] == [f"qubo-job-{left.json['job']}.qcz"]
        hint = hint_in(left.err, fake)
        assert run("", *hint, "--status", status=5).out == "waiting\n"
        fake.quick = 3
        for _ in range(2):
            assert run("", *hint, "--json").json["values"] == whole["values"]
        assert run("", *hint, "--status").out == "done\n" and fake.submissions == 3


def test_a_job_file_goes_on_by_the_same_command_and_its_job_can_be_cancelled(run):
    line = f"{PAID} --rounds 3 --timeout 1 --job-file run.qcz"
    with StallsAfter(1) as fake:
        assert run(line, *access(fake), status=5).json["file"] == "run.qcz"
        fake.quick = 2
        assert len(run(line, *access(fake), status=5).json["rounds"]) == 2
        assert run("fetch run.qcz --cancel", *access(fake)).out == "cancelled\n"
    assert fake.submissions == 3 and not our_files()
    assert "Give it to fetch" in run("solve run.qcz", status=2).err


def test_a_killed_run_goes_on_from_the_file_that_it_named(run):
    with StallsAfter(1) as fake:
        with started(*PAID.split(), "--rounds", "2", *access(fake)) as child:
            (path,) = re.findall(r"qubo-run-\w+\.qcz", child.stderr.readline())
            assert "took job" in child.stderr.readline()
            child.kill()
        fake.quick = 2
        assert len(run(f"fetch {path} --json", *access(fake)).json["rounds"]) == 2
    assert fake.submissions == 2


def test_an_answer_that_cannot_be_written_stays_in_the_run_file(run, monkeypatch):
    def full_disk(*_):
        raise qc.InputError("cannot write 'values.csv': No space left on device.")

    with FakeDigitalAnnealer() as fake:
        with monkeypatch.context() as patch:
            patch.setattr("qubo_compiler.io.atomic.write_atomically", full_disk)
            failed = run(PAID, "--values", "values.csv", *access(fake), status=2)
        assert run("", *hint_in(failed.err, fake), "--json").json["values"] == failed.json["values"]
    assert fake.submissions == 1


def test_a_run_that_sent_nothing_leaves_no_file(run):
    with FakeDigitalAnnealer("quota") as fake:
        assert "fetch" not in run(PAID, *access(fake), status=1).err
    assert not our_files()


@pytest.mark.parametrize("command", ["submit --save job.qcz", "solve --timeout 0.1"])
def test_an_id_is_enough_whichever_model_was_sent(run, command):
    """`submit` sends penalties, and `solve` the constraints themselves."""
    items = "4 a + 5 b + 6 c + 7 d + 3 e\nSubject To\n 3 a + 4 b + 5 c + 6 d + 2 e <= 9"
    Path("pick.lp").write_text(f"Maximize\n {items}\nBinary\n a b c d e\nEnd\n")
    with FakeDigitalAnnealer("never ends") as fake:
        run(f"{command} pick.lp -b digital-annealer", *access(fake), status=None)
        line = f"fetch pick.lp -b digital-annealer --json --job {next(iter(fake.jobs))}"
        assert run(line, "--status", *access(fake), status=5).json["status"] == "waiting"
        assert run(line, "--timeout", 0.1, *access(fake), status=5).json["status"] == "pending"
        fake.fault = None
        assert run(line, *access(fake)).json["objective"] == 12
    assert fake.submissions == 1 and not fake.jobs
    assert ("inequalities" in fake.bodies[0]) == command.startswith("solve")


def test_an_id_gives_one_round_of_a_longer_run_and_sends_nothing(run):
    with StallsAfter(0) as fake:
        job = run(PAID, "--rounds", 3, "--timeout", 0.1, *access(fake), status=5).json["job"]
        fake.quick = 3
        line = f"fetch {FIT} -b digital-annealer --json --rounds 3 --job {job}"
        assert len(run(line, *access(fake)).json["rounds"]) == fake.submissions == 1


def test_a_job_file_of_the_first_version_is_fetched(run):
    with FakeDigitalAnnealer() as fake:
        old = qc.load(VERSION_1 / "job.qcz", **fake.options)
        fake.jobs[old.id] = fake.jobs.pop(
            old.compiled.submit("digital-annealer", **fake.options).id
        )
        found = run("fetch --json", VERSION_1 / "job.qcz", *access(fake)).json
    assert found["objective"] == pytest.approx(old.compiled.solve("exact").objective)


def test_ctrl_c_after_a_round_prints_the_best_so_far(run, monkeypatch):
    send, calls = NealBackend.send, []

    def interrupted_later(*arguments):
        if calls:
            raise KeyboardInterrupt
        calls.append(send(*arguments))
        return calls[0]

    monkeypatch.setattr(NealBackend, "send", interrupted_later)
    found = run(f"solve {FIT} -b neal --json", status=130).json
    assert (found["stopped"], len(found["rounds"])) == ("interrupted", 1)


@pytest.mark.parametrize("module", ["qubo_compiler.cli.app", "qubo_compiler.solver"])
@pytest.mark.parametrize("is_wrapped", [False, True])
def test_ctrl_c_while_loading_has_no_traceback(run, monkeypatch, module, is_wrapped):
    load = builtins.__import__

    def interrupted(name, *rest, **keywords):
        if name == module and is_wrapped:
            raise ImportError("initialization failed") from KeyboardInterrupt()
        if name == module:
            raise KeyboardInterrupt
        return load(name, *rest, **keywords)

    monkeypatch.setattr(builtins, "__import__", interrupted)
    assert not run("solve knapsack.lp", status=130).out


@pytest.mark.parametrize("name", ["fit.qcz", "fit.csv", "fit.json"])
def test_each_form_of_a_result_is_a_start(run, name):
    first = run(f"solve {FIT} -b neal --json --save fit.qcz --values fit.csv")
    Path("fit.json").write_text(first.out)
    again = run(f"solve {FIT} -b neal --rounds 1 --start {name} --json").json
    assert again["start_objective"] == pytest.approx(first.json["objective"], rel=1e-12)


def test_a_saved_model_that_is_not_compiled_takes_the_compiling_flags(run):
    model = qc.Model()
    x = model.integer("x", 0, 5, shape=2)
    model.minimize(((x - [2, 4]) ** 2).sum())
    qc.save("written.qcz", model)
    assert run("compile written.qcz --integer-encoding unary --json").json["num_variables"] == 10
    assert list(run("solve written.qcz -b exact --json").json["values"].values()) == [2, 4]


def test_tuned_penalties_and_a_named_strategy(run):
    line = "solve knapsack.lp -b neal --rounds 1 --strategy refine --penalty tuned --json"
    found = run(line).json
    assert found["strategy"] == "refine" and re.search("rehears|tun", str(found["classical_steps"]))


def test_check_says_what_a_run_may_cost(run):
    one, five = (run(f"check {FIT} -b dwave --rounds {n} --json").json for n in (1, 5))
    assert five["submissions"] == 5 and five["total_seconds"] == 5 * one["total_seconds"] > 0
    assert re.search(r"at most 5\n +QPU", run(f"check {FIT} -b dwave --rounds 5").out)


def test_progress_shows_the_round_and_the_best_cost(run, monkeypatch):
    monkeypatch.setattr(messages, "SECONDS_BETWEEN_LINES", 0)
    done = run(f"solve {FIT} -b neal --rounds 2 --json")
    assert f"Annealing: 100%, round 2, best {done.json['objective']:.10g}\n" in done.err


def test_it_says_when_a_kernel_is_compiled(capsys):
    with messages.forwarded():
        logging.getLogger("qubo_backends.native").info("Compiling the annealer.")
    assert capsys.readouterr().err == "note: Compiling the annealer.\n"


def test_a_pool_is_printed_written_and_saved(run):
    Path("pick.lp").write_text(PICK)
    done = run("solve pick.lp --pool 3 --json --values all.csv --save pool.qcz")
    assert [member["objective"] for member in done.json["pool"]] == [9, 6, 5]
    assert Path("all.csv").read_text().splitlines()[:2] == [
        '"name","value","value 2","value 3"',
        '"a",0.0,1.0,0.0',
    ]
    assert "9, 6, 5" in run("show pool.qcz").out and done.json["seconds"] > 0


def test_an_id_that_fits_two_encodings_is_refused_and_its_job_kept():
    models = [qc.compile(parabola([at]), bits=3) for at in (1, 5)]
    with FakeDigitalAnnealer() as fake:
        backend = qc.get_backend("digital-annealer", poll_interval=0.001, **fake.options)
        job = models[0].submit(backend).id
        runs = [RunFlags().planned(Input(model), backend) for model in models]
        with pytest.raises(qc.InputError, match="fits both"):
            by_id.solution_of(runs, job)
        assert by_id.solution_of(runs[:1], job).values == pytest.approx([1], abs=0.5)
