"""With free ordering, the best total ordered by a period is the critical quantile of demand until then."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from scenarios import Discrete, Gamma, Poisson
from simengine import Source
from simengine.contract.features import APPROXIMATIONS
from simengine.model.distributions import GammaFamily, UniformFamily
from simengine.solver import expected_cost_plan
from tests.policies.problems import between, horizon, notes, opening, rows, window


def totals_ordered(plan):
    return np.cumsum(plan.orders[0, :, 0])


def test_normal_demand_follows_the_newsvendor_formula():
    plan = expected_cost_plan(horizon([50, 60, 70], [3, 4, 12], holding_cost=2, shortage_cost=6))
    z, spreads = stats.norm.ppf(0.75), np.array([3, 5, 13])
    assert totals_ordered(plan) == approx([50, 110, 180] + z * spreads, abs=0.03)
    assert plan.promise.expected_cost == approx(8 * stats.norm.pdf(z) * spreads.sum(), rel=1e-5)


def test_a_rolling_window_comes_within_a_twentieth_of_an_sd():
    plan = expected_cost_plan(window([50], 10))
    assert totals_ordered(plan) == approx([stats.norm.ppf(0.75, 50, 10)], abs=0.5)


def test_poisson_demand_is_planned_exactly():
    plan = expected_cost_plan(opening(3, Poisson(mean=[4, 60, 9])))
    means, demand = np.array([[4], [64], [73]]), np.arange(200)
    best = stats.poisson.ppf(0.75, means)
    costs = np.maximum(best - demand, 3 * (demand - best)) * stats.poisson.pmf(demand, means)
    assert totals_ordered(plan) == approx(best.ravel())
    assert plan.promise.expected_cost == approx(costs.sum(), rel=1e-6)


def test_gamma_demand_adds_up_to_a_gamma_distribution():
    plan = expected_cost_plan(opening(2, Gamma(mean=20, sd=10)))
    assert totals_ordered(plan) == approx(stats.gamma.ppf(0.75, [4, 8], scale=5), abs=0.15)


def test_uniform_demand_with_returns_is_planned_on_a_fine_grid():
    plan = expected_cost_plan(horizon([5], 20 / np.sqrt(3), family=UniformFamily()))
    # On [-15, 25] the quantile is 15. It leaves 30^2 / 80 on hand and 10^2 / 80 short.
    assert totals_ordered(plan) == approx([15], abs=0.03)
    assert plan.promise.expected_cost == approx(11.25 + 3 * 1.25, rel=1e-5)


@pytest.mark.parametrize("values", [[-2, 1, 5], [1, 2, 4]])
@pytest.mark.parametrize("keys", [{}, {"setup_cost": 5}, {"setup_cost": [0, 0, 9]}, {"capacity": 2}])
def test_discrete_demand_equals_enumeration(values, keys):
    chances, holding, shortage, price = [0.2, 0.5, 0.3], [1, 0.5, 2], [6, 3, 7], [1, 1.93, 0.5]
    plans = np.array(list(product(range(keys.get("capacity", 11) + 1), repeat=3)))
    costs = plans @ price + (np.array(keys.get("setup_cost", 0)) * (plans > 0)).sum(axis=1)
    for path in product(range(3), repeat=3):
        stock = np.cumsum(plans - np.take(values, path), axis=1)
        costs += np.take(chances, path).prod() * (stock.clip(0) @ holding + (-stock).clip(0) @ shortage)
    demand = Discrete(values=values, probabilities=chances)
    problem = opening(3, demand, holding_cost=holding, shortage_cost=shortage, unit_cost=price, **keys)
    plan = expected_cost_plan(problem)
    assert plan.orders.ravel() == approx(plans[costs.argmin()])
    assert plan.promise.expected_cost == approx(costs.min())


@pytest.mark.parametrize(("setup", "orders", "cost"), [(19, [10, 10], 38), (21, [20, 0], 21 + 20)])
def test_orders_are_merged_when_a_setup_costs_more_than_the_holding(setup, orders, cost):
    plan = expected_cost_plan(horizon([10, 10], setup_cost=setup, holding_cost=2, shortage_cost=9))
    assert plan.orders.ravel() == approx(orders)
    assert plan.promise.expected_cost == approx(cost)


def test_setups_work_with_quantities_below_one():
    plan = expected_cost_plan(horizon([0.01, 0.01], setup_cost=0.021, holding_cost=2, shortage_cost=9))
    assert plan.orders.ravel() == approx([0.02, 0])


def test_one_setup_can_cover_the_highest_demand_of_all_periods():
    demand = Discrete(values=[0, 100], probabilities=[0.5, 0.5])
    plan = expected_cost_plan(opening(2, demand, setup_cost=[1, 999], holding_cost=0.1))
    assert plan.orders.ravel() == approx([200, 0])
    assert plan.promise.expected_cost == approx(1 + 0.1 * (150 + 100))


@pytest.mark.parametrize(("price", "orders"), [(4.9, [10, 10]), (5.1, [20, 0])])
def test_stock_is_bought_ahead_only_if_the_price_rise_pays_for_holding_it(price, orders):
    plan = expected_cost_plan(horizon([10, 10], unit_cost=[2, price], holding_cost=3, shortage_cost=9))
    assert plan.orders.ravel() == approx(orders)


@pytest.mark.parametrize(("price", "order", "cost"), [(2.9, 10, 29), (3.1, 0, 30)])
def test_nothing_is_bought_at_a_price_above_the_shortage_cost(price, order, cost):
    plan = expected_cost_plan(horizon([10], unit_cost=price))
    assert plan.orders.item() == approx(order)
    assert plan.promise.expected_cost == approx(cost)


@pytest.mark.parametrize("mean", [0, 1e-9, 1e9])
def test_certain_demand_of_any_size_is_ordered(mean):
    plan = expected_cost_plan(horizon([mean], family=GammaFamily()))
    assert plan.orders.item() == approx(mean, rel=1e-3, abs=0)


def test_a_sample_of_paths_keeps_the_dependence_between_periods():
    # The second period makes up for the first, so the total is always 10.
    paths = rows([[8, 2], [1, 9], [6, 4], [3, 7], [2, 8]])
    problem = horizon([4, 6], 3, paths=paths)
    plan = expected_cost_plan(problem)
    assert plan.orders.ravel() == approx([6, 4])
    assert plan.promise.expected_cost == approx((3 * 2 + 5 + 0 + 3 + 4) / 5)
    assert notes(problem) == {"plans for a sample of 5 paths"}


@pytest.mark.parametrize(("shortage", "quantile"), [(1e-4, 0), (3.01, 750), (1e4, 999)])
def test_a_large_sample_is_thinned_to_quantiles_that_span_it(shortage, quantile):
    plan = expected_cost_plan(horizon([499.5], paths=np.arange(1000.0)[:, None], shortage_cost=shortage))
    assert plan.orders.item() == approx(quantile)


def test_a_quicker_source_serves_the_periods_that_the_cheap_one_cannot_reach():
    sources = [Source(unit_cost=1, lead_time=1), Source(unit_cost=2)]
    plan = expected_cost_plan(horizon([10, 20], stock=4, sources=sources))
    assert plan.orders[0] == approx(rows([[20, 6], [0, 0]]))
    assert plan.promise.expected_cost == approx(20 + 2 * 6)


def test_expected_stock_keeps_a_margin_from_its_limit_and_nothing_is_promised():
    problem = horizon([10], stated_set=between([7], [13]), minimum=5)
    plan = expected_cost_plan(problem)
    assert plan.orders.item() == approx(10 + 5 + 3)
    assert plan.promise is None
    assert notes(problem) == {APPROXIMATIONS["stock limits"]}


def test_each_lane_gets_its_own_plan_and_no_promise():
    plan = expected_cost_plan(horizon([10, 10], stock=[15, 0, 15]))
    assert plan.orders[:, :, 0] == approx(rows([[0, 5], [10, 10], [0, 5]]))
    assert plan.promise is None


@pytest.mark.parametrize("service", [0.01, 0.5, 0.99])
def test_the_normal_quantile_is_found_at_any_service_level(service):
    plan = expected_cost_plan(horizon([100], 10, holding_cost=1 - service, shortage_cost=service))
    assert stats.norm.cdf(plan.orders.item(), 100, 10) == approx(service, abs=1 / 800)


def test_a_rare_value_of_a_short_list_can_be_the_order():
    demand = Discrete(values=[0, 5, 10], probabilities=[0.7499, 0.0002, 0.2499])
    assert expected_cost_plan(opening(1, demand)).orders.item() == approx(5)


def test_values_off_any_lattice_keep_their_expected_cost():
    demand = Discrete(values=[-np.pi, np.e], probabilities=[0.5, 0.5])
    plan = expected_cost_plan(opening(1, demand, capacity=1))
    assert plan.promise.expected_cost == approx((1 + np.pi) / 2 + 3 * (np.e - 1) / 2)


def test_returns_in_one_period_lower_the_totals_after_it():
    problem = horizon([-10, 30], [0, 10 / np.sqrt(3)], family=UniformFamily(), stock=-10)
    assert expected_cost_plan(problem).orders.ravel() == approx([0, 35], abs=0.05)


def test_an_order_below_the_solvers_precision_is_not_placed():
    plan = expected_cost_plan(horizon([1e9, 50]))
    assert plan.orders.ravel().tolist() == [approx(1e9), 0]
