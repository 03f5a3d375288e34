"""The worst-case distribution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simengine
from scenarios import Normal
from tests.support import scenario


@st.composite
def problems(draw, constant=False, limits=True):
    random, periods = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 5))

    def cost(low, high):
        return random.uniform(low, high, None if constant else periods)

    demand = Normal(mean=random.uniform(2, 9, periods), sd=random.uniform(0.5, 5, periods))
    extras = {
        "initial": random.uniform(-5, 10),
        "lead_time": draw(st.integers(0, 1)),
        "capacity": draw(st.sampled_from([np.inf, 7])),
    }
    costs = {"unit_cost": cost(0.5, 2), "holding_cost": cost(0.2, 2), "shortage_cost": cost(1, 6)}
    return scenario(periods, demand, **costs, **extras if limits else {})


@given(problems(), st.booleans())
def test_the_worst_case_distribution_has_the_moments_and_attains_the_value(described, own_plan):
    solved = simengine.solve(
        described, "advance-purchase", orders=[5] * described.periods if own_plan else None
    )
    worst = solved.worst_case_demand()
    forecast = worst.forecast(described.periods)
    assert forecast.mean[0] == pytest.approx(described.demand.mean, rel=1e-6)
    assert forecast.sd[0] == pytest.approx(described.demand.sd, rel=1e-6)
    assert len(worst.paths) <= described.periods + 1
    replay = simengine.backtest(described.replace(realised_demand=worst), solved.rule).summary()
    assert replay["total_cost"][0] == pytest.approx(solved.values["worst_case_cost"], rel=1e-5)
