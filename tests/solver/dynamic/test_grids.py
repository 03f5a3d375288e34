import pytest
from pytest import approx

from scenarios import TwoPoint, Uniform
from simengine.solver import long_run_levels, optimal_levels
from tests.policies.problems import opening


@pytest.mark.parametrize("best_levels", [optimal_levels, long_run_levels])
@pytest.mark.parametrize(
    ("demand", "level"),
    [
        # All four periods are high once in 16 times, which is too often for a service level of 99%.
        (TwoPoint(low=1, high=20, high_probability=0.5), 4 * 20),
        # A sum of four is within x of its top with probability (x / 20)^4 / 24.
        (Uniform(mean=10, deviation=10), 80 - 20 * (24 * 0.01) ** 0.25),
    ],
)
def test_the_grid_reaches_a_high_quantile_of_bounded_demand_over_a_lead_time(best_levels, demand, level):
    problem = opening(8, demand, lead_time=3, shortage_cost=99)
    assert best_levels(problem).levels[0, 0] == approx(level, abs=0.03)
