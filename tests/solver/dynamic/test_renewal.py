from itertools import product
from math import prod

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from scenarios import Discrete, Gamma, Poisson
from simengine import InputError, Source
from simengine.model.distributions import CountFamily, GammaFamily
from simengine.solver import long_run_levels
from tests.policies.problems import horizon, opening, window


def optimum(problem):
    best = long_run_levels(problem)
    return best.reorder_points.item(), best.levels.item(), best.expected_cost.item()


def chain_cost(point, level, chances, lead_time, holding, shortage, setup):
    """The cost per period, from the steady state of the position after ordering."""
    positions = range(point + 1, level + 1)
    moves, costs = np.zeros((len(positions), len(positions))), np.zeros(len(positions))
    for row, position in enumerate(positions):
        for demand, chance in chances.items():
            orders = position - demand <= point
            moves[row, -1 if orders else row - demand] += chance
            costs[row] += chance * setup if orders else 0
        for path in product(chances, repeat=lead_time + 1):
            stock = position - sum(path)
            costs[row] += prod(map(chances.get, path)) * max(holding * stock, -shortage * stock)
    return np.linalg.matrix_power(moves, 4096)[-1] @ costs


@pytest.mark.parametrize("unit", [0.125, 2.5])
@pytest.mark.parametrize(
    ("lead_time", "holding", "shortage", "setup"),
    [(0, 2, 9, 11), (2, 2, 9, 11), (1, 5, 0.5, 8), (0, 0.5, 30, 7), (2, 1, 99, 0.01)],
)
def test_discrete_demand_equals_the_best_markov_chain(unit, lead_time, holding, shortage, setup):
    chances = {0: 0.2, 1: 0.5, 3: 0.3}
    pairs = [(point, level) for level in range(12) for point in range(-8, level)]
    cost, point, level = min(
        (chain_cost(*pair, chances, lead_time, holding, shortage, setup), *pair) for pair in pairs
    )
    demand = Discrete(values=[unit * value for value in chances], probabilities=list(chances.values()))
    costs = {"holding_cost": holding / unit, "shortage_cost": shortage / unit, "setup_cost": setup}
    found = optimum(opening(3, demand, lead_time=lead_time, **costs))
    assert found == approx((unit * point, unit * level, cost), abs=1e-5)
    assert found[0] > unit * point, "a position that is s but for rounding must order"


def test_the_published_optimum_for_poisson_demand():
    """Zheng and Federgruen's table, for a mean of 10."""
    problem = opening(1, Poisson(mean=10), shortage_cost=9, setup_cost=64)
    assert optimum(problem) == approx((6, 40, 35.022), abs=5e-4)


def test_exponential_demand_has_a_closed_form():
    mean, holding, shortage, setup = 10, 2, 30, 40
    lot = np.sqrt(2 * setup * mean / holding)
    point = mean * np.log((holding + shortage) / (holding * (1 + lot / mean)))
    costs = {"holding_cost": holding, "shortage_cost": shortage, "setup_cost": setup}
    found = optimum(opening(1, Gamma(mean=mean, sd=mean), **costs))
    assert found[:2] == approx((point, point + lot), abs=0.04)
    assert found[2] == approx(holding * (point + lot), rel=1e-5)


@pytest.mark.parametrize("mean", [0.5, 50])
def test_without_a_setup_the_level_is_the_newsvendors(mean):
    sd, z = mean / 10 * np.sqrt(4), stats.norm.ppf(0.75)
    point, level, cost = optimum(horizon([mean] * 4, mean / 10, lead_time=3))
    assert (point, level) == approx([4 * mean + z * sd] * 2, abs=0.02 * sd)
    assert cost == approx(4 * sd * stats.norm.pdf(z), rel=1e-3)


def test_a_window_is_summed_up_by_its_mean_demand_variance_and_costs():
    sources = [Source(setup_cost=[60, 68]), Source(setup_cost=500, lead_time=1)]
    costs = {"holding_cost": [0.5, 1.5], "shortage_cost": [8, 10], "sources": sources}
    problem = horizon([4, 16], [2, 4], family=CountFamily(), **costs)
    assert optimum(problem) == approx((6, 40, 35.022), abs=5e-4)


def test_each_lane_has_its_own_optimum_and_no_demand_needs_no_stock():
    means = np.array([[10], [0], [10]])
    best = long_run_levels(
        window(means, np.sqrt(means), family=CountFamily(), shortage_cost=9, setup_cost=16)
    )
    alone = optimum(opening(1, Poisson(mean=10), shortage_cost=9, setup_cost=16))
    found = np.column_stack([best.reorder_points, best.levels, best.expected_cost])
    assert found[[0, 2]] == approx(np.array([alone, alone]), rel=0.05)
    assert found[1].tolist() == [0, 0, 0]


def test_a_coarse_grid_puts_s_between_its_points():
    point, level, _ = optimum(window([10], 10, family=GammaFamily()))
    # Without a setup S is a point of the grid, and any position half a step below it orders.
    step = 2 * (level - point)
    assert 1 < step < 2
    assert level / step == approx(round(level / step))
    assert level == approx(stats.expon.ppf(0.75, scale=10), abs=step)


@pytest.mark.parametrize("free", ["holding_cost", "shortage_cost"])
def test_a_period_without_one_of_the_costs_is_refused(free):
    with pytest.raises(InputError, match="needs holding and shortage costs above 0"):
        long_run_levels(horizon([10, 10], 2, **{free: [1, 0]}))


@pytest.mark.parametrize(("holding", "shortage"), [(0.1, 10), (10, 0.1), (3, 3)])
def test_steady_demand_and_a_dear_setup_give_the_economic_lot_with_backlog(holding, shortage):
    mean, setup = 2, 5000
    lot = np.sqrt(2 * setup * mean * (holding + shortage) / (holding * shortage))
    on_hand = lot * shortage / (holding + shortage)
    costs = {"holding_cost": holding, "shortage_cost": shortage, "setup_cost": setup}
    point, level, cost = optimum(horizon([mean], 0.5, **costs))
    # The formula is for continuous time, and stock is charged half a period after its average.
    # On top of that, the position undershoots s by half a period's demand.
    assert (point, level) == approx((on_hand - lot + mean, on_hand + mean / 2), abs=0.4)
    assert cost == approx(holding * on_hand, rel=5e-3)
