"""Text formats that hold an objective and constraints. Each parser turns text into a `Draft`."""

from qubo_compiler.io.exchange.programs import dimacs, lp, mps, opb, qplib

PARSERS = {
    "lp": lp.parse,
    "mps": mps.parse,
    "qplib": qplib.parse,
    "opb": opb.parse,
    "cnf": dimacs.parse_cnf,
    "wcnf": dimacs.parse_wcnf,
}
