"""The demand that a supply has to cover, against paths that are played out one by one."""

from dataclasses import replace

import numpy as np
import pytest

from simengine.model.claims import Claims
from tests.support import total_shape

SUPPLY, IS_DELIVERY = np.array([25.0, 25, 70, 70]), np.array([False, False, True, True])


def claims_of(mean, variance, shape=None):
    means, variances = np.full((1, 4), mean), np.full((1, 4), variance)
    return Claims(means, variances, SUPPLY[None], IS_DELIVERY[None], shape)


def played(demand):
    """The sales of the first three periods from the shelf, and the whole demand of the last."""
    sold = np.zeros(len(demand))
    for period in range(3):
        sold += np.minimum(demand[:, period], SUPPLY[period] - sold)
    return sold + demand[:, 3]


def test_gamma_demand_has_the_moments_and_the_tail_of_its_paths():
    totals = played(np.random.default_rng(0).gamma(4, 5, (200_000, 4)))
    claims = claims_of(20.0, 100.0)
    assert np.ravel(claims.moments) == pytest.approx([totals.mean(), totals.var()], rel=0.03)
    assert np.mean(totals > claims.quantile(np.array([0.9]))) == pytest.approx(0.1, abs=0.01)
    assert claims.chance_above(np.array([80.0])) == pytest.approx(np.mean(totals > 80), abs=0.01)


def test_two_point_demand_is_exact():
    totals = played(np.where(np.random.default_rng(0).random((200_000, 4)) < 0.2, 60, 10))
    claims = claims_of(20.0, 400.0, replace(total_shape(), two_points=np.array([[10, 60, 0.2]])))
    for service in (0.3, 0.7, 0.9, 0.99):
        level = claims.quantile(np.array([service]))
        assert level == np.quantile(totals, service)
        assert claims.chance_above(level) == pytest.approx(np.mean(totals > level), abs=0.004)


def test_errors_that_were_narrower_than_the_forecast_says_leave_fewer_sales_to_lose():
    figures = (
        np.array([[50.0, 50]]),
        np.array([[100.0, 100]]),
        np.array([[62.0, 62]]),
        np.array([[False, True]]),
    )
    plain, narrow = Claims(*figures), Claims(*figures, total_shape(shift=-0.64))
    assert narrow.learned_width == pytest.approx([0.5], abs=0.01)
    assert plain.relief(np.array(0.9)) > 1 > 0.2 > narrow.relief(np.array(0.9))
