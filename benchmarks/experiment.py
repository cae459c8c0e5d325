"""The whole published experiment, on every core."""

from benchmarks.support.report import print_table
from qubo_compiler.experiment import reproduce


def main(quick: bool = False) -> None:
    result = reproduce(quick=quick)
    heads = ["shared bits", "variables", "published", "MAE, correlated pairs", "MAE, random pairs"]
    print_table(heads, (row.cells()[: len(heads)] for row in result.rows))
    print_table(
        ["claim", "held", "measured"],
        ([statement, "yes" if held else "no", seen] for statement, held, seen in result.claims),
    )
    print(f"Least squares: MAE {result.least_squares_error:.2f}. In all, {result.seconds:.0f} s.")
