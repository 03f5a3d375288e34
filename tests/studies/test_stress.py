import numpy as np
import pytest

import simengine
from scenarios import Discrete
from tests.support import REFERENCE, scenario


def test_the_papers_crossover(cli_json):
    assert cli_json("stress", REFERENCE / "rare_drop.toml")["crossover"] == pytest.approx(0.3478, abs=5e-5)


def test_stress_starts_from_the_exact_expected_costs():
    costs = simengine.stress(REFERENCE / "rare_surge.toml").costs
    clean = costs[costs["contamination"] == 0].set_index("policy")["cost"]
    assert [clean["stochastic-plan"], clean["base-stock"]] == pytest.approx([1870.092, 1820])


def test_the_mixture_of_one_period_by_hand():
    """Demand is 10 or 30. The trusting plan orders 30; against it the worst is mean -+ sd at some odds."""
    described = scenario(
        1, Discrete(values=[10, 30], probabilities=[0.5, 0.5]), holding_cost=1, shortage_cost=4
    )
    result = simengine.stress(described)
    costs = result.costs.set_index(["policy", "contamination"])
    assert list(costs.loc["stochastic-plan", 0][["cost", "sd"]]) == pytest.approx([10, 10])
    # Scarf: the worst expected shortage, 10 above the mean with sd 10, is (sqrt(200) - 10) / 2.
    worst = 10 + 5 * (np.sqrt(200) - 10) / 2
    assert costs.loc["stochastic-plan", 1]["cost"] == pytest.approx(worst, rel=1e-5)
    assert costs.loc["stochastic-plan", 0.25]["cost"] == pytest.approx(0.75 * 10 + 0.25 * worst, rel=1e-5)
    # The robust plan orders 20 + 10 x (2 - 1/2) / 2 = 27.5. The worst demand is 30 -+ sqrt(200).
    clean, up = (17.5 + 4 * 2.5) / 2, (1 - 10 / np.sqrt(200)) / 2
    contaminated = (1 - up) * (np.sqrt(200) - 2.5) + up * 4 * (np.sqrt(200) + 2.5)
    assert costs.loc["advance-purchase", 0]["cost"] == pytest.approx(clean, rel=1e-4)
    assert result.crossover == pytest.approx((clean - 10) / (clean - 10 + worst - contaminated), rel=1e-3)
