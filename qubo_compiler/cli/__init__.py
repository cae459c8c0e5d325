"""The command line.

`--help` imports every module here, so they reach NumPy, dimod and the backends only when a command
runs: through `qubo_compiler`'s lazy names, or by an import inside a function.
"""

import atexit
import gc
from collections.abc import Sequence

from qubo_compiler.cli.exits import Exit

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    # In a process of its own, a fifth of a small solve would go on searching newly imported modules
    # for garbage: while they load, and again at the exit.
    if arguments is None:
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    try:
        # Ctrl-C may come while the commands are still loading.
        from qubo_compiler.cli.app import run_command

        return run_command(arguments)
    except BaseException as error:
        if not _began_with_ctrl_c(error):
            raise
        return Exit.INTERRUPTED


def _began_with_ctrl_c(error: BaseException | None) -> bool:
    """An extension module that is interrupted while it loads raises an error of its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
