"""Pictures, as matplotlib figures. They show in a notebook, and `savefig` writes them."""

from qubo_compiler.report.errors import PLOTS_ADVICE, MissingMatplotlib

try:
    import matplotlib  # noqa: F401
except ImportError:
    raise MissingMatplotlib(PLOTS_ADVICE) from None

from qubo_compiler.report.plots.agreement import predictions
from qubo_compiler.report.plots.bits import bit_layout, couplings
from qubo_compiler.report.plots.chip import embedding
from qubo_compiler.report.plots.contest import comparison
from qubo_compiler.report.plots.cost import cost_against_variables
from qubo_compiler.report.plots.groups import correlation
from qubo_compiler.report.plots.published import experiment
from qubo_compiler.report.plots.rounds import convergence

__all__ = [
    "bit_layout",
    "comparison",
    "convergence",
    "correlation",
    "cost_against_variables",
    "couplings",
    "embedding",
    "experiment",
    "predictions",
]
