import numpy as np
import pytest
from pytest import approx
from scipy import stats

from simengine.solver import Box, Budget, box_set, budget_set
from simengine.solver.demand_sets import stock_margin
from tests.policies.problems import between, by_lane, horizon, window

# The central 90% of a normal distribution lies within this many sd.
Z = stats.norm.ppf(0.95)


@pytest.mark.parametrize(
    ("holding", "shortage", "share"), [(1, 9, 0.9), (9, 1, 0.9), (1, 1, 0.5), (0, 1, 0.999), (0, 0, 0.95)]
)
def test_a_box_holds_the_critical_share_of_the_errors(holding, shortage, share):
    box = box_set(window([50, 70], [4, 6], holding_cost=holding, shortage_cost=shortage))
    low, high = stats.norm.interval(share, [50, 70], [4, 6])
    assert (box.centre - box.fall)[0] == approx(low)
    assert (box.centre + box.rise)[0] == approx(high)
    assert box.shape == Box()


@pytest.mark.parametrize(
    ("keys", "at_risk"),
    [
        ({"lead_time": 3}, 4),
        ({"lead_time": 1, "review_period": 2}, 3),
        ({"lead_time": 3, "order_after_demand": True}, 3),
        ({"order_after_demand": True}, 1),
    ],
)
def test_both_sets_allow_the_lead_times_total_its_own_interval(keys, at_risk):
    problem = window([50] * 5, 4, shortage_cost=9, **keys)
    interval = Z * 4 * np.sqrt(at_risk)
    assert box_set(problem).rise[0, :at_risk].sum() == approx(interval)
    budgeted = budget_set(problem)
    assert budgeted.rise[0] == approx([Z * 4] * 5)
    assert budgeted.shape == Budget(np.sqrt(at_risk))


def test_the_budget_of_a_plan_that_is_never_revised_lasts_for_the_horizon():
    assert budget_set(horizon([50] * 9, 4, lead_time=1)).shape == Budget(3)


@pytest.mark.parametrize(("nonnegative", "lowest"), [(True, 0), (False, 2 - Z * 4)])
@pytest.mark.parametrize("sized", [box_set, budget_set])
def test_a_set_stops_at_zero_only_if_demand_does(sized, nonnegative, lowest):
    demand = sized(window([2, 50], 4, shortage_cost=9, nonnegative=nonnegative))
    assert (demand.centre - demand.fall)[0] == approx([lowest, 50 - Z * 4])
    assert (demand.centre + demand.rise)[0] == approx([2 + Z * 4, 50 + Z * 4])


@pytest.mark.parametrize("sized", [box_set, budget_set])
def test_each_lane_is_sized_from_its_own_costs(sized):
    demand = sized(by_lane(window([50] * 3, 4), shortage_cost=[9, 1]))
    assert demand.rise[:, 0] == approx([Z * 4, stats.norm.ppf(0.75) * 4])
    assert demand.centre == approx(np.full((2, 3), 50))


@pytest.mark.parametrize("sized", [box_set, budget_set])
def test_a_stated_set_is_used_as_it_is(sized):
    stated = between([1], [2])
    assert sized(window([50], 4, stated_set=stated)) is stated


def test_the_stock_margin_is_the_rise_over_the_protection_interval():
    stated = between([0] * 4, [2, 4, 6, 8])
    problem = horizon([5] * 4, stated_set=stated, lead_time=1, maximum=99)
    assert stock_margin(problem).tolist() == [1, 1 + 2, 2 + 3, 3 + 4]


def test_without_stock_limits_there_is_no_margin():
    assert stock_margin(horizon([5, 5], 2)).tolist() == [0, 0]
