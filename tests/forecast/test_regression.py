import numpy as np
import pytest
from numpy.testing import assert_allclose

from simengine.forecast.regression import regressed

ORIGINS, ITEMS = 120, 200


def observed(effect):
    """Demand about 100, and a promotion in a fifth of the periods, as (origins, items)."""
    random = np.random.default_rng(0)
    promotion = (random.random((ORIGINS, ITEMS)) < 0.2).astype(float)
    return random.normal(100 + effect * promotion, 10), promotion


def forecasts(demand, promotion, level):
    """(origins, items, 2): without a promotion and with one, where smoothing says `level` throughout."""
    drivers = np.stack([promotion, np.zeros_like(promotion), np.ones_like(promotion)], axis=-1)
    return regressed(demand, np.full(drivers.shape, float(level)), drivers[..., None])[..., 1:]


@pytest.mark.parametrize("effect", [80, -40])
def test_a_known_effect_is_recovered_and_taken_out_of_the_smoothed_level(effect):
    last = forecasts(*observed(effect), level=100 + effect / 5)[-1]
    assert_allclose(last.mean(axis=0), [100, 100 + effect], rtol=0.05)
    assert np.diff(last).std() < 5


def test_a_driver_that_is_pure_noise_is_mostly_dropped():
    effects = np.diff(forecasts(*observed(0), level=100)[-1])
    least_squares_sd = 10 / np.sqrt(ORIGINS * 0.2 * 0.8)
    assert np.mean(effects == 0) > 0.6
    assert effects.std() < 0.7 * least_squares_sd


def test_unknown_periods_teach_nothing():
    demand, promotion = observed(80)
    demand[::2] = np.nan
    assert np.diff(forecasts(demand, promotion, level=116)[-1]).mean() == pytest.approx(80, rel=0.08)


def test_a_driver_that_never_varied_has_no_effect_when_it_does():
    demand, promotion = observed(0)
    assert_allclose(forecasts(demand, np.zeros_like(promotion), level=100), 100)


def test_a_forecast_has_not_seen_the_demand_of_its_own_period():
    demand, promotion = observed(80)
    before = forecasts(demand, promotion, level=116)
    demand[50:] *= 2
    after = forecasts(demand, promotion, level=116)
    assert np.array_equal(before[:51], after[:51])
    assert not np.array_equal(before[51], after[51])
