"""Files, folders and sheets as one history."""

import numpy as np
import pandas as pd
import pytest

import simengine
from simengine import AmbiguityError, InputError
from tests.support import sales

PANEL = sales(items=3, periods=12)


def assert_panel(result, times=1):
    assert result.demand["y"].tolist() == (times * PANEL["quantity"]).tolist()
    assert result.warnings == ()


def months(first, last):
    return PANEL[PANEL["date"].dt.month.between(first, last)]


def test_overlapping_exports_count_once_and_the_later_figure_holds(save, tmp_path):
    early = months(1, 6).assign(
        quantity=lambda rows: rows["quantity"] // np.where(rows["date"].dt.month == 6, 2, 1)
    )
    save(early.to_csv(index=False), "exports/b.csv")
    save(months(6, 12).to_csv(index=False), "exports/a.csv")
    save("item,date,quantity\n", "exports/quiet week.csv")
    save("item,on hand\nA000,4\n", "exports/stock.csv")
    assert_panel(simengine.inspect(tmp_path / "exports"))


def test_overlapping_order_lines_keep_true_repeats_and_learn_of_cancellations(save):
    heading = "Order no,Date,Item,Qty,Status\n"
    shared = "2,2024-03-02,Mug,1,Paid\n" * 2
    first = save(f"{heading}1,2024-03-01,Mug,5,Paid\n{shared}3,2024-03-02,Mug,9,Paid\n", "a.csv")
    second = save(f"{heading}{shared}3,2024-03-02,Mug,9,Cancelled\n4,2024-03-03,Mug,7,Paid\n", "b.csv")
    assert simengine.inspect([first, second]).demand["y"].tolist() == [5, 2, 7]


def test_stores_stay_in_the_key_of_overlapping_panels():
    stores = pd.concat([PANEL.assign(store="north"), PANEL.assign(store="south")])
    parts = [stores[stores["date"] < "2021-10"], stores[stores["date"] > "2021-03"]]
    assert simengine.inspect(parts).demand.equals(simengine.inspect(stores).demand)


def test_files_that_disagree_raise_a_question():
    shops = [PANEL, PANEL.assign(quantity=2 * PANEL["quantity"])]
    with pytest.raises(AmbiguityError, match="--overlap add"):
        simengine.inspect(shops)
    assert_panel(simengine.inspect(shops, overlap="add"), times=3)
    assert_panel(simengine.inspect(shops, overlap="once"), times=2)


def test_each_files_name_gives_its_period(save, tmp_path):
    for day, rows in PANEL.groupby("date"):
        save(rows.drop(columns="date").to_csv(index=False), f"monthly/item-sales-{day:%Y-%m}.csv")
    assert_panel(simengine.inspect(tmp_path / "monthly"))


def test_a_sheet_per_month_beside_a_summary(tmp_path):
    with pd.ExcelWriter(tmp_path / "sales.xlsx") as book:
        for day, rows in PANEL.groupby("date"):
            rows.drop(columns="date").to_excel(book, sheet_name=f"{day:%B %Y}", index=False)
        (PANEL.groupby("date")["quantity"].sum() * 9.99).rename("takings").to_excel(
            book, sheet_name="Overview"
        )
    assert_panel(simengine.inspect(tmp_path / "sales.xlsx"))
    chosen = simengine.inspect(tmp_path / "sales.xlsx", sheet=["March 2021", "April 2021"])
    assert chosen.demand["y"].tolist() == months(3, 4)["quantity"].tolist()


def test_a_shop_in_stockport_is_no_stock_list(save, tmp_path):
    save(months(1, 6).to_csv(index=False), "shops/Leeds.csv")
    save(months(7, 12).to_csv(index=False), "shops/Stockport.csv")
    assert_panel(simengine.inspect(tmp_path / "shops"))


def test_a_missing_export_is_a_warning():
    (warning,) = simengine.inspect([months(1, 4), months(7, 12)]).warnings
    assert "nothing was sold for 2 months from 2021-05-01" in warning.text


def test_an_error_names_the_file_and_its_own_row(save):
    good, bad = save(months(1, 6).to_csv(index=False), "a.csv"), months(7, 12).astype({"quantity": str})
    bad.iloc[2, 2] = "many"
    with pytest.raises(InputError, match=r"b\.csv, row 4, column 'quantity': 'many'"):
        simengine.inspect([good, save(bad.to_csv(index=False), "b.csv")])
