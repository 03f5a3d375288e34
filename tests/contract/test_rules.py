"""What each kind of rule orders."""

import numpy as np
import pytest

from simengine import OrderUpTo, Source
from simengine.contract.rules import OUTSIDE_SET, GeneralisedBaseStock, LinearRule
from simengine.model.lifting import Lifted
from simengine.model.uncertainty import Box, DemandSet
from tests.support import scenario, simulate

AROUND_TEN = DemandSet.between(np.full((1, 3), 6.0), np.full((1, 3), 14.0))


def row(*values):
    return np.array([values], float)


def ordered(rule, demand, **keys):
    return simulate(scenario(len(demand), **keys), rule, demand).requested[0].squeeze().tolist()


def test_the_last_level_repeats_and_open_orders_count_once():
    assert ordered(OrderUpTo(row(10, 12)), [3, 4, 5], lead_time=2, initial=1, on_order=[2]) == [7, 5, 4]


def test_a_position_above_the_level_orders_nothing():
    assert ordered(OrderUpTo(row(10)), [1.5, 0], initial=11) == [0, 0.5]


def test_an_order_waits_for_the_reorder_point():
    assert ordered(OrderUpTo(row(10), reorder_points=row(4)), [5, 1, 0], initial=10) == [0, 0, 6]


def test_an_order_is_capped():
    assert ordered(OrderUpTo(row(10, 10), largest_order=row(4, 9)), [1, 0]) == [4, 7]
    assert ordered(OrderUpTo(row(10, 10), largest_order=row(4)), [1, 0]) == [4, 4]


def test_each_tranche_is_bought_towards_its_own_level():
    """After the floor of 1: the cheap source up to 20 but at most 8, then the dear one up to 12."""
    rule = GeneralisedBaseStock(
        floors=np.array([[[1.0, 0]] * 3]),
        levels=np.array([[[20.0, 12]] * 3]),
        widths=np.array([[[8.0, 99]] * 3]),
        sources=np.array([[[1, 0]] * 3]),
    )
    assert ordered(rule, [-3, -5, 0], sources=[Source(), Source()]) == [[1 + 3, 8], [1, 4], [1, 0]]


def linear(intercepts, weights, lifting=None):
    return LinearRule(
        row(*intercepts)[..., None], np.array([weights], float)[:, :, None], AROUND_TEN, lifting
    )


def test_a_linear_rule_orders_its_shares_of_the_surprises():
    rule = linear([10, 11, 12], [[0, 0, 0], [4, 0, 0], [1, 2, 0]])
    assert rule.shares()[:, 0].tolist() == [[0, 0, 0], [1, 0, 0], [0.25, 0.5, 0]]
    assert ordered(rule, [14, 8, 0]) == [10, 11 + 4, 12 + 1 - 1]


@pytest.mark.parametrize(
    ("intercepts", "nonzeros"), [([10, 11, 0], 3 + 3), ([1e-6, 10, 7.5], 3), ([2e-6, 10, 7.5], 4)]
)
def test_nonzeros_are_counted_with_the_rule_written_in_demand(intercepts, nonzeros):
    """A constant is the intercept less the shares of the mean: 10 in the second period, 7.5 in the third."""
    rule = linear(intercepts, [[0, 0, 0], [4, 0, 0], [1, 2, 0]])
    assert rule.nonzeros == nonzeros


def test_a_piecewise_rule_reacts_to_a_fall_and_a_rise_apart():
    rule = linear([10, 10, 10], [[0] * 6, [-1, 8, 0, 0, 0, 0], [0, 0, -2, 0, 0, 0]], Lifted(Box(), 0, 3))
    assert ordered(rule, [12, 8, 0]) == [10, 10 + 8 / 2, 10 - 2 / 2]
    assert rule.nonzeros == 3 + 3
    with pytest.raises(ValueError, match="no single share"):
        rule.shares()


def test_paths_that_leave_the_set_before_the_last_order_are_counted_once():
    demand = [[10, 10, 99], [15, 10, 10], [15, 5, 10], [10, 5, 10], [6, 14, 10]]
    ledger = simulate(scenario(3), linear([0, 0, 0], np.zeros((3, 3))), demand)
    assert ledger.notes.counts == {OUTSIDE_SET: 3}
