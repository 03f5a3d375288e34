"""With holding 1 and shortage 4, Scarf's rule holds 0.75 sd, and its worst case is 2 for each sd so far."""

import numpy as np
import pytest
from pytest import approx

from policies.advance_purchase import AdvancePurchase
from simengine import InputError, Source, solver
from simengine.contract.features import APPROXIMATIONS
from tests.policies.problems import between, by_lane, horizon, notes, rows, window

BREACH = "expected stock could not be kept clear of its limits; the nearest plan was used"
BEYOND_EIGHT = "beyond 8 periods, uncorrelated demand uses the l-conservative bound"


def orders(problem, **options):
    return AdvancePurchase(**options).plan(problem).orders[:, :, 0]


def test_a_horizon_follows_scarfs_rule_and_promises_its_worst_case():
    problem = horizon([10, 20, 30], [4, 8, 4], shortage_cost=4, stock=3)
    plan = AdvancePurchase().plan(problem)
    assert plan.orders.ravel() == approx([13 - 3, 26, 33], abs=1e-3)
    assert plan.promise.worst_case_cost == approx(2 * (4 + 12 + 16))
    assert plan.promise.gap == 0
    assert notes(problem) == set()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"span": 3}, [13, 26, 33]),
        ({"stock": 13}, [0]),
        ({"stock": 12.5}, [0.5]),
        ({"span": 2, "lead_time": 1, "stock": 5, "due": [1, 2]}, [13 + 26 - 8, 33]),
        ({"span": 2, "lead_time": 2}, [13 + 26 + 33, 46]),
        # Errors measured over four periods are shared out, since the worst case adds them up.
        ({"span": 2, "measured_over": 4}, [11.5, 23]),
        ({"span": 2, "holding_cost": 16}, [7, 14]),
    ],
    ids=str,
)
def test_a_plain_window_needs_no_solver(monkeypatch, keys, expected):
    monkeypatch.delattr(solver.MomentPlanner, "plan")
    problem = window([10, 20, 30, 40], [4, 8, 4, 8], shortage_cost=4, **keys)
    assert orders(problem) == approx(rows(expected))


def test_the_solver_agrees_with_the_formula_after_the_lead_time():
    problem = window([10, 20, 30], [4, 8, 4], shortage_cost=4, lead_time=1, span=2, capacity=99)
    plan = AdvancePurchase().plan(problem)
    assert plan.orders.ravel() == approx([13 + 26, 33], abs=1e-3)
    assert plan.promise is None


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"stock": [10.5, 4, 25]}, [[0, 9.5, 10], [6, 10, 10], [0, 0, 5]]),
        ({"stock": [0, 0], "due": [[0, 15], [3, 0]]}, [[10, 0, 5], [7, 10, 10]]),
        ({"due": [0, 0, 15]}, [[10, 10, 0]]),
    ],
    ids=str,
)
def test_a_surplus_or_a_late_open_order_is_used_up_first(keys, expected):
    assert orders(window([10] * 3, span=3, **keys)) == approx(rows(expected), abs=1e-4)


def test_the_formula_holds_only_with_both_costs_and_no_negative_delivery():
    means = [[10, 3, 10], [10, 2.9, 10], [1, 10, 10], [99] * 3, [99] * 3]
    problem = by_lane(window(means, 4), holding_cost=[0.8, 0.8, 0.8, 0, 1], shortage_cost=[0.2] * 4 + [0])
    deliveries, solved = AdvancePurchase().scarf_orders(problem)
    assert deliveries[0] == approx([7, 0, 7], abs=1e-12)
    assert solved[1:].tolist() == [False, True, False, False]
    assert AdvancePurchase().scarf_orders(window([10, 0]))[1].tolist() == [True]


def test_the_main_sources_lead_time_leaves_the_first_period_to_the_other():
    sources = [Source(unit_cost=1, lead_time=1), Source(unit_cost=2)]
    plan = AdvancePurchase().plan(horizon([10, 20], stock=4, sources=sources))
    assert plan.orders[0] == approx(rows([[20, 6], [0, 0]]), abs=1e-4)
    assert plan.promise.worst_case_cost == approx(20 + 2 * 6, rel=1e-5)


def test_lanes_that_differ_get_no_promise_and_their_breaches_are_counted():
    problem = horizon([10], stock=[0, 0, 9], stated_set=between([10], [10]), minimum=2, capacity=5)
    plan = AdvancePurchase().plan(problem)
    assert plan.orders.ravel() == approx([5, 5, 3], abs=1e-4)
    assert plan.promise is None
    assert problem.notes.counts[BREACH] == 2


def test_the_cost_of_an_approximate_model_is_called_so():
    problem = horizon([10], 4, shortage_cost=4, lost_sales=True)
    assert AdvancePurchase().plan(problem).promise.worst_case_cost == approx(2 * 4)
    caveat = "the worst-case cost is that of the model, with the approximations noted"
    assert notes(problem) == {APPROXIMATIONS["lost sales"], caveat}


