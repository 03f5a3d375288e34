"""Today's orders after a bulk order or a run of zeros. Histories are synthetic."""

import numpy as np
import pandas as pd
import pytest

import simengine
from tests.support import history_of


def steady(periods=70):
    return np.random.default_rng(0).normal(100, 8, (2, periods)).round()


def planned(history, on_hand=0, policy="newsvendor", status="active", **options):
    """The first item's order, or None, and the warnings about it."""
    stock = pd.DataFrame({"item": ["A0", "A1"], "on_hand": [on_hand, 300], "status": [status, "active"]})
    result = simengine.plan(history, stock=stock, policy=policy, **options)
    texts = [warning.text for warning in result.warnings if warning.item == "A0"]
    return result.orders.set_index("item")["order"].get("A0"), " ".join(texts)


@pytest.mark.parametrize("options", [{}, {"policy": "spreadsheet"}, {"fill_rate": 0.95}])
def test_a_bulk_order_is_named_and_does_not_drive_the_order(options):
    demand = steady(30)
    usual, _ = planned(history_of(demand), **options)
    demand[0, -2] = 2000
    order, said = planned(history_of(demand), **options)
    assert order == pytest.approx(usual, rel=0.05)
    assert "2,000" in said


@pytest.mark.parametrize("policy", ["newsvendor", "spreadsheet"])
def test_a_stockout_and_the_period_that_it_cut_short_are_passed_over(policy):
    demand = steady()
    demand[0, -5:] = 20, 0, 0, 0, 0
    order, said = planned(history_of(demand), policy=policy)
    assert 200 < order < 230
    assert "taken for a stock-out" in said


def test_closed_weekdays_neither_hide_a_stockout_nor_make_one():
    demand = steady() * (np.arange(70) % 7 < 5)
    assert "nothing for" not in planned(history_of(demand, "day"))[1]
    demand[0, -5:] = 0
    order, said = planned(history_of(demand, "day"))
    assert order > 170
    assert "taken for a stock-out" in said


@pytest.mark.parametrize("writes_zeros", [False, True])
def test_missing_rows_are_a_stockout_too(writes_zeros):
    demand = steady()
    demand[1, 5] *= not writes_zeros
    rows = simengine.inspect(history_of(demand)).demand.drop(index=range(66, 70))
    order, said = planned(rows)
    assert 200 < order < 230
    assert "taken for a stock-out" in said
    if writes_zeros:
        assert "is not planned" in planned(rows, on_hand=50)[1]


@pytest.mark.parametrize(("zeros", "on_hand", "reason"), [(6, 5, "it has stock"), (30, 0, "too long")])
def test_zeros_stand_with_a_warning_beside_stock_or_when_they_last(zeros, on_hand, reason):
    demand = steady()
    demand[0, -zeros:] = 0
    order, said = planned(history_of(demand), on_hand)
    assert order < 150
    assert reason in said


@pytest.mark.parametrize("kind", ["intermittent", "seasonal", "faded", "discontinued"])
def test_a_silence_with_another_cause_is_no_stockout(kind):
    demand = steady()
    demand[0, -4:] = 0
    if kind == "intermittent":
        demand[0] *= np.arange(70) % 2
    elif kind == "seasonal":
        demand[0, 13:20] = 0
    elif kind == "faded":
        demand[0, -8:-4] = 70, 45, 25, 10
    status = "discontinued" if kind == "discontinued" else "active"
    assert "taken for a stock-out" not in planned(history_of(demand), status=status)[1]


def test_a_stockout_that_is_over_is_named_and_passed_over():
    demand = steady()
    demand[0, -7:-3] = 0
    order, said = planned(history_of(demand))
    assert 200 < order < 230
    assert "--in-stock" in said


def marked_rows(demand, how):
    """Rows and options that mark one early week of the second item as unknown, and nothing else."""
    rows = simengine.inspect(history_of(demand)).demand
    is_marked = rows.index == 75
    if how == "in_stock":
        return rows.assign(available=(~is_marked).astype(int)), {"in_stock": "available"}
    return rows[~is_marked], {"gaps": "unknown"}


@pytest.mark.parametrize("how", ["in_stock", "gaps"])
def test_where_the_user_marks_stockouts_no_last_zeros_are_taken_for_one(how):
    demand = steady()
    demand[0, -6:] = 0
    rows, options = marked_rows(demand, how)
    order, said = planned(rows, **options)
    assert order < 150
    assert "is not marked as out of stock" in said


@pytest.mark.parametrize(("how", "zeros"), [("in_stock", slice(30, 36)), ("gaps", slice(55, 61))])
def test_where_the_user_marks_stockouts_a_backtest_guesses_no_others(how, zeros):
    demand = steady()
    demand[0, zeros] = 0
    rows, options = marked_rows(demand, how)
    guessed, marked = (
        [warning.text for warning in simengine.backtest(data, ["spreadsheet"], **keys).warnings]
        for data, keys in ((history_of(demand), {}), (rows, options))
    )
    assert any("sold nothing for 6 weeks" in text for text in guessed)
    assert not any("sold nothing" in text for text in marked)
