"""Text in any encoding, with any line ends, as lines of UTF-8."""

import codecs
import io
import re
from collections.abc import Collection, Iterator
from typing import IO

from qubo_backends.errors import InputError
from qubo_compiler.io.tables.codepages import CODE_PAGES, guess_code_page
from qubo_compiler.io.tables.content import Content, stream_of
from qubo_compiler.io.tables.limits import MAX_LINE_BYTES
from qubo_compiler.io.tables.options import option

NOT_UTF8 = "The file is not UTF-8"
_SAMPLE = 2**20
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKED = ("utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be")


class Text:
    def __init__(
        self, content: Content, encoding: str | None, expected: Collection[str], notes: list[str]
    ) -> None:
        self._content = content
        self._expected = expected
        self._start = start = content.rewound().read(_SAMPLE)
        marked = next((name for name in _MARKED if start.startswith("\ufeff".encode(name))), None)
        self._mark_size = len("\ufeff".encode(marked)) if marked else 0
        encoding = marked or encoding or _guess_unicode(start) or self._code_page(notes)
        self._encoding = codecs.lookup(encoding).name
        self._is_ready = self._encoding == "utf-8" and not re.search(rb"\r[^\n]", start)

    def rewound(self) -> IO[bytes]:
        stream = self._content.rewound()
        stream.read(self._mark_size)
        return stream if self._is_ready else stream_of(self._recoded(stream))

    def decoded(self, line: bytes, row: int) -> str:
        if b"\0" in line:
            raise InputError(
                f"row {row} holds a zero byte, so the file is damaged or is not a table in text, "
                f"workbook or Parquet form. If it is text, name its {option('encoding')}."
            )
        try:
            # DOS ends a file with Ctrl-Z, and joined files keep their byte-order marks.
            return line.decode().strip("\x1a\ufeff")
        except UnicodeDecodeError:
            raise self._undecodable(row, line) from None

    def _code_page(self, notes: list[str]) -> str:
        page = guess_code_page(self._start, self._expected)
        if page is None:
            raise InputError(
                f"the file is not text in any usual encoding. Name its {option('encoding')}."
            )
        notes.append(
            f"{NOT_UTF8}; read it as {CODE_PAGES[page]} ({page}). "
            f"If names look wrong, pass {option('encoding')}."
        )
        return page

    def _undecodable(self, row: int, lines: bytes) -> InputError:
        """Another encoding is advised only if it reads both the file's start and these lines."""
        seen = self._start[: self._start.rfind(b"\n") + 1] + lines
        other = _guess_unicode(seen) or guess_code_page(seen, self._expected)
        fix = "Correct it"
        if other and other != self._encoding and not self._mark_size:
            fix += f", or pass {option('encoding', other)}"
        elif not self._mark_size:
            fix += f"; if the whole file has another encoding, name it with {option('encoding')}"
        return InputError(f"row {row} is not text in {self._encoding}. {fix}.")

    def _recoded(self, stream: IO[bytes]) -> Iterator[bytes]:
        characters = codecs.getincrementaldecoder(self._encoding)()
        decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        row, is_last = 1, False
        while not is_last:
            piece = stream.read(_SAMPLE)
            is_last = not piece
            try:
                text = decoder.decode(piece, final=is_last)
            except UnicodeError as error:
                before = piece[: getattr(error, "start", 0)].decode(self._encoding, "ignore")
                lines = piece if row == 1 else piece[piece.find(b"\n") + 1 :]
                raise self._undecodable(row + before.count("\n"), lines) from None
            row += text.count("\n")
            if text:
                yield text.encode()


def read_line(stream: IO[bytes]) -> bytes:
    line = stream.readline(MAX_LINE_BYTES)
    if len(line) == MAX_LINE_BYTES:
        raise InputError(
            f"the file has a line of over {MAX_LINE_BYTES >> 20} MiB, which is the limit. "
            "Save it with one line for each row."
        )
    return line


def _guess_unicode(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start, len(start) < _SAMPLE)
    broken = text.count("\ufffd") - start.count("\ufffd".encode())
    whole = len(text) - len(text.encode("ascii", "ignore")) - broken
    # A stray byte in UTF-8 is better reported than made to garble every other letter.
    return None if broken and broken >= whole else "utf-8"
