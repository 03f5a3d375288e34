"""Unless a test says otherwise holding costs 1 and shortage 3, so a level is 3/4 of the way up its range."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from simengine.solver import Budget, DemandSet, Ellipsoid, affine_rule, box_set, budget_set, piecewise_rule
from simengine.solver.rules.closed_form import closed_form
from tests.policies.problems import between, by_lane, rows, window

INF = np.inf


def first_order(low, high, shape=None, **keys):
    """The closed form's order, or None where it leaves the lane to the LP."""
    orders, solved = closed_form(window(low, **keys), between(low, high, shape))
    assert orders.shape == solved.shape
    return orders.item() if solved.item() else None


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        ({}, 25),
        ({"stock": 7, "due": [2]}, 16),
        ({"stock": 26}, 0),
        ({"shortage_cost": 0.25}, 14),
        # Two periods' demand is 22 to 70.
        ({"lead_time": 1, "stock": -4, "due": [3, 5]}, 58 - 4),
    ],
    ids=str,
)
def test_the_order_fills_the_position_up_to_the_weighted_range(keys, order):
    assert first_order([10, 12, 20], [30, 40, 40], **keys) == approx(order)


@pytest.mark.parametrize(("budget", "rise", "fall"), [(0.5, 4, 3), (1.5, 8 + 2, 6 + 2.5), (9, 14, 12)])
def test_a_budget_is_spent_on_the_largest_deviations(budget, rise, fall):
    demand = DemandSet(rows([20] * 3), rows([4, 8, 2]), rows([6, 1, 5]), Budget(budget))
    orders, solved = closed_form(window([20] * 3, lead_time=2), demand)
    assert orders == approx([60 + 0.75 * rise - 0.25 * fall])
    assert solved.all()


@pytest.mark.parametrize(
    "keys",
    [{"span": 2}, {"setup_cost": 1}, {"shape": Ellipsoid()}, {"shape": Budget(1), "capacity": 99}],
    ids=str,
)
def test_other_problems_are_left_to_the_lp(keys):
    assert first_order([10, 10], [30, 30], **keys) is None


@pytest.mark.parametrize(("second", "order"), [(10, 20), (9.9, None)])
def test_the_next_level_must_be_within_reach_of_the_least_demand(second, order):
    # With equal costs the first level is 20, and the least demand leaves 10 of it.
    assert first_order([10, second, 50], [30, second, 50], shortage_cost=1) == order


@pytest.mark.parametrize(
    ("budget", "second", "order"), [(0.5, 5, 20), (0.5, 4.9, None), (2, 10, 20), (2, 9.9, None)]
)
def test_a_budget_below_one_raises_the_least_demand(budget, second, order):
    assert first_order([10, second], [30, second], Budget(budget), shortage_cost=1) == order


def test_rounding_error_does_not_put_a_level_out_of_reach():
    assert first_order([1e8, -1e-3], [1e8, -1e-3], shortage_cost=1) == 1e8


@pytest.mark.parametrize(("shortage", "order"), [(2.2, 22), (1.9, None)])
def test_a_shortage_that_outweighs_all_later_holding_settles_the_level(shortage, order):
    assert first_order([0, 0, 0], [32, 0, 0], shortage_cost=shortage) == approx(order)


@pytest.mark.parametrize(("stock", "order"), [(16, 0), (15.9, None)])
def test_a_position_at_the_level_orders_nothing_whatever_follows(stock, order):
    assert first_order([0, 0, 0], [32, 0, 0], shortage_cost=1, stock=stock) == order


def test_an_open_order_beyond_the_lead_time_needs_the_lp():
    assert first_order([10] * 3, [30] * 3, shortage_cost=1, due=[0, 50]) is None


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        # The levels are all 28. High demand outruns the capacity by 8 and then 5: the needs are 28, 36, 41.
        ({"shortage_cost": 9, "capacity": [99, 22, 25]}, 41),
        ({"shortage_cost": 9, "capacity": [33, 22, 25]}, 33),
        ({"shortage_cost": 9, "capacity": [INF, 22, INF]}, 36),
        ({"shortage_cost": 9, "capacity": [99, 20, 40]}, 38),
        ({"shortage_cost": 9, "capacity": [99, 22, 25], "stock": 50}, 0),
        # The needs are 22, 30, 35, and the 60% quantile of three is the second.
        ({"shortage_cost": 1.5, "capacity": [99, 22, 25]}, 30),
        # The needs are 14, 22, 27, and every 20% quantile is the first.
        ({"shortage_cost": 0.25, "capacity": [99, 22, 25]}, 14),
        # A capacity below the range of demand cannot replace each surprise.
        ({"shortage_cost": 9, "capacity": [99, 19.9, 25]}, None),
        ({"shortage_cost": 9, "capacity": [99, 25, 19.9]}, None),
        # The needs are 20, 28, -inf. Any median of the first two is optimal.
        ({"shortage_cost": 1, "capacity": [99, 22, INF]}, None),
        ({"shortage_cost": 0, "capacity": 99}, None),
        ({"holding_cost": 0, "capacity": 99}, None),
        ({"shortage_cost": 9, "capacity": 99, "due": [0, 5]}, None),
    ],
    ids=str,
)
def test_stock_is_built_ahead_of_a_capacity(keys, order):
    assert first_order([10] * 3, [30] * 3, **keys) == approx(order)


def test_each_lane_is_solved_on_its_own_terms():
    problem = by_lane(
        window([20] * 2, stock=[0, 10, 2, 3]),
        shortage_cost=[9, 9, 3, 3],
        capacity=[INF, 27, INF, INF],
        floor=[0, 0, 0, 1],
    )
    orders, solved = closed_form(problem, between([10, 10], [30, 30]))
    assert solved.tolist() == [True, True, True, False]
    assert orders[:3] == approx([28, 28 + 3 - 10, 25 - 2])


@pytest.mark.parametrize(
    ("best_rule", "sized", "keys"),
    [
        *((affine_rule, box_set, {"capacity": 22, "shortage_cost": cost}) for cost in (0.5, 2.3, 3, 9)),
        (affine_rule, box_set, {}),
        (piecewise_rule, budget_set, {}),
    ],
)
def test_the_closed_form_equals_the_lp(best_rule, sized, keys):
    random, lanes = np.random.default_rng(0), 40 if keys else 12
    mean, sd = random.uniform(10, 30, (lanes, 6)), random.uniform(1, 9, (lanes, 6))
    problem = window(mean, sd, stock=random.uniform(10, 60, lanes), nonnegative=True, lead_time=1, **keys)
    demand = sized(problem)
    orders, solved = closed_form(problem, demand)
    # A rule that is used for two periods has no closed form, and the same LP.
    by_lp = best_rule(replace(problem, span=2), demand).intercepts[:, 0, 0]
    assert orders[solved] == approx(by_lp[solved], abs=1e-4)
    assert ((orders > 0) & (orders != 22))[solved].sum() >= 4


def test_without_any_demand_only_the_backlog_is_ordered():
    assert first_order([0, 0], [0, 0], shortage_cost=0.5, stock=-4) == 4
