"""The exact forms and the approximations, against each other."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simengine
from policies.advance_purchase import AdvancePurchase
from scenarios import Gamma, Normal, instances
from simengine import InputError
from tests.solver.moments.problems import problems
from tests.support import rising, scenario


def value(described, method="exact", ambiguity=None):
    return simengine.solve(described, AdvancePurchase(method, ambiguity)).values["worst_case_cost"]


@pytest.mark.parametrize("ambiguity", ["any", "nonnegative"])
@given(problems())
def test_exact_equals_the_exponential_model(ambiguity, described):
    expected = value(described, "enumerated", ambiguity)
    assert value(described, "exact", ambiguity) == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
@settings(max_examples=12)
@pytest.mark.parametrize("ambiguity", ["any", "nonnegative", "uncorrelated"])
@given(problems(constant=True))
def test_progressive_is_below_exact_and_conservative_above(ambiguity, described):
    exact = value(described, "exact", ambiguity)
    assert rising(value(described, "progressive", ambiguity), exact, value(described))
    for method in ("l-conservative", "mad", "q-conservative")[: 2 if ambiguity == "uncorrelated" else 3]:
        assert rising(exact, value(described, method, ambiguity))


@pytest.mark.parametrize(
    ("periods", "values"),
    [
        (10, (30.7299, 30.9666, 32.2435)),
        (20, (104.2285, 105.607, 108.4559)),
        (50, (578.8222, 584.8499, 592.7033)),
    ],
)
def test_the_approximation_table(periods, values):
    methods = ("progressive", "q-conservative", "l-conservative")
    found = [value(instances.advance_purchase(periods), method) for method in methods]
    assert found == pytest.approx(values, rel=1e-5)


@pytest.mark.parametrize("costs", [{"unit_cost": 1}, {"unit_cost": 99, "holding_cost": 1}])
def test_free_holding_and_a_prohibitive_price_with_variance(costs):
    described = scenario(3, Normal(mean=10, sd=3), shortage_cost=5, **costs)
    assert value(described) == pytest.approx(value(described, "enumerated"), rel=1e-5)


def test_uncorrelated_demand_on_a_long_horizon_is_bracketed():
    solved = simengine.solve(instances.advance_purchase(10), "advance-purchase,ambiguity=uncorrelated")
    lower, upper = (
        value(instances.advance_purchase(10), method, "uncorrelated")
        for method in ("progressive", "l-conservative")
    )
    assert solved.values["worst_case_cost"] == pytest.approx(upper)
    assert solved.values["solver_gap"] == pytest.approx(1 - lower / upper, rel=1e-4)
    assert any("l-conservative" in note for note in solved.notes)


def test_what_cannot_be_done_is_refused():
    with pytest.raises(InputError, match="cannot finish 20 periods"):
        value(instances.advance_purchase(20), "enumerated")
    with pytest.raises(InputError, match="no non-negative demand"):
        scenario(2, Gamma(mean=0, sd=1, nonnegative=True))


@settings(max_examples=4)
@given(st.floats(0.1, 3), st.floats(0.1, 3), st.floats(0.1, 2))
def test_for_two_periods_the_progressive_bound_is_exact(holding, shortage, sd):
    """Xue, Li and Rujeerapaiboon, Theorem 7."""
    described = instances.advance_purchase(2, holding, shortage, sd)
    assert value(described, "progressive") == pytest.approx(value(described, "enumerated"), rel=1e-5)
