import numpy as np
import pytest
from pytest import approx
from scipy import stats

from policies.base_stock import BaseStock
from scenarios import Poisson
from simengine import FixedOrders
from tests.policies.problems import horizon, window
from tests.support import scenario, simulate


@pytest.mark.parametrize(("pack", "lead_time"), [(4, 0), (20, 0), (50, 2), (200, 1)])
def test_base_stock_orders_packs_from_the_best_reorder_point(pack, lead_time):
    """The position is spread evenly over r + 1 to r + Q, so each r's cost is an average."""
    demand = np.arange(200)
    chances = stats.poisson.pmf(demand, 10 * (lead_time + 1))

    def cost(point):
        net = np.arange(point + 1, point + pack + 1)[:, None] - demand
        return (np.maximum(net, -9 * net) @ chances).mean()

    def order(position):
        keys = {"holding_cost": 1, "shortage_cost": 9, "pack_size": pack, "whole_units": True}
        described = scenario(8, Poisson(mean=10), initial=position, lead_time=lead_time, **keys)
        return simulate(described, BaseStock(), np.zeros(8)).ordered[0, 0]

    best = min(range(-30, 50), key=cost)
    assert [order(best + 2), order(best - 1), order(best - 1 - pack)] == [0, pack, 2 * pack]


def test_a_need_is_rounded_to_the_cheaper_side():
    # Demand is certain, and a unit short costs 3 times one too many. So a quarter of a lot may be left.
    problem = window([100, 100], minimum_order=40, pack_size=8)
    needed = np.array([-5, 9.9, 10.1, 41.9, 42.1])
    assert problem.in_lots(needed, np.zeros(5)).tolist() == [0, 0, 40, 40, 48]


def test_with_lost_sales_an_empty_position_orders_for_any_need():
    problem = window([1, 1], 1, minimum_order=5, lost_sales=True)
    assert problem.in_lots(np.full(2, 0.01), np.array([0, 1])).tolist() == [5, 0]


def test_a_fixed_plan_carries_its_rounding_forward():
    problem = horizon([10] * 8, minimum_order=36)
    rounded = FixedOrders(np.full((1, 8, 1), 10.0)).in_lots(problem)
    assert rounded.orders.ravel() == approx([36, 0, 0, 0, 36, 0, 0, 0])


@pytest.mark.parametrize("keys", [{"minimum_order": 500}, {"pack_size": 6, "shelf_life": 2, "waste_cost": 9}])
def test_with_lost_sales_a_lot_that_costs_more_than_it_saves_is_never_ordered(keys):
    problem = window([1, 1], 1, lost_sales=True, shortage_cost=9, **keys)
    assert problem.in_lots(np.array([3.0]), np.zeros(1)) == 0
    assert any("orders nothing where the smallest lot" in note for note in problem.notes.counts)
