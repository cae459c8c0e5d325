"""The offline size check, and the profiles behind it."""

from dataclasses import replace

import dimod
import dwave.graphs
import networkx as nx
import pytest

from qubo_backends import (
    PROFILES,
    BinaryModel,
    DeviceLimitError,
    InputError,
    device_profiles,
    get_backend,
)
from qubo_backends.embedding import backend as embedding_backend
from tests.backends.models import check, clique, numbers, on_graph, path, solve

CLIQUES = [
    ("dwave", "advantage", 180),
    ("dwave", "advantage2", 184),
    ("cmos", "type3", 513),
    ("cmos", "type4", 513),
    ("cmos", "type5", 385),
]
FULLY_CONNECTED = [
    ("digital-annealer", "gen1", 1024),
    ("digital-annealer", "gen2", 8192),
    ("digital-annealer", "gen3", 100_000),
    ("digital-annealer", "gen4", 100_000),
    ("leap-hybrid", "bqm", 1_000_000),
    ("leap-cqm", "cqm", 5_000_000),
    ("leap-stride", "nl", 6_553_600),
]


def test_these_are_all_the_devices():
    assert sorted(device_profiles()) == sorted(row[:2] for row in CLIQUES + FULLY_CONNECTED)


@pytest.mark.parametrize(("name", "profile", "limit"), CLIQUES + FULLY_CONNECTED)
def test_the_limit_fits_and_one_more_is_refused_with_nothing_sent(
    name, profile, limit, start_fake, monkeypatch
):
    build = clique if (name, profile, limit) in CLIQUES else lambda size: dimod.BQM(size, "SPIN")
    fake = start_fake(name)
    if name in ("leap-cqm", "leap-stride"):
        # Only its stated limit is looked at, since a model of that size takes seconds to make.
        assert get_backend(name).limits.max_variables == limit
        profile = replace(PROFILES[name][profile], max_variables=(limit := 1000))
    if name == "dwave":
        profile = replace(PROFILES[name][profile], has_defects=False)
    backend = get_backend(name, profile=profile, **fake.options)
    report = backend.check(BinaryModel(build(limit)))
    assert report.fits
    assert report.limit == limit >= (backend.limits.max_clique or backend.limits.max_variables)
    monkeypatch.delattr(embedding_backend, "find_embedding")
    with pytest.raises(DeviceLimitError, match=f"{limit + 1:,} .*at most {limit:,}. Nothing was"):
        backend.submit(BinaryModel(build(limit + 1)))
    assert fake.requests == []


@pytest.mark.parametrize(
    ("options", "limit"),
    [({}, 177), ({"profile": "advantage2"}, 106), ({"solver": "Advantage2_system1"}, 106)],
)
def test_the_offline_check_allows_for_dead_qubits(options, limit):
    assert check("dwave", clique(limit), **options).fits
    assert f"at most {limit}" in check("dwave", clique(limit + 1), **options).reason


def test_the_refusal_says_what_would_fit():
    with pytest.raises(DeviceLimitError) as caught:
        solve("dwave", clique(240))
    assert str(caught.value).startswith(
        "the model needs 240 fully connected variables; dwave (Advantage) embeds at most 177. "
        'Nothing was sent. Use compile(problem, device="dwave") to fit it'
    )


def test_a_dense_model_with_gaps_is_refused_without_a_search(monkeypatch):
    monkeypatch.delattr(embedding_backend, "find_embedding")
    assert "densely" in check("dwave", on_graph(nx.gnp_random_graph(200, 0.5, seed=0))).reason
    assert "couplers" in check("dwave", on_graph(nx.gnm_random_graph(900, 43_000, seed=0))).reason


def test_no_embedding_is_an_error_that_says_what_would_fit():
    tiny = replace(PROFILES["cmos"]["type4"], size=4, title="Tiny")
    with pytest.raises(DeviceLimitError, match=r"no embedding .* up to 5\..*max_variables=5"):
        solve("cmos-emulator", on_graph(nx.random_regular_graph(4, 16, seed=0)), profile=tiny)


def test_a_sparse_model_of_100000_variables_is_checked_on_every_device():
    model = BinaryModel(path(100_000))
    fitting = {p for name, p in device_profiles() if get_backend(name, profile=p).check(model).fits}
    assert fitting == {"bqm", "cqm", "nl", "gen3", "gen4", "type3", "type4", "type5"}


