from pytest import approx

import simengine
from policies.stochastic_plan import StochasticPlan
from scenarios import TwoPoint
from simengine import Source, Stock, System
from tests.policies.problems import notes, opening, window
from tests.support import sales


def test_the_orders_add_up_to_the_critical_quantile_of_demand_so_far():
    # With a critical ratio of 0.8, totals of 10, 20 and 20 do. The last is 10 short once in eight times.
    problem = opening(3, TwoPoint(low=0, high=10, high_probability=0.5), shortage_cost=4)
    plan = StochasticPlan().plan(problem)
    assert plan.orders.ravel() == approx([10, 10, 0])
    assert plan.promise.expected_cost == approx(5 + 10 + (20 + 3 * 10 + 4 * 10) / 8)
    assert notes(problem) == set()


def test_on_a_history_it_commits_for_twelve_periods():
    plan = StochasticPlan().plan(window([10] * StochasticPlan.commits_for, span=None))
    assert plan.orders.ravel() == approx([10] * 12)


def test_on_a_history_it_orders_whole_packs():
    packs = System(sources=(Source(lead_time=2, pack_size=7),), stock=Stock(holding_cost=1, shortage_cost=9))
    ledger = simengine.backtest(sales(items=1), "stochastic-plan", system=packs).ledger
    ordered = ledger.loc[ledger["policy"] == "stochastic-plan", "ordered"]
    assert (ordered.any(), (ordered % 7).any()) == (True, False)
