"""`Model`, and the arrays of variables and expressions that it is written in."""

from qubo_compiler.modelling.comparison import Comparison
from qubo_compiler.modelling.expression import Expression
from qubo_compiler.modelling.model import Model

__all__ = ["Comparison", "Expression", "Model"]
