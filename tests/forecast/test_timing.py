import numpy as np
import pytest

from simengine.forecast.timing import between_deliveries, regrouped, share_of_demand

MEANS = np.array([[10.0, 20, 40, 80]])


@pytest.mark.parametrize(
    ("edges", "expected"),
    [([0, 1, 2, 4], [10, 20, 120]), ([0.25, 1.25, 2.25], [12.5, 25]), ([1.5, 1.75, 2.75], [5, 5 + 30])],
)
def test_spans_that_cut_across_periods(edges, expected):
    assert regrouped(MEANS[None], np.array([edges], float)).tolist() == [[expected]]


def test_periods_between_deliveries():
    assert between_deliveries(0.25 * MEANS, MEANS).tolist() == [[2.5, 7.5 + 5, 15 + 10, 30 + 20]]


def test_a_share_of_single_units_is_every_so_many_of_them():
    share = np.array([[0.25]])
    assert share_of_demand(np.ones((1, 8)), share, whole_units=True).tolist() == [[0, 1, 0, 0, 0, 1, 0, 0]]
    assert share_of_demand(np.ones((1, 2)), share, whole_units=False).tolist() == [[0.25, 0.25]]
