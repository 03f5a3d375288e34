"""Every registered policy has every property, and every property catches the fault that it is for."""

from dataclasses import replace

import hypothesis
import numpy as np
import pytest

from policies.affine import Affine
from simengine import OrderUpTo, registry, testing
from simengine.simulation import orders, simulator, stock_point
from simengine.solver.rules import inventory

TUNED = ["dual-index", "projected-stock", "optimal"]
ON_NETWORKS = ["base-stock", "affine", "pap", "spreadsheet"]
EXAMPLES = {"auto": 3, "stochastic-plan": 6, "base-stock": 10, "capped-base-stock": 6, "s-S": 10}


@pytest.mark.parametrize("check", testing.CHECKS)
@pytest.mark.parametrize("policy", [*registry.registered("policies"), "pap,variant=paper"])
def test_registered_policies(policy, check):
    features = [name for name in testing.FEATURES if name != "networks" or policy in ON_NETWORKS]
    testing.CHECKS[check](
        policy, examples=3 if policy in TUNED else EXAMPLES.get(policy, 15), features=features
    )


@pytest.mark.slow
@pytest.mark.parametrize("policy", sorted(set(registry.registered("policies")) - {*ON_NETWORKS, *TUNED}))
def test_the_other_policies_on_networks(policy):
    testing.check_conservation(policy, examples=15)


@pytest.mark.slow
@pytest.mark.parametrize("policy", [*TUNED[:2], "optimal,most_states=1e6", "affine,size=0.5"])
def test_the_policies_that_take_longer_on_more_systems(policy):
    testing.check_policy(policy, examples=15, seed=1)


@pytest.fixture
def caught(monkeypatch):
    # Shrinking the counterexample takes far longer than finding it.
    monkeypatch.setattr(testing.properties, "_PHASES", [hypothesis.Phase.generate])
    return lambda message: pytest.raises(AssertionError, match=message)


class Replace:
    def order(self, state):
        return np.maximum(2 * state.forecast.mean[:, 0] - state.position, 0)


def test_a_ten_line_policy_passes():
    testing.check_policy(Replace, examples=10)


def test_conservation_catches_an_engine_that_leaks_stock(monkeypatch, caught):
    ship = stock_point.StockPoint.ship
    monkeypatch.setattr(stock_point.StockPoint, "ship", lambda self, q, *rest: ship(self, 0.99 * q, *rest))
    with caught("orders go missing"):
        testing.check_conservation(Replace)


def test_limits_catch_an_engine_that_ignores_capacity(monkeypatch, caught):
    monkeypatch.setattr(orders.OrderDesk, "accept", lambda self, asked, period, most: asked)
    with caught("above capacity|below the floor"):
        testing.check_limits(Replace, features=["capacity"])


def test_requests_catch_a_policy_that_ignores_capacity(caught):
    with caught("had to change"):
        testing.check_requests(Replace, features=["capacity"])


def test_the_guarantee_catches_a_plan_that_promises_too_much(caught):
    class Boasts(Affine):
        def plan(self, problem):
            rule = super().plan(problem)
            boast = replace(rule.promise, worst_case_cost=0.98 * rule.promise.worst_case_cost)
            return replace(rule, promise=boast)

    with caught("above the promised"):
        testing.check_guarantee(Boasts)


def test_no_foresight_catches_an_engine_that_shows_the_future(monkeypatch, caught):
    state = stock_point.StockPoint.state

    def leaky(self, period, problem, owed):
        seen = state(self, period, problem)
        return replace(seen, stock=seen.stock - self.demand[period])

    monkeypatch.setattr(stock_point.StockPoint, "state", leaky)
    with caught("later demand changed an order"):
        testing.check_no_foresight(Replace)


def test_lane_independence_catches_a_policy_that_averages_lanes(caught):
    class Averages:
        def order(self, state):
            return 40 - state.position.mean()

    with caught("depend on other lanes"):
        testing.check_lane_independence(Averages)


def test_scaling_catches_a_constant_in_units(caught):
    with caught("depend on the unit"):
        testing.check_scaling("base-stock,level=30")


def test_lane_independence_catches_a_policy_that_reads_only_the_first_forecast(caught):
    class FirstOnly:
        def plan(self, problem):
            return OrderUpTo(2 * problem.forecast.mean[:1])

    with caught("depend on other lanes"):
        testing.check_lane_independence(FirstOnly)


def test_open_orders_catch_a_level_that_is_net_of_the_position(caught):
    class Twice:
        def plan(self, problem):
            return OrderUpTo(50 - problem.position[:, None])

    with caught("cut the order by more than one"):
        testing.check_open_orders(Twice)


@pytest.mark.parametrize("policy", ["base-stock", "spreadsheet", "affine", "advance-purchase", "robust-dp"])
def test_the_built_in_policies_count_open_orders_once(policy):
    testing.check_open_orders(policy, examples=8)


def test_conservation_catches_a_depot_that_ships_what_it_lacks(monkeypatch, caught):
    monkeypatch.setattr(simulator, "shared_out", lambda layout, points, tier, wanted, period: wanted)
    with caught("stock is not conserved|ships more than it has"):
        testing.check_conservation("newsvendor", features=["networks"])


def test_guarantee_catches_a_network_rule_that_promises_too_little(monkeypatch, caught):
    monkeypatch.setattr(inventory.StockPointRows, "ship", lambda self, transfers: None)
    with caught("within its set|above the promised"):
        testing.check_guarantee("affine", features=["networks"], examples=3)
