"""The papers' policies on real systems: lost sales, changed orders, and the size of the set."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import simengine
from policies.affine import Affine
from policies.auto import _LeanNewsvendor
from policies.dro import DRO
from policies.sparse_ldr import SparseLDR
from scenarios import Gamma, Normal, Poisson, Uniform
from simengine import InputError, Problem, Source
from simengine.model.distributions import GammaFamily
from simengine.runs.lineup import one_policy
from simengine.solver.rules import planning
from tests.policies.problems import order_of, window
from tests.support import public_data, sales, scenario, simulate

COSTS = {"holding_cost": 1, "shortage_cost": 3}
ROBUST = ["affine", "sparse-ldr", "pap", "dro", "robust-dp"]


@pytest.mark.parametrize("policy", ROBUST)
def test_with_lost_sales_what_will_be_lost_is_not_ordered(policy):
    keys = {
        "lost_sales": True,
        "lead_time": 2,
        "family": GammaFamily(),
        "nonnegative": True,
        "shortage_cost": 9,
    }
    problem = window([50] * 6, 10, stock=[0, 60, 130], **keys)
    orders = order_of(one_policy(policy)[1].plan(problem), problem)
    # From an empty shelf only the last period's demand can be served.
    assert orders[0] == approx(stats.gamma.ppf(9 / 10.35, 25, scale=2), rel=0.01)
    assert orders == approx(order_of(_LeanNewsvendor().plan(problem), problem), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["walmart_store_sales", "vn2_week0_sales"])
def test_with_lost_sales_they_are_within_three_percent_of_base_stock(name):
    result = simengine.backtest(public_data(f"{name}.csv"), lost_sales=True)
    cost = result.summary().set_index("policy")["operating_cost"]
    assert cost.max() <= 1.03 * cost["base-stock"]


@pytest.mark.parametrize("policy", ["affine", "sparse-ldr", "pap", "robust-dp", "advance-purchase"])
def test_a_minimum_order_does_not_pile_up(policy):
    described = scenario(12, Uniform(mean=10, deviation=1), minimum_order=40, **COSTS)
    assert simulate(described, one_policy(policy)[1], [10] * 12).ordered.sum() == 120


@pytest.mark.parametrize(
    ("keys", "demand", "stock"),
    [({"lost_sales": True}, [50, 10, 10], [0, 1, 1]), ({"capacity": 20}, [25, 5, 10], [-14, 1, 1])],
)
def test_a_linear_rule_returns_to_its_level_after_a_lost_sale_or_a_cut_order(keys, demand, stock):
    described = scenario(3, Uniform(mean=10, deviation=2), **COSTS, **keys)
    assert simulate(described, Affine(), demand).stock[0] == approx(stock, abs=1e-4)


def test_a_shortfall_is_not_worth_a_setup_of_its_own():
    described = scenario(3, Uniform(mean=10, deviation=0), setup_cost=40, capacity=35, shelf_life=1, **COSTS)
    ledger = simulate(described, Affine(), [10] * 3)
    assert ledger.wasted.sum() > 0
    assert np.count_nonzero(ledger.ordered > 1e-9) == 1


def test_a_guarantee_and_its_bound_are_for_the_set_that_was_used():
    described = scenario(4, Uniform(mean=20, deviation=8), **COSTS)
    solved = simengine.solve(described, "affine,size=0.5")
    assert solved.rule.promise.demand_set.rise.tolist() == [[4] * 4]
    # A period's worst case is 2 h b / (h + b) times the deviation.
    assert solved.values["worst_case_cost"] == approx(4 * 1.5 * 4)
    half = simengine.solve(described.replace(demand=Uniform(mean=20, deviation=4)), "affine")
    assert solved.values["lower_bound"] == approx(half.values["lower_bound"])
    assert any("0.5 times the usual deviations" in note for note in solved.notes)


def test_a_tuned_size_is_the_cheapest_on_training_paths():
    """Scarf's level is 4.9 sd above the mean, and the normal's best is 2.3."""
    described = scenario(6, Normal(mean=100, sd=10), holding_cost=1, shortage_cost=99)
    assert (
        "dro,size=tuned: chose a size of 0.5"
        in simengine.backtest(described, "dro,size=tuned", paths=9).notes
    )


def test_solve_states_the_guarantee_of_the_tuned_set():
    described = scenario(4, Normal(mean=20, sd=1, deviation=16), **COSTS)
    solved = simengine.solve(described, "affine,size=tuned")
    assert "chose a size of 0.18" in solved.notes
    assert solved.values["worst_case_cost"] == approx(4 * 1.5 * 16 * 0.18)


def test_on_a_history_the_size_comes_from_the_training_periods_alone():
    history = sales(items=30, periods=60)
    changed = history.assign(quantity=history["quantity"].where(history["date"] < "2025-06-01", 400))
    first, second = (
        simengine.backtest(each, "dro,size=tuned", test_periods=8, service_level=0.999)
        .items["chosen"]
        .dropna()
        for each in (history, changed)
    )
    assert first.tolist() == second.tolist()
    assert set(first) <= {"a size of 0.18", "a size of 0.25", "a size of 0.35"}


@pytest.mark.parametrize(
    ("periods", "demand", "keys", "is_tuned"),
    [
        (61, Poisson(mean=5), {}, True),
        (60, Poisson(mean=5), {}, False),
        (61, Poisson(mean=5), {"maximum": 20}, False),
        (61, Uniform(mean=5, deviation=2), {}, False),
    ],
)
def test_the_size_is_tuned_unasked_only_where_nothing_rests_on_the_set(periods, demand, keys, is_tuned):
    assert bool(Affine().variants(Problem.opening(scenario(periods, demand, **keys)))) == is_tuned


@pytest.mark.parametrize("size", ["-1", "wide", "inf"])
def test_a_bad_size_is_refused(size):
    with pytest.raises(InputError, match="size must be"):
        one_policy(f"dro,size={size}")


SAME = "sparse-ldr: is the same rule as affine here, and was computed once"


def test_on_a_history_sparse_ldr_keeps_its_row_and_is_not_computed(monkeypatch):
    alone = simengine.backtest(sales(), "sparse-ldr", capacity=25, test_periods=3).summary()
    monkeypatch.setattr(SparseLDR, "plan", None)
    result = simengine.backtest(sales(), ["sparse-ldr", "affine"], capacity=25, test_periods=3)
    assert result.summary()["operating_cost"].tolist() == [alone["operating_cost"][0]] * 2
    assert SAME in result.notes


@pytest.mark.parametrize(
    ("keys", "other", "is_same"),
    [({}, "affine", False), ({"budget": 2}, "affine", True), ({"budget": 2}, "affine,size=2", False)],
)
def test_in_a_scenario_they_are_the_same_only_where_pricing_is_of_no_use(keys, other, is_same):
    described = scenario(4, Uniform(mean=20, deviation=8, **keys), **COSTS)
    assert (SAME in simengine.backtest(described, [other, "sparse-ldr"], paths=5).notes) == is_same


def test_a_state_that_comes_again_is_solved_once(monkeypatch):
    solves, solve = [], planning.RuleClass._solve
    monkeypatch.setattr(planning.RuleClass, "_solve", lambda *given: solves.append(1) or solve(*given))
    sources = [Source(lead_time=1), Source(unit_cost=1)]
    described = scenario(40, Gamma(mean=5, sd=0), sources=sources, whole_units=True, **COSTS)
    simengine.backtest(described, "affine", window=4, paths=2)
    assert len(solves) < 10


def test_a_subclass_that_cannot_be_pickled_still_plans():
    class Local(DRO):
        pass

    assert simengine.backtest(scenario(3, Poisson(mean=5), **COSTS), Local(), paths=2).failures.empty
