import numpy as np
import pandas as pd
import pytest

import simengine
from benchmarks.shared_limits import gaps_under_budget
from simengine import InputError, Source, Stock, System
from tests.support import Orders, history, sales

SALES = sales(items=5, periods=24)
ITEMS = pd.DataFrame(
    {
        "item": [f"A00{n}" for n in range(5)],
        "supplier": ["X", "X", "Y", "Y", "Z"],
        "unit_cost": [2.0, 10, 5, 8, 1],
        "lead_time": [1, 2, 0, 1, 1],
        "pack_size": [1, 1, 6, 1, 10],
        "minimum_order": [0, 8, 0, 0, 0],
    }
)
SUPPLIERS = pd.DataFrame(
    {"supplier": ["X", "Y"], "order_cost": [25, 0], "minimum_value": [0, 300], "capacity": [70, None]}
)
SHARED = {
    "item_table": ITEMS,
    "suppliers": SUPPLIERS,
    "budget": 650,
    "holding_cost": "40%/year",
    "test_periods": 6,
}
# Two items that surely sell 10 a month, and cost 10. B's customers matter more.
SURE = history(A=[10] * 12, B=[10] * 12)
SURE_TERMS = pd.DataFrame({"item": ["A", "B"], "supplier": "X", "unit_cost": 10, "shortage_cost": [3, 8]})


def plan(stock=0, policy="base-stock", **options):
    on_hand = pd.DataFrame({"item": ["A", "B"], "on_hand": stock})
    return simengine.plan(
        SURE, on_hand, policy, **{"item_table": SURE_TERMS, "lead_time": 0, "holding_cost": 1} | options
    )


def terms(**columns):
    return pd.DataFrame([{"supplier": "X", **columns}])


@pytest.fixture(scope="module")
def tested():
    return simengine.backtest(SALES, ["newsvendor", Orders(40)], **SHARED)


def test_every_policy_keeps_every_limit_in_every_period(tested):
    ledger = tested.ledger.merge(ITEMS, on="item")
    assert ledger.groupby(["policy", "period"])["purchase_cost"].sum().max() == pytest.approx(650, abs=10)
    assert (ledger.groupby(["policy", "period"])["purchase_cost"].sum() <= 650).all()
    assert (ledger["ordered"] % ledger["pack_size"] == 0).all()
    assert ((ledger["ordered"] == 0) | (ledger["ordered"] >= ledger["minimum_order"])).all()
    orders = ledger.groupby(["supplier", "policy", "period"])[
        ["ordered", "purchase_cost", "setup_cost"]
    ].sum()
    of_x, of_y = orders.loc["X"], orders.loc["Y"]
    assert of_x["ordered"].max() <= 70
    assert of_x["setup_cost"].tolist() == (25 * (of_x["ordered"] > 0)).tolist()
    assert of_y.loc[of_y["ordered"] > 0, "purchase_cost"].min() >= 300


def test_what_the_engine_changed_is_recorded(tested):
    steady = tested.ledger[tested.ledger["policy"] == "steady"]
    asked = np.where(steady["item"] == "A002", 42, 40)
    assert (steady["ordered"] == asked + steady["added"] - steady["cut"]).all()
    assert tested.shared_limits.set_index("policy").loc["steady", "units_cut"] == steady["cut"].sum() > 0
    of_x = tested.joint_orders.set_index(["policy", "supplier"]).loc["steady", "X"]
    assert of_x["order_cost"] == 25 * of_x["orders"] == steady["setup_cost"].sum()
    assert "shared limits" in tested.notes[-1]


@pytest.mark.parametrize(
    "options", [{"batch_size": 1}, pytest.param({"jobs": 2}, marks=pytest.mark.slow)], ids=str
)
def test_batches_and_workers_change_nothing(tested, options):
    other = simengine.backtest(SALES, ["newsvendor", Orders(40)], **SHARED, **options)
    pd.testing.assert_frame_equal(other.ledger, tested.ledger, check_exact=True)


def test_a_failing_item_is_left_out_and_the_rest_go_on():
    class Choosy(Orders):
        def order(self, state):
            if (state.problem.terms.pack_size == 6).any():
                raise ValueError("no sixes")
            return super().order(state)

    result = simengine.backtest(SALES, Choosy(5), item_table=ITEMS, budget=50, test_periods=4)
    assert result.failures["item"].tolist() == ["A002"]
    assert 0 < result.ledger.groupby("period")["purchase_cost"].sum().max() <= 50


