import numpy as np
import pytest

from simengine import Source
from simengine.solver import is_plain
from tests.policies.problems import by_lane, horizon, window

INF = np.inf


@pytest.mark.parametrize("keys", [{}, {"unit_cost": 7, "lead_time": 1}, {"lost_sales": True}])
def test_a_window_with_one_source_and_constant_costs_is_plain(keys):
    assert is_plain(window([10] * 3, **keys)).tolist() == [True]


@pytest.mark.parametrize(
    "keys",
    [
        {"review_period": 2},
        {"sources": [Source(), Source()]},
        {"surcharges": [[5, 1]]},
        {"holding_surcharges": [[5, 1]]},
        {"order_after_demand": True},
        {"unit_cost": [2, 1, 1]},
        {"setup_cost": [0, 0.5, 0]},
        {"floor": [0, 0.5, 0]},
        {"cumulative_minimum": [0, 0, 0.5]},
        {"total_capacity": 99},
        {"minimum": [-INF, 0, -INF]},
        {"maximum": [INF, 99, INF]},
        {"holding_cost": [1, 1, 2]},
        {"shortage_cost": [3, 4, 3]},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_any_other_cost_or_limit_needs_the_solver(keys):
    assert is_plain(window([10] * 3, **keys), capacity=True).tolist() == [False]


def test_a_horizon_that_ends_is_not_plain():
    assert is_plain(horizon([10] * 3)).tolist() == [False]


def test_a_capacity_is_allowed_only_on_request():
    problem = window([10] * 3, capacity=[INF, 20, INF])
    assert is_plain(problem).tolist() == [False]
    assert is_plain(problem, capacity=True).tolist() == [True]


def test_each_lane_is_judged_alone():
    problem = by_lane(window([10] * 4), floor=[0, 1, 0], maximum=[INF, INF, 50])
    assert is_plain(problem).tolist() == [True, False, False]
