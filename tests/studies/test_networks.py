import numpy as np
import pandas as pd
import pytest

import simengine
from simengine import InputError, UnsuitedError
from simengine.runs.network_paths import Planned
from tests.support import ROOT, Asks, public_data, sales

SCENARIO = ROOT / "docs" / "examples" / "network.toml"
LOCATIONS = pd.DataFrame(
    {
        "name": ["DC", "N", "S"],
        "supplied_by": ["", "DC", "DC"],
        "lead_time": [2, 1, 0],
        "holding_cost": [0.5, 1, 1],
    }
)
SALES = pd.concat([sales(2, 21, seed).assign(store=store) for seed, store in enumerate("NS")])
NETWORK = {"location": "store", "locations": LOCATIONS, "unit_cost": 4, "shortage_cost": 9}
# N surely sells 10 a month, and S 4.
SURE = pd.concat(
    pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01", periods=8, freq="MS"),
            "item": "A",
            "store": store,
            "quantity": units,
        }
    )
    for store, units in (("N", 10), ("S", 4))
)


def plan(depot, north, south, policy="base-stock", **options):
    stock = pd.DataFrame({"item": "A", "store": ["DC", "N", "S"], "on_hand": [depot, north, south]})
    return simengine.plan(SURE, stock.dropna(), policy, **NETWORK | options)


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    out = tmp_path_factory.mktemp("network")
    return simengine.backtest(SALES, **NETWORK, test_periods=6, out=out), out


def test_a_historys_ledger_balances_at_every_location(tested):
    ledger = tested[0].ledger
    assert set(ledger["policy"]) == {"base-stock", "spreadsheet"}
    for _, rows in ledger.groupby(["item", "location", "policy"]):
        assert (
            np.diff(rows["stock"]).tolist()
            == (rows["received"] - rows["demand"] - rows["shipped"])[1:].tolist()
        )
    depot, stores = ledger[ledger["location"] == "DC"], ledger[ledger["location"] != "DC"]
    assert depot["shipped"].sum() == stores["ordered"].sum() > 0
    assert (depot["stock"] >= 0).all()
    assert (depot["purchase_cost"] == 4 * depot["ordered"]).all()
    assert (stores["purchase_cost"] == 0).all()


def test_totals_count_purchases_and_customers_once(tested):
    result, out = tested
    own = result.ledger[result.ledger["policy"] == "spreadsheet"]
    total, stores = result.summary().set_index("policy").loc["spreadsheet"], own[own["location"] != "DC"]
    assert total["operating_cost"] == pytest.approx(own["operating_cost"].sum())
    assert total["no_stockout_share"] == pytest.approx((stores["unmet"] == 0).mean())
    assert (
        result.suppliers.set_index("policy").loc["spreadsheet", "ordered"]
        == own["ordered"].sum() - stores["ordered"].sum()
    )
    by_location = result.by_location[result.by_location["policy"] == "spreadsheet"].set_index("location")
    assert (
        by_location["operating_cost"].to_dict() == own.groupby("location")["operating_cost"].sum().to_dict()
    )
    assert " at N" in (out / "report.html").read_text()


def test_later_demand_changes_no_earlier_order(tested):
    is_last = SALES["date"] == SALES["date"].max()
    other = simengine.backtest(
        SALES.assign(quantity=SALES["quantity"] + 5 * is_last), **NETWORK, test_periods=6
    )
    assert other.ledger["ordered"].tolist() == tested[0].ledger["ordered"].tolist()


def test_a_budget_binds_the_purchases_and_no_transfer():
    ledger = simengine.backtest(SALES, "newsvendor", **NETWORK, test_periods=4, budget=100).ledger
    assert ledger.groupby("period")["purchase_cost"].sum().max() == 100
    assert ledger.groupby("period")["shipped"].sum().max() > 25


def test_a_plan_has_purchases_and_transfers(tmp_path):
    result = plan(30, 12, 1, out=tmp_path)
    orders = result.orders.set_index("location")
    # N covers 2 months, with a unit to spare, and S one. The echelon covers 2 more of both, and has 43.
    assert orders["order"].to_dict() == {"N": 21 - 12, "S": 4 - 1, "DC": 25 + 2 * 14 - 43}
    assert orders["lead_time_demand"].to_dict() == pytest.approx({"N": 20, "S": 4, "DC": 52}, abs=0.01)
    assert orders[["kind", "source", "order_cost"]].loc["N"].tolist() == ["transfer", "DC", 0]
    assert orders["why"]["DC"].endswith("- 30 in stock - 13 at the locations below = 10")
    assert result.verdict.endswith("at a cost of 40.00. Transfer 12 units to 2 locations.")
    sheets = pd.read_excel(tmp_path / "orders.xlsx", sheet_name=None, engine="calamine")
    assert sheets["transfers"][["source", "location", "quantity"]].to_numpy().tolist() == [
        ["DC", "N", 9],
        ["DC", "S", 3],
    ]
    assert sheets["no supplier"].iloc[0, :3].tolist() == ["A", "DC", 10]


@pytest.mark.parametrize("policy", ["base-stock", "spreadsheet", "affine"])
def test_a_plan_sends_only_what_the_depot_has(policy):
    transfers = plan(5, 0, 0, policy).orders.query("kind == 'transfer'")
    assert transfers["order"].sum() == 5


