"""Unknown periods are simulated, and not scored. Histories are synthetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import simengine
from simengine import InputError
from tests.support import Orders, history_of

TERMS = {"test_periods": 8, "lead_time": 1, "holding_cost": 1, "shortage_cost": 9}


def masked(demand, *periods):
    is_unknown = np.zeros(np.shape(demand), dtype=bool)
    is_unknown[:, list(periods)] = True
    return history_of(demand).without(is_unknown)


def tens(*periods):
    return masked(np.full((1, 24), 10), *periods)


def test_stock_flows_through_unknown_periods_and_only_orders_are_charged():
    result = simengine.backtest(tens(18, 19), [Orders(10)], setup_cost=3, **TERMS)
    ledger, score = result.ledger, result.summary().iloc[0]
    assert ledger["stock"].tolist() == [0, 0, 10, 20, 20, 20, 20, 20]
    assert ledger["unscored"].tolist() == [0, 0, 1, 1, 0, 0, 0, 0]
    assert ledger["operating_cost"].tolist() == [3, 3, 3, 3, 23, 23, 23, 23]
    assert score["operating_cost"] == 104
    assert score["mean_stock"] == pytest.approx(80 / 6)
    assert np.isnan(score["order_variability"])
    assert any("unknown in 2 item-periods" in note for note in result.notes)
    assert "unscored" not in simengine.backtest(tens(), [Orders(10)], **TERMS).ledger


def test_a_backlog_is_not_charged_and_no_stockout_is_spared_in_an_unknown_period():
    score = simengine.backtest(tens(18, 19), [Orders(0)], **TERMS).summary().iloc[0]
    assert score["shortage_cost"] == 9 * (10 + 20 + 30 + 40 + 50)
    assert score["no_stockout_share"] == pytest.approx(1 / 6)


def test_the_spreadsheet_and_the_opening_state_take_no_masked_zero_for_demand():
    demand = np.tile([[8, 12, 13]], 8)
    history = masked(demand, *range(10, 16))
    with_mask = simengine.backtest(history, ["spreadsheet"], **TERMS).ledger
    cut_out = simengine.backtest(history_of(np.delete(demand, range(10, 16), 1)), ["spreadsheet"], **TERMS)
    for column in ("ordered", "stock"):
        assert with_mask[column].tolist() == cut_out.ledger[column].tolist()


def test_a_rule_sees_stand_ins_and_nothing_of_a_mask_to_come():
    class Watching:
        def order(self, state):
            seen.append((state.past_demand.copy(), state.is_unknown.sum(), state.problem.terms.holding_cost))
            return np.zeros(1)

    seen = []
    simengine.backtest(tens(0, 1, 14, 18, 19), [Watching()], jobs=1, **TERMS)
    assert all((past == 10).all() and (holding == 1).all() for past, _, holding in seen)
    assert [unknown for _, unknown, _ in seen] == [3, 3, 3, 4, 5, 5, 5, 5]


@pytest.mark.parametrize(
    "terms", [{}, {"lost_sales": True}, {"setup_cost": 30}, {"lead_time": 1.5}, {"capacity": 14}]
)
def test_hindsight_stays_a_lower_bound(terms):
    random = np.random.default_rng(0)
    history = history_of(random.poisson(10, (12, 24))).without(random.random((12, 24)) < 0.4)
    items = simengine.backtest(history, ["newsvendor", Orders(9)], **TERMS | terms).items
    assert (items["regret"] >= -1e-6).all()


def test_hindsight_holds_stock_for_nothing_in_unknown_periods():
    """The opening order waits through them."""
    assert simengine.backtest(tens(16, 17), [Orders(10)], **TERMS).summary()["hindsight_cost"].iloc[0] == 0


def test_a_bulk_order_is_scored_but_not_learned_from():
    history = tens()
    history.demand[0, 19] = 500
    result = simengine.backtest(history, ["newsvendor"], lost_sales=True, **TERMS)
    assert result.ledger["unmet"].sum() > 480
    assert result.ledger["ordered"].max() < 25
    assert [warning.item for warning in result.warnings] == ["A0"]


def test_a_discount_study_charges_no_stock_in_unknown_periods():
    zeros = tens(22, 23)
    costs = [
        simengine.discount(history, test_periods=8, unit_cost=5, discounts=[0, 0.1]).baseline["buyer_cost"]
        for history in (zeros, replace(zeros, is_unknown=None))
    ]
    assert costs[0] <= costs[1] - 30


def test_a_test_that_is_wholly_unknown_is_refused():
    with pytest.raises(InputError, match="unknown in every test period"):
        simengine.backtest(tens(*range(16, 24)), **TERMS)


def weekly_file(sold, **columns):
    dates = pd.date_range("2024-01-01", periods=len(sold), freq="7D")
    return pd.concat(
        pd.DataFrame({"item": item, "date": dates, "quantity": sold, **columns}) for item in "ABC"
    )


def planned(table, column="in_stock"):
    return simengine.plan(table, pd.DataFrame({"item": list("ABC"), "on_hand": 0}), in_stock=column, jobs=1)


@pytest.mark.parametrize("after", [[], [100]])
def test_a_stockout_of_every_item_is_no_end_of_the_records(after):
    sold = np.array([98, 102] * 15 + [0] * 8 + after)
    result = planned(weekly_file(sold, in_stock=sold > 0))
    assert pd.Timestamp(result.today) == pd.Timestamp("2024-01-01") + pd.Timedelta(weeks=len(sold))
    assert result.warnings == ()


def test_stockouts_after_the_last_figure_ask_for_the_day():
    sold = np.array([98, 102] * 15 + [np.nan] * 8)
    (warning,) = planned(weekly_file(sold, in_stock=sold > 0)).warnings
    assert "marks stock-outs until the week of 2024-09-16" in warning.text


@pytest.mark.parametrize(
    ("heading", "days"), [("days_out_of_stock", [0, 1, 5]), ("days in stock", [6, 5, 2])]
)
def test_days_in_or_out_of_stock_are_shares_of_the_week(heading, days):
    table = weekly_file([100, 85, 30] * 4, **{heading: days * 4})
    assert simengine.inspect(table, in_stock=heading).demand["y"].isna().tolist() == [False, False, True] * 12


def test_a_weekday_that_is_always_closed_is_not_masked():
    days = pd.date_range("2024-01-01", periods=55)
    table = pd.DataFrame({"date": days, "quantity": 40})[(days.day_of_week < 6) & (days.day != 10)]
    demand = simengine.inspect(table, gaps="unknown").demand.set_index("ds")["y"]
    assert demand.index[demand.isna()].day.tolist() == [10, 10]
    assert (demand[days.day_of_week == 6] == 0).all()


@pytest.mark.parametrize(("weeks", "named"), [(8, 1), (30, 0)])
def test_a_long_silence_may_be_an_off_season_and_is_no_stockout(weeks, named):
    demand = np.random.default_rng(0).poisson(100, (6, 70))
    demand[0, 20 : 20 + weeks] = 0
    assert len(simengine.inspect(history_of(demand)).warnings) == named
