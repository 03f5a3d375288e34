"""Lead times and holding costs in the units that people use, and lead times that are not whole."""

import numpy as np
import pandas as pd
import pytest

import simengine
from policies.base_stock import BaseStock
from policies.spreadsheet import Spreadsheet
from simengine import InputError, Source, Stock, System
from simengine.model.history import History
from tests.support import REFERENCE, history, rising, sales

WEEKLY = sales(items=3, periods=45, freq="W-MON")


def costs(data=WEEKLY, policy="spreadsheet", **options):
    items = simengine.backtest(data, policy, **options).items
    return items.loc[items["policy"] == policy, "operating_cost"].to_numpy()


@pytest.mark.parametrize(("written", "weeks"), [("14d", 2), ("10wd", 2), ("3w", 3), ("10.5 days", 1.5)])
def test_a_lead_time_with_a_unit(written, weeks):
    assert costs(lead_time=written) == pytest.approx(costs(lead_time=weeks))


def test_a_yearly_holding_cost_is_spread_over_the_periods():
    monthly = sales(items=2)
    assert costs(monthly, holding_cost="6/year") == pytest.approx(costs(monthly, holding_cost=0.5))
    by_share = costs(monthly, holding_cost="30%/year", unit_cost=20)
    assert by_share == pytest.approx(costs(monthly, holding_cost=0.5))


def test_a_holding_rate_follows_each_price_and_the_usual_shortage_cost_follows_that():
    monthly, prices = sales(items=2), pd.DataFrame({"item": ["A000", "A001"], "unit_cost": [8, 400]})
    found = costs(monthly, holding_cost="30%/year", item_table=prices)
    assert found == pytest.approx(costs(monthly) * [0.2, 10])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (History(("a",), np.ones((1, 30)), np.array([30])), {"lead_time": "14d"}, "--period week"),
        (WEEKLY, {"lead_time": "30y"}, "at most 1000 periods"),
        (WEEKLY, {"holding_cost": 0, "service_level": 0.95}, "--holding-cost above 0"),
        (REFERENCE / "rare_drop.toml", {"lead_time": 1.5}, "must be whole periods"),
        (REFERENCE / "rare_drop.toml", {"holding_cost": "2/year"}, "has no calendar"),
    ],
)
def test_units_that_cannot_be_used(data, options, message):
    with pytest.raises(InputError, match=message):
        simengine.backtest(data, "spreadsheet", **options)


@pytest.mark.parametrize(("lost_sales", "low", "unmet", "closing"), [(False, -10, 10, 20), (True, 0, 10, 30)])
def test_a_delivery_within_a_period(lost_sales, low, unmet, closing):
    """The shelf is empty, and a quarter of the demand comes before the order of 60."""
    system = System(stock=Stock(initial=0, holding_cost=1, shortage_cost=9), sources=[Source(on_order=[0])])
    options = {"system": system, "lead_time": 0.25, "lost_sales": lost_sales, "test_periods": 2}
    first = simengine.backtest(history(a=[40] * 6), BaseStock(60), **options).ledger.iloc[0]
    assert first[["ordered", "received", "demand"]].tolist() == [60, 60, 40]
    assert first[["stock_before_delivery", "unmet", "stock"]].tolist() == [low, unmet, closing]
    assert first[["holding_cost", "shortage_cost"]].tolist() == [0, 90]


@pytest.mark.parametrize("policy", ["base-stock", "newsvendor", "dro", "affine", "spreadsheet"])
def test_at_even_odds_steady_demand_runs_the_stock_out_just_as_a_delivery_comes(policy):
    result = simengine.backtest(history(a=[40.4] * 60), policy, lead_time=1.25, shortage_cost=1)
    ledger = result.ledger.iloc[4:]
    assert ledger["stock_before_delivery"].to_numpy() == pytest.approx(0, abs=0.6)
    assert ledger["stock"].to_numpy() == pytest.approx(0.25 * 40.4, abs=0.6)


@pytest.mark.parametrize("options", [{"policy": "base-stock"}, {"policy": "s-S", "setup_cost": 60}])
def test_costs_run_smoothly_from_one_whole_lead_time_to_the_next(options):
    data = sales(items=8, periods=60)
    one, just_over, between, just_under, two = (
        costs(data, lead_time=periods, **options).sum() for periods in (1, 1.01, 1.5, 1.99, 2)
    )
    assert rising(just_over, between, just_under)
    assert [just_over, just_under] == pytest.approx([one, two], rel=0.05)


def test_items_with_their_own_fractions_run_as_they_would_alone_and_cost_no_less_than_hindsight():
    table = pd.DataFrame({"item": ["A000", "A001", "A002"], "Lead time (days)": [9, 12, 14]})
    together = simengine.backtest(WEEKLY, "spreadsheet", item_table=table)
    alone = [costs(lead_time=f"{days}d")[item] for item, days in enumerate([9, 12, 14])]
    assert together.items["operating_cost"].tolist() == pytest.approx(alone)
    assert (together.items["regret"] > 0).all()
    for _, rows in together.ledger.groupby("item"):
        assert np.diff(rows["stock"]) == pytest.approx((rows["received"] - rows["demand"])[1:])


def test_several_sources_round_the_lead_time_up_and_say_so():
    system = System(stock=Stock(holding_cost=1, shortage_cost=9), sources=[Source(), Source(unit_cost=1)])
    result = simengine.backtest(WEEKLY, "spreadsheet", system=system, lead_time=1.5)
    assert result.items["operating_cost"].tolist() == pytest.approx(costs(system=system, lead_time=2))
    assert any("rounded up" in note for note in result.notes)


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [({"lead_time": [1, 20, 1]}, "no order would arrive"), ({"pack_size": [1, 500, 1]}, "above capacity")],
)
def test_one_items_trouble_stays_with_it(trouble, reason):
    table = pd.DataFrame({"item": ["A000", "A001", "A002"], **trouble})
    result = simengine.backtest(WEEKLY, "spreadsheet", item_table=table, capacity=400)
    assert result.items["operating_cost"].tolist() == pytest.approx(costs(capacity=400)[[0, 2]])
    assert {warning.item for warning in result.warnings} == {"A001"}
    assert reason in result.warnings[-1].text


def test_a_long_lead_time_does_not_keep_a_chooser_from_rehearsing_the_rest():
    class Cheapest:
        def candidates(self, system):
            return {"none": BaseStock(0), "spreadsheet": Spreadsheet()}

        def choose(self, costs):
            return costs.sum(axis=2).argmin(axis=0)

    table = pd.DataFrame({"item": ["A001"], "lead_time": [30]})
    stock = pd.DataFrame({"item": ["A000", "A001", "A002"], "on_hand": 0})
    orders = simengine.plan(WEEKLY, stock, Cheapest, item_table=table).orders
    assert list(orders["policy"]) == ["spreadsheet", "none", "spreadsheet"]


def test_the_maximum_stock_holds_in_a_backtest():
    table = pd.DataFrame({"item": ["a"], "maximum_stock": [70]})
    ledger = simengine.backtest(history(a=[40] * 30), BaseStock(500), item_table=table).ledger
    assert (ledger["stock"] + ledger["demand"]).tolist()[2:] == [70] * 8
