from dataclasses import replace

import dimod
import numpy as np
import pytest

import qubo_compiler as qc
from qubo_compiler.explain.markup import plan_html, solution_html
from qubo_compiler.explain.text import plan_facts, solution_facts
from tests.report.cases import AWKWARD_NAMES, Page, compile_pairs, table


def test_a_solution_shows_its_facts_and_values(solved):
    rows = Page(solution_html(solved)).rows
    facts = solution_facts(solved)
    assert rows[: len(facts)] == [list(fact) for fact in facts]
    values = {name: float(value) for name, value in rows[len(facts) + 1 :]}
    assert values == pytest.approx(solved.as_dict(), rel=1e-5)


def test_a_plan_shows_its_facts_ranges_and_groups(paired):
    rows, last = Page(plan_html(paired.plan)).rows, paired.plan.variables[-1]
    assert all(list(fact) in rows for fact in plan_facts(paired.plan))
    shown = next(row[1:] for row in rows if row[0] == "e")
    expected = [last.low, last.high, last.step, last.bits]
    assert list(map(float, shown)) == pytest.approx(expected, rel=1e-2)
    assert {row[0] for row in rows[-2:]} == {"a, d", "b, e"}


def test_names_stay_text():
    compiled = compile_pairs(*table(AWKWARD_NAMES))
    solution = compiled.solution_from(np.arange(compiled.num_variables) % 2)
    for page in (Page(solution_html(solution)), Page(plan_html(compiled.plan))):
        assert set(AWKWARD_NAMES) <= {row[0] for row in page.rows}
        assert not page.named("script") + page.named("img")
        assert "mathjax_ignore" in page.named("div")[0]["class"]


def test_a_name_cannot_reverse_the_page_or_break_the_encoding():
    solution = qc.compile(dimod.BQM({"a\u202eb\ud800c\x00d": 1}, {}, 0, "BINARY")).solve("exact")
    assert b">a b c d<" in solution_html(solution).encode()


def test_notices_come_before_the_numbers(solved, infeasible):
    assert not Page(solution_html(solved)).named("strong")
    for solution, headline in (
        (infeasible[1], "Infeasible."),
        (replace(solved, emulated=True), "Emulated."),
        (replace(solved, stopped="<b>quota</b>"), "Stopped early."),
    ):
        page = Page(solution_html(solution))
        assert page.texts.index(headline) < page.texts.index("objective")
        assert not page.named("b")
    shortfall = 5 - infeasible[1].values @ [1, 2]
    assert ["row 0", f"{shortfall:g}"] in Page(solution_html(infeasible[1])).rows


def test_a_long_table_is_folded_and_then_cut():
    compiled = qc.compile(dimod.BQM(dict.fromkeys(range(1200), 1), {}, 0, "BINARY"))
    page = Page(solution_html(compiled.solution_from(np.ones(1200))))
    assert page.texts.index("24") < page.texts.index("974 more") < page.texts.index("25")
    assert page.texts[-3:] == ["997", "1", "… 202 more"]
