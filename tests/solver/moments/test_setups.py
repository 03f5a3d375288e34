"""Setups by branch and bound."""

import pytest

import simengine
from policies.advance_purchase import AdvancePurchase
from scenarios import Normal
from tests.support import scenario


def value(described, method="exact", ambiguity=None):
    return simengine.solve(described, AdvancePurchase(method, ambiguity)).values["worst_case_cost"]


def test_setups_equal_enumeration():
    def described(**keys):
        demand = Normal(mean=[9, 2, 12, 4], sd=2)
        return scenario(4, demand, unit_cost=1, holding_cost=1, shortage_cost=6, **keys)

    patterns = [[(pattern >> t) & 1 for t in range(4)] for pattern in range(16)]
    best = min(value(described(capacity=[99 * on for on in used])) + 12 * sum(used) for used in patterns)
    assert value(described(setup_cost=12)) == pytest.approx(best, rel=1e-5)


@pytest.mark.slow
def test_setups_on_a_long_horizon_state_their_gap():
    described = scenario(
        40, Normal(mean=10, sd=1), unit_cost=1, holding_cost=1, shortage_cost=6, setup_cost=40
    )
    solved = simengine.solve(described, "advance-purchase")
    assert 0 < solved.values["solver_gap"] < 0.5
    assert "may cost up to" in solved.verdict
