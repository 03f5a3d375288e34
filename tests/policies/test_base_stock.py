"""Demand is 0 or 10, evenly. With holding 1 and shortage 3, a level of 10 costs 5 a period."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from policies.base_stock import BaseStock, CappedBaseStock
from scenarios import Normal, Poisson, TwoPoint
from simengine import InputError, Source
from simengine.contract.features import APPROXIMATIONS
from tests.policies.problems import horizon, notes, opening, order_of, window

DEMAND = TwoPoint(low=0, high=10, high_probability=0.5)
TUNED = "is tuned by simulation, on paths of its own"


@pytest.mark.parametrize(
    ("keys", "levels", "cost"),
    [
        ({}, [10, 10], 2 * 5),
        ({"lost_sales": True}, [10, 10], 2 * 5),
        ({"shortage_cost": 0.5}, [0, 0], 2 * 0.5 * 5),
        ({"holding_surcharges": [[0, 9]]}, [0, 0], 2 * 3 * 5),
        # The first period is 5 short on average. Two periods need 20 once in four times, and so 10 will do.
        ({"lead_time": 1, "shortage_cost": 2}, [10, -np.inf], 2 * 5 + (10 + 2 * 10) / 4),
        ({"order_after_demand": True, "unit_cost": 0.5}, [0, 0], 2 * 0.5 * 5),
    ],
    ids=str,
)
def test_the_levels_and_their_expected_cost(keys, levels, cost):
    problem = opening(2, DEMAND, **keys)
    rule = BaseStock().plan(problem)
    assert rule.levels.tolist() == [levels]
    assert rule.promise.expected_cost == approx(cost)
    assert (rule.reorder_points, rule.largest_order) == (None, None)
    assert notes(problem) == set()


def test_the_order_allows_for_stock_and_open_orders():
    problem = opening(2, DEMAND, initial=3, on_order=[1])
    assert order_of(BaseStock().plan(problem), problem) == [10 - 3 - 1]


def test_the_promise_is_the_first_lanes():
    rule = BaseStock().plan(horizon([10], stock=[14, 30]))
    assert rule.promise.expected_cost == approx(4, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "level", "noted"),
    [
        ({"setup_cost": 99}, 10, ["setups"]),
        ({"whole_units": True}, 10, []),
        ({"lost_sales": True, "order_after_demand": True}, 0, ["lost sales"]),
        ({"lost_sales": True, "sources": [Source(), Source(lead_time=1)]}, 10, ["sources"]),
    ],
    ids=str,
)
def test_an_approximation_promises_nothing(keys, level, noted):
    problem = opening(2, DEMAND, **keys)
    rule = BaseStock().plan(problem)
    assert (rule.levels.tolist(), rule.promise) == ([[level, level]], None)
    assert notes(problem) == {APPROXIMATIONS[feature] for feature in noted}


def test_a_window_promises_nothing():
    assert BaseStock().plan(window([10, 10], 2)).promise is None


@pytest.mark.parametrize("policy", [BaseStock(), CappedBaseStock()])
def test_with_lost_sales_and_a_lead_time_the_level_is_tuned_below_that_for_backlog(policy):
    problem = opening(12, Poisson(mean=5), lead_time=3, lost_sales=True, whole_units=True)
    rule = policy.plan(problem)
    assert 17 < rule.levels[0, 0] < stats.poisson.ppf(0.75, 20) - 0.5
    assert (rule.largest_order is not None, rule.promise) == (policy.capped, None)
    assert notes(problem) == {TUNED}


def test_the_level_covers_an_outage_as_far_as_the_critical_ratio_asks():
    # The supplier has been down for more than 1 period 25% of the time, and for more than 2, 12.5%.
    keys = {"outage_probability": 0.5, "outage_length": 2, "shortage_cost": 4}
    rule = BaseStock().plan(opening(40, Normal(mean=10), **keys))
    assert rule.levels[0, 0] == approx(30, abs=1)


@pytest.mark.parametrize("keys", [{"lost_sales": True}, {"lead_time": 1}])
def test_a_cap_needs_both_lost_sales_and_a_lead_time(keys):
    problem = opening(2, DEMAND, **keys)
    assert CappedBaseStock().plan(problem).largest_order is None
    assert notes(problem) == {"a cap helps only with lost sales and a lead time, so none is used"}


@pytest.mark.parametrize("level", [0, 17.5])
def test_a_given_level_serves_every_lane_and_period(level):
    assert BaseStock(level).plan(window([10, 10], stock=[1, 2, 3])).levels.tolist() == [[level]]


@pytest.mark.parametrize("level", ["high", np.inf, np.nan])
def test_a_level_must_be_a_finite_number(level):
    with pytest.raises(InputError, match="level must be a finite number"):
        BaseStock(level)


def test_a_rare_outage_does_not_coarsen_the_level_for_a_steady_demand():
    # The supplier is up 98% of the time, so the level lies at that share of the newsvendor's quantile.
    keys = {"outage_probability": 0.005, "outage_length": 4, "shortage_cost": 4}
    level = BaseStock().plan(opening(60, Normal(mean=1000, sd=10), **keys)).levels[0, 0]
    assert level == approx(stats.norm.ppf(0.8 / 0.98, 1000, 10), abs=8)
