"""What a check says about money, beside what is then sent."""

import pytest
from dwave.cloud.solver import StructuredSolver

from qubo_backends import BinaryModel, InputError, get_backend
from tests.backends.constrained_models import mixed
from tests.backends.models import check, clique, mixed_bqm, path, solve
from tests.fakes.qpu import Qpu


@pytest.mark.parametrize("options", [{}, {"copies": 9}])
def test_the_qpu_time_is_oceans_estimate(options):
    report, chip = check("dwave", clique(20), num_reads=300, **options), Qpu("pegasus", 2)
    solver = StructuredSolver(None, {"identity": chip.identity, "properties": chip.properties})
    estimate = solver.estimate_qpu_access_time(report.physical_qubits, 300)
    assert report.qpu_access_time == pytest.approx(estimate, rel=0.005)
    assert report.times(10).total_seconds == pytest.approx(estimate / 1e5, rel=0.005)
    assert f"QPU access time    {report.qpu_access_time / 1000:.0f} ms" in str(report)


@pytest.mark.parametrize(
    ("name", "size", "options", "seconds"),
    [
        ("digital-annealer", 2000, {}, 10),
        ("digital-annealer", 5, {"time_limit": 7}, 7),
        ("leap-hybrid", 4096, {}, 10),
        ("leap-cqm", 5, {}, 5),
        ("leap-cqm", 100_000, {}, 16.63),
    ],
)
def test_billed_seconds(name, size, options, seconds):
    report = check(name, path(size), **options)
    assert (report.billed_seconds, report.times(3).total_seconds) == pytest.approx(
        (seconds, 3 * seconds)
    )


def test_the_text_gives_the_submissions_and_their_time():
    text = str(get_backend("leap-cqm").check_constrained(mixed(0)).times(30))
    assert "submissions        at most 30\n  billed time        5 s each, 150 s in all" in text
    assert "submissions" not in str(check("neal", mixed_bqm()))
    with pytest.raises(InputError, match="rounds must be"):
        check("neal", mixed_bqm()).times(0)


def test_a_cmos_run_counts_its_calls(start_fake):
    fake = start_fake("cmos")
    backend = get_backend("cmos", num_reads=25, **fake.quick)
    report = backend.check(BinaryModel(mixed_bqm()))
    solve(backend, mixed_bqm())
    assert report.submissions == fake.submissions == 3
    assert (report.times(4).submissions, report.total_seconds) == (12, None)


def test_a_backend_that_takes_only_a_qubo_says_so():
    backend = get_backend("neal")
    assert (
        "linear inequalities, which neal does not take"
        in backend.check_constrained(mixed(0)).reason
    )
    with pytest.raises(InputError, match="sends no constraints"):
        backend.payload_constrained(mixed(0))
