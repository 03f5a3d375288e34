import numpy as np
from pytest import approx
from scipy import stats

from policies.affine import Affine
from scenarios import Uniform
from simengine import Problem
from tests.policies.problems import dearest_corner, order_of, window
from tests.support import scenario


def test_a_stated_box_gives_a_guarantee_that_the_simulator_attains():
    described = scenario(3, Uniform(mean=20, deviation=10), holding_cost=1, shortage_cost=3)
    rule = Affine().plan(Problem.opening(described))
    # A level of 25 leaves 15 over or 5 short, at the same cost.
    assert rule.intercepts.ravel() == approx([25, 20, 20])
    assert rule.promise.worst_case_cost == approx(3 * 15)
    assert dearest_corner(described, rule, 10, 30) == approx(3 * 15)


def test_a_forecast_gives_a_level_within_the_lead_times_interval():
    problem = window([50] * 3, 4, shortage_cost=9, lead_time=1, stock=30)
    low, high = stats.norm.interval(0.9, 100, 4 * np.sqrt(2))
    assert order_of(Affine().plan(problem), problem) == approx([0.9 * high + 0.1 * low - 30])
