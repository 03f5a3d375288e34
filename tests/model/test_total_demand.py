import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from simengine.model.total_demand import ANCHOR
from tests.support import gamma_of, total_shape

PROBABILITIES = np.array([[0.05], [0.5], [0.9], [0.99], [0.9999]])
MEAN, SD = np.array([100, 3, 0.5]), np.array([10, 3, 0.8])


def test_with_no_shift_and_no_bend_the_distribution_is_the_gamma():
    shape, gamma = total_shape(lanes=3), gamma_of(MEAN, SD)
    assert_allclose(shape.quantile(MEAN, SD, PROBABILITIES), gamma.ppf(PROBABILITIES), rtol=1e-8)
    assert_allclose(shape.chance_above(MEAN, SD, MEAN + SD), gamma.sf(MEAN + SD), rtol=1e-4)


@given(
    variation=st.floats(0.02, 1.5),
    shift=st.floats(-1, 2),
    widening=st.floats(0.6, 2),
    risk=st.floats(1e-4, 0.6),
)
def test_the_chance_above_a_quantile_is_the_risk_that_it_was_asked_for(variation, shift, widening, risk):
    shape, mean = total_shape(shift=shift, widening=widening), np.array([40.0])
    level = shape.quantile(mean, variation * mean, np.array([1 - risk]))
    assert shape.chance_above(mean, variation * mean, level) == pytest.approx(risk, rel=0.01)


@pytest.mark.parametrize("shift", [-0.5, 1.5])
def test_a_shift_moves_the_anchor_quantile_by_so_many_sds(shift):
    found = total_shape(lanes=3, shift=shift).quantile(MEAN, SD, np.full(3, ANCHOR))
    assert_allclose(found, gamma_of(MEAN, SD).ppf(ANCHOR) + shift * SD)


def test_errors_twice_as_wide_put_one_sigma_where_the_gamma_has_two():
    found = total_shape(lanes=3, widening=2).quantile(MEAN, SD, np.full(3, stats.norm.cdf(1)))
    assert_allclose(found, gamma_of(MEAN, SD).ppf(stats.norm.cdf(2)))


def test_a_total_without_spread_is_certain():
    shape, mean, sd = total_shape(lanes=3, shift=1), np.array([7.0, 7, 0]), np.zeros(3)
    assert shape.quantile(mean, sd, np.full(3, 0.99)).tolist() == [7, 7, 0]
    assert shape.chance_above(mean, sd, np.array([6.9, 7, 0])).tolist() == [1, 0, 0]


def test_the_usual_quantile_is_the_gammas_at_the_usual_mean_and_sd():
    found = total_shape(lanes=3, shift=1, usual=(0.5, 0.25)).usual_quantile(MEAN, SD, np.full(3, 0.95))
    assert_allclose(found, gamma_of(MEAN / 2, SD / 4).ppf(0.95))
