"""Demand is 10 to 30, holding costs 1 and shortage 3. So one period costs max(y - 10, 3 (30 - y))."""

import numpy as np
import pytest
from pytest import approx

from simengine import Commitment, Contract, InfeasibleError, Problem, Source
from simengine.contract.features import APPROXIMATIONS
from simengine.solver import Budget, DemandSet, Ellipsoid, minimax_rule
from tests.policies.problems import between, dearest_corner, horizon, notes, order_of, rows, window
from tests.support import rising, scenario

CAUTIOUS = "with a lead time each period gets its own worst case, so the guarantee is cautious"
IGNORED = "no policy could keep the stock limits, so they were ignored"
WHOLE_BOX = "plans for the whole box around the uncertainty set"


def rule_for(problem, contract=None):
    return minimax_rule(problem, between([10] * problem.periods, [30] * problem.periods), contract)


@pytest.mark.parametrize(
    ("keys", "orders", "cost"),
    [
        ({}, [25], 15),
        ({"stock": 5, "unit_cost": 2}, [20], 2 * 20 + 15),
        ({"stock": -900}, [925], 15),
        ({"stock": 900}, [0], 890),
        ({"due": [900]}, [0], 890),
        ({"unit_cost": 4}, [0], 3 * 30),
        ({"capacity": 18}, [18], 3 * 12),
        ({"floor": 28, "unit_cost": 2, "surcharges": [[20, 0.5]]}, [28], 2 * 28 + 0.5 * 8 + 18),
        ({"floor": 8, "capacity": 18, "unit_cost": 2}, [18], 2 * 18 + 3 * 12),
        ({"unit_cost": 1, "surcharges": [[12, 2], [4, 0.5]]}, [12], 12 + 0.5 * 8 + 3 * 18),
        ({"sources": [Source(unit_cost=2), Source(unit_cost=1, capacity=10)]}, [15, 10], 30 + 10 + 15),
        # y - 10 + 2 (y - 15) = 3 (30 - y)
        ({"holding_surcharges": [[5, 2]]}, [130 / 6], 25),
        # y - 10 = 3 (30 - y) + 4 (28 - y)
        ({"shortage_surcharges": [[2, 4]]}, [26.5], 16.5),
        ({"minimum": -2}, [28], 18),
        ({"maximum": 12}, [22], 3 * 8),
        # 0.5 (y - 10) = 3.5 (30 - y)
        ({"unit_cost": 1, "terminal_value": 0.5}, [27.5], 27.5 + 8.75),
    ],
    ids=str,
)
def test_one_period_by_hand(keys, orders, cost):
    problem = horizon([20], **keys)
    rule = rule_for(problem)
    assert order_of(rule, problem) == approx(orders)
    assert rule.promise.worst_case_cost == approx(cost)
    assert notes(problem) == set()


def test_each_period_has_its_own_level_and_the_promise_names_the_box():
    demand = between([10, 40, 30], [30, 48, 30])
    rule = minimax_rule(horizon([0] * 3), demand)
    assert rule.levels.ravel() == approx([25, 46, 30])
    assert rule.promise.worst_case_cost == approx(15 + 6 + 0)
    assert rule.promise.demand_set.centre.tolist() == [[20, 44, 30]]
    assert rule.promise.demand_set.rise.tolist() == [[10, 4, 0]]


@pytest.mark.parametrize(
    ("keys", "levels", "cost"),
    [
        # The first period is 10 short at worst. Each order then covers 20 to 60.
        ({"lead_time": 1, "stock": 20}, [50, 50], 30 + 30 + 30),
        # The supply is 20 against 10 to 30, then 55 against 20 to 60. The order covers 30 to 90.
        ({"lead_time": 2, "stock": 20, "due": [0, 35]}, [75], 30 + 35 + 45),
        ({"lead_time": 1, "order_after_demand": True}, [25, 25], 90 + 15 + 15),
        ({"lead_time": 5}, [], 90 + 180 + 270),
    ],
    ids=str,
)
def test_with_a_lead_time_each_period_is_charged_its_own_worst_case(keys, levels, cost):
    problem = horizon([20] * 3, **keys)
    rule = rule_for(problem)
    assert rule.levels[0, : len(levels), 0] == approx(levels)
    assert rule.promise.worst_case_cost == approx(cost)
    assert notes(problem) == {CAUTIOUS}


def test_a_window_is_not_charged_for_the_periods_that_no_order_reaches():
    assert rule_for(window([20, 20], lead_time=1)).promise.worst_case_cost == approx(30)


def test_an_order_placed_after_demand_only_replaces_it():
    rule = rule_for(horizon([20, 20], order_after_demand=True, unit_cost=0.5))
    assert rule.levels.ravel() == approx([0, 0], abs=1e-9)
    assert rule.promise.worst_case_cost == approx(0.5 * 60)


def test_the_dearest_corner_costs_what_was_promised():
    sources = [Source(unit_cost=[1, 2, 0.5], capacity=[25, 9, 14], floor=[0, 4, 2]), Source(unit_cost=3)]
    costs = {"holding_cost": [1, 2, 0.5], "shortage_cost": [3, 6, 4], "maximum": [19, 30, 40]}
    described = scenario(3, sources=sources, initial=3, **costs)
    rule = rule_for(Problem.opening(described))
    assert dearest_corner(described, rule, 10, 30) == approx(rule.promise.worst_case_cost)


