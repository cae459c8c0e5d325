"""Tables as people save them: text, Excel and Parquet, packed or not, of any length.

    content → grid of cells → a parser for each column → the columns and rows to keep → result

pandas and pyarrow are loaded when a table is read, not when this package is imported.
"""

from qubo_compiler.io.tables.options import TableOptions
from qubo_compiler.io.tables.reading import read_regression, read_table, summarise_table
from qubo_compiler.io.tables.results import Table, TableSummary

__all__ = [
    "Table",
    "TableOptions",
    "TableSummary",
    "read_regression",
    "read_table",
    "summarise_table",
]
