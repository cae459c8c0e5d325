import dimod
import numpy as np
import pytest
from scipy import sparse

from qubo_backends import BinaryModel, DeviceLimitError, Factors, InputError, get_backend
from tests.backends.native.models import anneal

PAIR = dimod.BQM({"a": 1, "b": 1}, {"ab": -5}, 0, "SPIN")


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("num_reads", [0, 1.5, True, "3", 10**7]),
        ("num_sweeps", [-1, 2.0, 10**30]),
        ("num_threads", [0, 10**6]),
        ("time_limit", [0, -1, np.inf, np.nan, "1"]),
        ("target_energy", [np.nan, "low"]),
        ("interruptible", [1, "yes"]),
        ("on_best", [3]),
        ("client", ["scheduler:8786"]),
        ("schedule", ["publish", None, (1,), (1, 2), (1, 0), (np.inf, 1), ("a", "b")]),
    ],
)
def test_a_bad_option_is_named(option, values):
    for value in values:
        with pytest.raises(InputError, match=option):
            get_backend("native", **{option: value})


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"a": 1}, "leaves out 1, such as 'b'"),
        ([1, 1, 1], "each of the 2 variables"),
        ("ab", "each of the 2 variables"),
        ([1, 0], "-1 or 1 for a SPIN model; variable 'b' has 0"),
        ([1, [1, 1]], "variable 'b'"),
        ([np.nan, 1], "variable 'a' has nan"),
    ],
)
def test_a_bad_initial_state_is_explained(state, message):
    with pytest.raises(InputError, match=message):
        anneal(PAIR, initial_state=state)


@pytest.mark.parametrize("state", [{"b": 1, "a": 1}, [1, 1], np.ones(2)])
def test_a_descent_stays_in_the_initial_valley(state):
    found = anneal(PAIR, initial_state=state, num_sweeps=0, num_reads=20)
    assert (found.record.sample == 1).all()


def test_numpy_scalars_are_options_too():
    options = {"num_reads": np.int32(3), "num_sweeps": np.int8(50), "time_limit": np.float32(99)}
    assert len(anneal(PAIR, np.uint64(1), schedule=[np.float32(2), 1], **options)) == 3


def test_a_bad_seed_is_refused():
    with pytest.raises(InputError, match="seed"):
        anneal(PAIR, seed=-1)


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [
        (1_000_001, {}, "at most 1,000,000"),
        (1000, {"num_reads": 10**6}, "num_reads=200000 or fewer"),
    ],
)
def test_absurd_sizes_are_refused_at_once(size, options, message):
    with pytest.raises(DeviceLimitError, match=message):
        anneal(dimod.BQM(size, "BINARY"), **options)


def test_bits_that_form_no_numbers_are_not_multiplied_out():
    weights = sparse.csr_array(np.random.default_rng(0).normal(size=(2, 20_000)))
    report = get_backend("native").check(BinaryModel(Factors(np.eye(2), np.ones(2), 0, weights)))
    assert "20,000 rows" in report.reason
