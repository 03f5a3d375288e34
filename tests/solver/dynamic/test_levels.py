from functools import cache
from itertools import product
from math import prod

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from scenarios import Discrete
from simengine.solver import optimal_levels
from tests.policies.problems import horizon, opening, window

CHANCES = {0: 0.2, 2: 0.5, 5: 0.3}
DEMAND = Discrete(values=list(CHANCES), probabilities=list(CHANCES.values()))


def least_expected_cost(periods, initial=0, setup_cost=0, floor=0, capacity=20, lost_sales=False, **keys):
    """Bellman's recursion on whole units, with holding 1, shortage 3 and a price of 0.5."""
    lead_time = keys.get("lead_time", 0)

    def stock_cost(position, demands):
        return sum(
            prod(map(CHANCES.get, path)) * max(position - sum(path), 3 * (sum(path) - position))
            for path in product(CHANCES, repeat=demands)
        )

    @cache
    def after_order(period, position):
        cost = stock_cost(position, lead_time + 1) if period + lead_time < periods else 0
        for demand, chance in CHANCES.items():
            cost += chance * value(period + 1, max(position - demand, 0) if lost_sales else position - demand)
        return cost

    @cache
    def value(period, position):
        if period == periods:
            return -keys.get("terminal_value", 0) * position
        return min(
            0.5 * order + (setup_cost if order else 0) + after_order(period, position + order)
            for order in range(floor, capacity + 1)
        )

    return value(0, initial) + sum(stock_cost(initial, period + 1) for period in range(lead_time))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"initial": 9},
        {"initial": -4, "capacity": 3},
        {"floor": 3},
        {"setup_cost": 6},
        {"setup_cost": 6, "floor": 1},
        {"setup_cost": 4, "lead_time": 2, "initial": 3},
        {"lost_sales": True},
        {"terminal_value": 0.25},
    ],
    ids=str,
)
def test_the_expected_cost_equals_the_plain_recursion(keys):
    best = optimal_levels(opening(4, DEMAND, unit_cost=0.5, **keys), setups=True)
    assert best.expected_cost == approx([least_expected_cost(4, **keys)])


def test_each_lane_gets_its_own_quantile_of_lead_time_demand():
    best = optimal_levels(window([[50] * 3, [4000] * 3], [[5], [90]], lead_time=1))
    safety_stock = stats.norm.ppf(0.75) * np.sqrt(2) * np.array([5, 90])
    assert best.levels[:, 0] - [100, 8000] == approx(safety_stock, rel=0.02)
    assert np.isnan(best.expected_cost).all()


def test_the_reorder_point_is_where_an_order_saves_its_setup():
    def cost(level):
        z = (level - 50) / 10
        return level - 50 + 4 * 10 * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    level = stats.norm.ppf(0.75, 50, 10)
    point = optimize.brentq(lambda position: cost(position) - cost(level) - 8, 0, level)
    best = optimal_levels(horizon([50], 10, setup_cost=8), setups=True)
    assert (best.reorder_points.item(), best.levels.item()) == approx((point, level), abs=0.005)


@pytest.mark.parametrize(("limit", "level"), [({"minimum": 2}, 5 + 2), ({"maximum": 3}, 0 + 3)])
def test_a_stock_limit_is_kept_for_every_demand(limit, level):
    assert optimal_levels(opening(1, DEMAND, **limit)).levels.item() == level


def test_a_price_above_the_shortage_cost_means_no_order():
    assert optimal_levels(opening(1, DEMAND, unit_cost=4)).levels.item() == -np.inf
