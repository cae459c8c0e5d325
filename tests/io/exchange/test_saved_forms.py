"""Each format packed, and as other systems save text."""

import bz2
import gzip
import io
import json
import lzma
import tracemalloc

import dimod
import pytest
from dimod.serialization import coo

import qubo_compiler as qc
from qubo_compiler.io import source

PACKERS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
BQM = dimod.BQM([1, -2], {(0, 1): 4}, 3, "BINARY")
# Each is least where its first variable is 0 and its second is 1.
FILES = {
    "a.lp": b"min\n 3 x1 + x2\nst\n x1 + x2 >= 1\nbinary\n x1 x2\nend\n",
    "a.mps": b"NAME\nROWS\n N c\n G r\nCOLUMNS\n x1 c 3 r 1\n x2 c 1 r 1\nRHS\n s r 1\n"
    b"BOUNDS\n BV b x1\n BV b x2\nENDATA\n",
    "a.qplib": b"a\nLBN\nminimize\n2\n1\n1\n2 -2\n3\n1e30\n0\n0\n0\n0\n0\n0\n",
    "a.opb": b"* #variable= 2 #constraint= 1\nmin: 3 x1 1 x2 ;\n1 x1 1 x2 >= 1 ;\n",
    "a.cnf": b"p cnf 2 5\n-1 0\n-1 0\n2 0\n2 0\n1 -2 0\n",
    "a.wcnf": b"h 1 2 0\n3 -1 0\n1 -2 0\n",
    "a.coo": coo.dumps(dimod.BQM([3, -2], {}, 0, "BINARY"), vartype_header=True).encode(),
    "a.json": json.dumps(BQM.to_serializable()).encode(),
    "a.cqm": dimod.CQM.from_bqm(BQM).to_file().read(),
}


def answer(model):
    solution = qc.compile(model).solve("exact")
    return solution.values.tolist(), solution.objective


def expected(name):
    return [0, 1], -2 if name == "a.coo" else 1


@pytest.mark.parametrize("ending", PACKERS)
@pytest.mark.parametrize("name", FILES)
def test_packed_files_are_read_by_their_inner_name_or_content(name, ending, tmp_path):
    path = tmp_path / f"{name}{ending}".upper()
    path.write_bytes(PACKERS[ending](FILES[name]))
    for given in (path, io.BytesIO(path.read_bytes())):
        assert answer(qc.read_model(given)) == expected(name)


@pytest.mark.parametrize("name", [name for name in FILES if name != "a.cqm"])
def test_encodings_line_ends_and_tabs_change_nothing(name):
    text = FILES[name].decode()
    for data in (
        text.replace("\n", "\r\n").encode("utf-16"),
        text.replace("\n", "\r").encode("utf-8-sig"),
        text.replace(" ", "\t").replace("\n", " \n\n").encode() + b"\x1a",
        text.rstrip().encode(),
    ):
        assert answer(qc.read_model(io.BytesIO(data))) == expected(name)


@pytest.mark.parametrize("ending", PACKERS)
def test_a_file_that_unpacks_past_the_limit_is_refused_before_it_is_held(ending, monkeypatch):
    monkeypatch.setattr(source, "MAX_MODEL_BYTES", 2**25)
    # All three read one packed stream after another.
    packed, read_model = io.BytesIO(PACKERS[ending](b" " * 2**18) * 2**8), qc.read_model
    tracemalloc.start()
    with pytest.raises(qc.InputError, match="the limit"):
        read_model(packed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24


@pytest.mark.parametrize("ending", PACKERS)
def test_a_packed_file_that_is_damaged_or_cut_short(ending):
    packed = PACKERS[ending](FILES["a.lp"])
    for damaged in (packed[:-6], packed[:30] + b"??" + packed[32:]):
        with pytest.raises(qc.InputError, match="damaged or cut short"):
            qc.read_model(io.BytesIO(damaged))


def test_an_export_is_packed_as_its_name_says(tmp_path):
    for ending, unpack in ((".bz2", bz2.decompress), (".xz", lzma.decompress)):
        qc.export(path := tmp_path / f"a.qubo{ending}", BQM)
        assert b"p qubo" in unpack(path.read_bytes()) and qc.read_model(path) == BQM
