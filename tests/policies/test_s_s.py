import numpy as np
import pytest
from pytest import approx

import simengine
from policies.s_s import ReorderPoint
from scenarios import Discrete, Normal
from simengine import InputError
from simengine.model.distributions import CountFamily, DiscreteFamily
from tests.policies.problems import by_lane, horizon, notes, opening, order_of, window
from tests.support import scenario

LONG_RUN = "uses the long-run optimum for the average demand ahead"
UNDER_CAPACITY = "under a capacity the best policy need not be (s, S); this is an approximation"


def one_a_period(built, **keys):
    """Two periods with a demand of 1. Lots of q cost 8 / q + (q - 1) / 2 a period, which is 3.5 at q = 4."""
    family = DiscreteFamily(np.ones((2, 1)), np.ones(1))
    return built([1, 1], family=family, **{"shortage_cost": 20, "setup_cost": 8} | keys)


@pytest.mark.parametrize(("stock", "order", "cost"), [(1, 3, 2.5 + 1.5), (2, 0, 3.25), (3, 0, 1.75)])
def test_an_order_is_placed_only_if_it_saves_its_setup(stock, order, cost):
    # With demand of 1 to 4, the positions 1 to 4 cost 6, 3.25, 1.75 and 1.5.
    demand = Discrete(values=[1, 2, 3, 4], probabilities=[0.25] * 4)
    problem = opening(1, demand, initial=stock, shortage_cost=4, setup_cost=2.5)
    rule = ReorderPoint().plan(problem)
    assert order_of(rule, problem) == [order]
    assert rule.promise.expected_cost == approx(cost)
    assert notes(problem) == set()


@pytest.mark.parametrize(("stationary", "built"), [(None, window), (True, window), (True, horizon)])
def test_the_long_run_orders_beyond_the_window(stationary, built):
    problem = one_a_period(built)
    rule = ReorderPoint(stationary).plan(problem)
    assert (rule.reorder_points.item(), rule.levels.item()) == approx((0, 4), abs=1e-5)
    assert rule.promise.cost_per_period == approx(3.5)
    assert notes(problem) == {LONG_RUN}


def test_each_lane_has_its_own_lot_and_the_promise_is_the_first_lanes():
    rule = ReorderPoint().plan(by_lane(one_a_period(window), setup_cost=[8, 0]))
    assert rule.levels.tolist() == [[4], [1]]
    assert rule.promise.cost_per_period == approx(3.5)


@pytest.mark.parametrize(
    ("stationary", "built", "keys", "level"),
    [
        (None, horizon, {}, 2),
        (False, window, {}, 2),
        (None, window, {"setup_cost": 0}, 1),
        (None, window, {"review_period": 2}, 2),
        (None, window, {"holding_cost": [1, 0]}, 2),
        (None, window, {"order_after_demand": True}, 1),
    ],
)
def test_otherwise_the_level_is_for_the_periods_in_view(stationary, built, keys, level):
    problem = one_a_period(built, **keys)
    assert ReorderPoint(stationary).plan(problem).levels[0, 0] == level
    assert notes(problem) == set()


@pytest.mark.parametrize(
    "keys",
    [{"holding_cost": [1, 0]}, {"shortage_cost": [1, 0]}, {"review_period": 2}, {"order_after_demand": True}],
    ids=str,
)
def test_a_long_run_that_has_no_formula_is_refused(keys):
    with pytest.raises(InputError, match="and an order before every period"):
        ReorderPoint(stationary=True).plan(one_a_period(horizon, **keys))


@pytest.mark.parametrize(
    ("keys", "noted"),
    [
        ({"capacity": [np.inf, 0.5]}, {UNDER_CAPACITY}),
        ({"capacity": 5, "setup_cost": 0}, set()),
        ({"capacity": [np.inf, 0]}, set()),
    ],
)
def test_a_capacity_with_setups_is_called_an_approximation(keys, noted):
    problem = one_a_period(horizon, **keys)
    ReorderPoint().plan(problem)
    assert notes(problem) == noted


def test_in_the_long_run_a_lost_sale_is_charged_once():
    """A small backlog would last until the delivery, and so be worth an order. Losing it is not."""
    keys = {"lead_time": 4, "setup_cost": 8, "family": CountFamily()}
    lost, backlog = (
        ReorderPoint().plan(window([0.5] * 8, 0.5**0.5, lost_sales=is_lost, **keys))
        for is_lost in (True, False)
    )
    assert lost.reorder_points.item() < 0 < backlog.reorder_points.item()


def test_a_large_minimum_lowers_the_reorder_point_and_packs_go_to_the_nearest():
    plain, large, packed = (
        ReorderPoint().plan(window([10] * 8, 3, setup_cost=50, **keys))
        for keys in ({}, {"minimum_order": 200}, {"pack_size": 6})
    )
    # A quarter of the time is then spent in backlog.
    assert large.reorder_points.item() == approx(10 - 200 / 4, abs=1)
    assert packed.levels == approx(plain.levels - 3)


@pytest.mark.parametrize("size", [1e-3, 1e9])
def test_the_grid_adapts_to_the_size_of_demand(size):
    def solved(size):
        demand = Normal(mean=100 * size, sd=20 * size)
        described = scenario(8, demand, holding_cost=1, shortage_cost=20, unit_cost=2, setup_cost=300 * size)
        return simengine.solve(described, "s-S").values["expected_cost"] / size

    assert solved(size) == approx(solved(1), rel=1e-6)
