import json

from qubo_compiler.cli.flags.backend import BackendFlags
from qubo_compiler.cli.flags.model import ModelFlags
from qubo_compiler.cli.messages import progress
from qubo_compiler.cli.printing import print_bytes


def payload(source: ModelFlags, annealer: BackendFlags) -> None:
    """Print the exact request for a remote backend, without sending it."""
    backend, compiled = annealer.required("payload"), source.model().compiled
    with progress("Building the request"):
        request = compiled.payload(backend)
    print_bytes(json.dumps(request, allow_nan=False).encode() + b"\n")
