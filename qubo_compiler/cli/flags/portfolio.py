"""Which portfolio to choose from a table of returns or prices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import qubo_compiler as qc
from qubo_compiler.cli.flags.group import Flags, panel
from qubo_compiler.cli.flags.parsing import bounds
from qubo_compiler.cli.messages import say

if TYPE_CHECKING:
    import pandas as pd

option = panel("Portfolio (a column for each asset, a row for each period)")

_KINDS = ("returns", "prices")
_TIME_NAMES = {"date", "time", "timestamp", "period", "year", "quarter", "month", "week", "day"}


@dataclass(frozen=True, kw_only=True)
class PortfolioFlags(Flags):
    portfolio: Annotated[
        str | None,
        option(metavar="returns|prices", help="What the table holds."),
    ] = None
    risk_aversion: Annotated[
        float | None, option(help="Minimise this times the variance, less the mean return.")
    ] = None
    target_return: Annotated[float | None, option(help="The least mean return a period.")] = None
    max_assets: Annotated[int | None, option(help="The most assets to hold.")] = None
    min_holding: Annotated[float | None, option(help="The least of an asset that is held.")] = None
    budget: Annotated[float | None, option(help="What the holdings sum to. By default 1.")] = None

    def check(self) -> None:
        from qubo_backends.errors import unknown_name

        if self.portfolio not in _KINDS:
            raise unknown_name("--portfolio", self.portfolio, _KINDS)

    def problem(self, table: pd.DataFrame, ranges: list[str] | None) -> qc.Portfolio:
        """`ranges` are the entries of --bounds."""
        keywords = self.given()
        of_prices = keywords.pop("portfolio") == "prices"
        assets, times = _assets(table)
        returns = _returns(assets, times) if of_prices else assets
        if not of_prices and (assets > 0).all(axis=None):
            say("warning", "no return is negative. If these are prices, give --portfolio prices.")
        if ranges:
            usual = 0.0, max(keywords.get("budget", 1.0), 0.0)
            keywords["bounds"] = bounds(ranges, list(assets.columns), "asset", usual)
        return qc.Portfolio.from_returns(returns, **keywords)


def _assets(table: pd.DataFrame) -> tuple[pd.DataFrame, list[pd.Series]]:
    """The columns of assets, and those that tell the time."""
    from qubo_compiler.io.tables.wording import some

    times = [name for name, values in table.items() if _tells_time(str(name), values)]
    if texts := [str(name) for name in table.select_dtypes("category") if name not in times]:
        raise qc.InputError(
            f"a portfolio needs a column of numbers for each asset, but there is text in "
            f"{some(texts)}. Leave that out with --drop."
        )
    if len(times) == table.shape[1]:
        raise qc.InputError("the table has no assets. Give a column of numbers for each.")
    if times:
        say("note", f"Took {some(list(map(str, times)))} for the time, and not for an asset.")
    return table.drop(columns=times), [table[name] for name in times]


def _tells_time(name: str, values: pd.Series) -> bool:
    if values.dtype.kind == "f" and len(values) > 3 and set(values.diff()[1:]) in ({1}, {-1}):
        return True
    return values.dtype.kind == "M" or name.lower() in _TIME_NAMES


def _returns(prices: pd.DataFrame, times: list[pd.Series]) -> Any:
    if (wrong := (prices <= 0).stack()).any():
        row, name = wrong.idxmax()
        raise qc.InputError(
            f"{name!r} is {prices.loc[row, name]:g} in row {row}, which is no price. If the table "
            "holds returns, give --portfolio returns."
        )
    if len(prices) < 3:
        raise qc.InputError(f"a variance needs at least three rows of prices; got {len(prices)}.")
    # Many sources put the latest price first.
    if clocks := [values for values in times if values.dtype.kind in "Mf"]:
        dates = [values for values in clocks if values.dtype.kind == "M"]
        if dates or clocks[0].is_monotonic_decreasing:
            order = dates[0].sort_values(kind="stable").index if dates else prices.index[::-1]
            prices = prices.loc[order]
    return prices.pct_change().iloc[1:]
