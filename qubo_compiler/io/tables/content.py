"""What a table's file holds: its format, told from the first bytes, and its unpacked content."""

import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any, Literal

from qubo_backends.errors import InputError
from qubo_compiler.io.source import PIECE, Source, damaged, opened, unpacker_for
from qubo_compiler.io.tables.limits import FREE_UNPACKED_BYTES, MAX_TEXT_RATIO, check_unpacked
from qubo_compiler.io.tables.wording import some

Format = Literal["text", "xlsx", "xls", "ods", "parquet"]

_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_TAR = rb"(?s).{257}ustar(\x0000|  \0)"
_FORMATS: dict[bytes, Format] = {
    rb"PAR1\x15": "parquet",
    rb"\xd0\xcf\x11\xe0": "xls",
}
_ZIP = rb"PK\x03\x04"
_START = 512
# A workbook in a tar archive in gzip, and one layer to spare.
_MOST_LAYERS = 3
# What systems and publishers put in an archive beside the data.
_NOT_DATA = re.compile(r"(?i)(^|/)(\.[^/.]|__MACOSX/|(readme|licen[cs]e)[^/]*$)|\.(md|pdf|names)$")
_NOT_TABLES = {
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "packed with Zstandard, 7-Zip or RAR",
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
    # The size of the user's file over this one's, which may have been unpacked from it.
    packing: float = 1.0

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
                check_unpacked(total, round(self.file.tell() * self.packing), MAX_TEXT_RATIO)
                yield piece
        except (*_DAMAGE, RuntimeError) as error:  # the last is a ZIP's password or method
            raise damaged("packed file", error) from None


@contextmanager
def open_content(source: Source) -> Iterator[Content]:
    with ExitStack() as stack:
        content = _recognised(stack.enter_context(opened(source)))
        packed_size = content.size
        for _ in range(_MOST_LAYERS):
            if content.unpack is None or _holds_text(content):
                break
            inner = _recognised(stack.enter_context(opened(content.rewound())))
            content = replace(inner, packing=packed_size / inner.size)
        yield content


def _holds_text(packed: Content) -> bool:
    # A file that unpacks without end shows it early: find out before parsing any.
    probe = packed.rewound()
    start = probe.read(_START)
    early = FREE_UNPACKED_BYTES / MAX_TEXT_RATIO / packed.packing
    while packed.file.tell() < early and probe.read(PIECE):
        pass
    others = (_TAR, _ZIP, *_FORMATS, *_NOT_TABLES)
    return not (unpacker_for(start) or any(re.match(magic, start) for magic in others))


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
    start = file.read(_START)
    if not start:
        raise InputError("the file is empty. Give a table with at least one row.")
    for magic, kind in _NOT_TABLES.items():
        if re.match(magic, start):
            raise InputError(f"the file is {kind}. Save the table as .csv, .xlsx or Parquet.")
    for magic, format in _FORMATS.items():
        if re.match(magic, start):
            return Content(file, size, format)
    try:
        if re.match(_ZIP, start):
            return _zip(file, size)
        if re.match(_TAR, start):
            return _tar(file, size)
    except _DAMAGE as error:
        raise damaged("workbook or archive", error) from None
    return Content(file, size, "text", unpacker_for(start))


def _zip(file: IO[bytes], size: int) -> Content:
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not name.endswith("/")]
    if "xl/workbook.bin" in names:
        raise InputError("the file is a binary Excel workbook (.xlsb). Save it as .xlsx or .csv.")
    if "[Content_Types].xml" in names:
        return Content(file, size, "xlsx")
    if {"mimetype", "content.xml"} <= set(names):
        return Content(file, size, "ods")
    name = _only_table(names)
    return Content(file, size, "text", lambda _: archive.open(name))


def _tar(file: IO[bytes], size: int) -> Content:
    file.seek(0)
    archive = tarfile.TarFile(fileobj=file)
    name = _only_table([member.name for member in archive if member.isfile()])
    return Content(file, size, "text", lambda _: archive.extractfile(name))


def _only_table(names: list[str]) -> str:
    tables = [name for name in names if not _NOT_DATA.search(name)] or names
    if len(tables) != 1:
        listing = f" ({some(tables)}). Unpack one." if tables else ". Give one with a table in it."
        raise InputError(f"the archive holds {len(tables)} files{listing}")
    return tables[0]
