"""Each piece of advice is followed, in the words in which the command line shows it."""

import re
import shlex
from pathlib import Path

import pytest

HOUSES = "houses.csv -t price"
WIDE = "Minimize\n x\nSubject To\n x + y >= 3\nBounds\n x <= 90000\n y <= 9\nGeneral\n x y\nEnd\n"


@pytest.mark.parametrize(
    ("line", "advice", "then"),
    [
        (f"submit {HOUSES} -b exact --save j.qcz", r"Use (--max-variables \d+)", "{line} {}"),
        (f"check {HOUSES} -b exact", r"add (--rounds 1)", "{line} {}"),
        (
            "compile wide.lp --integer-encoding unary",
            r"use (--integer-encoding \w+)",
            "compile wide.lp {}",
        ),
        (f"check {HOUSES} -b dwave -o copies=5000", r"Use (-o copies=auto)", "{line} {}"),
        (
            f"check {HOUSES} -b dwave --num-reads 9000",
            r"(--num-reads \d+)",
            f"check {HOUSES} -b dwave {{}}",
        ),
        ("solve knapsack.lp --penalty 9", r"add (--strategy \w+)", "{line} {} -b neal"),
        ("payload knapsack.lp -b neal", r"the (export) command", "{} knapsack.lp out.qubo"),
        ("solve houses.csv --portfolio returns", r"with (--drop)", "compile {rest} {} district"),
        (f"compile {HOUSES} --basis 1,2 --bits 3", r"or (--bits)", f"compile {HOUSES} {{}} 3"),
        (f"compile {HOUSES} --basis 1,2 --l1 1", r"pass (--bits)", f"compile {HOUSES} {{}} 3"),
    ],
)
def test_following_the_advice_works(run, line, advice, then):
    Path("wide.lp").write_text(WIDE)
    first = run(line, status=None)
    said = first.out + first.err
    assert not re.search(r"qubo_compiler|compile\(|(?<!-o )\b[a-z_]+=[\"\d]", said)
    words = re.search(advice, said)[1]
    run("", *shlex.split(then.format(words, line=line, rest=line.partition(" ")[2])))
