from pytest import approx

from policies.stochastic_plan import StochasticPlan
from scenarios import TwoPoint
from tests.policies.problems import notes, opening, window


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