def test_a_large_tangle_is_refused_without_a_search(monkeypatch):
    monkeypatch.setattr("minorminer.find_embedding", None)
    report = check("cmos", on_graph(nx.random_regular_graph(3, 4000, seed=0)))
    assert "no embedding was found" in report.reason


def test_the_report_counts_qubits_chains_and_surviving_coefficients():
    report = check("cmos", clique(20))
    assert (report.physical_qubits, report.longest_chain) == (19 * 19, 19)
    assert "physical qubits    361" in str(report)
    # On levels −7…7 the coupling of 0.01 rounds to nothing.
    faint = dimod.BQM({}, {(0, 1): 1, (1, 2): -0.5, (0, 2): 0.01, (2, 3): 1}, 0, "SPIN")
    assert check("cmos", faint, type=5).coefficients_kept == 0.75
    assert check("cmos", faint, type=3).coefficients_kept == 1


@pytest.mark.parametrize(("name", "profile"), [("dwave", None), ("cmos", "type5")])
def test_a_weak_part_is_not_drowned_by_a_strong_one(name, profile):
    bqm = numbers([1, 2], [1e9, 1e-9], bits=2)
    assert check(name, bqm, profile=profile).coefficients_kept == 1


def test_more_reads_than_a_qpu_job_has_time_for():
    report = check("dwave", clique(4), num_reads=10_000, annealing_time=1000)
    assert "overrun" in report.reason
    most = int(report.advice.split("=")[1].split()[0])
    assert check("dwave", clique(4), num_reads=most, annealing_time=1000).fits
    assert not check("dwave", clique(4), num_reads=most + 1, annealing_time=1000).fits


@pytest.mark.parametrize("topology", ["pegasus", "zephyr"])
@pytest.mark.parametrize("size", [2, 3, 5])
def test_a_profile_of_ones_own_has_the_figures_of_its_graph(topology, size):
    profile = replace(PROFILES["dwave"]["advantage"], topology=topology, size=size)
    graph = getattr(dwave.graphs, f"{topology}_graph")(size)
    limits = get_backend("dwave", profile=profile).limits
    assert limits.max_variables == len(graph)
    assert check("dwave", clique(limits.max_clique), profile=profile).fits


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("dwave", {"profile": "advantage_2"}, "Did you mean 'advantage2'"),
        ("dwave", {"profile": PROFILES["cmos"]["type4"]}, "or a DWaveProfile"),
        ("dwave", {"annealing_time": 0.1}, "from 0.5 to 2000"),
        ("dwave", {"chain_strength": 0}, "above zero"),
        ("dwave", {"timeout": float("inf")}, "finite"),
        ("dwave", {"token": 5}, "must be a string"),
        ("dwave", {"copies": "all"}, 'unless it is "auto"'),
        ("dwave", {"spin_reversal": "false"}, "True or False"),
        ("dwave", {"reverse_anneal": 1.5}, "from 0.01 to 0.99"),
        ("dwave", {"reverse_anneal": True, "annealing_time": 1}, "at least 1.12"),
        ("cmos", {"embedding": "cliques"}, "Did you mean 'clique'"),
        ("cmos", {"type": 2}, "from 3 to 5"),
        ("cmos", {"type": 3, "profile": "type5"}, "contradicts"),
        ("cmos", {"temperature_num_steps": 101}, "from 1 to 100"),
        ("digital-annealer", {"time_limit": 0.5}, "whole number"),
        ("digital-annealer", {"parameters": {"num_runs": 2}}, "Did you mean 'num_run'"),
        ("digital-annealer", {"parameters": {"num_group": 17}}, "from 1 to 16"),
    ],
)
def test_bad_options_are_refused_at_once(name, options, words):
    with pytest.raises(InputError, match=words):
        get_backend(name, **options)


@pytest.mark.parametrize("name", ["dwave", "cmos", "digital-annealer"])
def test_a_coefficient_that_is_not_finite_is_named(name):
    with pytest.raises(InputError, match="'y' is not finite"):
        check(name, dimod.BQM({"x": 1, "y": float("nan")}, {}, 0, "SPIN"))