def test_the_money_goes_where_it_saves_most_and_more_is_valued(tmp_path):
    result = plan(budget=140, out=tmp_path)
    assert result.orders[["order", "cut"]].to_numpy().tolist() == [[4, 6], [10, 0]]
    assert result.orders["why"][0].endswith("- 6 over the budget = 4")
    assert result.orders["saving_forgone"].tolist() == pytest.approx([6 * 3, 0])
    assert result.budget.iloc[-1].tolist() == pytest.approx([200, 200, 18, 0.3])
    assert (
        "60.00 short of the 200.00 wanted; that much more would be expected to save 18.00" in result.verdict
    )
    assert result.attention[["item", "matter", "money_at_stake"]].to_numpy().tolist() == [["A", "cut", 60]]
    assert {"budget", "X"} <= set(pd.ExcelFile(tmp_path / "orders.xlsx", engine="calamine").sheet_names)


def test_a_budget_that_is_enough_changes_nothing():
    free, within = plan(3, "affine").orders, plan(3, "affine", budget=140).orders
    pd.testing.assert_frame_equal(within[free.columns], free)


def test_a_budget_counts_every_source():
    sources = (Source(name="slow", unit_cost=10, capacity=6), Source(name="dear", unit_cost=20))
    result = plan(budget=160, system=System(stock=Stock(holding_cost=1), sources=sources))
    # A unit of money saves 0.8 and 0.4 on B, and 0.3 and 0.15 on A.
    assert result.orders["order"].tolist() == [2, 0, 6, 4]


def test_an_order_cost_makes_an_order_last_for_the_economic_cycle():
    # A month's demand costs 20 to hold, so 160 is best spread over sqrt(2 x 160 / 20) = 4 months.
    result = plan(suppliers=terms(order_cost=160), item_table=SURE_TERMS.assign(shortage_cost=50))
    assert result.orders["order"].tolist() == [40, 40]
    assert result.joint_orders[["decision", "order_cost"]].to_numpy().tolist() == [
        ["order, to last until the next one", 160]
    ]


def test_a_small_need_waits_for_the_next_order():
    result = plan([9, 30], suppliers=terms(order_cost=160))
    assert result.orders["why"][0].endswith("- 1 left for the supplier's next order = 0")
    assert result.verdict.endswith("there is nothing to order. Wait with X.")


def test_a_minimum_is_filled_with_what_is_cheap_to_hold():
    result = plan(suppliers=terms(minimum_value=260), item_table=SURE_TERMS.assign(holding_cost=[2, 0.2]))
    assert result.orders["order"].tolist() == [10, 16]
    assert result.orders["why"][1].endswith("+ 6 to reach the supplier's minimum value = 16")


def test_a_capacity_goes_to_the_item_that_saves_most():
    assert plan(suppliers=terms(capacity=13)).orders["order"].tolist() == [3, 10]


def test_a_dear_item_makes_up_the_value_within_the_capacity():
    items = SURE_TERMS.assign(unit_cost=[1, 50], holding_cost=[0.001, 1], shortage_cost=[3, 80])
    assert plan(suppliers=terms(minimum_value=600, capacity=20), item_table=items).orders[
        "order"
    ].tolist() == [8, 12]


@pytest.mark.parametrize(
    ("options", "text"),
    [
        (
            {"suppliers": terms(minimum_value=600, capacity=20)},
            "more than its capacity of 20 units can be worth",
        ),
        (
            {"suppliers": terms(minimum_value=600), "budget": 500},
            "minimum value of 600 is more than the budget",
        ),
        (
            {"suppliers": terms(capacity=5), "item_table": SURE_TERMS.assign(pack_size=6)},
            "holds no item's smallest",
        ),
        (
            {"budget": 50, "item_table": SURE_TERMS.assign(pack_size=6)},
            "smallest order of 6 exceeds the budget",
        ),
    ],
)
def test_limits_that_no_order_can_keep_get_a_warning(options, text):
    result = plan(**options)
    assert text in result.warnings[0].text
    assert result.orders["order"].sum() == 0


def test_freight_per_unit_is_no_order_cost():
    result = plan(suppliers=terms(**{"Freight per unit": 500, "capacity": 99}))
    assert "does not seem to be a cost for the whole order" in result.warnings[0].text
    assert result.orders["order"].tolist() == [10, 10]


def test_a_budget_refuses_surcharges():
    with pytest.raises(InputError, match="surcharges"):
        plan(budget=10, system=System(sources=(Source(surcharges=[[5, 1]]),)))


@pytest.mark.slow
@pytest.mark.parametrize("pack", [1, 6])
def test_a_budget_comes_within_3_percent_of_the_least_expected_cost(pack):
    gaps = gaps_under_budget(seed=7, spread=2, pack=pack, is_told=True)
    assert 0 <= gaps["ours"] < 3 < gaps["pro rata"]
