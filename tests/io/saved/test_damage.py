import io
import json
import tracemalloc
import warnings
import zipfile

import numpy as np
import pytest

import qubo_compiler as qc
from tests.io.saved.models import MODELS

MANIFEST = "qubo-compiler.json"


def saved_bytes(folder, value):
    qc.save(folder / "saved.qcz", value)
    return (folder / "saved.qcz").read_bytes()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return saved_bytes(tmp_path_factory.mktemp("saved"), MODELS["program"]())


def members_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(members, method=zipfile.ZIP_STORED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return io.BytesIO(file.getvalue())


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def test_a_file_that_is_cut_short_is_refused(saved):
    for length in range(0, len(saved), len(saved) // 40):
        with pytest.raises(qc.InputError, match=r"damaged or cut short|not a file that"):
            qc.load(io.BytesIO(saved[:length]))


def test_a_flipped_byte_is_refused_or_changes_nothing(saved):
    intact, refused = qc.load(io.BytesIO(saved)), 0
    for at in np.random.default_rng(0).choice(len(saved), 150):
        damaged = bytearray(saved)
        damaged[at] ^= 0x55
        try:
            loaded = qc.load(io.BytesIO(damaged))
        except qc.InputError:
            refused += 1
        else:
            assert loaded.bqm == intact.bqm and loaded.explain() == intact.explain()
    assert refused > 75


def test_a_newer_file_asks_for_an_upgrade(saved):
    members = members_of(saved)
    members[MANIFEST] = members[MANIFEST].replace(b'"version": 3', b'"version": 4')
    with pytest.raises(qc.InputError, match=r"version 4 of the format.*Upgrade"):
        qc.load(packed(members))


def leaves(tree):
    for key, value in tree.items():
        yield tree, key
        if isinstance(value, dict) and "array" not in value:
            yield from leaves(value)


@pytest.mark.parametrize("kind", ["model", "solution"])
def test_a_field_of_the_wrong_kind_is_refused_or_harmless(tmp_path, kind):
    compiled = MODELS["subset"]()
    bits = np.ones(compiled.num_variables)
    with warnings.catch_warnings(action="ignore"):
        value = compiled if kind == "model" else compiled.solution_from(bits)
    members = members_of(saved_bytes(tmp_path, value)) | {"odd.npy": npy(np.ones((1, 7)))}
    manifest, refused = json.loads(members[MANIFEST]), 0
    for holder, key in list(leaves(manifest)):
        right = holder[key]
        for holder[key] in (None, [[]], {"array": "odd.npy"}):
            try:
                loaded = qc.load(packed(members | {MANIFEST: json.dumps(manifest)}))
            except qc.InputError:
                refused += 1
            else:
                assert loaded.explain() if kind == "model" else repr(loaded)
        holder[key] = right
    assert refused > 2 * len(list(leaves(manifest)))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was run",)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("model/problem/linear.npy", npy(np.array([Trap()])), "plain numbers"),
        (
            "model/problem/linear.npy",
            npy(np.ones(3)).replace(b"(3,), }   ", b"(3999,), }"),
            "whole",
        ),
        ("model/problem/linear.npy", npy([1, np.nan, 2]), "problem/linear.*not finite"),
        ("model/problem/linear.npy", npy(np.ones(3)).replace(b"}", b"("), "damaged"),
        ("model/grid/encoding/weights/columns.npy", npy(np.full(9, 10**6)), "out of range"),
        (MANIFEST, b"[" * 10**5, "damaged"),
    ],
    ids=["pickle", "false shape", "nan", "bad header", "stray index", "deep json"],
)
def test_a_crafted_member_is_refused(saved, name, content, message):
    with pytest.raises(qc.InputError, match=message):
        qc.load(packed(members_of(saved) | {name: content}))


@pytest.mark.parametrize("understated", [False, True])
def test_a_file_that_unpacks_too_far_costs_no_memory(saved, understated):
    size = 2**26
    members = members_of(saved) | {"model/problem/linear.npy": bytes(size)}
    data, load = packed(members, zipfile.ZIP_DEFLATED).getvalue(), qc.load
    if understated:
        data = data.replace(size.to_bytes(4, "little"), (99).to_bytes(4, "little"))
    tracemalloc.start()
    with pytest.raises(qc.InputError, match="damaged" if understated else "limit is 1,000,000"):
        load(io.BytesIO(data), max_bytes=10**6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 16


def test_other_files_and_misplaced_options_are_refused(saved, tmp_path):
    with pytest.raises(qc.InputError, match="not a file that qubo-compiler saved"):
        qc.load(packed({"sheet.xml": b""}))
    with pytest.raises(qc.InputError, match=r"cannot read.*No such file"):
        qc.load(tmp_path / "absent.qcz")
    with pytest.raises(qc.InputError, match="only for a job"):
        qc.load(io.BytesIO(saved), token="abc")
