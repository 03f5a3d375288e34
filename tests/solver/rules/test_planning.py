"""Demand is 10 to 30, holding costs 1 and shortage 3. So one period costs max(y - 10, 3 (30 - y))."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from simengine import Commitment, InfeasibleError, InputError, Source, limits
from simengine.contract.features import APPROXIMATIONS
from simengine.solver import affine_rule, piecewise_rule
from simengine.solver.rules import classes
from simengine.solver.rules.search import UNFINISHED_TIE_BREAK, solve_full
from tests.policies.problems import between, by_lane, horizon, notes, order_of, rows, second_order, window

CLOSED_FORM = (
    "with one source and constant costs, most robust orders come from a closed form that equals the LP"
)
LEAST_VIOLATION = "no rule could keep the stock limits, so the plan that breaks them least was used"


def rule_for(problem, best_rule=affine_rule, **options):
    return best_rule(problem, between([10] * problem.periods, [30] * problem.periods), **options)


def test_a_plain_window_takes_the_closed_form_and_says_so(monkeypatch):
    monkeypatch.delattr(classes, "solve_full")
    problem = window([20, 20], stock=[0, 7])
    assert rule_for(problem).orders == approx(np.array([[[25]], [[18]]]))
    assert notes(problem) == {CLOSED_FORM}


def test_only_the_lanes_without_a_closed_form_go_to_the_lp():
    problem = by_lane(window([20, 20], stock=[1, 2, 3]), minimum=[-np.inf, 0, -2])
    assert order_of(rule_for(problem), problem) == approx([25 - 1, 30 - 2, 28 - 3])
    assert notes(problem) == {CLOSED_FORM}


def test_lanes_may_share_all_but_a_limit():
    problem = by_lane(window([20, 20]), minimum=[-np.inf, 0])
    assert order_of(rule_for(problem), problem) == approx([25, 30])


def test_a_window_keeps_the_orders_in_use_and_promises_nothing():
    problem = window([20] * 3, span=2, stock=[0, 5])
    rule = rule_for(problem)
    assert rule.intercepts[:, :, 0] == approx(rows([[25, 20], [20, 20]]))
    assert second_order(rule, problem, [[12], [29]]) == approx([12, 29])
    assert rule_for(window([20] * 3, span=2)).promise is None
    assert notes(problem) == set()


def test_the_promise_is_in_money_with_the_value_of_leftovers():
    # 0.5 (y - 10) = 3.5 (30 - y) at 27.5, of which 4 are in stock.
    demand = between([10], [30])
    rule = affine_rule(horizon([20], stock=4, unit_cost=1, terminal_value=0.5), demand)
    assert rule.intercepts.item() == approx(23.5)
    assert rule.promise.worst_case_cost == approx(23.5 + 8.75)
    assert rule.promise.demand_set.rise.item() == 10
    assert (rule.promise.gap, rule.contract) == (0, None)
    assert [step["worst_case_cost"] for step in rule.promise.progress] == approx([23.5 + 8.75])


@pytest.mark.parametrize(
    ("keys", "noted"),
    [({"whole_units": True}, set()), ({"lost_sales": True}, {APPROXIMATIONS["lost sales"]})],
)
def test_an_approximation_states_its_cost_but_no_guarantee(keys, noted):
    problem = horizon([20], **keys)
    promise = rule_for(problem).promise
    assert (promise.worst_case_cost, promise.demand_set) == (approx(15), None)
    assert notes(problem) == noted


@pytest.mark.parametrize(("capacity_cost", "cost"), [(None, 15 + 2.5), (0.2, 15 + 2.5 + 5)])
def test_a_contract_commits_to_the_order(capacity_cost, cost):
    agreed = Commitment(over_cost=1, under_cost=1, raise_cost=0.1, capacity_cost=capacity_cost)
    problem = horizon([20], commitment=agreed)
    rule = rule_for(problem)
    assert rule.contract.commitments == approx(rows([25]))
    assert rule.contract.capacity == (approx([25]) if capacity_cost else None)
    assert rule.promise.worst_case_cost == approx(cost)
    assert notes(problem) == set()


def test_a_later_plan_cannot_sign_a_contract():
    problem = horizon([20], start=1, commitment=Commitment(over_cost=1))
    assert rule_for(problem).contract is None
    assert notes(problem) == {APPROXIMATIONS["contract"]}


def test_lanes_that_cannot_keep_the_limits_are_counted():
    problem = horizon([20], stock=[0, 0, 15], minimum=0, capacity=18)
    assert order_of(rule_for(problem), problem) == approx([18, 18, 15])
    assert problem.notes.counts == {LEAST_VIOLATION: 2}


@pytest.mark.parametrize("keys", [{}, {"start": 1, "stated_set": between([10], [30])}])
def test_a_plan_that_breaks_the_limits_is_no_guarantee(keys):
    promise = rule_for(horizon([20], minimum=0, capacity=18, **keys)).promise
    assert (promise.worst_case_cost, promise.demand_set) == (approx(3 * 12), None)


def test_limits_that_a_stated_set_breaks_are_named():
    problem = horizon([20], minimum=0, maximum=99, capacity=18, stated_set=between([10], [30]))
    with pytest.raises(InfeasibleError, match=r"keeps capacity and \[stock\] minimum for .* misses by 12 in"):
        rule_for(problem)


def test_leftovers_worth_more_than_they_cost_are_refused():
    with pytest.raises(InputError, match="terminal_value is above the cost"):
        rule_for(horizon([20], terminal_value=2))


def test_a_rule_with_too_many_coefficients_is_refused(monkeypatch):
    problem = horizon([20] * 3, sources=[Source()] * 3)
    # Each period has three orders, a stock and a cost, and each of those a slope on three demands.
    monkeypatch.setattr(limits, "RULE_COEFFICIENTS", 45)
    assert rule_for(problem).promise.worst_case_cost == approx(3 * 15)
    monkeypatch.setattr(limits, "RULE_COEFFICIENTS", 44)
    with pytest.raises(InputError, match="3 periods are too many for one rule"):
        rule_for(problem)


@pytest.mark.parametrize(
    ("setup_cost", "time_limit", "seconds"), [(0, None, np.inf), (1, None, 120), (0, 30, 30), (1, 300, 300)]
)
def test_only_a_search_for_setups_is_limited_by_default(monkeypatch, setup_cost, time_limit, seconds):
    allowed = []

    def timed(lp, seconds):
        allowed.append(seconds)
        return solve_full(lp, seconds)

    monkeypatch.setattr(classes, "solve_full", timed)
    rule = rule_for(horizon([20], setup_cost=setup_cost), time_limit=time_limit)
    assert rule.promise.worst_case_cost == approx(15 + setup_cost)
    assert allowed == [seconds]


@pytest.mark.parametrize("best_rule", [affine_rule, piecewise_rule])
@pytest.mark.parametrize(
    ("gap", "note"),
    [
        (0.1, "stopped at the time limit with the best rule so far"),
        (None, "stopped at the time limit with the best rule so far"),
        (0.0, UNFINISHED_TIE_BREAK),
    ],
)
def test_an_unfinished_search_is_noted(monkeypatch, best_rule, gap, note):
    def cut_short(lp, seconds):
        return replace(solve_full(lp, seconds), gap=gap, tie_broken=False)

    monkeypatch.setattr(classes, "solve_full", cut_short)
    problem = horizon([20])
    assert rule_for(problem, best_rule).promise.gap == gap
    assert notes(problem) == {note}
