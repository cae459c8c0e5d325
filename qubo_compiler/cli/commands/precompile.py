import qubo_compiler as qc
from qubo_compiler.cli.printing import print_text


def precompile() -> None:
    """Compile every kernel of native now, so that no solve waits for one."""
    qc.precompile(lambda kind: print_text(f"compiling for {kind}"))
