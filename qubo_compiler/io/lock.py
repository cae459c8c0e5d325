"""A lock on a file that is replaced whenever it is written. It ends with its process."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from qubo_backends.errors import InputError, parameter


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The lock is held on a hidden file beside it, which is there only for that long."""
    beside = (target := path.resolve()).with_name(f".{target.name[:200]}.lock")
    with ExitStack() as stack:
        try:
            file = stack.enter_context(beside.open("ab"))
            _take(file.fileno())
        except (BlockingIOError, PermissionError) as error:
            # In a folder that cannot be written, no run can record anything.
            if isinstance(error, BlockingIOError) or beside.exists():
                raise _in_use(path) from None
        except OSError:
            pass  # the file system has no locks, or is read-only
        else:
            # The last holder may have removed the file between our opening and our locking it.
            if not (beside.exists() and os.path.samestat(os.fstat(file.fileno()), beside.stat())):
                raise _in_use(path)
            stack.callback(_remove, beside)
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):  # Windows removes no open file
        path.unlink()


def _take(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _in_use(path: Path) -> InputError:
    return InputError(
        f"another run is using {str(path)!r}. Nothing was sent. Wait until it ends, or name a new "
        f"{parameter('job_file')}."
    )
