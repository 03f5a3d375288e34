import numpy as np
from pytest import approx
from scipy import stats

from policies.robust_dp import RobustDP
from scenarios import Uniform
from simengine import Commitment
from simengine.contract.features import APPROXIMATIONS
from tests.policies.problems import notes, opening, order_of, window

DEMAND = Uniform(mean=20, deviation=10)


def test_each_price_has_its_own_level():
    # Beyond 12 units the price is 4, which is more than the shortage that a unit saves.
    problem = opening(1, DEMAND, unit_cost=1, surcharges=[[12, 3]])
    rule = RobustDP().plan(problem)
    assert rule.levels[0, 0, 0] == approx(25)
    assert order_of(rule, problem) == approx([12])
    assert rule.promise.worst_case_cost == approx(12 + 3 * 18)
    assert rule.contract is None


def test_a_forecast_gives_a_level_within_the_lead_times_interval():
    problem = window([50] * 3, 4, shortage_cost=9, lead_time=1, stock=30)
    low, high = stats.norm.interval(0.9, 100, 4 * np.sqrt(2))
    assert order_of(RobustDP().plan(problem), problem) == approx([0.9 * high + 0.1 * low - 30])


def test_it_signs_the_best_commitment():
    problem = opening(1, DEMAND, commitment=Commitment(over_cost=1, under_cost=1, raise_cost=0.1))
    rule = RobustDP().plan(problem)
    assert rule.contract.commitments.item() == approx(25)
    assert rule.promise.worst_case_cost == approx(15 + 0.1 * 25)
    assert notes(problem) == set()


def test_a_window_signs_nothing():
    problem = window([20], 4, commitment=Commitment(over_cost=1))
    assert RobustDP().plan(problem).contract is None
    assert notes(problem) == {APPROXIMATIONS["contract"]}
