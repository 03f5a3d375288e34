"""The front door's rules, for sets of the caller's own. Holding costs 1 and shortage 3."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from simengine import Commitment, InputError, PolicyError, Problem, solver
from simengine.solver import Box, Budget, DemandSet, Ellipsoid, affine_rule, minimax_rule, piecewise_rule
from simengine.solver.rules import classes
from simengine.solver.rules.search import solve_full
from tests.policies.problems import between, horizon, notes, order_of, rows, second_order, window
from tests.support import scenario, simulate

WIDENED = "a linear rule needs a symmetric set, so demand may fall as far as it may rise"
FULL_MODEL = "pricing needs a box of demands and no whole-number decisions, so the full model was solved"


def least_worst_case(corners):
    """Two periods with demand 20 + 10 z. A corner has each period's z, and the features that a rule sees.

    The second order and the bounds on each period's cost are linear in the features seen by then.
    """
    features = len(corners[0][0][1])
    sizes = [1, 1, 1 + features, 1 + features, 1 + 2 * features]
    worst, first_order, second_order, first_cost, second_cost = np.split(
        np.eye(sum(sizes)), np.cumsum(sizes)[:-1]
    )
    at_most = []
    for (first_z, first_seen), (second_z, second_seen) in corners:
        orders = first_order[0], np.array([1, *first_seen]) @ second_order
        costs = (
            np.array([1, *first_seen]) @ first_cost,
            np.array([1, *first_seen, *second_seen]) @ second_cost,
        )
        demands = np.cumsum([20 + 10 * first_z, 20 + 10 * second_z])
        for supply, demand, cost in zip(np.cumsum(orders, axis=0), demands, costs, strict=True):
            at_most += [(supply - cost, demand), (-3 * supply - cost, -3 * demand)]
        at_most += [(sum(costs) - worst[0], 0), (-orders[1], 0)]
    return optimize.linprog(worst[0], *zip(*at_most, strict=True), bounds=(None, None)).fun


def two_periods(shape=None):
    return between([10, 10], [30, 30], shape)


@pytest.mark.parametrize("sparse", [False, True])
def test_on_a_box_the_affine_rule_replaces_each_surprise(sparse):
    problem = horizon([20, 20])
    rule = affine_rule(problem, two_periods(), sparse=sparse)
    assert rule.intercepts.ravel() == approx([25, 20])
    assert rule.shares()[:, 0] == approx(rows([[0, 0], [1, 0]]), abs=1e-6)
    assert rule.promise.worst_case_cost == approx(2 * 15)
    assert notes(problem) == set()


@pytest.mark.parametrize(("options", "noted"), [({}, set()), ({"sparse": True}, {FULL_MODEL})])
def test_on_a_budget_the_affine_rule_equals_the_lp_on_the_corners(options, noted):
    problem = horizon([20, 20])
    corners = [[(z, [z]) for z in corner] for corner in [(1, 0), (-1, 0), (0, 1), (0, -1)]]
    rule = affine_rule(problem, two_periods(Budget(1)), **options)
    assert rule.promise.worst_case_cost == approx(least_worst_case(corners))
    assert notes(problem) == noted


@pytest.mark.parametrize("variant", ["lifted", "paper"])
def test_a_piecewise_rule_knows_when_the_budget_is_spent(variant):
    # Order 20 + a. A high first demand costs 3 (10 - a) and leaves no risk; a usual one costs a, then 15.
    rule = piecewise_rule(horizon([20, 20]), two_periods(Budget(1)), variant=variant)
    assert rule.intercepts[0, 0, 0] == approx(23.75)
    assert rule.promise.worst_case_cost == approx(18.75)


def test_the_papers_rule_equals_the_lp_on_the_dominating_set():
    # For 4 deviations and a budget of 1.5 the kink is 3/13, and the excess over it is at most 13.5/13.
    # That is 1.35 times the way from the kink to the edge.
    kink = 3 / 13
    one_period = [
        (far * way + (1 - far) * kink * near_way, [far if way < 0 else 0, far if way > 0 else 0])
        for far, way, near_way in product([0, 0.35, 1], [-1, 1], [-1, 1])
    ]
    corners = [pair for pair in product(one_period, repeat=2) if sum(pair[0][1] + pair[1][1]) <= 1.35]
    rule = piecewise_rule(horizon([20, 20]), two_periods(Budget(1.5)), variant="paper")
    assert rule.lifting.base == Box()
    assert rule.promise.worst_case_cost == approx(least_worst_case(corners))


def test_only_the_lifted_rule_reacts_to_a_surprise_within_the_kink():
    problem = horizon([20, 20], stock=0)
    paper = piecewise_rule(problem, two_periods(), variant="paper")
    assert second_order(paper, problem, [16]) == approx(second_order(paper, problem, [24]))
    lifted = piecewise_rule(problem, two_periods())
    assert lifted.promise.worst_case_cost == approx(2 * 15)
    assert second_order(lifted, problem, [24]) > second_order(lifted, problem, [16])


@pytest.mark.parametrize("shape", [Budget(0.5), Ellipsoid(0.5), Ellipsoid(2)])
def test_the_papers_rule_keeps_a_set_that_the_unit_simplex_does_not_describe(shape):
    rule = piecewise_rule(horizon([20]), between([10], [30], shape), variant="paper")
    assert rule.lifting.base == shape


@pytest.mark.parametrize("best_rule", [affine_rule, piecewise_rule])
@pytest.mark.parametrize(("options", "objectives"), [({}, 2), ({"tie_break": False}, 1)])
def test_the_tie_break_is_a_second_objective_unless_turned_off(monkeypatch, best_rule, options, objectives):
    solved = []

    def recorded(lp, seconds):
        solved.append(len(lp.objectives))
        return solve_full(lp, seconds)

    monkeypatch.setattr(classes, "solve_full", recorded)
    assert best_rule(horizon([20, 20]), two_periods(), **options).promise.worst_case_cost == approx(2 * 15)
    assert solved == [objectives]


def test_an_affine_rule_widens_an_asymmetric_set():
    problem = horizon([20, 20])
    rule = affine_rule(problem, DemandSet(rows([20, 20]), rise=rows([10, 10]), fall=rows([2, 10])))
    assert rule.promise.worst_case_cost == approx(2 * 15)
    assert notes(problem) == {WIDENED}


def test_a_piecewise_rule_plans_for_an_asymmetric_set_as_it_is():
    problem = horizon([20])
    rule = piecewise_rule(problem, DemandSet(rows([20]), rise=rows([10]), fall=rows([2])))
    assert (rule.intercepts.item(), rule.promise.worst_case_cost) == approx((27, 9))
    assert notes(problem) == set()


@pytest.mark.parametrize("built", [horizon, window])
@pytest.mark.parametrize("best_rule", [affine_rule, piecewise_rule, minimax_rule])
def test_lanes_that_differ_only_in_their_sets_get_their_own_orders(best_rule, built):
    problem = built([20], stock=[2, 2, 2])
    rule = best_rule(problem, between([[10], [0], [10]], [[30], [40], [30]]))
    assert order_of(rule, problem) == approx([23, 28, 23])


@pytest.mark.parametrize("best_rule", [affine_rule, piecewise_rule, minimax_rule])
@pytest.mark.parametrize(
    ("demand", "message"),
    [
        (between([10], [30]), r"has shape \(1, 1\); give it a row for each lane, or one for all, and 2"),
        (
            between([[10, 10]] * 2, [[30, 30]] * 2),
            r"has shape \(2, 2\); give it a row for each lane, or one for all, and 2",
        ),
        (
            DemandSet.between(np.zeros(2), np.ones(2)),
            r"has shape \(2,\); give it a row for each lane, or one for all, and 2",
        ),
        (between([10, 31], [30, 30]), "low end is above its high end"),
    ],
)
def test_a_set_that_does_not_fit_is_refused(best_rule, demand, message):
    with pytest.raises(PolicyError, match=message):
        best_rule(window([20, 20], stock=[0, 1, 2]), demand)


@pytest.mark.parametrize("best_rule", [affine_rule, piecewise_rule])
def test_options_must_be_named(best_rule):
    assert best_rule(problem=horizon([20]), demand=between([10], [30])).intercepts.item() == approx(25)
    with pytest.raises(TypeError, match="takes 2 positional arguments"):
        best_rule(horizon([20, 20]), two_periods(), False)


def test_lanes_with_sets_of_their_own_sign_contracts_of_their_own():
    """Demand is certain, so each lane commits to its own, and buys just that much capacity."""
    agreed = Commitment(over_cost=1, under_cost=1, capacity_cost=1)
    described = scenario(2, holding_cost=1, shortage_cost=9, commitment=agreed)
    problem, demand = replace(Problem.opening(described), lanes=3), np.array([[7.0, 7], [4, 4], [7, 7]])
    certain = solver.DemandSet.between(demand, demand)
    signed = solver.affine_rule(problem, certain).contract
    assert signed.commitments == pytest.approx(demand)
    assert signed.capacity == pytest.approx([7, 4, 7])
    ledger = simulate(described, solver.minimax_rule(problem, certain, signed), demand)
    assert ledger.total_cost == pytest.approx([7, 4, 7], abs=1e-6)


def test_an_unknown_variant_is_refused():
    problem = Problem.opening(scenario(2))
    with pytest.raises(InputError, match="choose lifted or paper"):
        solver.piecewise_rule(problem, solver.box_set(problem), variant="papers")
