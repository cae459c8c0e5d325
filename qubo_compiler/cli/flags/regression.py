"""Which regression to fit to a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import qubo_compiler as qc
from qubo_compiler.cli.flags.group import Flags, panel
from qubo_compiler.cli.flags.parsing import bounds

if TYPE_CHECKING:
    from qubo_compiler.data import Summary

column = panel("Columns (by name or position, such as 2-5,age)")
option = panel("Regression")


@dataclass(frozen=True, kw_only=True)
class ColumnFlags(Flags):
    target: Annotated[str | None, column("--target", "-t", help="The column to predict.")] = None
    features: Annotated[
        list[str] | None, column(help="The columns to use. By default, the rest.")
    ] = None
    drop: Annotated[list[str] | None, column(help="The columns to leave out.")] = None
    categorical: Annotated[list[str] | None, column(help="The columns that are categories.")] = None
    weight: Annotated[str | None, column(help="The column of sample weights.")] = None


@dataclass(frozen=True, kw_only=True)
class RegressionFlags(Flags):
    l2: Annotated[float | None, option(help="The ridge penalty on the weights.")] = None
    l1: Annotated[float | None, option(help="The lasso penalty on the weights.")] = None
    max_features: Annotated[int | None, option(help="The most weights that are not zero.")] = None
    bounds: Annotated[
        list[str] | None,
        option(
            metavar="[NAME=]LOW:HIGH",
            help="For every weight or holding, or for one. An end may be left empty. Repeatable.",
        ),
    ] = None
    no_intercept: Annotated[bool | None, option("--no-intercept", help="Fit no intercept.")] = None

    def problem(self, summary: Summary) -> qc.Regression:
        return qc.Regression.from_summary(
            summary,
            fit_intercept=not self.no_intercept,
            l2=self.l2 or 0,
            l1=self.l1 or 0,
            bounds=bounds(self.bounds or [], summary.features.names, "feature"),
            max_features=self.max_features,
        )
