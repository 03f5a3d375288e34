"""Only the whole periods before today count."""

import numpy as np
import pandas as pd
import pytest

from simengine import InputError
from simengine.files.histories.closing import as_of
from simengine.files.histories.history import read_history
from simengine.model.history import Calendar, History
from tests.support import public_data

MONDAYS = pd.date_range("2024-01-01", periods=20, freq="7D")  # The last is 13 May.


def table(days, items="A", quantity=10, heading="date"):
    quantities = np.broadcast_to(quantity, len(days))
    rows = [f"{item},{day:%F},{q}\n" for day, q in zip(days, quantities, strict=True) for item in items]
    return f"item,{heading},quantity\n" + "".join(rows)


def today_of(history):
    assert history.now >= history.periods
    return str(history.calendar.day_at(np.array([history.now]))[0])


def warned(history):
    return [warning.item for warning in history.warnings]


@pytest.mark.parametrize(
    ("today", "periods", "now", "warning"),
    [
        (None, 20, 20, None),
        ("2024-05-20", 20, 20, None),
        ("2024-05-27", 20, 21, None),
        ("2024-06-03", 20, 22, "the 14 days before"),
        ("2024-05-16", 19, 19 + 3 / 7, None),
        ("2024-05-13", 19, 19, "on or after"),
    ],
)
def test_today(read, today, periods, now, warning):
    history = as_of(read(table(MONDAYS)), today)
    assert history.demand.tolist() == [[10] * periods]
    assert history.now == pytest.approx(now)
    assert (history.today is None) == (now == periods)
    assert [warning in said.text for said in history.warnings] == ([True] if warning else [])


def test_today_needs_dates_and_a_period_that_is_over(read):
    with pytest.raises(InputError, match="numbered"):
        as_of(read("5\n7\n9\n"), "2024-01-01")
    with pytest.raises(InputError, match="no week is over by --today 2024-01-07"):
        as_of(read(table(MONDAYS)), "2024-01-07")


def test_a_history_from_python():
    months = Calendar("month", np.datetime64("2024-01-01"))
    history = as_of(History(("A",), np.array([[1.0, 2, 3, 4]]), np.array([4]), months), "2024-03-11")
    assert (history.demand.tolist(), history.lengths.tolist()) == ([[1, 2]], [2])
    assert history.now == pytest.approx(2 + 10 / 31)
    assert as_of(history, None).today == history.today


@pytest.mark.parametrize(
    ("days", "period", "totals", "today"),
    [
        (pd.date_range("2024-01-01", "2024-03-03"), "month", [310, 290], "2024-03-04"),
        (pd.date_range("2024-01-01", "2024-03-30"), "month", [310, 290], "2024-03-31"),
        (pd.date_range("2024-01-02", "2024-04-30"), "month", [300, 290, 310, 300], "2024-05-01"),
        (pd.date_range("2024-01-20", "2024-04-30"), "month", [290, 310, 300], "2024-05-01"),
        (pd.bdate_range("2024-01-01", "2024-01-19"), "week", [50, 50, 50], "2024-01-22"),
        (pd.bdate_range("2024-01-01", "2024-01-18"), "week", [50, 50], "2024-01-19"),
        (pd.date_range("2024-01-01", "2024-01-19"), "week", [70, 70], "2024-01-20"),
        (pd.date_range("2024-01-02", "2024-03-27", freq="5D"), "month", [60, 60, 60], "2024-04-01"),
        (pd.date_range("2024-01-02", "2024-03-07", freq="5D"), "month", [60, 60], "2024-03-08"),
        (pd.date_range("2024-01-06", "2024-03-30", freq="7D"), "month", [40, 40, 50], "2024-04-01"),
        (pd.date_range("2024-01-06", "2024-03-16", freq="7D"), "month", [40, 40], "2024-03-17"),
    ],
)
def test_summed_periods_are_whole(read, days, period, totals, today):
    history = as_of(read(table(days), period=period), None)
    assert (history.demand.tolist(), today_of(history), history.warnings) == ([totals], today, ())


def test_the_only_period_stays_with_a_warning(read):
    history = as_of(read(table(pd.date_range("2024-01-01", periods=3)), period="month"), None)
    assert (history.demand.tolist(), warned(history)) == ([[30]], [None])


def test_a_low_last_period_is_a_warning_unless_it_is_the_season(read):
    months = pd.date_range("2022-01-01", periods=32, freq="MS")
    low_augusts = np.where(months.month == 8, 20, 100)
    assert as_of(read(table(months, quantity=low_augusts)), None).warnings == ()
    history = as_of(read(table(months, quantity=[100] * 31 + [20])), None)
    assert (history.periods, "--today" in history.warnings[0].text) == (32, True)


@pytest.mark.parametrize(
    "name", ["carparts.csv", "champagne.csv", "norway_cars_by_make.csv", "vn2_week0_sales.csv"]
)
def test_public_files_end_without_alarm(name):
    history = read_history(public_data(name))
    closed = as_of(history, None)
    assert (closed.periods, closed.warnings) == (history.periods, ())


