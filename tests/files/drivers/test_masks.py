"""Periods whose demand is unknown."""

import json

import pytest

import simengine
from simengine.errors import InputError
from tests.support import public_data

WEEKS = "2024-01-01,2024-01-08,2024-01-15,2024-01-22,2024-01-29"
THIRD_WEEK_OF_A = [[False, False, True, False], [False] * 4]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("in_stock", [1, 1, 0, 1, 1, None, 1, 1]),
        ("Stockout", ["no", "no", "yes", "", "no", "no", "no", "no"]),
        ("status", ["In stock", "In stock", "Out of stock", *["In stock"] * 5]),
        ("closing stock", [6, 0, 0, 9, 4, 3, 0, 8]),
    ],
)
def test_a_column(read, weekly, heading, cells):
    assert read(weekly.assign(**{heading: cells}), in_stock=heading).is_unknown.tolist() == THIRD_WEEK_OF_A


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", f"item,{WEEKS}|B,True,True,True,True,False|A,True,,False,True,True"),
        ("a.csv", "date,A,B|2024-01-08,1,1|2024-01-15,0,1"),
        ("a.csv", "date,sku,available,price|2024-01-15,A,false,2.5"),
        ("stockouts.csv", "item,from,to|A,2024-01-16,2024-01-22"),
        ("stockouts.csv", f"item,{WEEKS}|A,0,0,1,0,0|B,0,0,0,0,0"),
        ("stockouts.csv", f"item,{WEEKS}|A,1,1,0,1,1|B,1,1,1,1,1"),
    ],
)
def test_a_file(read, weekly, table, name, text):
    history = read(weekly, in_stock=table(text, name))
    assert history.is_unknown.tolist() == THIRD_WEEK_OF_A
    assert not history.warnings


def test_a_flag_of_the_opposite_sense_is_refused(read, weekly):
    with pytest.raises(InputError, match="head it out_of_stock"):
        read(weekly.assign(flag=weekly["qty"] == 0), in_stock="flag")


def test_a_week_is_masked_from_two_days_on(daily):
    sales = daily.assign(in_stock=~daily.index.isin([1, 8, 9]))
    result = simengine.inspect(sales, in_stock="in_stock", period="week")
    assert result.demand["y"].fillna(-1).tolist()[:3] == [14, -1, 14]
    assert result.to_dict()["total"] == 112
    assert any("masked 1 item-period" in note and "14 units" in note for note in result.notes)


def test_gaps_are_unknown_also_before_the_first_row(read, weekly):
    sales = weekly.assign(qty=[5, None, 0, 7, 3, 4, 5, 4]).drop(index=[4, 7])
    history = read(sales, gaps="unknown")
    assert history.is_unknown.tolist() == [[False, True, False, False], [True, False, False, True]]
    assert not any("as zero" in note for note in history.notes)
    assert read(sales).is_unknown is None


def test_closed_weekends_are_no_gaps_in_a_week(read, daily):
    sales = daily[daily["date"].dt.day_of_week < 5].drop(index=[7, 8])
    assert read(sales, gaps="unknown", period="week").is_unknown.sum(axis=0).tolist() == [0, 1, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("is_file", [False, True])
def test_settings_repeat_the_reading(weekly, table, tmp_path, is_file):
    sales = tmp_path / "sales.csv"
    weekly.assign(ok=weekly["qty"] > 0, price=[2.5, 3] * 4).to_csv(sales, index=False)
    in_stock = str(table("date,item,ok|2024-01-15,A,0")) if is_file else "ok"
    holidays = table("date|2024-01-02", "holidays.csv")
    simengine.inspect(sales, in_stock=in_stock, driver="price", drivers=holidays, out=tmp_path / "first")
    again = simengine.inspect(sales, settings=tmp_path / "first" / "settings.toml", out=tmp_path / "again")
    simengine.inspect(sales, driver="price", drivers=holidays, out=tmp_path / "other")
    first, second, other = (
        json.loads((tmp_path / name / "manifest.json").read_text())["input_hash"]
        for name in ("first", "again", "other")
    )
    assert first == second != other
    assert [driver["driver"] for driver in again.to_dict()["drivers"]] == ["price", "holidays"]


@pytest.mark.slow
def test_vn2(read):
    history = read(public_data("vn2_week0_sales.csv"), in_stock=public_data("vn2_in_stock.csv"))
    rows = public_data("vn2_in_stock.csv").read_text().splitlines()[1:]
    assert history.is_unknown.sum() == sum(row.split(",")[2:159].count("False") for row in rows)
