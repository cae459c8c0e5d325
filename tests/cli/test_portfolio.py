import re

import numpy as np
import pandas as pd
import pytest

NAMES = ["oil", "gold", "wheat"]
SOLVE = "solve table.csv -b neal --json --portfolio"


@pytest.fixture
def returns(run):
    table = np.random.default_rng(0).normal([0.02, 0.01, 0.015], [0.05, 0.02, 0.03], (40, 3))
    pd.DataFrame(table, columns=NAMES).to_csv("table.csv", index=False)
    return table


def save_prices(returns, *, latest_first=False):
    prices = pd.DataFrame(100 * np.cumprod(np.vstack([[1, 2, 3], 1 + returns]), 0), columns=NAMES)
    prices.insert(0, "when", pd.date_range("2020-01-01", periods=len(prices)))
    prices[:: -1 if latest_first else 1].to_csv("table.csv", index=False)


def least_variance(returns):
    weights = np.linalg.solve(np.cov(returns.T), np.ones(returns.shape[1]))
    return weights / weights.sum()


def holdings(done):
    return np.array(list(done.json["values"].values()))


def test_returns_and_prices_in_either_order_give_the_least_variance(run, returns):
    wanted = pytest.approx(least_variance(returns), abs=1e-4)
    assert holdings(run(f"{SOLVE} returns")) == wanted
    for latest_first in (False, True):
        save_prices(returns, latest_first=latest_first)
        done = run(f"{SOLVE} prices")
        assert holdings(done) == wanted and "'when' for the time" in done.err


def test_the_limits_reach_the_problem(run, returns):
    target = np.sort(returns.mean(axis=0))[1:].mean()
    found = holdings(run(f"{SOLVE} returns --target-return {target}"))
    assert found @ returns.mean(axis=0) == pytest.approx(target, abs=1e-5)
    found = holdings(run(f"{SOLVE} returns --budget 10 --bounds gold=:2 --drop oil"))
    assert found == pytest.approx([2, 8], abs=1e-4)
    found = holdings(run(f"{SOLVE} returns --max-assets 1 --risk-aversion 50"))
    assert found.argmax() == np.argmin(50 * returns.var(axis=0, ddof=1) - returns.mean(axis=0))
    assert np.count_nonzero(found) == 1


def test_the_text_gives_the_return_and_the_volatility(run, returns):
    text = run("solve table.csv -b neal --portfolio returns").out
    earned = returns @ least_variance(returns)
    shown = [float(re.search(rf"{name} +(\S+)", text)[1]) for name in ("return", "volatility")]
    assert shown == pytest.approx([earned.mean(), earned.std(ddof=1)], rel=1e-3)


def test_returns_and_prices_are_not_mistaken_for_each_other(run, returns):
    assert "give --portfolio returns" in run(f"{SOLVE} prices", status=2).err
    save_prices(returns)
    assert "give --portfolio prices" in run(f"{SOLVE} returns --rounds 1", status=None).err
