"""The distributionally robust plans: exact forms, approximations and worst-case distributions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simengine
from policies.advance_purchase import AdvancePurchase
from scenarios import Gamma, Normal, TwoPoint, instances
from simengine import InputError
from simengine.solver.moments.plans import MomentPlanner
from tests.support import fixed, rising, scenario, simulate


@st.composite
def problems(draw, constant=False, limits=True):
    random, periods = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 5))

    def cost(low, high):
        return random.uniform(low, high, None if constant else periods)

    demand = Normal(mean=random.uniform(2, 9, periods), sd=random.uniform(0.5, 5, periods))
    extras = {
        "initial": random.uniform(-5, 10),
        "lead_time": draw(st.integers(0, 1)),
        "capacity": draw(st.sampled_from([np.inf, 7])),
    }
    costs = {"unit_cost": cost(0.5, 2), "holding_cost": cost(0.2, 2), "shortage_cost": cost(1, 6)}
    return scenario(periods, demand, **costs, **extras if limits else {})


def value(described, method="exact", ambiguity=None):
    return simengine.solve(described, AdvancePurchase(method, ambiguity)).values["worst_case_cost"]


@pytest.mark.parametrize("ambiguity", ["any", "nonnegative"])
@given(problems())
def test_exact_equals_the_exponential_model(ambiguity, described):
    expected = value(described, "enumerated", ambiguity)
    assert value(described, "exact", ambiguity) == pytest.approx(expected, rel=1e-5)


@settings(max_examples=12)
@pytest.mark.parametrize("ambiguity", ["any", "nonnegative", "uncorrelated"])
@given(problems(constant=True))
def test_progressive_is_below_exact_and_conservative_above(ambiguity, described):
    exact = value(described, "exact", ambiguity)
    assert rising(value(described, "progressive", ambiguity), exact, value(described))
    for method in ("l-conservative", "mad", "q-conservative")[: 2 if ambiguity == "uncorrelated" else 3]:
        assert rising(exact, value(described, method, ambiguity))


@pytest.mark.parametrize(
    ("periods", "values"),
    [
        (10, (30.7299, 30.9666, 32.2435)),
        (20, (104.2285, 105.607, 108.4559)),
        (50, (578.8222, 584.8499, 592.7033)),
    ],
)
def test_the_approximation_table(periods, values):
    methods = ("progressive", "q-conservative", "l-conservative")
    found = [value(instances.advance_purchase(periods), method) for method in methods]
    assert found == pytest.approx(values, rel=1e-5)


@given(problems(), st.booleans())
def test_the_worst_case_distribution_has_the_moments_and_attains_the_value(described, own_plan):
    solved = simengine.solve(
        described, "advance-purchase", orders=[5] * described.periods if own_plan else None
    )
    worst = solved.worst_case_demand()
    forecast = worst.forecast(described.periods)
    assert forecast.mean[0] == pytest.approx(described.demand.mean, rel=1e-6)
    assert forecast.sd[0] == pytest.approx(described.demand.sd, rel=1e-6)
    assert len(worst.paths) <= described.periods + 1
    replay = simengine.backtest(described.replace(realised_demand=worst), solved.rule).summary()
    assert replay["total_cost"][0] == pytest.approx(solved.values["worst_case_cost"], rel=1e-5)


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


@pytest.mark.parametrize("costs", [{"unit_cost": 1}, {"unit_cost": 99, "holding_cost": 1}])
def test_free_holding_and_a_prohibitive_price_with_variance(costs):
    described = scenario(3, Normal(mean=10, sd=3), shortage_cost=5, **costs)
    assert value(described) == pytest.approx(value(described, "enumerated"), rel=1e-5)


def test_setups_equal_enumeration():
    def described(**keys):
        demand = Normal(mean=[9, 2, 12, 4], sd=2)
        return scenario(4, demand, unit_cost=1, holding_cost=1, shortage_cost=6, **keys)

    patterns = [[(pattern >> t) & 1 for t in range(4)] for pattern in range(16)]
    best = min(value(described(capacity=[99 * on for on in used])) + 12 * sum(used) for used in patterns)
    assert value(described(setup_cost=12)) == pytest.approx(best, rel=1e-5)


@pytest.mark.slow
def test_setups_on_a_long_horizon_state_their_gap():
    described = scenario(
        40, Normal(mean=10, sd=1), unit_cost=1, holding_cost=1, shortage_cost=6, setup_cost=40
    )
    solved = simengine.solve(described, "advance-purchase")
    assert 0 < solved.values["solver_gap"] < 0.5
    assert "may cost up to" in solved.verdict


def test_uncorrelated_demand_on_a_long_horizon_is_bracketed():
    solved = simengine.solve(instances.advance_purchase(10), "advance-purchase,ambiguity=uncorrelated")
    assert 0 < solved.values["solver_gap"] < 0.2
    assert any("l-conservative" in note for note in solved.notes)


def test_what_cannot_be_done_is_refused():
    with pytest.raises(InputError, match="cannot finish 20 periods"):
        value(instances.advance_purchase(20), "enumerated")
    with pytest.raises(InputError, match="no non-negative demand"):
        scenario(2, Gamma(mean=0, sd=1, nonnegative=True))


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
