"""Text formats that hold an objective and constraints. Each `parse` turns text into a `Draft`."""

from qubo_compiler.io.exchange.programs import lp, mps

PARSERS = {"lp": lp.parse, "mps": mps.parse}
