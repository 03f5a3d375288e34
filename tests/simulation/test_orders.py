"""From what a rule asks for to what the sources accept."""

import numpy as np
import pytest

from simengine import PolicyError
from simengine.simulation.orders import as_orders
from tests.support import fixed, scenario, simulate


def accepted(asked, **limits):
    return simulate(scenario(len(asked), **limits), fixed(asked), [0] * len(asked)).ordered[0].tolist()


@pytest.mark.parametrize(
    ("limits", "orders"),
    [
        ({"capacity": 6}, [6, 1, 0, 6]),
        ({"floor": 2}, [10, 2, 2, 7]),
        ({"total_capacity": 13}, [10, 1, 0, 2]),
        ({"total_capacity": 13, "floor": 2}, [7, 2, 2, 2]),
        ({"total_capacity": 13, "floor": [0, 1, 2, 4]}, [6, 1, 2, 4]),
        ({"cumulative_maximum": [8, 8, 8, 20]}, [8, 0, 0, 7]),
        ({"cumulative_maximum": [8, 20, 20, 20]}, [8, 1, 0, 7]),
        ({"minimum_order": 8}, [10, 8, 0, 8]),
        ({"minimum_order": 8, "capacity": [9, 7.5, 9, 8]}, [9, 0, 0, 8]),
        ({"pack_size": 4}, [12, 4, 0, 8]),
        ({"pack_size": 0.75}, [10.5, 1.5, 0, 7.5]),
        ({"pack_size": 4, "capacity": 10}, [8, 4, 0, 8]),
        ({"pack_size": 4, "minimum_order": 5}, [12, 8, 0, 8]),
        ({"cumulative_minimum": [0, 15, 15, 15]}, [10, 5, 0, 7]),
        ({"cumulative_minimum": [0, 0, 0, 30], "capacity": [12, 5, 6, 8]}, [11, 5, 6, 8]),
        ({"review_period": 3}, [10, 0, 0, 7]),
    ],
)
def test_the_engine_applies_the_limits(limits, orders):
    assert accepted([10, 1, -3, 7], **limits) == orders


def test_whole_units_are_the_nearest_with_a_half_going_up():
    assert accepted([2.4, 2.5, 2.6, 0.49, 3.5 - 1e-9], whole_units=True) == [2, 3, 3, 0, 4]


def test_whole_units_stay_within_fractional_limits():
    assert accepted([0, 9], whole_units=True, floor=1.2, capacity=5.8) == [2, 5]
    assert accepted([0, 9], whole_units=True, floor=1 + 1e-9, capacity=6 - 1e-9) == [1, 6]


def test_a_rounding_error_neither_buys_nor_loses_a_pack():
    assert accepted([1e-9, 8 + 1e-9, 8.01, 0.01], pack_size=4) == [0, 8, 12, 4]
    assert accepted([9], pack_size=4, capacity=8 - 1e-9) == [8]
    assert accepted([1e-5, 0.01], minimum_order=1000) == [0, 1000]
    assert accepted([0.9], minimum_order=0.9, pack_size=0.3) == pytest.approx([0.9])


@pytest.mark.parametrize(
    ("answer", "orders"),
    [
        (5, [[5, 0], [5, 0], [5, 0]]),
        ([1, 2, 3], [[1, 0], [2, 0], [3, 0]]),
        ([[1], [2], [3]], [[1, 0], [2, 0], [3, 0]]),
        ([[4, 6]], [[4, 6], [4, 6], [4, 6]]),
    ],
)
def test_an_answer_without_sources_is_for_the_main_one(answer, orders):
    assert as_orders(answer, lanes=3, sources=2).tolist() == orders


@pytest.mark.parametrize(
    ("answer", "message"),
    [(np.ones(5), r"returned shape \(5,\)"), ("many", "returned str"), ([1, np.inf, 1], "infinity")],
)
def test_what_is_no_order_is_named(answer, message):
    with pytest.raises(PolicyError, match=message):
        as_orders(answer, lanes=3, sources=2)