@pytest.mark.parametrize(
    ("committed", "capacity", "orders", "cost"),
    [
        (20, None, [25, 0], 15 + 0.5 * 5),
        (28, None, [28, 0], 18),
        (900, None, [900, 0], 890),
        (20, 22, [22, 3], 15 + 0.5 * 2 + 2.5 * 3 + 0.25 * 22),
    ],
)
def test_a_contract_charges_for_missing_the_commitment(committed, capacity, orders, cost):
    agreed = Commitment(initial=4, over_cost=0.5, under_cost=2, raise_cost=0.1, capacity_cost=0.25)
    problem = horizon([20], commitment=agreed, sources=[Source(), Source(unit_cost=2.5)])
    contract = Contract(rows([committed]), capacity and np.array([capacity]))
    rule = rule_for(problem, contract)
    assert order_of(rule, problem) == approx(orders)
    assert rule.promise.worst_case_cost == approx(cost + 0.1 * (committed - 4))
    assert rule.contract.commitments.tolist() == contract.commitments.tolist()


@pytest.mark.parametrize(
    ("keys", "noted"),
    [
        ({"setup_cost": 1}, {APPROXIMATIONS["setups"]}),
        ({"commitment": Commitment()}, {APPROXIMATIONS["contract"]}),
        ({"whole_units": True}, set()),
        ({"due": [0, 5, 0]}, set()),
        ({"due": [0, 0, 5], "lead_time": 1}, {CAUTIOUS}),
        (
            {"sources": [Source(), Source(lead_time=1)]},
            {"plans as if every source had the main source's lead time"},
        ),
    ],
    ids=str,
)
def test_an_approximation_promises_nothing(keys, noted):
    problem = horizon([20] * 3, **keys)
    assert rule_for(problem).promise is None
    assert notes(problem) == noted


@pytest.mark.parametrize(("shape", "level"), [(Budget(1), 25), (Ellipsoid(2), 30)])
def test_another_shape_is_replaced_by_the_box_around_it(shape, level):
    problem = horizon([20])
    assert minimax_rule(problem, between([10], [30], shape)).levels.item() == approx(level)
    assert notes(problem) == {WHOLE_BOX}


def test_each_lane_gets_the_rule_for_its_own_set():
    problem = horizon([20], stock=[0, 0, 0])
    rule = minimax_rule(problem, between([[10], [0], [10]], [[30], [40], [30]]))
    assert order_of(rule, problem) == approx([25, 30, 25])
    assert rule.promise is None


def test_no_demand_at_all_needs_no_order():
    problem = horizon([0])
    rule = minimax_rule(problem, between([0], [0]))
    assert (order_of(rule, problem), rule.promise.worst_case_cost) == ([0], 0)


def test_limits_that_a_stated_set_breaks_are_refused():
    sources = [Source(), Source(lead_time=1)]
    problem = horizon([20], sources=sources, minimum=0, maximum=5, stated_set=between([10], [30]))
    with pytest.raises(InfeasibleError, match="no policy keeps"):
        rule_for(problem)


@pytest.mark.parametrize(
    ("stated", "keys", "level"), [(False, {}, 25), (True, {"start": 1}, 25), (True, {"lead_time": 1}, 50)]
)
def test_otherwise_limits_that_cannot_be_kept_are_dropped(stated, keys, level):
    stated_set = between([10, 10], [30, 30]) if stated else None
    problem = horizon([20, 20], minimum=0, maximum=5, stated_set=stated_set, **keys)
    rule = rule_for(problem)
    assert rule.levels[0, 0, 0] == approx(level)
    assert rule.promise is None
    assert problem.notes.counts[IGNORED] == 1


def test_an_asymmetric_set_keeps_both_of_its_ends():
    problem = horizon([20], stock=[0, 0])
    demand = DemandSet(rows([26]), rise=rows([4]), fall=rows([[16], [8]]))
    assert order_of(minimax_rule(problem, demand), problem) == approx([25, 27])
    promise = minimax_rule(horizon([20]), demand.select(np.array([0]))).promise
    assert promise.worst_case_cost == approx(15)
    assert promise.demand_set.contains(rows([[9], [10], [30], [31]])).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({"floor": 900}, sum(890 * period for period in range(1, 9))),
        ({"stock": 9000}, sum(9000 - 10 * period for period in range(1, 9))),
    ],
    ids=str,
)
def test_a_supply_far_beyond_demand_is_held(keys, cost):
    assert rule_for(horizon([20] * 8, **keys)).promise.worst_case_cost == approx(cost)


def test_more_stock_lowers_the_order_raises_the_position_and_costs_convexly():
    """Iancu, Sharma and Sviridenko, Lemma 4."""
    stocks, keys = np.arange(-10.0, 70, 6), {"unit_cost": 1, "surcharges": [[12, 2]], "capacity": 25}
    rules, orders = [], []
    for stock in stocks:
        problem = horizon([20] * 3, stock=stock, **keys)
        rules.append(rule_for(problem))
        orders.append(order_of(rules[-1], problem)[0])
    assert (orders[0], orders[-1]) == (25, 0)
    assert rising(*orders[::-1])
    assert rising(*(stocks + orders))
    assert rising(*np.diff([rule.promise.worst_case_cost for rule in rules]))
