import lzma
from pathlib import Path

import pytest

from tests.io.exchange.test_saved_forms import FILES, expected


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_solved_from_a_packed_file_and_from_a_pipe(run, name):
    Path(f"{name}.xz").write_bytes(lzma.compress(FILES[name]))
    for file in (f"{name}.xz", "-"):
        found = run(f"solve {file} --backend exact --json", stdin=FILES[name]).json
        assert found["objective"] == expected(name)[1]


def test_the_advice_on_a_bare_coo_file_works(run):
    Path("bare.coo").write_text("0 0 1.5\n0 1 2\n")
    assert "--vartype binary or --vartype spin" in run("solve bare.coo", status=2).err
    assert run("solve bare.coo --vartype spin --backend exact --json").json["objective"] == -3.5


def test_a_readers_note_is_shown(run):
    Path("two.mps").write_bytes(FILES["a.mps"].replace(b" G r", b" N spare\n G r"))
    assert (
        "note: the first N row, 'c', is the objective" in run("solve two.mps --backend exact").err
    )
