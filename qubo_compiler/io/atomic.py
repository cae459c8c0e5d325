"""Writes that leave the old file or the new one, and never half of either."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from qubo_backends.errors import InputError

PathLike = str | os.PathLike[str]

# Endings by which other programs would expect another format. Any other ending says nothing.
_FORMATS = re.compile(
    r"\.(csv|tsv|xls[xmb]?|ods|parquet|feather|jsonl?|ya?ml|xml|html?|md|pdf|docx?|png|jpe?g|svg"
    r"|qcz|lp|mps|bqm|cqm|qubo|np[yz]|pkl|pickle|h5|mat|gz|bz2|xz|zst)"
)


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A new file, which takes the place of `path` only if the block ends without an error."""
    with _explained(path):
        target = Path(path).expanduser()
        if _is_stream(target):
            with target.open("wb") as stream:
                yield stream
            return
        with _draft_beside(target := target.resolve()) as draft:
            with draft.open("wb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)


def write_atomically(path: PathLike, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def require_writable(path: PathLike, *endings: str) -> None:
    """Raise now the error that writing to `path` would raise after the work is done.

    `endings` are those of the format that will be written.
    """
    if (
        endings
        and (found := Path(path).suffix.lower()) not in endings
        and _FORMATS.fullmatch(found)
    ):
        raise InputError(f"{str(path)!r} cannot be written as {found}. End it in {endings[0]}.")
    with _explained(path):
        if not _is_stream(target := Path(path).expanduser()):
            with _draft_beside(target.resolve()):
                pass


def _is_stream(path: Path) -> bool:
    """A pipe or a device, which a rename would destroy."""
    return path.is_fifo() or path.is_char_device()


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    if target.is_dir():
        raise IsADirectoryError("it is a directory")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"cannot write {str(path)!r}: {cause}. Choose another path.") from None
