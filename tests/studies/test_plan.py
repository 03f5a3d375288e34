import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import simengine
from simengine import InputError, PolicyError, Source, Stock, System
from simengine.model.history import History
from tests.support import REFERENCE, Orders, history, sales

PAST = history(a=[10.5] * 6, b=[20.5] * 6)
STOCK = pd.DataFrame({"item": ["a", "b"], "on_hand": [5, 50]})


def forecasts(mean, sd):
    coming = pd.date_range("2024-07-01", periods=12, freq="MS")
    rows = [(item, "2024-06-01", day, mean, sd) for item in "ab" for day in coming]
    return pd.DataFrame(rows, columns=["unique_id", "cutoff", "ds", "forecast", "sd"])


def test_each_figure_of_an_order():
    stock = pd.DataFrame(
        {"item": ["a", "a", "b"], "on_hand": [5, None, 50], "on_order": [7, 100, 0], "due_in": [1, 3, 0]}
    )
    result = simengine.plan(PAST, stock, Orders(24), lead_time=2, unit_cost=3, forecasts=forecasts(10, 2))
    assert result.orders.fillna({"supplier": ""}).iloc[0].to_dict() == {
        "item": "a",
        "source": "source 1",
        "order": 24,
        "order_cost": 72,
        "arrives": "2024-09-01",
        "on_hand": 5,
        "on_order": 107,
        "lead_time_demand": 30,
        "projected_stock": 5 + 7 + 24 - 30,
        "stockout_risk": pytest.approx(stats.gamma(a=30**2 / 12, scale=12 / 30).sf(36)),
        "policy": "steady",
        "supplier": "",
        "safety_stock": 6,
        "reorder_point": 36,
        "order_up_to": 36,
        "cover": 3.6,
        "why": "30 demand + 6 safety stock - 5 in stock - 7 on order = 24",
    }
    assert result.verdict == "For month 2024-07-01, order 48 units of 2 of 2 items, at a cost of 144.00."
    assert not any("is taken to be" in note for note in result.notes)


@pytest.mark.parametrize("level", [0.9, 0.99])
def test_base_stocks_risk_is_the_one_that_was_asked_for(level):
    orders = simengine.plan(
        PAST, STOCK, "base-stock", service_level=level, forecasts=forecasts(40, 12)
    ).orders
    wanted = stats.gamma(a=80**2 / 288, scale=288 / 80).ppf(level)
    assert list(orders["order"]) == pytest.approx([wanted - 5, wanted - 50], abs=0.3)
    assert list(orders["stockout_risk"]) == pytest.approx([1 - level] * 2, rel=0.04)


def test_each_source_has_a_row_and_the_dearest_order_is_shown_first():
    class ByItem:
        def order(self, state):
            return [[0, 0], [0.5, 3]]

    sources = (Source(name="mill", unit_cost=2, lead_time=3), Source(name="dealer", unit_cost=5))
    result = simengine.plan(PAST, STOCK, ByItem, system=System(sources=sources))
    assert result.orders[["item", "source", "order", "order_cost", "arrives"]].to_numpy().tolist() == [
        ["a", "mill", 0, 0, "2024-10-01"],
        ["a", "dealer", 0, 0, "2024-07-01"],
        ["b", "mill", 0.5, 1, "2024-10-01"],
        ["b", "dealer", 3, 15, "2024-07-01"],
    ]
    assert result.verdict == "For month 2024-07-01, order 3.5 units of 1 of 2 items, at a cost of 16.00."
    assert list(result.orders.index) == [0, 1, 2, 3]
    table = result.view().tables[0]
    assert table.columns["source"] == ["dealer", "mill", "mill", "dealer"]
    assert "source" not in simengine.plan(PAST, STOCK, Orders(1)).view().tables[0].columns


def test_each_item_that_is_not_planned_has_its_reason():
    class Picky:
        def order(self, state):
            assert state.stock.max() < 100, "too full"
            state.problem.notes.add("was picky")
            return 1

    past = History(("fine", "full", "uncounted", "ended"), np.full((4, 6), 4.0), np.array([6, 6, 6, 5]))
    stock = pd.DataFrame({"item": ["fine", "full", "ended", "stranger"], "on_hand": [0, 100, 0, 0]})
    result = simengine.plan(past, stock, Picky)
    assert list(result.orders["item"]) == ["fine"]
    reasons = dict(result.unplanned.to_numpy())
    assert reasons.pop("full").startswith("Picky failed in period 1, AssertionError: too full")
    assert reasons == {
        "stranger": "not in the history",
        "uncounted": "no stock figure",
        "ended": "its history has ended",
    }
    assert {"not planned (no stock figure): uncounted", "Picky: was picky"} <= set(result.notes)
    assert [table.title for table in result.view().tables_in("page")] == ["Needs attention", "Not planned"]
    assert {warning.item for warning in result.warnings} == {"ended", "full", "uncounted"}
    with pytest.raises(PolicyError, match="no item could be planned: Picky failed"):
        simengine.plan(past, stock[1:], Picky)
    with pytest.raises(InputError, match="no item has both"):
        simengine.plan(past, stock[2:], Picky)


