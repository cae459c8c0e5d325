import os
import subprocess
import sys

import pytest

import qubo_compiler as qc
from qubo_compiler.io.atomic import replacing, require_writable, write_atomically

# Stalls in the middle of a save, once some of its arrays are on the disk.
STALLED_SAVE = """
import sys, time
import numpy as np
import qubo_compiler as qc

write_array, written = np.lib.format.write_array, []

def stall(*arguments, **options):
    written.append(write_array(*arguments, **options))
    if len(written) == 5:
        print("half way", flush=True)
        time.sleep(60)

np.lib.format.write_array = stall
rows = np.random.default_rng(0).normal(size=(99, 60))
qc.save(sys.argv[1], qc.compile(qc.Regression(rows[:, 1:], rows[:, 0]), pilot=None))
"""


def test_a_process_that_is_killed_while_saving_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "model.qcz"
    qc.save(path, qc.compile(qc.QuadraticProgram(None, [1], bounds=(0, 1), names=["old"])))
    before = path.read_bytes()
    command = [sys.executable, "-c", STALLED_SAVE, str(path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout.readline() == "half way\n"
        child.kill()
    (draft,) = tmp_path.glob(".*.part")
    assert draft.stat().st_size > 0
    assert path.read_bytes() == before and qc.load(path).problem.names == ("old",)


def test_an_error_while_writing_leaves_the_old_file_and_no_draft(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "file") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"file": "old"}


def test_links_and_permissions_survive(tmp_path):
    (tmp_path / "file").touch(0o600)
    (tmp_path / "link").symlink_to("file")
    write_atomically(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "file").read_text() == "new"
    assert (tmp_path / "file").stat().st_mode & 0o777 == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(tmp_path / "pipe", b"through")
    assert os.read(reader, 99) == b"through"
    os.close(reader)


@pytest.mark.parametrize(("name", "cause"), [("absent/file", "No such file"), (".", "a directory")])
def test_a_path_that_cannot_be_written_is_known_beforehand(tmp_path, name, cause):
    with pytest.raises(qc.InputError, match=cause):
        require_writable(tmp_path / name)
    require_writable(tmp_path / "file")
    assert not list(tmp_path.iterdir())
