"""Plans against the worst distribution with given moments, and re-planning with them."""

import numpy as np
import pytest

import simengine
from scenarios import Normal, TwoPoint, instances
from simengine.solver.moments.plans import MomentPlanner
from tests.support import fixed, rising, scenario, simulate


def test_one_period_is_scarfs_newsvendor():
    described = scenario(1, Normal(mean=100, sd=20), unit_cost=1, holding_cost=1, shortage_cost=9)
    solved = simengine.solve(described, "advance-purchase").values
    assert solved["orders"] == pytest.approx([100 + 10 * (2 - 1 / 2)], rel=1e-4)
    assert solved["worst_case_cost"] == pytest.approx(100 + 20 * 4)


@pytest.mark.parametrize(
    ("sd", "costs", "orders", "cost"),
    [
        (0, {"unit_cost": 2, "holding_cost": 1, "shortage_cost": 5}, [10, 10, 10], 60),
        (0, {"unit_cost": [1, 2, 3], "shortage_cost": 5}, [30, 0, 0], 30),
        (1e-9, {"unit_cost": 99, "holding_cost": 1, "shortage_cost": 5}, [0, 0, 0], 300),
    ],
)
def test_degenerate_problems(sd, costs, orders, cost):
    solved = simengine.solve(scenario(3, Normal(mean=10, sd=sd), **costs), "advance-purchase").values
    assert solved["orders"] == pytest.approx(orders, abs=1e-3)
    assert solved["worst_case_cost"] == pytest.approx(cost, rel=1e-6)


@pytest.fixture
def solves(monkeypatch):
    calls, load = [], MomentPlanner._load
    monkeypatch.setattr(MomentPlanner, "_load", lambda *arguments: calls.append(1) or load(*arguments))
    return calls


@pytest.mark.parametrize("paths", [3, 300])
def test_a_shrinking_horizon_takes_one_solve_per_period(solves, paths):
    simengine.backtest(instances.advance_purchase(7), "dro", paths=paths)
    assert len(solves) == 7


def test_dro_places_the_first_order_of_a_fresh_plan():
    def described(periods, stock):
        demand = Normal(mean=10, sd=3)
        return scenario(
            periods, demand, unit_cost=1, holding_cost=1, shortage_cost=4, capacity=14, initial=stock
        )

    ledger = simengine.backtest(described(4, 0), "dro", paths=1).ledger
    for period, stock in enumerate([0, *ledger["stock"][:-1]]):
        fresh = simengine.solve(described(4 - period, stock), "advance-purchase").values["orders"][0]
        assert ledger["ordered"][period] == pytest.approx(fresh, abs=0.02)


def test_dro_scales_when_no_uncertainty_is_left_and_ordering_only_breaks_even():
    def order(size):
        demand = Normal(mean=19 * size, sd=size)
        described = scenario(2, demand, unit_cost=3, holding_cost=2, shortage_cost=3, order_after_demand=True)
        return simengine.backtest(described, "dro", paths=1).ledger["ordered"][1] / size

    assert order(2**-10) == pytest.approx(order(1), abs=1e-4)


def test_the_stochastic_plan_beats_its_neighbours_and_costs_what_it_says():
    demand = TwoPoint(low=2, high=9, high_probability=0.3)
    described = scenario(4, demand, unit_cost=1, holding_cost=1, shortage_cost=5, lead_time=1, initial=4)
    solved, (paths, chances) = simengine.solve(described, "stochastic-plan").values, demand.outcomes(4, 16)

    def expected(orders):
        return simulate(described, fixed(orders), paths).total_cost @ chances

    assert expected(solved["orders"]) == pytest.approx(solved["expected_cost"])
    for step in np.random.default_rng(0).normal(size=(40, 4)):
        assert rising(solved["expected_cost"], expected(solved["orders"] + step))
