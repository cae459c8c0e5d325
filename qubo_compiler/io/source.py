"""The bytes of a file, from a path, standard input or a file object."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import IO, Any

from qubo_backends.errors import InputError
from qubo_compiler.io.atomic import PathLike

Source = PathLike | IO[bytes]

# Models are parsed in memory, at several times their size as text.
MAX_MODEL_BYTES = 2**29
PIECE = 2**20

# With no time in it, a packed file is the same in every run.
PACKERS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": partial(gzip.compress, mtime=0),
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
}
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def name_of(source: Source) -> str:
    """The path, or an empty string where there is none."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) and source != "-" else ""


@contextmanager
def opened(source: Source) -> Iterator[IO[bytes]]:
    """A file that can be read more than once. What comes from a pipe is kept on disk."""
    if isinstance(source, str | os.PathLike) and source != "-":
        with _open_path(source) as file, opened(file) as seekable:
            yield seekable
        return
    stream = _binary(sys.stdin if isinstance(source, str) else source)
    if stream.seekable() and not stream.tell():
        yield stream
        return
    with TemporaryFile() as copy:
        copyfileobj(stream, copy, PIECE)
        copy.seek(0)
        yield copy


def read_start(file: IO[bytes], size: int = 2**16) -> bytes:
    """The first bytes, unpacked, with the file left at its start."""
    with _unpacked(file) as stream:
        return stream.read(size)


def read_bytes(source: Source) -> bytes:
    """All of it, unpacked. Its size is measured first, so that refusing costs no memory."""
    with opened(source) as file:
        with _unpacked(file) as stream:
            while stream.read(PIECE):
                require_model_bytes(stream.tell())
        return read_start(file, -1)


def require_model_bytes(size: int) -> None:
    if size > MAX_MODEL_BYTES:
        raise InputError(
            f"the file holds more than {MAX_MODEL_BYTES:,} bytes when unpacked, which is the "
            "limit. Build a model of that size in Python."
        )


def unpacker_for(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    """The way to open a file that begins with these bytes, if it is packed."""
    return next((opener for magic, opener in _UNPACKERS.items() if re.match(magic, start)), None)


def as_text(data: bytes) -> str:
    """With every line ended by a line feed, and without the Ctrl-Z that DOS put last."""
    return _decoded(data).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _decoded(data: bytes) -> str:
    """Only names and comments can hold more than ASCII, so Latin-1 will do for any code page."""
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def damaged(kind: str, error: Exception) -> InputError:
    return InputError(f"the {kind} is damaged or cut short ({error}). Save or fetch it again.")


def _binary(stream: Any) -> IO[bytes]:
    if isinstance(stream, io.TextIOBase):
        return stream.buffer if hasattr(stream, "buffer") else io.BytesIO(stream.read().encode())
    if not hasattr(stream, "seekable"):
        raise InputError(
            f"the source must be a path, '-' or a binary file object; got {type(stream).__name__}."
        )
    return stream


def _open_path(path: PathLike) -> IO[bytes]:
    try:
        return Path(path).expanduser().open("rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read {os.fspath(path)!r}: {cause}. Check the path.") from None


@contextmanager
def _unpacked(file: IO[bytes]) -> Iterator[IO[bytes]]:
    unpack = unpacker_for(file.read(8))
    file.seek(0)
    try:
        yield unpack(file) if unpack else file
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise damaged("file", error) from None
    finally:
        file.seek(0)
