import io

import dimod
import numpy as np
import pytest

import qubo_compiler as qc
from tests.io.exchange.reading import read
from tests.shared_data import shared_file

TRIANGLE = "3 3\n1 2 1\n2 3 2\n1 3 4\n"


def best(model):
    return qc.compile(model).solve("exact").objective


def test_qbsolv_with_comments_gaps_and_windows_line_ends():
    bqm = read("c hello\r\np qubo 0 4 2 1\r\n0 0 3.5\r\nc more\r\n3 3 -1\r\n0 3 -4e0\r\n")
    assert bqm == dimod.BQM([3.5, 0, 0, -1], {(0, 3): -4}, 0, "BINARY")


def test_a_graph_is_cut_and_reports_its_cut():
    assert best(read(TRIANGLE, format="gset")) == 6


def test_bqp_counts_couplings_twice_in_either_sense():
    text = "2 3\n1 1 3\n1 2 -4\n2 2 1\n"
    assert (best(read(text, maximise=False)), best(read(text, maximise=True))) == (-4, 3)


def test_ising_json_from_elsewhere():
    bqm = read('{"h": [1, 0], "J": [[1, 0, -2]]}')
    assert bqm == dimod.BQM.from_ising([1, 0], {(0, 1): -2})


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TRIANGLE, {}, 'format="gset" or format="bqp"'),
        (TRIANGLE, {"format": "bqp"}, "maximise=True or maximise=False"),
        (TRIANGLE, {"format": "gset", "maximise": False}, "always maximised"),
        (TRIANGLE, {"format": "gsett"}, "Did you mean 'gset'"),
        ("2 1\n1 1 5\n", {"format": "gset"}, "joins a node to itself"),
        ("3 3\n1 2 1\n", {"format": "gset"}, "promises 3 terms, but it holds 1"),
        ("3 2\n1 2 1\n0 2 1\n", {"format": "gset"}, "line 3 names a variable outside 1 to 3"),
        ("3 2\n1 2 1\n2 1 1\n", {"format": "gset"}, "line 3 repeats"),
        ("3 2\n1 2 1\n\n2 3 nan\n", {"format": "gset"}, "line 4 holds a value that is not finite"),
        ("3 2\n1 2 1\n2 3\n", {"format": "gset"}, "line 3 is not `i j value`"),
        ("p qubo 0 9999999999 0 0\n", {}, "the limit for a file is 2,000,000"),
        ("p qubo 0 4\n", {}, "does not start with"),
        ("c qubo-compiler {}\np qubo 0 1 0 0\n", {}, "a field is missing"),
        ('{"h": [1], "J": [[0, 1, 2]]}', {}, "entry 1 names a variable outside"),
        ('{"h": [NaN], "J": []}', {}, "is nan"),
        ('{"weights": 1}', {}, 'must hold "h"'),
        ("name,age\nAda,36\n", {}, "no format that we know"),
        ("", {}, "no format that we know"),
    ],
)
def test_unclear_and_broken_files_are_refused_with_the_cause(text, options, message):
    with pytest.raises(qc.InputError, match=message):
        read(text, **options)


def test_a_damaged_bqm_file_is_read_or_refused_and_never_crashes():
    bqm = dimod.generators.gnp_random_bqm(list("abcde"), 1, "SPIN", random_state=0)
    data, refused = bqm.to_file().read(), 0
    for at in range(8, len(data)):
        for damaged in (data[:at], data[:at] + b"\xf7" + data[at + 1 :]):
            try:
                qc.read_model(io.BytesIO(damaged))
            except qc.InputError:
                refused += 1
    assert refused > len(data)


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [
        ("bqp50-1.sparse", {"maximise": False}, -2098),
        ("bqp100-2.sparse", {"maximise": False}, -11036),
    ],
)
def test_published_bqp_optima_are_reached(name, options, optimum):
    compiled = qc.compile(qc.read_model(shared_file(f"qubo/{name}"), **options))
    assert compiled.solve("neal", num_reads=30).objective == optimum


@pytest.mark.parametrize("name", ["G1.txt", "G11.txt", "G14.txt", "G22.txt"])
def test_the_objective_of_a_published_graph_is_its_cut(name):
    path = shared_file(f"qubo/{name}")
    graph, (one, other, weights) = (
        qc.read_model(path, format="gset"),
        np.loadtxt(path, int, skiprows=1).T,
    )
    sides = np.random.default_rng(0).choice([-1, 1], len(graph.names))
    assert graph.objective(sides) == weights[sides[one - 1] != sides[other - 1]].sum()
