"""The command line.

`--help` imports every module here, so they reach NumPy, dimod and the backends only when a command
runs: through `qubo_compiler`'s lazy names, or by an import inside a function.
"""

from qubo_compiler.cli.app import main

__all__ = ["main"]