def test_each_order_names_the_policy_that_was_chosen_for_it():
    class Chooser:
        def candidates(self, system):
            return {"one": Orders(1), "two": Orders(2)}

        def choose(self, costs):
            return np.array([1, 0])

    result = simengine.plan(PAST, STOCK, Chooser)
    assert result.orders[["order", "policy"]].to_numpy().tolist() == [[2, "two"], [1, "one"]]
    assert "Chooser: chose two for 1 item; one for 1 item" in result.notes


@pytest.mark.parametrize(
    "system", [System(stock=Stock(shelf_life=3)), System(sources=(Source(), Source(total_capacity=9)))]
)
def test_what_the_stock_file_cannot_say_is_noted(system):
    assert any(
        "is taken to be" in note for note in simengine.plan(PAST, STOCK, Orders(1), system=system).notes
    )


def test_three_periods_and_an_empty_shelf_are_enough():
    stock = STOCK.assign(on_hand=0)
    assert (
        len(simengine.plan(history(a=[1, 2, 3], b=[1, 2, 3]), stock, Orders(1), lost_sales=True).orders) == 2
    )


@pytest.mark.parametrize(
    ("past", "stock", "options", "message"),
    [
        (PAST, None, {}, "needs today's stock"),
        (REFERENCE / "rare_drop.toml", STOCK, {}, "for a scenario use solve"),
        (history(a=[1, 2], b=[1, 2]), STOCK, {}, "2 periods are too few"),
        (PAST, STOCK, {"system": System(order_after_demand=True)}, "not known yet"),
        (PAST, STOCK, {"today": "2999-01-01"}, "correct --today"),
    ],
)
def test_what_cannot_be_planned(past, stock, options, message):
    with pytest.raises(InputError, match=message):
        simengine.plan(past, stock, **options)


@pytest.mark.parametrize("policy", ["base-stock", "dro", "pap", "s-S", "spreadsheet"])
@pytest.mark.parametrize("terms", [{}, {"capacity": 30, "lost_sales": True}])
@pytest.mark.slow
def test_planning_period_after_period_gives_the_backtests_orders(policy, terms):
    past = sales(items=3, periods=30)
    table = pd.DataFrame({"item": ["A001"], "pack_size": [6]})
    options = {"lead_time": 2, "item_table": table, **terms}
    ledger = simengine.backtest(past, policy, test_periods=7, **options).ledger
    stock, ordered = (
        ledger.pivot(index="period", columns="item", values=key) for key in ("stock", "ordered")
    )
    for step in range(2, 7):
        state = pd.concat(
            pd.DataFrame(
                {"on_hand": stock.iloc[step - 1], "on_order": ordered.iloc[step - 2 + due], "due_in": due}
            )
            for due in (0, 1)
        )
        planned = simengine.plan(past[past["date"] < stock.index[step]], state, policy, **options)
        assert list(planned.orders["order"]) == list(ordered.iloc[step])


def test_todays_orders_from_files(cli_json, tmp_path):
    sales().replace("A000", "=1+1").to_csv(tmp_path / "sales.csv", index=False)
    (tmp_path / "stock.csv").write_text(
        "SKU;On hand;On order;Due date\n=1+1;0;5;15.01.2024\nA001;9000;;\nA002;2;;\nstranger;4;;\n"
    )
    printed = cli_json(
        "plan", tmp_path / "sales.csv", "--stock", tmp_path / "stock.csv", "--out", tmp_path / "out"
    )
    orders = pd.DataFrame(printed["orders"]).set_index("item")
    assert (orders["order"] % 1 == 0).all()
    assert orders.loc["A001", "order"] == 0
    assert orders.loc["A001", "stockout_risk"] < 1e-6
    assert orders.loc["=1+1", "on_order"] == 5
    assert {row["item"] for row in printed["unplanned"]} == {"stranger", "A003"}
    assert '"\'=1+1"' in (tmp_path / "out" / "orders.csv").read_text()
    cell = openpyxl.load_workbook(tmp_path / "out" / "orders.xlsx")["orders"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        ({"item": ["A000"], "colour": ["red"]}, "head it on_hand"),
        ({"item": ["B"], "on_hand": [1]}, "use the same names"),
        ({"item": ["A000"], "on_hand": [1], "on_order": [-2]}, "is negative"),
    ],
)
def test_bad_stock_tables(stock, message):
    with pytest.raises(InputError, match=message):
        simengine.plan(sales(), pd.DataFrame(stock))


def test_an_item_whose_lot_cannot_pay_is_not_ordered_and_says_why():
    past, stock = history(A=[2, 3, 1, 2] * 6), pd.DataFrame({"item": ["A"], "on_hand": [0]})
    lots = pd.DataFrame({"item": ["A"], "minimum_order": [500]})
    result = simengine.plan(past, stock, "affine", lost_sales=True, item_table=lots)
    assert result.orders["order"].tolist() == [0]
    assert any("its smallest lot of 500 costs more" in warning.text for warning in result.warnings)
    kept = simengine.plan(past, stock, lost_sales=True, item_table=lots, service_level=0.9)
    assert kept.orders["order"].tolist() == [500]
