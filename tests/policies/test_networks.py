from functools import cache
from itertools import product

import numpy as np
import pytest

import simengine
from policies.base_stock import BaseStock
from scenarios import Discrete, Gamma, Poisson, Uniform
from simengine import Source, UnsuitedError, solver
from simengine.files.stored.scenario import read_scenario
from simengine.runs.network_paths import Planned
from simengine.simulation.buyers import first_network_problem
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run_network
from simengine.solver.rules import network_rules
from tests.policies.test_long_run import KNOWN
from tests.support import REFERENCE, network

CHANCES = {0: 0.3, 1: 0.3, 3: 0.4}


def least_expected_cost(prices, depot_holding, shop_holding, shortage, depot_wait, shop_wait):
    """Of any policy, over every order and transfer. Both open with 2, and waits are 0 or 1."""

    @cache
    def cost_from(period, depot, shop):
        if period == len(prices):
            return 0.0
        best = np.inf
        for bought in range(8):
            for sent in range(depot + bought * (depot_wait == 0) + 1):
                cost = prices[period] * bought + depot_holding * (depot - sent + bought * (depot_wait == 0))
                for demand, chance in CHANCES.items():
                    left = shop + sent * (shop_wait == 0) - demand
                    later = cost_from(period + 1, depot + bought - sent, shop + sent - demand)
                    cost += chance * (max(shop_holding * left, -shortage * left) + later)
                best = min(best, cost)
        return best

    return cost_from(0, 2, 2)


@pytest.mark.parametrize(
    "figures",
    [([1, 1, 1, 1], 1, 2, 9, 1, 1), ([1, 4, 1, 2], 0.5, 3, 7, 1, 0), ([2, 2, 5, 1], 2, 1, 12, 0, 1)],
    ids=["steady", "prices change", "the shop is cheaper"],
)
def test_echelon_base_stock_is_optimal_for_a_chain(figures):
    prices, depot_holding, shop_holding, shortage, depot_wait, shop_wait = figures
    demand = Discrete(values=list(CHANCES), probabilities=list(CHANCES.values()))
    shop = {"holding_cost": shop_holding, "shortage_cost": shortage, "lead_time": shop_wait, "demand": demand}
    chain = network(
        4,
        {"name": "depot", "initial": 2, "holding_cost": depot_holding, "lead_time": depot_wait},
        {"name": "shop", "supplied_by": "depot", "initial": 2, **shop},
        sources=[Source(unit_cost=prices)],
    )
    solved = simengine.solve(chain, "base-stock")
    assert solved.values["expected_cost"] == pytest.approx(least_expected_cost(*figures))
    assert "is echelon base-stock, which is optimal for a chain (Clark and Scarf)" in solved.notes


def opening(described, schedule=None):
    nothing = [np.zeros((1, described.periods))] * len(described.locations)
    return first_network_problem(described.trial(nothing), schedule or Schedule())


@pytest.mark.parametrize("schedule", [Schedule(), Schedule(1, 8)], ids=["horizon", "myopic"])
def test_the_levels_are_those_of_snyder_and_shens_example(schedule):
    """Fundamentals of Supply Chain Theory, example 6.1."""
    chain = read_scenario(REFERENCE / "long_run" / "serial_3a.toml").replace(periods=30)
    levels = solver.echelon_rule(opening(chain, schedule)).ladder.levels[:, 0]
    assert levels == pytest.approx([6.49, 12.02, 22.71], abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in KNOWN if name.startswith("serial")])
def test_auto_reaches_the_long_run_optimum_of_a_chain(name):
    ledger = simengine.backtest(REFERENCE / "long_run" / f"{name}.toml", ["auto"], paths=200).ledger
    cost = ledger.loc[ledger["period"].between(61, 560), "operating_cost"].sum() / (200 * 500)
    assert cost == pytest.approx(KNOWN[name]["cost"], rel=0.01)


def tree(periods, demands, initial, depot=None, store=None, **keys):
    costs = {"supplied_by": "depot", "holding_cost": 1, "shortage_cost": 9, **(store or {})}
    stores = [
        {"name": f"s{place}", "demand": demand, "initial": stock, **costs}
        for place, (demand, stock) in enumerate(zip(demands, initial, strict=True))
    ]
    return network(
        periods, {"name": "depot", "holding_cost": 0.5, "lead_time": 2, **(depot or {})}, *stores, **keys
    )


def first_orders(described):
    rule = Planned(solver.echelon_rule(opening(described)))
    trial = described.trial([np.zeros((1, described.periods))] * len(described.locations))
    return [ledger.ordered[0, 0] for ledger in run_network(trial, rule)]


def test_a_short_depot_evens_out_its_stores():
    _, *sent = first_orders(tree(8, [Gamma(mean=10, sd=3)] * 2, [1, 7], {"initial": 10}))
    assert sent == pytest.approx([8, 2], abs=0.01)


def test_a_single_unit_goes_to_the_store_that_needs_it_most():
    slow = [Poisson(mean=0.3), Poisson(mean=0.6), Poisson(mean=0.4)]
    assert first_orders(tree(8, slow, [0, 0, 0], {"initial": 1}, whole_units=True))[1:] == [0, 1, 0]


def test_a_selling_depot_keeps_a_share_for_its_own_customers():
    own = {"initial": 16, "demand": Gamma(mean=10, sd=3), "holding_cost": 1, "shortage_cost": 9}
    assert first_orders(tree(8, [Gamma(mean=10, sd=3)], [0], own))[1] == pytest.approx(8, abs=0.1)


