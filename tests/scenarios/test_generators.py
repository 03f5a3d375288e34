import numpy as np
import pytest

import scenarios

MODELS = [
    scenarios.Normal(mean=10, sd=3),
    scenarios.Poisson(mean=[1, 2, 3, 4, 5, 6]),
    scenarios.NegativeBinomial(mean=4, sd=3),
    scenarios.Gamma(mean=4, sd=3),
    scenarios.Uniform(mean=9, deviation=4),
    scenarios.TwoPoint(low=1, high=9, high_probability=0.2),
    scenarios.Seasonal(mean=10, sd=2, amplitude=0.5, season_length=4),
    scenarios.Autocorrelated(mean=10, sd=3, correlation=0.7),
    scenarios.Intermittent(probability=0.2, size=4),
    scenarios.LevelShifts(mean=10, sd=1, shift_probability=0.2),
    scenarios.Bootstrap(values=[1, 5, 2, 9, 4], block_length=2),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_samples_are_seeded_and_have_the_moments_that_policies_are_told(model):
    first, second = (model.sample(50_000, 6, np.random.default_rng(5)) for _ in range(2))
    assert np.array_equal(first, second)
    forecast = model.forecast(6)
    assert first.mean(axis=0) == pytest.approx(forecast.mean[0], rel=0.03)
    assert first.std(axis=0) == pytest.approx(forecast.sd[0], rel=0.04)


def test_autocorrelation():
    sample = scenarios.Autocorrelated(mean=10, sd=3, correlation=0.7).sample(
        20_000, 3, np.random.default_rng(0)
    )
    assert np.corrcoef(sample.T)[0] == pytest.approx([1, 0.7, 0.49], abs=0.02)
