"""What a table's file holds: its format, told from the first bytes, and its unpacked content."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, Literal

from qubo_backends.errors import InputError
from qubo_compiler.io.source import PIECE, Source, damaged, opened
from qubo_compiler.io.tables.limits import FREE_UNPACKED_BYTES, MAX_TEXT_RATIO, check_unpacked
from qubo_compiler.io.tables.wording import some

Format = Literal["text", "excel", "parquet"]

_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_NOT_TABLES = {
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel workbook",
    rb"(?s)PK\x03\x04.{26}mimetype": "an OpenDocument file",
    rb"%PDF-": "a PDF document",
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "HTML or XML",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
}


@dataclass(frozen=True)
class Content:
    """A seekable file, and the way to unpack it if it is packed."""

    file: IO[bytes]
    size: int
    format: Format = "text"
    unpack: Callable[[IO[bytes]], Any] | None = None

    def rewound(self) -> IO[bytes]:
        """The unpacked bytes, from the start."""
        self.file.seek(0)
        return self.file if self.unpack is None else stream_of(self._unpacked(self.unpack))

    def share_read(self) -> float:
        return min(self.file.tell() / self.size, 1.0)

    def _unpacked(self, unpack: Callable[[IO[bytes]], Any]) -> Iterator[bytes]:
        total = 0
        try:
            for piece in iter(partial(unpack(self.file).read, PIECE), b""):
                total += len(piece)
                check_unpacked(total, self.file.tell(), MAX_TEXT_RATIO)
                yield piece
        except (*_DAMAGE, RuntimeError) as error:  # the last is a ZIP's password or method
            raise damaged("packed file", error) from None


@contextmanager
def open_content(source: Source) -> Iterator[Content]:
    with ExitStack() as stack:
        content = _recognised(stack.enter_context(opened(source)))
        if content.unpack is not None:
            # A file that unpacks without end shows it early: find out before parsing any.
            probe = content.rewound()
            start = probe.read(64)
            while content.file.tell() < FREE_UNPACKED_BYTES / MAX_TEXT_RATIO and probe.read(PIECE):
                pass
            if start.startswith((b"PK\x03\x04", b"PAR1")):
                content = _recognised(stack.enter_context(opened(content.rewound())))
        yield content


def stream_of(pieces: Iterator[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Pieces(pieces), PIECE)


class _Pieces(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._pieces, b""))
        piece, self._rest = self._rest[: len(buffer)], self._rest[len(buffer) :]
        buffer[: len(piece)] = piece
        return len(piece)


def _recognised(file: IO[bytes]) -> Content:
    """Go by the first bytes, since names lie and pipes have none."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    start = file.read(64)
    if not start:
        raise InputError("the file is empty. Give a table with at least one row.")
    for magic, kind in _NOT_TABLES.items():
        if re.match(magic, start):
            raise InputError(f"the file is {kind}. Save the table as .csv, .xlsx or Parquet.")
    if start.startswith(b"PAR1\x15"):
        return Content(file, size, "parquet")
    if start.startswith(b"PK\x03\x04"):
        return _archive(file, size)
    unpack = next((opener for magic, opener in _UNPACKERS.items() if re.match(magic, start)), None)
    return Content(file, size, "text", unpack)


def _archive(file: IO[bytes], size: int) -> Content:
    try:
        names = zipfile.ZipFile(file).namelist()
    except _DAMAGE as error:
        raise damaged("workbook or ZIP archive", error) from None
    if "[Content_Types].xml" in names:
        return Content(file, size, "excel")
    names = [name for name in names if not name.endswith("/") and not name.startswith("__MACOSX")]
    if len(names) != 1:
        raise InputError(f"the ZIP archive holds {len(names)} files ({some(names)}). Unpack one.")
    return Content(file, size, "text", lambda packed: zipfile.ZipFile(packed).open(names[0]))
