"""From rows of data to named sufficient statistics, whose size does not depend on the rows."""

from qubo_compiler.data.features import Features
from qubo_compiler.data.moments import Moments
from qubo_compiler.data.summary import Summary, summarise

__all__ = ["Features", "Moments", "Summary", "summarise"]
