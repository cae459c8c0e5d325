"""Results as one web page. The pictures are in `qubo_compiler.report.plots`."""

from qubo_compiler.report.page import write_report

__all__ = ["write_report"]
