"""Every parser gives back the model that was written, and damage to a file never goes unseen."""

import re
from itertools import product
from math import inf

import numpy as np
import pytest

import qubo_compiler as qc
from tests.io.exchange import random_models as models
from tests.io.exchange.random_models import NAMES, SIZE, text_of, value
from tests.io.exchange.reading import bounds, integers, is_feasible, limits, read, row_values

PROGRAMS = {
    "lp": (models.quadratic_sample, models.as_lp),
    "mps": (models.quadratic_sample, models.as_mps),
    "qplib": (models.quadratic_sample, models.as_qplib),
    "opb": (models.binary_sample, models.as_opb),
}
CLAUSES = {"cnf": "cnf", "old": "wcnf", "new": "wcnf"}
STYLES = [*PROGRAMS, *CLAUSES, "coo"]
BITS = np.array(list(product([0.0, 1.0], repeat=SIZE)))
NUMBER = re.compile(r"(?<!\S)[-+]?\d[-+.\de]*(?!\S)")


def sample_text(style, seed):
    if style in PROGRAMS:
        make, write = PROGRAMS[style]
        return text_of(write(make(seed)))
    if style == "coo":
        pairs = models.of_degree(models.quadratic_sample(seed).objective, 2)
        return text_of(["# vartype=SPIN", *(f"{i} {j} {bias}" for (i, j), bias in pairs)])
    return text_of(models.as_dimacs(models.clauses(seed), style))


def read_as(style, text):
    return read(text, format=CLAUSES.get(style, style))


def meaning(problem):
    values = [(problem.objective(x), row_values(problem, x).tolist()) for x in BITS[::5]]
    return problem.maximise, bounds(problem), integers(problem), limits(problem), values


@pytest.mark.parametrize("format", PROGRAMS)
def test_a_program_reads_back_and_is_known_by_its_content(format):
    for seed in range(25):
        sample, problem = PROGRAMS[format][0](seed), read(sample_text(format, seed))
        assert bounds(problem) == dict(zip(NAMES, map(list, sample.bounds), strict=True))
        assert integers(problem) == set(np.compress(sample.integer, NAMES))
        assert (problem.maximise, list(problem.names)) == (sample.maximise, NAMES)
        points = BITS if format == "opb" else np.random.default_rng(seed).normal(size=(4, SIZE))
        for point in points:
            assert problem.objective(point) == pytest.approx(value(sample.objective, point))
            room = np.subtract(limits(problem), row_values(problem, point)[:, None])
            for (terms, sign, side), found in zip(sample.rows, room, strict=True):
                gap = side - value(terms, point)
                expected = [-inf if sign == "<=" else gap, inf if sign == ">=" else gap]
                assert found == pytest.approx(expected)


@pytest.mark.parametrize("style", CLAUSES)
def test_the_objective_is_the_weight_of_the_unsatisfied_clauses(style):
    for seed in range(15):
        problem = read_as(style, sample_text(style, seed))
        for point in BITS:
            broken = [
                1 if style == "cnf" else weight
                for weight, literals in models.clauses(seed)
                if not any(point[abs(literal) - 1] == (literal > 0) for literal in literals)
            ]
            assert problem.objective(point) == sum(weight for weight in broken if weight < inf)
            assert is_feasible(problem, point) == (inf not in broken)


@pytest.mark.parametrize("style", STYLES)
def test_any_damaged_number_is_an_error_with_its_line(style):
    lines = sample_text(style, 1).splitlines()
    # In QPLIB, a word after the last field is a comment.
    damages = ["{},5", "{}.1.1", "{}_0", "nan", "{}%", "{} 7e"]
    places = [(at, hit) for at, line in enumerate(lines) for hit in NUMBER.finditer(line)]
    places = [(at, hit) for at, hit in places if not lines[at].startswith("*")]
    assert len(places) >= 6
    for (at, hit), damage in product(places, damages[: 5 if style == "qplib" else 6]):
        line = lines[at][: hit.start()] + damage.format(hit[0]) + lines[at][hit.end() :]
        with pytest.raises(qc.InputError, match=f"in line {at + 1},"):
            read_as(style, text_of([*lines[:at], line, *lines[at + 1 :]]))


@pytest.mark.parametrize("style", [*PROGRAMS, "cnf", "old"])
def test_a_file_that_is_cut_short_anywhere_is_refused(style):
    text = sample_text(style, 2)
    # Before this lies an OPB header, and after it a QPLIB file has only a comment left.
    for end in range(32, len(text.removesuffix(" # entries\n").rstrip()), 3):
        if style == "lp" and text[:end].rstrip(" ").endswith("\n"):
            continue  # It cannot be told from a file with no End, and gets that one's note.
        with pytest.raises(qc.InputError, match=r"in line \d+,"):
            read_as(style, text[:end])


@pytest.mark.parametrize("style", ["mps", "qplib", "opb", "cnf", "old"])
def test_a_repeated_line_is_refused_or_noted_or_changes_nothing(style, caplog):
    lines = sample_text(style, 4).splitlines()
    clean = meaning(read_as(style, text_of(lines)))
    for at in range(len(lines)):
        caplog.clear()
        try:
            problem = read_as(style, text_of(lines[: at + 1] + lines[at:]))
        except qc.InputError as error:
            assert re.search(r"in line \d+,", str(error))
        else:
            assert meaning(problem) == clean or f"line {at + 2}" in caplog.text, lines[at]


@pytest.mark.parametrize("style", STYLES)
def test_random_edits_give_a_model_or_an_error_with_a_line(style):
    rng, refused = np.random.default_rng(0), 0
    strays = ["", "", "\n", "0", "-1", "1e400", "9" * 30, "inf", "[", "]", ";", ":", "~", "\0", "é"]
    for seed in range(200):
        words = re.split(r"(\s+)", sample_text(style, seed % 4))
        for at in rng.integers(len(words), size=rng.integers(1, 3)):
            words[at] = rng.choice(strays if rng.random() < 0.6 else words)
        try:
            read_as(style, "".join(words))
        except qc.InputError as error:
            assert re.search(r"line \d+|does not say whether|the limit for a file", str(error))
            refused += 1
    assert refused > 100


@pytest.mark.parametrize("seed", range(6))
def test_the_ground_state_of_weighted_clauses_is_their_optimum(seed):
    problem = read_as("new", sample_text("new", seed))
    best = min(problem.objective(point) for point in BITS if is_feasible(problem, point))
    solution = qc.compile(problem).solve("exact")
    assert solution.feasible and solution.objective == best
