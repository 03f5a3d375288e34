"""With holding 1 and shortage 4, Scarf's rule holds 0.75 sd for each period that an order covers."""

import numpy as np
import pytest
from pytest import approx

import simengine
from policies.dro import DRO
from simengine import FixedOrders, OrderUpTo, Source, solver
from simengine.contract.features import APPROXIMATIONS
from tests.policies.problems import by_lane, horizon, notes, order_of, window
from tests.support import sales

INF = np.inf


@pytest.mark.parametrize(("lead_time", "level"), [(0, 13), (1, 13 + 26), (2, 13 + 26 + 33)])
def test_a_plain_window_orders_up_to_scarfs_level(monkeypatch, lead_time, level):
    monkeypatch.delattr(solver.MomentPlanner, "level")
    problem = window([10, 20, 30], [4, 8, 4], shortage_cost=4, lead_time=lead_time, stock=[5, 99], due=[2])
    assert order_of(DRO().plan(problem), problem) == approx([level - 7, 0])
    assert notes(problem) == set()


@pytest.mark.parametrize(
    ("keys", "level"),
    [
        ({}, 13),
        ({"lead_time": 1}, 13 + 26),
        ({"order_after_demand": True}, 0),
        ({"order_after_demand": True, "lead_time": 1}, 26),
        ({"lead_time": 3}, -INF),
    ],
    ids=str,
)
def test_the_solver_finds_the_same_level_whatever_the_stock(keys, level):
    problem = horizon([10, 20, 30], [4, 8, 4], shortage_cost=4, span=1, stock=50, **keys)
    assert DRO().plan(problem).levels.item() == approx(level, abs=1e-3)
    assert notes(problem) == set()


def test_a_price_lowers_the_last_periods_level():
    # A price of 3 turns holding 1 and shortage 4 into 4 and 1.
    problem = horizon([10], 4, shortage_cost=4, unit_cost=3, start=5)
    assert DRO().plan(problem).levels.item() == approx(10 - 0.75 * 4, abs=1e-3)


@pytest.mark.parametrize(
    ("limits", "level"), [({"minimum": [50, 5, 5]}, 30 + 5), ({"maximum": [-50, -5, -5]}, 30 - 5)], ids=str
)
def test_the_level_keeps_the_limits_that_the_order_can_reach(limits, level):
    problem = window([10, 20, 30], lead_time=1, **limits)
    assert DRO().plan(problem).levels.item() == approx(level, abs=1e-3)
    assert notes(problem) == {APPROXIMATIONS["stock limits"]}


def test_an_order_covers_the_review_period():
    problem = window([10, 20, 30, 40], review_period=2, span=2)
    assert DRO().plan(problem).levels.item() == approx(30, abs=1e-3)


def test_only_the_lanes_without_a_formula_are_solved():
    problem = by_lane(window([10, 20]), capacity=[15, INF, 12, 15])
    # What the second period's capacity lacks is ordered ahead.
    assert DRO().plan(problem).levels.ravel() == approx([10 + 5, 10, 10 + 8, 10 + 5], abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "orders"),
    [
        ({"setup_cost": 15}, [20]),
        ({"sources": [Source(unit_cost=1), Source(capacity=4, unit_cost=0.5)]}, [6, 4]),
        ({"total_capacity": 7}, [7]),
        ({"surcharges": [[6, 99]]}, [6]),
        ({"span": 2}, [10, 10]),
    ],
    ids=str,
)
def test_where_no_level_fits_it_places_the_plans_first_orders(keys, orders):
    rule = DRO().plan(window([10, 10], **keys))
    assert rule.orders.ravel() == approx(orders, abs=1e-3)


def test_a_single_period_is_one_plan_with_a_promise():
    assert DRO().plan(horizon([10], 4, shortage_cost=4)).promise.worst_case_cost == approx(2 * 4)


@pytest.mark.parametrize(("lead_time", "kind"), [(0, OrderUpTo), (1, FixedOrders)])
def test_the_q_conservative_form_has_a_level_only_without_a_lead_time(lead_time, kind):
    problem = window([10, 10], lead_time=lead_time)
    rule = DRO(method="q-conservative").plan(problem)
    assert isinstance(rule, kind)
    assert order_of(rule, problem) == approx([10 * (lead_time + 1)], abs=0.01)


@pytest.mark.parametrize(
    ("ambiguity", "level"),
    # Uncorrelated errors add up in squares. Scarf's worst case for this level is not negative anyway.
    [("uncorrelated", 40 + 0.75 * 5), ("nonnegative", 40 + 0.75 * 7)],
)
def test_what_else_is_known_about_demand_sets_the_spread(ambiguity, level):
    problem = window([20, 20], [3, 4], shortage_cost=4, lead_time=1)
    assert DRO(ambiguity=ambiguity).plan(problem).levels.item() == approx(level, abs=0.01)


@pytest.mark.parametrize("ambiguity", ["nonnegative", "uncorrelated"])
def test_steady_sales_are_replaced_in_a_backtest_with_either_extension(ambiguity):
    history = sales(items=1, periods=15).assign(quantity=5)
    result = simengine.backtest(history, f"dro,ambiguity={ambiguity}", window=3, test_periods=2)
    assert result.failures.empty
    assert result.summary()["fill_rate"].tolist() == [1]
    assert result.ledger["ordered"].iloc[-1] == 5


def test_it_plans_in_every_period_over_at_most_a_hundred():
    assert DRO.replan_every == DRO.commits_for == 1
    assert DRO.longest_horizon == 100
    assert DRO().plan(window([10] * DRO.longest_horizon, span=DRO.commits_for)).levels.tolist() == [[10]]
