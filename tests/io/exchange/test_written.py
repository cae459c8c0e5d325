"""Files that PuLP, Pyomo and dimod wrote, against the model that they were given."""

from itertools import product
from math import inf
from pathlib import Path

import pytest

import qubo_compiler as qc
from tests.io.exchange.reading import bounds, by_name, integers, is_feasible

WRITTEN = Path(__file__).parent / "written"
NAMES = {
    "pulp": ("bake_(0,_'rye')", "oat", "bin", "drift"),
    "pyomo": ("bake(0_rye)", "oat", "lit", "drift"),
    "dimod": ("rye", "oat", "lit", "drift"),
}
FILES = ["pulp.lp", "pulp.mps", "pulp_objsense.mps", "pyomo.lp", "pyomo.mps", "dimod.lp"]
POINTS = list(product(range(9), range(-2, 4), range(2)))


def writer_of(file):
    return next(writer for writer in NAMES if file.startswith(writer))


def profit(writer, rye, oat, lit, drift):
    extra = 0 if writer == "pulp" else 1.5 * rye * oat - oat**2 + 7
    return 3 * rye + 2 * oat - 4 * lit + drift + extra


def is_allowed(writer, rye, oat, lit, drift):
    linear = rye + oat + 1 <= 6 * lit and drift + rye / 4 == 0.5 and rye - oat >= -1
    return linear and (writer == "pulp" or rye**2 + 3 * oat * lit + oat <= 17)


@pytest.mark.parametrize("file", FILES)
def test_the_file_means_what_its_writer_was_told(file, caplog):
    program, writer = qc.read_model(WRITTEN / file), writer_of(file)
    names = NAMES[writer]
    assert [bounds(program)[name] for name in names] == [[0, inf], [-2, 3], [0, 1], [-inf, inf]]
    assert integers(program) == set(names[:3]) and not caplog.text
    assert program.maximise == (writer != "dimod")
    for (rye, oat, lit), error in product(POINTS, (0, 1)):
        values = (rye, oat, lit, 0.5 - rye / 4 + error)
        point = by_name(program, dict(zip(names, values, strict=True)) | {"ONE_VAR_CONSTANT": 1})
        assert -program.sign * program.objective(point) == profit(writer, *values)
        assert is_feasible(program, point) == is_allowed(writer, *values)


@pytest.mark.parametrize("file", FILES)
def test_the_file_is_solved_to_the_optimum_of_enumeration(file):
    writer = writer_of(file)
    points = [(rye, oat, lit, 0.5 - rye / 4) for rye, oat, lit in POINTS]
    best = max(profit(writer, *point) for point in points if is_allowed(writer, *point))
    solution = qc.compile(qc.read_model(WRITTEN / file)).solve("neal", num_reads=200)
    assert solution.feasible
    assert solution.objective == pytest.approx(-best if writer == "dimod" else best)