def test_any_plan_is_priced_by_scarfs_bound():
    # With 3 to spare and an sd of 4, the expected backlog is at most (5 - 3) / 2.
    problem = horizon([10], 4, shortage_cost=9, unit_cost=2)
    assert AdvancePurchase().worst_case_cost(problem, rows([13])) == approx(2 * 13 + 3 + (1 + 9) * 1)


def test_demand_known_to_be_nonnegative_may_call_for_no_stock():
    # Scarf: order nothing if mean^2 / sd^2 < h / b. Every unit of demand is then short.
    plan = AdvancePurchase().plan(horizon([1], 4, shortage_cost=4, nonnegative=True, stated_nonnegative=True))
    assert (plan.orders.item(), plan.promise.worst_case_cost) == approx((0, 4), abs=1e-4)


@pytest.mark.parametrize(
    ("options", "periods", "model", "ambiguity", "noted"),
    [
        ({}, 1000, "polynomial", "any", []),
        ({"ambiguity": "nonnegative"}, 9, "lattice", "nonnegative", []),
        ({"ambiguity": "uncorrelated"}, 8, "enumerated", "uncorrelated", []),
        ({"ambiguity": "uncorrelated"}, 9, "l-conservative", "uncorrelated", [BEYOND_EIGHT]),
        ({"method": "enumerated"}, 9, "enumerated", "any", []),
        ({"method": "mad"}, 2, "mad", "any", ["uses the mad approximation of the worst case"]),
    ],
)
def test_the_model_follows_the_options_and_the_horizon(options, periods, model, ambiguity, noted):
    problem = horizon([10] * periods, 4)
    assert AdvancePurchase(**options).planner(problem) == solver.MomentPlanner(model, ambiguity)
    assert notes(problem) == set(noted)


@pytest.mark.parametrize(
    ("options", "sd", "first_counts"),
    [({}, 2, 0), ({"ambiguity": "uncorrelated"}, 4, 0), ({"method": "q-conservative"}, 2, 1)],
)
def test_a_window_leaves_out_the_costs_that_no_order_can_change(options, sd, first_counts):
    moments = AdvancePurchase(**options).moments(window([10, 20], 4, lead_time=1, measured_over=4))
    assert (moments.mean.tolist(), moments.sd.tolist()) == ([10, 20], [sd, sd])
    assert moments.holding_cost.tolist() == [first_counts, 1]
    assert moments.shortage_cost.tolist() == [3 * first_counts, 3]


@pytest.mark.parametrize(
    ("options", "periods", "cost", "bound", "gap"),
    [
        ({}, 2, 200, 150, 0.25),
        ({}, 2, -200, -250, 0.25),
        ({}, 2, 200, 200 - 1e-5, 0),
        ({}, 2, 200, 201, 0),
        ({}, 2, 0, -1, 0),
        ({"ambiguity": "uncorrelated"}, 30, 200, 200, 0.1),
        ({"ambiguity": "uncorrelated"}, 31, 200, 200, None),
        ({"ambiguity": "uncorrelated", "method": "l-conservative"}, 31, 200, 200, 0),
    ],
)
def test_the_gap_is_measured_against_the_best_bound(monkeypatch, options, periods, cost, bound, gap):
    def plan(planner, problem, moments):
        lower = 180 if planner.model == "progressive" else bound
        return solver.MomentPlan(np.zeros((periods, 1)), cost, lower, breaches=False)

    monkeypatch.setattr(solver.MomentPlanner, "plan", plan)
    assert AdvancePurchase(**options).plan(horizon([10] * periods, 4)).promise.gap == gap


@pytest.mark.parametrize(("mean", "sd"), [(-0.5, 0), (0, 0.5)])
def test_moments_that_no_nonnegative_demand_has_are_refused(mean, sd):
    problem = horizon([10, mean], [4, sd])
    with pytest.raises(InputError, match="no non-negative demand has a mean of 0 or less"):
        AdvancePurchase(ambiguity="nonnegative").plan(problem)
    assert AdvancePurchase().moments(problem).mean.tolist() == [10, mean]


def test_no_demand_and_small_demand_are_nonnegative():
    moments = AdvancePurchase(ambiguity="nonnegative").moments(horizon([0, 0.5], [0, 4]))
    assert moments.mean.tolist() == [0, 0.5]


def test_unknown_options_and_too_long_a_horizon_are_refused():
    with pytest.raises(InputError, match="unknown method 'fast'; choose from exact, enumerated"):
        AdvancePurchase(method="fast")
    with pytest.raises(InputError, match="unknown ambiguity 'some'; choose from any, nonnegative"):
        AdvancePurchase(ambiguity="some")
    with pytest.raises(InputError, match="1,001 periods are too many for one plan"):
        AdvancePurchase().plan(horizon([10] * 1001))


def test_on_a_history_it_commits_for_twelve_periods():
    assert orders(window([10] * 20, span=AdvancePurchase.commits_for)).tolist() == [[10] * 12]


def test_only_the_lanes_without_a_formula_reach_the_solver(monkeypatch):
    def plan(planner, problem, moments):
        return solver.MomentPlan(rows([77]), 0, 0, breaches=False)

    monkeypatch.setattr(solver.MomentPlanner, "plan", plan)
    assert orders(window([10], stock=[4, 25])).tolist() == [[6], [77]]
