"""`Model`, and the arrays of variables and expressions that it is written in.

`cells` moves an array's cells about and `labels` follows their names. `expression` adds arithmetic,
`operators` makes the definitions behind `max`, `abs` and the like, and `comparison` holds the
logic. `statement` turns all that into a program.
"""

from qubo_compiler.modelling.expression import Condition, Expression
from qubo_compiler.modelling.functions import all_different, lookup
from qubo_compiler.modelling.model import Model

# The name under which conditions were first released.
Comparison = Condition

__all__ = ["Comparison", "Condition", "Expression", "Model", "all_different", "lookup"]
