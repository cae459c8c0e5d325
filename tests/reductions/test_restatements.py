"""However a model is written, presolve leaves the same program and the answer is the same."""

import numpy as np
import pytest

import qubo_compiler as qc
from benchmarks.support.restatements import KINDS, STYLES, restated
from qubo_backends.program import Feature
from qubo_backends.structure import structure_of
from qubo_compiler.options import Options
from qubo_compiler.pipeline import Pipeline
from qubo_compiler.problems.conversion import as_problem


def found_in(model):
    pipeline = Pipeline(as_problem(model), Options.checked())
    program = pipeline.decoder(frozenset(Feature), in_bits=False).reduced.program
    return structure_of(program).describe(), len(program.definitions), program.decisions.sum()


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
@pytest.mark.parametrize("seed", range(2))
def test_the_same_structure_is_found_in_every_form(kind, seed):
    size = max(8, KINDS[kind] // 4)
    found = {style: found_in(restated(kind, style, size, seed)) for style in STYLES}
    lines, definitions, _ = found.pop("a fixed cell")
    assert all(each == found["textbook"] for each in found.values()), found
    # A fixed cell changes the counts, but not the kind of structure.
    kinds = [[line.split()[0] for line in each[-1:]] for each in (lines, found["textbook"][0])]
    assert kinds[0] == kinds[1] and definitions == found["textbook"][1]


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_every_form_has_the_same_optimum(kind):
    found = [qc.solve(restated(kind, style, 6), "native", rounds=1) for style in STYLES]
    assert all(solution.feasible for solution in found)
    assert [each.objective for each in found] == pytest.approx([found[0].objective] * len(found))
    assert found[STYLES.index("a reported total")]["total"] == pytest.approx(found[0].objective)


def test_a_defined_variable_never_passes_its_bound_unreported():
    model = qc.Model()
    x, stock = model.binary("x", shape=5), model.real("stock", 0, 4)
    model.add(stock == x @ [1.5, 2, 2.5, 3, 3.5])
    model.minimize(0.01 * stock**2 - x.sum())
    for backend in ("neal", "native"):
        solution = qc.solve(model, backend, rounds=5)
        assert solution.feasible and solution[x].sum() == 2 and solution[stock] <= 4
    decoder = Pipeline(as_problem(model), Options.checked()).decoder(frozenset(Feature), False)
    assert decoder.reduced.program.definitions
    assert not decoder.lowering.program.satisfied(decoder.restored(np.ones(6)))
