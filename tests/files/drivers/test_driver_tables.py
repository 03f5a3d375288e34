"""Drivers in a table of their own."""

import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from simengine.errors import InputError

pytestmark = pytest.mark.slow

WEEKS = "2024-01-01,2024-01-08,2024-01-15,2024-01-22,2024-01-29"


def down(heading, *rows):
    return "|".join([heading, *(f"{week},{row}" for week, row in zip(WEEKS.split(","), rows, strict=False))])


@pytest.mark.parametrize(
    "text",
    [
        down("date,sku,promo", "A,0", "A,1", "A,0", "A,0", "A,1")
        + down("", "B,0", "B,0", "B,1", "B,0", "B,0"),
        down("week,A,B", "0,0", "1,0", "0,1", "0,0", "1,0"),
        down("week,Promo B,Promo A", "no,no", "no,yes", "yes,no", "no,no", "no,yes"),
        f"item,{WEEKS}|B,0,0,1,0,0|A,0,1,0,0,1",
        f"item,{WEEKS}|A,,x,,,x|B,,,x,,",
    ],
)
def test_a_complete_table_ends_where_it_ends(read, weekly, table, text):
    history = read(weekly, drivers=table(text, "promo.csv"))
    assert history.drivers.names == ("promo",)
    assert history.drivers.values.tolist() == [[[0, 1, 0, 0, 1], [0, 0, 1, 0, 0]]]
    assert not history.warnings


@pytest.mark.parametrize(
    "text",
    [
        "item,date|A,2024-01-08|B,2024-01-15|A,2024-01-29",
        "item,from,to|A,45299,45305|B,45306,45312|A,45320,45326",
        "item,date,promo|A,2024-01-08,1|B,2024-01-15,1|A,2024-01-29,1",
        "Artikel;von;bis|A;08.01.2024;14.01.2024|B;15.01.2024;21.01.2024|A;29.01.2024;04.02.2024",
        "Campaign,Item,Start date,End date|Sale,A,2024-01-08,2024-01-14|Sale,B,2024-01-15,2024-01-21|"
        "Sale,A,2024-01-29,2024-02-04",
    ],
)
def test_in_a_list_of_events_the_rest_is_zero(read, weekly, table, text):
    (values,) = read(weekly, drivers=table(text)).drivers.values
    assert values[:, :5].tolist() == [[0, 1, 0, 0, 1], [0, 0, 1, 0, 0]]
    assert values[:, 5:57].tolist() == [[0] * 52] * 2


@pytest.mark.parametrize("heading", ["date|", ""])
def test_holidays_are_days_of_a_week_and_serve_all(read, weekly, table, heading):
    history = read(weekly, drivers=table(f"{heading}2024-01-02|2024-01-18|2024-01-19", "holidays.csv"))
    assert history.drivers.names == ("holidays",)
    assert_allclose(history.drivers.values[0, :, :5] * 7, [[1, 0, 2, 0, 0]] * 2)


def test_a_yearly_holiday_lasts_one_day(read, daily, table):
    holidays = table("date,name|" + "|".join(f"{year}-01-01,New Year" for year in range(2021, 2026)))
    assert read(daily, drivers=holidays).drivers.values[0, 0, :3].tolist() == [1, 0, 0]


def test_days_are_averaged_into_weeks_that_are_dated_by_their_end(read, weekly):
    sales = weekly.rename(columns={"date": "week ending"})
    days = pd.DataFrame({"date": pd.date_range("2023-12-26", periods=37), "temperature": range(37)})
    assert read(sales, drivers=days).drivers.values[0, 0].tolist() == [3, 10, 17, 24, 31]


def test_weekly_figures_hold_for_each_day(read, daily, table):
    prices = table(down("date,price", 1, 2, 3, 4, 5))
    assert read(daily, drivers=prices).drivers.values[0, 1].tolist() == sorted([1, 2, 3, 4, 5] * 7)


def test_a_list_of_price_changes_holds_until_the_next(read, weekly, table):
    prices = table("item,valid from,price|A,2023-03-06,4|A,2024-01-15,5|B,2023-05-01,7")
    assert read(weekly, drivers=prices).drivers.values[0, :, :6].tolist() == [[4, 4, 5, 5, 5, 5], [7] * 6]


@pytest.mark.parametrize("driver", [(), "price"])
def test_the_history_has_the_past_and_the_table_the_rest(read, weekly, table, driver):
    coming = table("date,item,Price|2024-01-29,A,5|2024-02-05,A,6|2024-01-29,B,7")
    history = read(weekly.assign(price=[1.5, 2, 3, 4] * 2), driver=driver, drivers=coming)
    assert_allclose(history.drivers.values, [[[1.5, 2, 3, 4, 5, 6], [1.5, 2, 3, 4, 7, nan]]])


def test_coming_events_leave_the_past_as_it_is(read, weekly, table):
    coming = table("date,item,promo|2024-02-05,A,1")
    history = read(weekly.assign(promo=[0, 1, 0, 0, 0, 0, 0, 1]), driver="promo", drivers=coming)
    assert history.drivers.values[0, :, :7].tolist() == [[0, 1, 0, 0, 0, 1, 0], [0, 0, 0, 1, 0, 0, 0]]


def test_a_promotion_price_is_no_price_for_other_weeks(read, weekly, table):
    coming = table("date,item,promo,price|2024-01-29,A,1,1|2024-03-04,A,1,1")
    history = read(weekly.assign(price=[2.5, 3] * 4), driver=["promo", "price"], drivers=coming)
    assert_allclose(history.drivers.values[0, 0, 3:6], [3, 1, nan])


def test_columns_are_selected_and_sales_are_no_driver(read, weekly):
    whole = weekly.assign(price=[2.5, 3] * 4, deal=[0, 0, 0, 1] * 2, category="tea")
    assert read(weekly, drivers=whole).drivers.names == ("price", "deal")
    assert read(weekly, drivers=whole, driver="deal").drivers.names == ("deal",)


def test_the_items_own_columns_are_their_sales(read, weekly, table):
    wide = table(down("date,A,B,A deal,B deal", "5,3,0,0", "6,4,1,0", "0,5,0,1", "7,4,0,0"))
    assert read(weekly, drivers=wide).drivers.names == ("deal",)


def test_a_part_of_the_key_serves_every_store(read, weekly, table):
    sales = pd.concat([weekly.assign(store=store) for store in ("X", "Y")])
    history = read(sales, item=["store", "item"], drivers=table("item,date|B,2024-01-08|,2024-01-22"))
    assert history.drivers.values[0, :, :4].tolist() == [[0, 0, 0, 1], [0, 1, 0, 1]] * 2


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("item,date,promo|Z,2024-01-08,1", "none of its items"),
        ("item,week,promo|A,1,1|A,2,0|A,3,0", "its periods have numbers"),
        ("item,promo|A,1", "no dates"),
        ("item,from,to|A,2024-01-08,2024-01-01", "before the start"),
    ],
)
def test_what_cannot_be_placed_is_refused(read, weekly, table, text, error):
    with pytest.raises(InputError, match=error):
        read(weekly, drivers=table(text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("item,date|A,2024-01-08|Z,2024-01-08", "lacks 1 item: Z"),
        ("date,price|2024-01-08,2|2024-01-08,3", "several rows but no item"),
        ("item,date|A,2014-01-08", "miss the history"),
    ],
)
def test_what_matches_nothing_gets_a_warning(read, weekly, table, text, warning):
    assert warning in read(weekly, drivers=table(text)).warnings[0].text
