"""A fill-rate target, in backtests and in plans."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simengine
from simengine import InputError, Source, System
from simengine.model.history import History
from tests.support import REFERENCE, history, public_data, sales

RATES = np.tile([2, 8, 30], 20)
NAMES = tuple(f"P{number}" for number in range(len(RATES)))
PRICES = pd.DataFrame({"item": NAMES, "unit_cost": np.repeat([1, 30], 30)})


def poisson(periods=90, seed=1):
    demand = np.random.default_rng(seed).poisson(RATES[:, None], (len(RATES), periods)).astype(float)
    return History(NAMES, demand, np.full(len(RATES), periods))


def true_figures(rate, level):
    """Poisson demand with a lead time of 1: what is unmet in a period, and the closing stock."""
    units = np.arange(400)
    first, both = (
        stats.poisson(periods * rate).pmf(units) @ np.maximum(units - level, 0) for periods in (1, 2)
    )
    return both - first, level - 2 * rate + both


@pytest.mark.parametrize(
    ("options", "seeds"),
    [
        ({"fill_rate": 0.9}, [1]),
        ({"fill_rate": "98%"}, [1]),
        ({"fill_rate": 0.95, "lead_time": 2.5}, [1, 2, 3]),
    ],
)
def test_a_backtest_lands_on_the_target(options, seeds):
    """With the long lead time, the fill rate of a single history has an sd of 0.0035."""
    results = [simengine.backtest(poisson(seed=seed), item_table=PRICES, **options) for seed in seeds]
    result, totals = results[0], sum(each.ledger[["unmet", "demand"]].sum() for each in results)
    ledger, target = result.ledger, result.fill_rate_target
    assert 1 - totals["unmet"] / totals["demand"] == pytest.approx(target.target, abs=0.006)
    assert list(result.summary()["policy"]) == ["newsvendor"]
    assert result.warnings == ()
    best = target.policies.iloc[0]
    held = ledger.get("stock_before_delivery", ledger["stock"]).clip(lower=0).groupby(ledger["item"]).mean()
    assert best["stock_value"] == pytest.approx(held @ PRICES.set_index("item")["unit_cost"])
    assert best["stock_value"] < 0.8 * best["spreadsheet_stock_value"]


@pytest.mark.slow
def test_a_plans_levels_are_near_the_least_stock_that_enumeration_finds():
    """The true fill rate of a plan from a single history has an sd of 0.0055, so three are averaged."""
    stock, plans = pd.DataFrame({"item": NAMES, "on_hand": 0}), []
    for seed in (1, 2, 3):
        result = simengine.plan(poisson(150, seed), stock, item_table=PRICES, fill_rate=0.95)
        stated = result.to_dict()["fill_rate_target"]["policies"][0]["fill_rate"]
        assert stated == pytest.approx(0.95, abs=0.005)
        levels = result.orders["order_up_to"]
        unmet, held = np.transpose([true_figures(*item) for item in zip(RATES, levels, strict=True)])
        plans.append((unmet.sum(), held @ PRICES["unit_cost"]))
    assert 1 - np.mean([unmet for unmet, _ in plans]) / RATES.sum() == pytest.approx(0.95, abs=0.008)

    # Ten items of each kind. Every choice of levels is tried, keeping those that no other beats in both.
    frontier = np.zeros((1, 2))
    for rate, price in itertools.product([2, 8, 30], [1, 30]):
        kind = 10 * np.array([true_figures(rate, level) for level in range(3 * rate + 10)]) * [1, price]
        both = (frontier[:, None] + kind).reshape(-1, 2)
        both = both[np.lexsort(both.T[::-1])]
        frontier = both[both[:, 1] <= np.minimum.accumulate(both[:, 1])]
    for unmet, stock_value in plans:
        assert stock_value < 1.2 * frontier[frontier[:, 0] <= unmet, 1].min()


def test_later_demand_changes_no_earlier_order():
    past = poisson(45)
    surged = History(NAMES, past.demand * np.where(np.arange(45) < 38, 1, 3), past.lengths)
    before, after = (simengine.backtest(data, fill_rate=0.95).ledger for data in (past, surged))
    is_earlier = before["period"] <= 39
    assert before["ordered"][is_earlier].equals(after["ordered"][is_earlier])
    assert not before["ordered"].equals(after["ordered"])


@pytest.mark.slow
def test_each_policy_is_calibrated_for_itself_whatever_the_batches():
    options = {"policies": ["affine", "spreadsheet"], "fill_rate": 0.93}
    whole, in_parts = (simengine.backtest(poisson(45), **options, batch_size=size) for size in (None, 25))
    assert whole.summary()["fill_rate"].tolist() == pytest.approx([0.93, 0.93], abs=0.015)
    assert whole.items.equals(in_parts.items)


def test_a_target_out_of_reach_is_a_warning(cli_json, tmp_path):
    sales(items=3, level=30).to_csv(tmp_path / "sales.csv", index=False)
    arguments = [
        "--fill-rate",
        "99%",
        "--capacity",
        20,
        "--lost-sales",
        "--lead-time",
        0,
        "--out",
        tmp_path / "out",
    ]
    printed = cli_json("backtest", tmp_path / "sales.csv", *arguments)
    (warning,) = printed["warnings"]
    assert "misses the fill rate of 99.0%" in warning["text"]
    assert "No service level takes it above" in warning["text"]
    assert {row["policy"] for row in printed["fill_rate_target"]["curves"]} == {"newsvendor", "spreadsheet"}
    assert "mean stock value" in (tmp_path / "out" / "report.html").read_text()
    stock = pd.DataFrame({"item": ["A000", "A001", "A002"], "on_hand": 0})
    planned = simengine.plan(tmp_path / "sales.csv", stock, settings=tmp_path / "out" / "settings.toml")
    assert "can be expected to serve" in planned.warnings[0].text


def test_setups_call_for_lots():
    orders = simengine.plan(
        sales(items=1, periods=12), pd.DataFrame({"on_hand": [0]}), fill_rate=0.9, setup_cost=300
    ).orders
    assert orders["policy"][0] == "s-S"
    assert orders["order_up_to"][0] > 2 * orders["reorder_point"][0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (poisson(), {"service_level": 0.9}, "not both"),
        (poisson(), {"system": System(sources=[Source(total_capacity=9)])}, "a supply that goes on"),
        (history(a=[1, 2, 3, 4]), {"lead_time": 0}, "too few to calibrate"),
        (REFERENCE / "rare_drop.toml", {}, "applies to a history"),
    ],
)
def test_what_has_no_fill_rate(data, options, message):
    with pytest.raises(InputError, match=message):
        simengine.backtest(data, fill_rate=0.95, **options)


@pytest.mark.slow
@pytest.mark.parametrize("target", [0.9, 0.98])
@pytest.mark.parametrize(
    "name", ["carparts.csv", "vn2_week0_sales.csv", "pharma_salesdaily.csv", "norway_cars_by_make.csv"]
)
def test_on_public_data(name, target):
    summary = simengine.backtest(public_data(name), fill_rate=target, keep_ledger=False).summary()
    assert summary["fill_rate"][0] == pytest.approx(target, abs=0.02)
