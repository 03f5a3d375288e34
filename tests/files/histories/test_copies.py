"""Copied rows are counted once, and identical sales are not."""

import pandas as pd
import pytest

WEEKS = pd.date_range("2024-01-01", periods=30, freq="7D")
DAYS = pd.date_range("2024-01-01", periods=30)


def rows(days, line="{day:%F},A,{n}"):
    """The quantities are 1 to 30, which add up to 465."""
    return [line.format(day=day, n=n) + "\n" for n, day in enumerate(days, 1)]


@pytest.mark.parametrize(("days", "copies"), [(WEEKS, 1), (WEEKS, 8), (WEEKS, 15), (DAYS, 2)])
def test_copies_among_totals_are_counted_once(read, days, copies):
    text = "".join(["date,item,qty\n", *rows(days), *rows(days)[:copies], *rows(days, "{day:%F},B,{n}")])
    history = read(text)
    assert history.demand.sum(axis=1).tolist() == [465, 465]
    assert [warning.item for warning in history.warnings] == ["A"]
    assert read(text, overlap="add").demand[0].sum() == 465 + sum(range(copies + 1))


def test_copies_in_wide_tables(read):
    history = read("item,2024-01,2024-02,2024-03\nA,1,2,3\nB,4,5,6\nC,4,5,6\nB,4,5,6\n")
    assert history.demand.sum(axis=1).tolist() == [6, 15, 15]
    assert [warning.item for warning in history.warnings] == ["B"]
    lines = rows(WEEKS, "{day:%F},{n},2")
    history = read("".join(["date,Mug,Cup\n", *lines, lines[4]]))
    assert (history.demand.sum(axis=1).tolist(), len(history.warnings)) == ([60, 465], 1)


@pytest.mark.parametrize(
    ("heading", "lines"),
    [
        ("date,item,qty,order no", rows(WEEKS, "{day:%F},A,{n},SO-{n}")),
        ("date,item,qty,customer", rows(DAYS, "{day:%F},A,{n},Buyer {day:%a}")),
        ("date,item,qty", rows(DAYS, "{day:%F} 10:{n:02},A,{n}")),
        ("date,item,qty", [*rows(DAYS), "2024-01-02,A,3\n", "2024-01-09,A,-3\n"]),
        ("date,item,qty", rows(DAYS, "{day:%F},{day:%a} mug,{n}")),
    ],
    ids=["numbered", "buyers", "times", "several a day", "sparse"],
)
def test_identical_lines_are_separate_sales(read, heading, lines):
    history = read("".join([f"{heading}\n", *lines, lines[4]]))
    assert (history.demand.sum(), history.warnings) == (470, ())
