import numpy as np
import pytest
from pytest import approx
from scipy import stats

from policies.pap import PiecewiseAffine
from simengine import InputError
from simengine.solver import Budget
from tests.policies.problems import between, horizon, order_of, second_order, window


def test_once_the_budget_is_spent_the_next_order_holds_no_safety_stock():
    problem = horizon([20, 20], stated_set=between([10, 10], [30, 30], Budget(1)))
    rule = PiecewiseAffine().plan(problem)
    # Order 20 + a. A high first demand costs 3 (10 - a) and leaves no risk; a usual one costs a, then 15.
    assert order_of(rule, problem) == approx([23.75])
    assert second_order(rule, problem, [30]) == approx([6.25 + 20], abs=1e-5)
    assert second_order(rule, problem, [20]) == approx([25 - 3.75], abs=1e-5)
    assert rule.promise.worst_case_cost == approx(18.75)


def test_a_forecast_gives_a_budget_that_is_spent_on_the_widest_period_first():
    problem = window([50] * 3, [3, 6, 3], shortage_cost=9, lead_time=1)
    reach = stats.norm.ppf(0.95) * (6 + (np.sqrt(2) - 1) * 3)
    assert order_of(PiecewiseAffine().plan(problem), problem) == approx([100 + (0.9 - 0.1) * reach])


def test_the_papers_variant_ignores_small_surprises():
    problem = horizon([20, 20], stated_set=between([10, 10], [30, 30]))
    rule = PiecewiseAffine(variant="paper").plan(problem)
    assert second_order(rule, problem, [16]) == approx(second_order(rule, problem, [24]))


def test_an_unknown_variant_is_refused():
    with pytest.raises(InputError, match="unknown variant 'kinked'; choose lifted or paper"):
        PiecewiseAffine(variant="kinked")
