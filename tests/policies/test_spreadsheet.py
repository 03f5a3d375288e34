import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import simengine
from policies.spreadsheet import Spreadsheet
from simengine import InputError
from simengine.contract.features import APPROXIMATIONS
from tests.policies.problems import notes, order_of, window
from tests.support import sales

Z = stats.norm.ppf(0.75)


def ordered(problem, past_demand, period=0, **options):
    return order_of(Spreadsheet(**options).plan(problem), problem, past_demand, period)


@pytest.mark.parametrize(
    ("keys", "covered"),
    [
        ({}, 1),
        ({"lead_time": 3}, 4),
        ({"lead_time": 1, "review_period": 2}, 3),
        ({"lead_time": 2, "order_after_demand": True}, 2),
    ],
)
def test_the_level_covers_the_protection_interval_from_the_latest_periods(keys, covered):
    problem = window([0], stock=[2, 0], due=[1], **keys)
    # The first lane's last three have a mean of 10 and an sd of 4.
    orders = ordered(problem, [[99, 6, 10, 14], [99, 5, 5, 5]], periods=3)
    assert orders == approx([covered * 10 + Z * np.sqrt(covered) * 4 - 3, covered * 5 - 1])
    assert notes(problem) == set()


def test_a_plan_uses_the_last_twelve_periods():
    history = sales(items=1).assign(quantity=lambda frame: frame["quantity"] + 0.25)
    stock = pd.DataFrame({"item": ["A000"], "on_hand": [3]})
    recent = history["quantity"][-12:]
    level = 3 * recent.mean() + stats.norm.ppf(0.9) * np.sqrt(3) * recent.std()
    orders = simengine.plan(history, stock, "spreadsheet", lead_time=2).orders
    assert orders["order"][0] == approx(level - 3)


@pytest.mark.parametrize(("free", "service"), [("holding_cost", 0.999), ("shortage_cost", 0.001)])
def test_the_safety_factor_stays_finite_without_a_cost(free, service):
    assert ordered(window([0], **{free: 0}), [46, 50, 54]) == approx([stats.norm.ppf(service, 50, 4)])


@pytest.mark.parametrize(
    ("past_demand", "period", "sees_demand"), [([7], 0, False), ([7, 7], 2, False), ([7, 7], 1, True)]
)
def test_the_stated_demand_stands_in_until_enough_has_been_seen(past_demand, period, sees_demand):
    keys = {"order_after_demand": True, "lead_time": 1} if sees_demand else {}
    problem = window([50, 60, 70, 80], [1, 2, 3, 4], **keys)
    assert ordered(problem, past_demand, period, periods=3) == approx([50 + 10 * period + Z * (1 + period)])
    assert notes(problem) == {"uses the stated mean and sd until it has seen 3 periods"}


@pytest.mark.parametrize(("past_demand", "period"), [([7, 7], 1), ([7, 7, 7], 3)])
def test_two_periods_suffice_in_a_history_but_a_scenario_needs_them_all(past_demand, period):
    assert ordered(window([50] * 4, 5), past_demand, period, periods=3) == approx([7])


def test_what_it_ignores_is_noted():
    problem = window([50], maximum=9, setup_cost=1)
    Spreadsheet().plan(problem)
    assert notes(problem) == {"ignores the stock limits", APPROXIMATIONS["setups"]}


def test_an_average_needs_a_whole_number_of_two_or_more_periods():
    assert ordered(window([0]), [99, 7, 7], periods=2) == approx([7])
    for periods in (1, 2.5, "3"):
        with pytest.raises(InputError, match="periods must be a whole number, 2 or more"):
            Spreadsheet(periods)
