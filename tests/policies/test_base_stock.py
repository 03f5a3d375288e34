"""Demand is 0 or 10, evenly. With holding 1 and shortage 3, a level of 10 costs 5 a period."""

import numpy as np
import pytest
from pytest import approx

from policies.base_stock import BaseStock, CappedBaseStock
from scenarios import TwoPoint
from simengine import InputError, Source, tuning
from simengine.contract.features import APPROXIMATIONS
from tests.policies.problems import horizon, notes, opening, order_of, rows, window

DEMAND = TwoPoint(low=0, high=10, high_probability=0.5)
TUNED = "levels are tuned for lost sales by simulation"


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


@pytest.mark.parametrize(("policy", "order"), [(BaseStock(), 7), (CappedBaseStock(), 6)])
def test_lost_sales_with_a_lead_time_correct_the_backlog_level(monkeypatch, policy, order):
    def corrections(problem, capped):
        return rows([-3, -3]), rows([6, 6]) if capped else None

    monkeypatch.setattr(tuning, "lost_sales_corrections", corrections)
    problem = opening(2, DEMAND, lead_time=1, shortage_cost=2, lost_sales=True)
    rule = policy.plan(problem)
    assert (rule.levels[0, 0], rule.promise) == (10 - 3, None)
    assert order_of(rule, problem) == [order]
    assert notes(problem) == {TUNED}


def test_the_correction_starts_from_the_level_without_setups(monkeypatch):
    monkeypatch.setattr(tuning, "lost_sales_corrections", lambda *_: (rows([0]), None))
    problem = opening(2, DEMAND, lead_time=1, shortage_cost=2, lost_sales=True, setup_cost=99)
    assert order_of(BaseStock().plan(problem), problem) == [10]
    assert notes(problem) == {TUNED, APPROXIMATIONS["setups"]}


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
