"""Models and samples in the files of other tools."""

from qubo_compiler.io.exchange.exporting import export, exported_bytes, ising_operator
from qubo_compiler.io.exchange.models import read_model
from qubo_compiler.io.exchange.samples import read_samples

__all__ = ["export", "exported_bytes", "ising_operator", "read_model", "read_samples"]
