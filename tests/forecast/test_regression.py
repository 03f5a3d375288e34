import numpy as np
import pytest
from numpy.testing import assert_allclose

from simengine.forecast.regression import Regression

ORIGINS, ITEMS = 120, 200


def observed(effect):
    """Demand about 100, and a promotion in a fifth of the periods, as (origins, items)."""
    random = np.random.default_rng(0)
    promotion = (random.random((ORIGINS, ITEMS)) < 0.2).astype(float)
    return random.normal(100 + effect * promotion, 10), promotion


def forecasts(demand, driver, level, at=(0, 1), usual_lift=np.nan):
    """(origins, items, 2): without a promotion and with one, where smoothing says `level` throughout."""
    smoothed, usual_lifts = np.full(demand.shape, float(level)), np.full((ORIGINS, 1), usual_lift)
    regression = Regression.of(demand, smoothed, driver[..., None])
    coming = [np.full((*demand.shape, 1), float(value)) for value in at]
    return np.stack([regression.forecast(smoothed, each, usual_lifts)[0] for each in coming], axis=-1)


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


def test_an_item_that_was_never_promoted_borrows_the_lift_of_those_that_were():
    demand, promotion = observed(80)
    lifts = Regression.of(demand, np.full(demand.shape, 116.0), promotion[..., None]).lifts[-1]
    assert lifts.mean() == pytest.approx(0.8, abs=0.04)
    borrowed = forecasts(demand, np.zeros_like(promotion), level=100, usual_lift=0.8)[-1]
    assert_allclose(borrowed, [[100, 180]] * ITEMS)


def test_beyond_the_prices_seen_demand_falls_by_shares_and_rises_in_a_line():
    random = np.random.default_rng(0)
    price = random.choice([2.1, 2.4, 2.7, 3], (ORIGINS, ITEMS))
    last = forecasts(random.poisson(900 / price**2).astype(float), price, 145, at=(1.8, 3.6, 4))[-1]
    assert_allclose(last.mean(axis=0), 900 / np.array([1.8, 3.6, 4]) ** 2, rtol=0.25)