def test_a_surplus_at_one_store_is_not_counted_for_the_other():
    depot = plan(0, 0, 900).orders.set_index("location").loc["DC"]
    assert depot["order"] == 4 * 10 + 1
    assert depot["stockout_risk"] < 0.1 and "to spare" not in depot["why"]


def test_a_discontinued_product_is_sent_on_but_not_bought():
    orders = plan(30, 12, 1, item_table=pd.DataFrame({"item": ["A"], "status": "discontinued"})).orders
    assert orders.set_index("location")["order"].to_dict() == {"N": 9, "S": 3, "DC": 0}


def test_a_store_with_no_stock_figure_is_left_out_and_not_bought_for():
    result = plan(0, 20, None)
    assert result.unplanned.to_numpy().tolist() == [["A", "S", "no stock figure"]]
    assert result.orders.set_index("location")["order"].to_dict() == {"N": 0, "DC": 21}


def test_a_scenarios_totals_are_those_of_its_locations():
    result = simengine.backtest(SCENARIO, Asks(30, 20, 10), paths=3)
    ledger, total = result.ledger, result.summary().iloc[0]
    assert ledger.groupby("location", sort=False).size().to_dict() == dict.fromkeys(
        ["depot", "north", "south"], 24
    )
    assert total["total_cost"] == pytest.approx(ledger["total_cost"].sum() / 3)
    assert total["mean_stock"] == pytest.approx(ledger["stock"].clip(0).sum() / 24)
    assert result.suppliers[["ordered", "revenue"]].iloc[0].tolist() == pytest.approx([8 * 30, 8 * 30 * 4])
    assert result.items["total_cost"].sum() == pytest.approx(total["total_cost"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simengine.bounds(SCENARIO), "this study takes one location"),
        (lambda: simengine.solve(SCENARIO, "dro"), "dro plans for one location"),
        (lambda: simengine.backtest(SCENARIO, holding_cost=1), "--holding-cost names no location"),
        (lambda: simengine.backtest(SALES, **NETWORK, fill_rate=0.9), "cannot serve a network"),
    ],
)
def test_what_takes_no_network_says_so(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_policy_for_networks_alone_says_so():
    with pytest.raises(UnsuitedError, match="needs locations"):
        simengine.backtest(sales(1, 12), Planned(Asks(1)))


@pytest.mark.slow
def test_vn2_runs_as_stores_under_an_assumed_depot(tmp_path):
    file = public_data("vn2_week0_sales.csv")
    stores = pd.read_csv(file, usecols=["Store"], dtype=str)["Store"].unique()
    locations = pd.DataFrame(
        {"name": ["depot", *stores], "supplied_by": "depot", "lead_time": 1, "holding_cost": 0.2}
    )
    locations.loc[0, ["supplied_by", "lead_time", "holding_cost"]] = ["", 2, 0.1]
    result = simengine.backtest(
        file, location="Store", locations=locations, lost_sales=True, shortage_cost=1, out=tmp_path
    )
    assert result.summary().set_index("policy").loc["base-stock", "saving"] > 0.2
    assert "297 products at 68 locations" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("month", range(5))
def test_the_depot_buys_once_for_a_peak_in_any_month_that_it_covers(month):
    coming = pd.date_range("2024-09-01", periods=12, freq="MS")
    told = pd.concat(
        pd.DataFrame(
            {"unique_id": f"{store} / A", "cutoff": "2024-08-01", "ds": coming, "forecast": units, "sd": 0.01}
        )
        for store, units in (("N", 10 + 100 * (np.arange(12) == month)), ("S", 4))
    )
    depot = plan(0, 30, 12, forecasts=told).orders.set_index("location").loc["DC"]
    assert depot["order"] == pytest.approx(4 * 10 + 3 * 4 - 42 + 100 * (month < 4), abs=1)


def test_sales_that_will_be_lost_are_named_and_not_bought_for():
    # The purchase reaches the shelves in 3 months. Until then 42 are wanted, and 14 are there.
    slow = LOCATIONS.assign(lead_time=[2, 1, 1])
    result = plan(0, 10, 4, lost_sales=True, locations=slow)
    depot = result.orders.set_index("location").loc["DC"]
    assert depot["order"] == pytest.approx(14, abs=1)
    assert "- 28 lost before it arrives" in depot["why"]
    assert result.attention.query("location == 'DC' and matter == 'will run out'")["units"].tolist() == [28]


def test_a_depots_order_covers_the_wait_for_the_next_review():
    # It arrives after 2 months, goes on after 3, and lasts for 3 more. N takes a month longer than S.
    depot = plan(0, 0, 0, review_period=3).orders.set_index("location").loc["DC"]
    assert depot["lead_time_demand"] == pytest.approx(7 * 10 + 6 * 4, abs=0.1)
    assert depot["order"] == pytest.approx(7 * 10 + 6 * 4, abs=3)


def test_a_store_whose_records_have_ended_is_sent_nothing_more():
    wide = SALES.pivot(index=["store", "item"], columns="date", values="quantity").astype(float)
    # Blanks are an end only in a file that writes down its zeros.
    wide.iloc[0, 3], wide.iloc[2:, -8:] = 0, np.nan
    ledger = simengine.backtest(wide.reset_index(), Asks(1), **NETWORK, test_periods=10).ledger
    assert ledger.query("location == 'DC' and item == 'A000'")["shipped"].tolist() == [2] * 2 + [1] * 8
