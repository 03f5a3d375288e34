"""Codes in the quantity column, and reversed entries."""

import pandas as pd
import pytest

import simengine
from simengine.files.histories.history import read_history
from tests.support import history

USUAL = [20, 22, 19, 25, 18, 21, 23, 20, 17, 24, 22, 19]


def changed(**figures):
    return [figures.get(f"at{period}", usual) for period, usual in enumerate(USUAL)]


@pytest.mark.parametrize("is_wide", [False, True])
def test_codes_are_left_out_and_their_periods_are_unknown(is_wide):
    table = history(A=changed(at2=4006381333931, at7=20240801), B=USUAL)
    if is_wide:
        table = table.pivot(index="date", columns="item", values="quantity").reset_index()
    read = read_history(table)
    assert read.demand.tolist() == [changed(at2=0, at7=0), USUAL]
    assert read.is_unknown.nonzero()[1].tolist() == [2, 7]
    assert [warning.item for warning in read.warnings] == ["A", "A"]
    assert [(left.reason, left.rows) for left in read.origin.left_out] == [("a code as the quantity", 2)]


def test_the_other_lines_of_a_period_still_count():
    slips = history(A=[96385074], Rare=[4006381333931])
    read = read_history(pd.concat([history(A=USUAL, B=USUAL), slips]))
    assert read.demand.sum(axis=1).tolist() == [sum(USUAL), sum(USUAL), 0]
    assert not read.is_unknown[0].any()


def test_an_item_that_sells_millions_keeps_them():
    table = history(A=[3, *(1_000_000 * usual for usual in USUAL)], B=USUAL, C=[5e6] * 11 + [6e7])
    assert read_history(table).demand.sum() == table["quantity"].sum()


def test_a_huge_entry_and_its_reversal_are_left_out():
    result = simengine.inspect(history(A=changed(at3=2500, at5=-2500), B=USUAL))
    assert result.demand["y"].fillna(-1).tolist() == changed(at3=-1, at5=-1) + USUAL
    assert [warning.item for warning in result.warnings] == ["A"]
    assert result.left_out["rows"].tolist() == [2]


@pytest.mark.parametrize("figures", [changed(at3=40, at5=-40), changed(at3=-2500, at5=2500)])
def test_an_ordinary_return_or_one_before_the_sale_is_no_reversal(figures):
    assert read_history(history(A=figures)).demand.tolist() == [figures]


def test_half_of_all_sales_may_come_back():
    read = read_history(history(A=[200, -100] * 6))
    assert read.demand.sum() == 600
    assert "50% of the sales" in read.warnings[0].text


@pytest.mark.parametrize(("figure", "kept"), [(1234567, 0), (250_000, 250_000), (12345, 12345)])
def test_six_digits_are_a_code_unless_they_are_round(figure, kept):
    read = read_history(history(A=changed(at2=figure, at7=figure), B=USUAL))
    assert read.demand[0].tolist() == changed(at2=kept, at7=kept)
