import numpy as np
import pytest

from simengine.solver.dynamic.calibrated import calibrated_level
from tests.policies.problems import window
from tests.support import gamma_of, total_shape


def level_of(shape, mean=(50, 50, 50), sd=30, period=0, shortage_cost=19):
    problem = window(mean, sd, lead_time=1, shortage_cost=shortage_cost)
    return calibrated_level(problem, shape, period)[0]


@pytest.mark.parametrize("shortage_cost", [0.5, 3, 99])
def test_a_usual_forecast_gets_the_critical_quantile_of_the_periods_that_the_order_covers(shortage_cost):
    level = level_of(total_shape(), [999, 40, 60, 999], [9, 30, 40, 9], 1, shortage_cost)
    assert level == pytest.approx(gamma_of(100, 50).ppf(shortage_cost / (shortage_cost + 1)))


def test_the_level_follows_the_learned_shape():
    level = level_of(total_shape(shift=0.5), shortage_cost=9)
    sd = 30 * np.sqrt(2)
    assert level == pytest.approx(gamma_of(100, sd).ppf(0.9) + 0.5 * sd)


def test_the_greater_a_burst_the_further_the_level_stays_below_the_critical_quantile():
    gamma = gamma_of(100, 30 * np.sqrt(2))
    mild, great = (level_of(total_shape(usual=(share, share))) for share in (0.5, 0.1))
    assert gamma.median() < great < mild < gamma.ppf(0.95) - 1


def test_a_lull_does_not_raise_the_level():
    assert level_of(total_shape(usual=(3, 3))) == pytest.approx(gamma_of(100, 30 * np.sqrt(2)).ppf(0.95))