def test_one_stores_surplus_does_not_stop_the_buying_for_the_others():
    demands = [Gamma(mean=20, sd=4), Gamma(mean=1, sd=0.5)]
    assert first_orders(tree(12, demands, [0, 500]))[0] > 3 * 20


def test_a_stores_maximum_lowers_its_level():
    plain, limited = (
        tree(8, [Gamma(mean=10, sd=2)], [0], {"initial": 50}, keys) for keys in ({}, {"maximum": 5})
    )
    assert first_orders(limited)[1] == pytest.approx(5 + 10 - 2 * 2)
    assert first_orders(plain)[1] > 13


def test_a_setup_cost_makes_purchases_come_in_economic_lots():
    described = tree(40, [Gamma(mean=10, sd=2)], [12], {"initial": 20}, sources=[Source(setup_cost=90)])
    depot, _ = run_network(
        described.trial([np.zeros((1, 40)), np.full((1, 40), 10.0)]),
        Planned(solver.echelon_rule(opening(described))),
    )
    lots = depot.ordered[0, 5:30]
    assert lots[lots > 0] == pytest.approx(np.sqrt(2 * 90 * 10 / 0.5), abs=10)


@pytest.mark.slow
def test_tuning_lowers_the_cost_where_sales_are_lost():
    class Untuned:
        def plan_network(self, problem):
            return solver.echelon_rule(problem)

    lost = tree(
        60,
        [Poisson(mean=3)] * 3,
        [9] * 3,
        {"initial": 18},
        {"lost_sales": True, "lead_time": 2, "shortage_cost": 5},
    )
    costs = (
        simengine.backtest(lost, ["auto", Untuned()], paths=100).summary().set_index("policy")["total_cost"]
    )
    assert costs["auto"] < 0.93 * costs["Untuned"]


def test_a_subclass_that_plans_for_itself_runs_at_each_location():
    class Mine(BaseStock):
        def plan(self, problem):
            return simengine.OrderUpTo(np.full((1, 1), 7.0))

    result = simengine.backtest(tree(1, [Gamma(mean=5, sd=1)], [0], {"initial": 50}), Mine(), paths=1)
    assert result.ledger["ordered"].tolist() == [0, 7]


BOXED = tree(
    3,
    [Uniform(mean=10, deviation=4), Uniform(mean=6, deviation=3)],
    [12, 8],
    {"lead_time": 1, "initial": 9},
    sources=[Source(unit_cost=2)],
)


def worst_corner(rule):
    corners = np.array(list(product([-1, 1], repeat=6)))
    ledgers = run_network(
        BOXED.trial([np.zeros((64, 3)), 10 + 4 * corners[:, :3], 6 + 3 * corners[:, 3:]]), rule
    )
    assert not any(ledger.adjusted().any() for ledger in ledgers)
    return sum(ledger.total_cost for ledger in ledgers).max()


@pytest.mark.parametrize("policy", ["affine", "sparse-ldr", "pap"])
def test_the_promised_worst_case_is_met_at_a_corner_of_the_box(policy):
    solved = simengine.solve(BOXED, policy)
    assert worst_corner(solved.rule) == pytest.approx(solved.values["worst_case_cost"])


def test_a_depot_that_only_passes_goods_on_costs_what_one_location_does():
    """With no lead time below it, and dear to hold in, it adds nothing."""
    demand = Uniform(mean=[10, 14, 8, 12], deviation=4, budget=2)
    chain = tree(
        4, [demand], [11], {"lead_time": 0, "holding_cost": 5}, sources=[Source(unit_cost=2, capacity=13)]
    )
    alone = chain.scenarios[1].replace(system=chain.scenarios[1].system.replace(sources=chain.sources))
    for policy in ("affine", "pap"):
        ours, theirs = (simengine.solve(each, policy).values["worst_case_cost"] for each in (chain, alone))
        assert ours == pytest.approx(theirs)


def test_a_long_horizon_is_planned_along_the_mean():
    result = simengine.backtest(tree(60, [Gamma(mean=10, sd=2)], [12], {"initial": 20}), "affine", paths=20)
    assert any("along the path of mean demand" in note for note in result.notes)
    assert 0.95 < result.summary()["fill_rate"][0] < 1
    assert result.summary()["mean_stock"][0] < 15


def test_a_tree_that_is_too_large_for_one_rule_is_refused():
    with pytest.raises(UnsuitedError, match="too many for one rule; use base-stock"):
        simengine.solve(tree(12, [Gamma(mean=10, sd=2)] * 50, [0] * 50, {"lead_time": 10}), "affine")


def test_a_rule_that_sees_only_its_echelon_keeps_its_guarantee(monkeypatch):
    full = simengine.solve(BOXED, "affine").values["worst_case_cost"]
    monkeypatch.setattr(network_rules, "_MOST_COEFFICIENTS", 40)
    solved = simengine.solve(BOXED, "affine")
    plan = solved.rule.rule.pieces[0].plan
    assert plan.weights[1, ..., :3].any()
    assert not plan.weights[1, ..., 3:].any()
    assert worst_corner(solved.rule) == pytest.approx(solved.values["worst_case_cost"])
    assert solved.values["worst_case_cost"] >= full - 1e-6
