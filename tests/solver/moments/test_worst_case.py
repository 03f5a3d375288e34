"""The worst-case distribution."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import simengine
from tests.solver.moments.problems import problems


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
