import numpy as np
import pytest
from scipy import stats

from simengine.model.distributions import CountFamily

UNITS = np.arange(80)


def masses(mean, variance):
    moments = np.array([[mean]], float), np.sqrt([[variance]])
    return CountFamily().masses(*moments, np.ones(1), 0, len(UNITS))[0, 0]


@pytest.mark.parametrize(
    "law", [stats.binom(20, 0.3), stats.binom(10, 0.9), stats.poisson(4), stats.nbinom(3, 0.4)]
)
def test_whole_units_follow_the_law_that_has_their_moments(law):
    assert masses(law.mean(), law.var()) == pytest.approx(law.pmf(UNITS), abs=1e-9)


@pytest.mark.parametrize(
    ("mean", "variance"), [(10, 0), (1, 0), (10, 0.3), (1.5, 0.25), (1.5, 0.3), (7.3, 1.1), (40.2, 12)]
)
def test_steady_demand_keeps_its_moments(mean, variance):
    found = masses(mean, variance)
    assert found.min() >= 0
    assert [found.sum(), found @ UNITS, found @ (UNITS - mean) ** 2] == pytest.approx(
        [1, mean, variance], abs=1e-6
    )


def test_a_fractional_mean_varies_at_least_between_its_neighbours():
    assert masses(2.25, 0)[:5] == pytest.approx([0, 0, 0.75, 0.25, 0])