@pytest.mark.parametrize(
    "days",
    [
        ["2024-07-22"],
        ["2024-06-03"],
        ["2024-07-24", "2024-07-25"],
        ["2024-06-17", "2024-08-05", "2025-01-09"],
    ],
)
def test_stray_lines_neither_add_zeros_nor_end_other_items(read, days):
    text = table(MONDAYS, "AB", [0] + [10] * 19) + "".join(f"B,{day},5\n" for day in days)
    assert read(text).demand.sum() == 380 + 5 * len(days)
    history = as_of(read(text), None)
    assert (history.lengths.tolist(), history.periods, history.today) == ([20, 20], 20, None)
    assert (warned(history), "--today" in history.warnings[0].text) == (["B"], True)


@pytest.mark.parametrize("day", ["2042-05-13", "2014-05-13"])
def test_a_mistyped_year_is_left_out_and_names_its_item(read, day):
    history = as_of(read(table(MONDAYS, "AB") + f"B,{day},5\n"), "2024-05-20")
    assert (history.periods, history.demand.sum(), warned(history)) == (20, 400, ["B"])


def test_a_later_today_keeps_the_stray_lines_before_it(read):
    text = table(MONDAYS, "AB", [0] + [10] * 19) + "B,2024-06-17,5\nA,2024-09-02,5\n"
    history = as_of(read(text), "2024-06-24")
    assert history.demand[:, 20:].tolist() == [[0] * 5, [0, 0, 0, 0, 5]]
    assert (history.lengths.tolist(), warned(history)) == ([25, 25], [None, "A"])


def test_a_stray_line_does_not_complete_its_month(read):
    text = table(pd.date_range("2024-01-01", "2024-03-03")) + "A,2024-03-31,5\n"
    history = as_of(read(text, period="month"), None)
    assert (history.demand.tolist(), today_of(history), warned(history)) == (
        [[310, 290]],
        "2024-03-04",
        ["A"],
    )


def test_in_a_busy_file_stray_lines_need_no_gap(read):
    history = as_of(read(table(MONDAYS, "ABCDEFGHIJKL") + "C,2024-05-20,90\n"), None)
    assert (history.periods, warned(history)) == (20, ["C"])


@pytest.mark.parametrize(
    "weeks",
    [[0, 1, 7, 9, 16, 17, 25, 28, 38], [*range(100), *range(104, 108)], [*range(20), *range(52, 72), 104]],
    ids=["intermittent", "resumed", "seasonal"],
)
def test_gaps_that_are_no_sign_of_stray_lines(read, weeks):
    history = as_of(read(table(MONDAYS[0] + pd.to_timedelta(weeks, "W"))), None)
    assert (history.periods, history.warnings) == (weeks[-1] + 1, ())


@pytest.mark.parametrize(
    ("items", "zeros", "periods", "warnings"), [("ABC", 8, 12, 1), ("ABC", 1, 19, 0), ("A", 8, 20, 1)]
)
def test_zeros_for_the_coming_periods(read, items, zeros, periods, warnings):
    history = as_of(read(table(MONDAYS, items, [10] * (20 - zeros) + [0] * zeros)), None)
    assert (history.periods, len(history.warnings)) == (periods, warnings)


def test_a_week_of_zeros_in_a_daily_series_is_a_warning(read):
    days = pd.date_range("2024-01-01", periods=80)
    assert warned(as_of(read(table(days, quantity=[10] * 73 + [0] * 7)), None)) == [None]
    assert warned(as_of(read(table(days, quantity=[10] * 78 + [0] * 2)), None)) == []


SUNDAYS = pd.date_range("2024-07-07", periods=5, freq="7D")  # The last is 4 August.


def wide(corner, prefix=""):
    return ",".join([corner, *(f"{prefix}{day:%F}" for day in SUNDAYS)]) + "\nA,1,2,3,4,5\nB,5,4,3,2,2\n"


ENDING = {
    **{
        heading: table(SUNDAYS, heading=heading)
        for heading in (
            "week_ending",
            "Week End",
            "W/E",
            "WE",
            "week to",
            "PeriodEnd",
            "Woche bis",
            "周结束日期",
        )
    },
    **{
        f"cells {prefix}": table(SUNDAYS, heading="Week").replace(",2024", f",{prefix} 2024")
        for prefix in ("w/e", "Week ended")
    },
    "title": "Sales by week ending\n\n" + table(SUNDAYS, heading="Week"),
    "wide": wide("Item", "W/E "),
    "wide, in words": wide("Item", "Week to "),
    "corner": wide("Item / week ending"),
}


@pytest.mark.parametrize("name", ENDING)
def test_dates_that_are_said_to_end_their_weeks(read, name):
    history = as_of(read(ENDING[name]), None)
    assert (history.calendar.labels(0, 1), today_of(history)) == (["2024-07-07"], "2024-08-05")
    assert "taken as" not in str(history.notes)


@pytest.mark.parametrize(
    ("heading", "shift", "today", "is_end", "is_noted"),
    [
        ("date", 0, None, True, True),
        ("Week", 0, None, False, True),
        ("Week", -1, None, True, True),
        ("Week", -2, None, True, True),
        ("date", 1, None, False, False),
        ("Week commencing", 0, "2024-08-05", False, False),
        ("Week", 0, "2024-08-05", True, True),
        ("date", 0, "2024-08-11", False, True),
    ],
)
def test_weeks_by_their_weekday_and_today(read, heading, shift, today, is_end, is_noted):
    history = as_of(read(table(SUNDAYS + pd.Timedelta(days=shift), heading=heading)), today)
    assert (history.calendar.dated_by_end, "taken as" in str(history.notes)) == (is_end, is_noted)
