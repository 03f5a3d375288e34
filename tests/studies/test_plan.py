import openpyxl
import pandas as pd
import pytest

import simengine
from simengine import InputError
from tests.support import sales


@pytest.mark.parametrize("policy", ["base-stock", "dro", "pap", "s-S", "spreadsheet"])
@pytest.mark.parametrize("terms", [{}, {"capacity": 30, "lost_sales": True}])
def test_planning_period_after_period_gives_the_backtests_orders(policy, terms):
    history = sales(items=3, periods=30)
    table = pd.DataFrame({"item": ["A001"], "pack_size": [6]})
    options = {"lead_time": 2, "item_table": table, **terms}
    ledger = simengine.backtest(history, policy, test_periods=7, **options).ledger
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
        planned = simengine.plan(history[history["date"] < stock.index[step]], state, policy, **options)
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
    assert orders.loc["A002", "stockout_risk"] == pytest.approx(0.1, abs=0.06)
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
        ({"item": ["A000", "A000"], "on_hand": [1, 2]}, "give its stock once"),
        ({"item": ["A000"], "on_hand": [1], "on_order": [-2]}, "is negative"),
    ],
)
def test_bad_stock_tables(stock, message):
    with pytest.raises(InputError, match=message):
        simengine.plan(sales(), pd.DataFrame(stock))
