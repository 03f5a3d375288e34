"""Drivers among a history's own columns."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose

import simengine
from simengine.errors import InputError
from tests.support import public_data


def warnings_of(result):
    return " ".join(warning.text for warning in result.warnings)


def test_rows_without_a_quantity_are_coming_values_and_no_history(read, table):
    history = read(
        table(
            "date,item,qty,price|2024-01-01,A,5,2|2024-01-01,B,3,7|2024-01-08,A,6,3|2024-01-08,B,4,7|"
            "2024-01-15,A,4,3|2024-01-15,B,4,8|2024-01-22,A,,1|2024-01-29,A,,2"
        ),
        driver="price",
    )
    assert history.demand.tolist() == [[5, 6, 4], [3, 4, 4]]
    assert_allclose(history.drivers.values[0], [[2, 3, 3, 1, 2], [7, 7, 8, nan, nan]])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["$1.50", "2.00 zł", "EUR 3.25", "4"], [1.5, 2, 3.25, 4]),
        (["10%", "", "25 %", "0%"], [0.1, 0, 0.25, 0]),
        (["ja", "nein", "x", ""], [1, 0, 1, 0]),
        ([True, False, None, True], [1, 0, 0, 1]),
        (["Winter", "none", "Easter", "WINTER"], [1, 0, 2, 1]),
        (["0", "b", "a", "0"], [0, 1, 2, 0]),
    ],
)
def test_kinds_of_value(read, weekly, cells, values):
    # Newest first, since labels are numbered by time and not by row.
    history = read(weekly.assign(promo=cells * 2)[::-1], driver="promo")
    assert_allclose(history.drivers.values[0], [values, values])


def test_a_word_among_figures_is_refused(read, weekly):
    with pytest.raises(InputError, match="'tbd' is no number"):
        read(weekly.assign(price=[2, 3, "tbd", 4] * 2), driver="price")


def test_a_driver_is_never_the_quantity_or_the_item(read, weekly):
    sales = weekly.rename(columns={"qty": "zz", "item": "k"}).assign(units=[1, 2] * 4, product=[*"pqrspqrs"])
    history = read(sales, driver=["units", "product"])
    assert history.items == ("A", "B")
    assert history.demand.sum() == 34


def test_an_absent_row_does_not_show(read, table):
    lines = "date,item,qty,price,promo,holiday|"
    lines += "2024-01-01,A,5,2,0,0|2024-01-08,A,6,1,1,1|2024-01-22,A,4,2,0,0|2024-01-29,A,4,2,0,1|"
    lines += "2024-01-08,B,3,7,0,1|2024-01-15,B,4,7,0,0|2024-01-22,B,4,8,1,0"
    price, promo, holiday = read(table(lines), driver=["price", "promo", "holiday"]).drivers.values
    assert price.tolist() == [[2, 1, 1, 2, 2], [7, 7, 7, 8, 8]]
    assert promo.tolist() == [[0, 1, 1, 0, 0], [0, 0, 0, 1, 1]]
    assert holiday.tolist() == [[0, 1, 0, 0, 1]] * 2


def test_a_flag_known_only_from_sales_gets_a_warning(read, daily):
    sales = daily.assign(promo=(np.arange(56) % 11 < 4) * 1)
    assert "--drivers" in warnings_of(read(sales[np.arange(56) % 3 != 1], driver="promo"))
    assert not read(sales, driver="promo").warnings


def test_a_flag_that_is_set_only_with_sales_gets_a_warning(read, daily):
    sales = daily.assign(qty=(daily.index % 3 > 0) * 1)
    assert "set only where" in warnings_of(read(sales.assign(promo=sales["qty"]), driver="promo"))


def test_a_week_has_the_plain_mean_of_its_days(read, daily):
    sales = daily.assign(
        price=np.where(daily.index % 7 == 0, 3.0, 10.0), qty=np.where(daily.index % 7, 1, 50)
    )
    assert_allclose(read(sales, driver="price", period="week").drivers.values, 9)


def test_drivers_and_masks_stay_aligned_without_a_partial_first_week(read, daily):
    sales = daily.assign(price=daily.index % 28 // 7 + 1, ok=~daily["date"].dt.day.between(8, 14))
    history = read(sales[sales["date"] > "2024-01-04"], driver="price", in_stock="ok", period="week")
    assert history.is_unknown.tolist() == [[True, False, False]] * 2
    assert history.drivers.values[0].tolist() == [[2, 3, 4]] * 2


def test_periods_after_today_keep_their_drivers(read, weekly):
    history = read(weekly.assign(price=[1, 2, 3, 4] * 2), "2024-01-15", driver="price")
    assert history.periods == 2
    assert history.drivers.values[0, 0].tolist() == [1, 2, 3, 4]


def test_item_columns_are_matched_by_name_and_one_column_serves_all(read, table):
    wide = table(
        "date,QTY_1,QTY_11,PROMO_11,PROMO_1,Frost|2024-01-01,4,5,0,1,0|2024-01-02,3,6,1,0,1|"
        "2024-01-03,4,4,0,0,0|2024-01-04,,,1,0,1"
    )
    history = read(wide, driver=["PROMO_", "Frost"])
    assert (history.items, history.drivers.names) == (("QTY_1", "QTY_11"), ("PROMO", "Frost"))
    assert history.drivers.values.tolist() == [[[1, 0, 0, 0], [0, 1, 0, 1]], [[0, 1, 0, 1]] * 2]


@pytest.mark.parametrize(
    "text",
    [
        "item,Qty 2024-01,Price 2024-01,Qty 2024-02,Price 2024-02,Qty 2024-03,Price 2024-03|"
        "A,5,2,6,1,,3|B,3,7,4,8,,9",
        "item,measure,2024-01,2024-02,2024-03|A,Units,5,6,|A,Price,2,1,3|B,Units,3,4,|B,Price,7,8,9",
    ],
)
def test_periods_across_with_a_column_or_a_row_per_measure(read, table, text):
    history = read(table(text), driver="price")
    assert history.demand.tolist() == [[5, 6], [3, 4]]
    assert history.drivers.values[0].tolist() == [[2, 1, 3], [7, 8, 9]]


def test_several_files_share_their_labels(read, table):
    first = table("date,item,qty,event|2024-01-01,A,5,Fair|2024-01-02,A,6,", "1.csv")
    second = table("item,date,qty,event|A,2024-01-03,4,Match|A,2024-01-04,4,Fair", "2.csv")
    assert read([second, first], driver="event").drivers.values.tolist() == [[[1, 0, 2, 1]]]


@pytest.mark.parametrize("heading", ["Revenue", "zz"])
def test_an_outcome_of_demand_gets_a_warning(read, daily, heading):
    sales = daily.assign(qty=np.arange(56) % 9 + 1)
    values = 3 * sales["qty"] if heading == "zz" else np.arange(56) % 4 + 2
    assert "outcome of demand" in warnings_of(read(sales.assign(**{heading: values}), driver=heading))


def test_a_column_that_is_not_there_is_refused(read, weekly):
    with pytest.raises(InputError, match=r"no column 'prise'.*price"):
        read(weekly.assign(price=2.5), driver="prise")


def test_an_unused_promotion_is_pointed_out(read, weekly):
    assert "--driver can use 'promo'" in read(weekly.assign(promo=[0, 1] * 4)).notes[-1]


def test_plan_names_what_lacks_coming_values(weekly):
    coming = pd.DataFrame(
        {"date": pd.to_datetime(["2024-01-29", "2024-02-05", "2024-01-29"]), "item": [*"AAB"]}
    )
    sales = pd.concat([weekly, coming]).assign(price=np.arange(11) % 3 + 1.5)
    stock = pd.DataFrame({"item": ["A", "B"], "on_hand": 9})

    def missing(lead_time):
        result = simengine.plan(sales, stock, "spreadsheet", driver="price", lead_time=lead_time)
        return [(said.item, said.text) for said in result.warnings if "coming values" in said.text]

    assert missing(0) == []
    ((item, text),) = missing(1)
    assert item == "B"
    assert "'price'" in text
    assert "week of 2024-02-05" in text
    assert [item for item, _ in missing(2)] == [None]


@pytest.mark.slow
def test_pasta(read):
    path = public_data("pasta_promotions.csv")
    history, file = read(path, driver="PROMO"), pd.read_csv(path, parse_dates=["DATE"])
    days = (file["DATE"] - file["DATE"][0]).dt.days
    own = file[[item.replace("QTY", "PROMO") for item in history.items]]
    assert (history.drivers.values[0][:, days] == own.to_numpy().T).all()
    assert not np.isnan(history.drivers.values).any()
    assert not history.warnings
