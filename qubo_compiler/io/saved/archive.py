"""The container: a ZIP archive of one JSON manifest and the .npy arrays that it names."""

from __future__ import annotations

import io
import json
import math
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from qubo_backends.errors import InputError

MANIFEST = "qubo-compiler.json"
SUFFIX = ".qcz"
MAX_UNPACKED_BYTES = 2**31
# Parsed JSON takes many times the memory of its text.
MAX_MANIFEST_BYTES = 2**26

Fields = dict[str, Any]


def is_archive(start: bytes) -> bool:
    """The manifest comes first, so its name follows the 30 bytes of a ZIP header."""
    return start.startswith(b"PK\x03\x04") and start[30:].startswith(MANIFEST.encode())


def write_archive(file: IO[bytes], fields: Fields) -> None:
    """Write a tree of JSON values, arrays and sparse matrices. Equal trees give equal bytes."""
    arrays: dict[int, tuple[str, np.ndarray]] = {}
    manifest = json.dumps(_as_json(fields, "", arrays), allow_nan=False).encode()
    if len(manifest) > MAX_MANIFEST_BYTES:
        raise InputError(
            f"the names and labels take {len(manifest):,} bytes; the limit is "
            f"{MAX_MANIFEST_BYTES:,}. Use shorter ones."
        )
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_entry(MANIFEST), manifest)
        for name, array in arrays.values():
            with archive.open(_entry(name), "w", force_zip64=array.nbytes > 2**30) as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)


class Archive:
    """Reads members on demand. `zipfile` checks each against its stated size and checksum."""

    def __init__(self, file: IO[bytes], max_bytes: int) -> None:
        self._zip = zipfile.ZipFile(file)
        self._arrays: dict[str, np.ndarray] = {}
        members = self._zip.infolist()
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise ValueError("it is packed by a method other than deflate")
        unpacked = sum(member.file_size for member in members)
        if unpacked > max_bytes:
            raise InputError(
                f"the file unpacks to {unpacked:,} bytes; the limit is {max_bytes:,}. If you "
                "trust it, raise max_bytes in qubo_compiler.load."
            )

    def manifest(self) -> Any:
        if self._zip.getinfo(MANIFEST).file_size > MAX_MANIFEST_BYTES:
            raise ValueError(f"its manifest is larger than {MAX_MANIFEST_BYTES:,} bytes")
        return json.loads(self._read(MANIFEST))

    def array(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            self._arrays[name] = _parsed(name, self._read(name))
        return self._arrays[name]

    def _read(self, name: str) -> bytes:
        # With no count, `zipfile` would unpack all that there is before it looks at the size.
        with self._zip.open(name) as member:
            return member.read(self._zip.getinfo(name).file_size + 1)


def _as_json(value: Any, path: str, arrays: dict[int, tuple[str, np.ndarray]]) -> Any:
    if sparse.issparse(value):
        rows = sparse.csr_array(value)
        parts = {"values": rows.data, "columns": rows.indices, "starts": rows.indptr}
        value = {"shape": list(map(int, rows.shape)), **parts}
    if isinstance(value, np.ndarray):
        return {"array": arrays.setdefault(id(value), (f"{path[1:]}.npy", value))[0]}
    if isinstance(value, dict):
        return {key: _as_json(item, f"{path}/{key}", arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item, f"{path}/{at}", arrays) for at, item in enumerate(value)]
    if isinstance(value, np.generic):
        value = value.item()
    return (
        {"number": str(value)} if isinstance(value, float) and not math.isfinite(value) else value
    )


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name)
    entry.compress_type, entry.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    return entry


def _parsed(name: str, data: bytes) -> np.ndarray:
    """Unlike `numpy.load`, this allocates only for the bytes that are really there."""
    stream = io.BytesIO(data)
    npy.read_magic(stream)
    shape, by_columns, dtype = npy.read_array_header_1_0(stream)
    if dtype.kind not in "biuf" or math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise ValueError(f"{name} is not a whole array of plain numbers")
    flat = np.frombuffer(data, dtype, offset=stream.tell()).astype(dtype.newbyteorder("="))
    return flat.reshape(shape, order="F" if by_columns else "C")
