"""What a program can need, and a backend or a strategy can take."""

from enum import StrEnum


class Feature(StrEnum):
    """What a backend may declare in `takes`, beyond a plain QUBO."""

    FACTORS = "factors"
    START = "a starting point"
    ONE_HOT = "one-hot groups"
    PERMUTATIONS = "permutations"
    INEQUALITIES = "linear inequalities"
    EQUALITIES = "linear equalities"
    POLYNOMIAL_ROWS = "quadratic and higher constraints"
    SOFT_ROWS = "soft constraints"
    INTEGERS = "integer variables"
    OPEN_INTEGERS = "integers with an open bound"
    REALS = "real variables"
    REAL_PRODUCTS = "products with real variables"
    HIGHER_ORDER = "higher-order terms"
    DEFINITIONS = "definitions"
