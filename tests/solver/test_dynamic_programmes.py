"""The dynamic programmes against brute force."""

import numpy as np
import pytest

import simengine
from scenarios import Discrete
from tests.support import scenario


@pytest.mark.parametrize(
    ("policy", "keys"),
    [("s-S", {"setup_cost": 14}), ("base-stock", {"capacity": 4}), ("base-stock", {"lost_sales": True})],
)
def test_dynamic_programmes_equal_brute_force_and_replay(policy, keys):
    values, chances, periods = [0, 2, 7], [0.3, 0.5, 0.2], 4
    demand = Discrete(values=values, probabilities=chances)
    described = scenario(periods, demand, unit_cost=1, holding_cost=1, shortage_cost=6, **keys)
    onward = dict.fromkeys(range(-40, 40), 0.0)
    for _ in range(periods):

        def after(stock, onward=onward):
            return max(stock, -6 * stock) + onward[max(stock, 0 if "lost_sales" in keys else -40)]

        ready = {y: np.dot(chances, [after(y - d) for d in values]) for y in onward}
        onward = {
            x: min(
                keys.get("setup_cost", 0) * (y > x) + y - x + ready[y]
                for y in range(x, min(x + keys.get("capacity", 99), 39) + 1)
            )
            for x in onward
        }
    assert simengine.solve(described, policy).values["expected_cost"] == pytest.approx(onward[0])
    assert simengine.backtest(described, policy).summary()["total_cost"][0] == pytest.approx(onward[0])
