"""Which regression to fit to a table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import qubo_compiler as qc
from qubo_compiler.cli.flags.group import Flags, panel
from qubo_compiler.cli.flags.parsing import named, number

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
            help="For every weight, or for one. An end may be left empty. Repeatable.",
        ),
    ] = None
    no_intercept: Annotated[bool | None, option("--no-intercept", help="Fit no intercept.")] = None

    def problem(self, summary: Summary) -> qc.Regression:
        return qc.Regression.from_summary(
            summary,
            fit_intercept=not self.no_intercept,
            l2=self.l2 or 0,
            l1=self.l1 or 0,
            bounds=_bounds(self.bounds or [], summary.features.names),
            max_features=self.max_features,
        )


def _bounds(entries: list[str], names: Sequence[str]) -> tuple[list[float], list[float]]:
    ranges = {_feature(name, names): _range(text) for name, text in map(named, entries)}
    ends = [ranges.get(name) or ranges.get(None, (-math.inf, math.inf)) for name in names]
    return [low for low, _ in ends], [high for _, high in ends]


def _feature(key: str | None, names: Sequence[str]) -> str | None:
    """By name only: a position could be a column's or, after dummies, a weight's."""
    from qubo_backends.errors import unknown_name
    from qubo_compiler.io.tables.lookup import positions_named

    if key is None:
        return None
    if len(matches := positions_named(key, names)) != 1:
        raise unknown_name("feature in --bounds", key, names)
    return names[matches[0]]


def _range(text: str) -> tuple[float, float]:
    ends = text.replace(",", ":").split(":")
    if len(ends) != 2:
        raise qc.InputError(f"--bounds needs LOW:HIGH, such as -1:1 or area=0:; got {text!r}.")
    low, high = number("--bounds", ends[0] or "-inf"), number("--bounds", ends[1] or "inf")
    if not low <= high:
        raise qc.InputError(f"--bounds needs the lower end first; got {text!r}.")
    return low, high
