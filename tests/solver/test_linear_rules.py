"""Affine and sparse rules against each other, the dynamic programme, the scenario tree and the theorems."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simengine
from policies.affine import Affine
from scenarios import Uniform, instances
from simengine import Commitment, InfeasibleError, SolverError, Source
from simengine.contract import Problem
from simengine.files.stored.scenario import read_scenario
from simengine.programs.backends import Backend
from simengine.solver.rules import search
from simengine.solver.rules.inventory import InventoryLP
from simengine.testing import cases
from tests.support import REFERENCE, rising, scenario, simulate

seeds = st.integers(0, 10**6)


def lowered(described, tie_break=False):
    problem = Problem.opening(described)
    return InventoryLP(problem, problem.forecast.stated_set, tie_break=tie_break)


def worst(described, policy="affine"):
    return simengine.solve(described, policy).values["worst_case_cost"]


def corners(described):
    z = np.array(list(product((-1.0, 1.0), repeat=described.periods)))
    return described.demand.forecast(described.periods).stated_set.path(z)


def random_production(seed, periods=8, factories=2, lead_time=None, tight=True):
    random = np.random.default_rng(seed)
    sources = [
        Source(
            unit_cost=random.uniform(1, 3, periods),
            capacity=random.uniform(0, 300, periods) * (random.random(periods) > 0.3 * tight)
            + 90 * (not tight),
            total_capacity=periods * random.uniform(50, 110) + 40 * periods * (not tight),
            lead_time=int(random.integers(3)) if lead_time is None else lead_time,
        )
        for _ in range(factories)
    ]
    demand = Uniform(mean=random.uniform(60, 120, periods), deviation=random.uniform(5, 25, periods))
    top = random.uniform(240, 400) if tight else 900
    return scenario(periods, demand, sources=sources, initial=280, minimum=0, maximum=top)


def test_the_active_set_equals_the_full_lp_whether_feasible_or_not():
    seen = set()
    # A start that is infeasible although some rule is feasible is rare, so the last problem is a known one.
    for described in [*map(random_production, range(40)), random_production(31, 16, 3)]:
        model = lowered(described, tie_break=True)
        full, sparse = search.solve_full(model.lp), search.solve_sparse(model.lp)
        assert sparse.feasible == full.feasible
        assert (sparse.above + sparse.below).sum() == pytest.approx((full.above + full.below).sum(), abs=1e-5)
        if full.feasible:
            goals = list(model.lp.objectives)
            assert sparse.value[goals] == pytest.approx(full.value[goals], rel=1e-5)
            assert sparse.gap == 0
        start = search.solve_full(model.lp, active=model.lp.structure.markovian())
        improved = start.value[model.worst_case] > full.value[model.worst_case] + 1e-4
        seen.add("infeasible" if not full.feasible else "recovered" if not start.feasible else improved)
    assert {"infeasible", "recovered", True} <= seen


@given(cases(["sources", "lead times", "capacity", "cumulative limits", "surcharges", "contract"], 7))
def test_the_active_set_equals_the_full_lp_with_holding_and_backlog(case):
    assert worst(case.scenario, "sparse-ldr") == pytest.approx(worst(case.scenario), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "markovian"),
    [("shutdowns_24x3", 38_592.47), ("shutdowns_48x5", 36_966.03), ("shutdowns_tight_24x3", None)],
)
def test_the_markovian_start(name, markovian):
    model = lowered(read_scenario(REFERENCE / f"{name}.toml"))
    start = search.solve_full(model.lp, active=model.lp.structure.markovian())
    cost = start.value[model.worst_case] * model.units.cost if start.feasible else None
    assert cost == pytest.approx(markovian, abs=0.01)


@pytest.mark.parametrize("policy", ["affine", "sparse-ldr"])
def test_the_tie_break_and_a_replay_on_extreme_paths(policy):
    described = instances.production()
    solved = simengine.solve(described, policy)
    assert solved.values["nominal_cost"] == pytest.approx(35_076.7358, rel=1e-5)
    z = np.vstack([np.ones(24), -np.ones(24), np.random.default_rng(0).choice([-1.0, 1], (500, 24))])
    ledger = simulate(described, solved.rule, solved.rule.demand_set.path(z))
    assert not ledger.breach().any()
    assert not ledger.adjusted().any()
    assert rising(ledger.total_cost.max(), solved.values["worst_case_cost"])


def test_a_time_limit_returns_the_best_rule_so_far(monkeypatch):
    clock = iter(range(1000))
    original = search._Search
    monkeypatch.setattr(search, "time", type("Clock", (), {"perf_counter": lambda: 100 * next(clock)}))
    monkeypatch.setattr(search, "_Search", lambda *a, **k: original(*a, **k, started=0))
    solved = simengine.solve(REFERENCE / "shutdowns_24x3.toml", "sparse-ldr", time_limit=150)
    cost, gap = solved.values["worst_case_cost"], solved.values["solver_gap"]
    assert cost == pytest.approx(38_592.47, abs=0.01)
    assert cost * (1 - gap) <= 38_510.6542
    assert any("time limit" in note for note in solved.notes)


def test_a_tie_break_that_fails_keeps_the_optimal_rule_and_says_so(monkeypatch):
    minimise, calls = Backend.minimise, []

    def stalls_after_one(*arguments):
        calls.append(1)
        if len(calls) > 1:
            raise SolverError("stalled")
        return minimise(*arguments)

    monkeypatch.setattr(Backend, "minimise", stalls_after_one)
    problem = Problem.opening(instances.production())
    assert Affine().plan(problem).promise.worst_case_cost == pytest.approx(44_272.8274)
    assert "the tie-break did not finish" in str(problem.notes.counts)


def nonzeros(described):
    """Of a vertex of the full LP, which is what the theorems bound."""
    return simengine.solve(described, Affine(tie_break=False)).values["nonzeros"]


@pytest.mark.parametrize("lead_time", [0, 2])
def test_sparsity_theorems_1_and_2(lead_time):
    periods, factories = 40, 3
    bound = 2 + 8 * factories + 10 * periods + 6 * factories * (periods - lead_time)
    assert bound < factories * periods * (periods + 1) / 2
    assert 0 < nonzeros(random_production(1, periods, factories, lead_time, tight=False)) <= bound


@pytest.mark.parametrize("budget", [None, 1])
def test_sparsity_theorems_3_and_4(budget):
    periods, random = 56, np.random.default_rng(0)
    demand = Uniform(mean=100, deviation=random.uniform(5, 40, periods), budget=budget)
    described = scenario(
        periods,
        demand,
        unit_cost=random.uniform(1, 2, periods),
        capacity=150,
        holding_cost=0.3,
        shortage_cost=2,
    )
    bound = 10 + 12 * periods + 12 * (budget or 0) * periods
    assert bound < periods * (periods + 1) / 2
    assert 0 < nonzeros(described) <= bound


@given(cases(["capacity", "surcharges", "stock limits", "contract"]))
def test_on_a_box_affine_rules_match_the_dynamic_programme(case):
    try:
        exact = simengine.solve(case.scenario, "robust-dp")
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            worst(case.scenario)
        return
    optimum = exact.values["worst_case_cost"]
    assert worst(case.scenario) == pytest.approx(optimum, rel=1e-6)
    assert simulate(case.scenario, exact.rule, corners(case.scenario)).total_cost.max() == pytest.approx(
        optimum
    )


@given(cases(["capacity", "surcharges"]))
def test_a_rule_with_the_papers_signs_attains_the_optimum(case):
    """Iancu et al., Theorem 3: a past surprise is made up for in part, never reversed or overdone."""
    model = lowered(case.scenario)
    counterpart = search.Counterpart(model.lp.structure, model.lp.structure.allowed())
    program, places = counterpart.program, counterpart.segment[model.orders[:, 0]]
    period, surprise = np.nonzero(places >= 0)
    slopes = counterpart.slope[places[period, surprise]]
    program.require(slopes, lower=0)
    width = Problem.opening(case.scenario).forecast.stated_set.rise[0] / model.units.quantity
    program.require(slopes.summed(surprise, len(width)), upper=width)
    counterpart.backend = type(counterpart.backend)(program)
    counterpart.set_data(model.lp)
    signed = counterpart.backend.minimise(program.costs(counterpart.value[model.worst_case]))
    assert signed.objective * model.units.cost == pytest.approx(worst(case.scenario, "robust-dp"), rel=1e-6)


def test_cumulative_bounds_break_the_optimality_of_affine_rules():
    """Bertsimas, Iancu and Parrilo's counterexample has this form."""

    def gap(**limits):
        demand = Uniform(mean=[3.5, 5.5, 4, 22], deviation=[3.5, 5.5, 4, 22])
        described = scenario(4, demand, unit_cost=1, holding_cost=18.5, shortage_cost=24, **limits)
        return worst(described) / simengine.bounds(described).values["scenario_tree"] - 1

    assert gap() == pytest.approx(0, abs=1e-7)
    assert gap(cumulative_maximum=[10, 20, 30, 40]) > 1e-3


SETS = {
    "budget": {"deviation": 6, "budget": 1.5},
    "ellipsoid": {"deviation": 6, "radius": 1.2},
    "ordered": {"deviation": 6, "ordered": [[1, 2], [2, 4]]},
    "polytope": {"deviation": 6, "constraints": [[1, 1, 1, 1], [-1, 1, 0, 0]], "constraint_limits": [1, 0.5]},
    "correlated": {"deviation_matrix": [[4, 0, 0, 0], [2, 4, 0, 0], [1, 2, 4, 0], [0, -1, 2, 4]]},
    "factors": {"deviation_matrix": [[4, 0], [3, 1], [2, 2], [0, 5]], "budget": 1},
}


@pytest.mark.parametrize("policy", ["affine", "sparse-ldr", "pap", "pap,variant=paper"])
@pytest.mark.parametrize("name", SETS)
def test_every_set_gives_a_guarantee_that_holds_in_the_simulator(name, policy):
    described = scenario(
        4,
        Uniform(mean=20, **SETS[name]),
        unit_cost=[2, 3, 2, 4],
        capacity=30,
        holding_cost=1,
        shortage_cost=6,
    )
    solved = simengine.solve(described, policy)
    stated, promised = solved.rule.promise.demand_set, solved.values["worst_case_cost"]
    z = np.array([stated.shape.extreme(way) for way in np.random.default_rng(0).normal(size=(150, 4))])
    ledger = simulate(described, solved.rule, stated.path(z))
    assert not ledger.adjusted().any()
    assert rising(ledger.total_cost.max(), promised)
    if policy == "affine":
        assert ledger.total_cost.max() > 0.97 * promised
    if policy == "pap":
        assert rising(promised, min(worst(described), worst(described, "pap,variant=paper")))


def test_commitments_in_whole_lots_equal_enumeration():
    def described(**contract):
        terms = Commitment(initial=20, over_cost=3, under_cost=4, raise_cost=1, lower_cost=2, **contract)
        demand = Uniform(mean=[22, 37], deviation=8)
        return scenario(2, demand, unit_cost=5, holding_cost=1, shortage_cost=12, commitment=terms)

    model = lowered(described())

    def cost_of(commitments):
        for limit in (model.lp.lower, model.lp.upper):
            limit[model.commitments] = np.divide(commitments, model.units.quantity)
        model.lp.structure.has_upper[model.commitments] = True
        return search.solve_full(model.lp).value[model.worst_case] * model.units.cost

    solved = simengine.solve(described(lot_size=15)).values
    assert solved["worst_case_cost"] == pytest.approx(min(map(cost_of, product(range(0, 76, 15), repeat=2))))
    assert solved["worst_case_cost"] > worst(described()) + 1
    assert np.round(solved["commitments"], 6) % 15 == pytest.approx(0)


def test_capacity_bought_up_front_is_paid_for_and_kept():
    described = instances.flexible_commitments(4, 30, capacity_cost=4, lot_size=25)
    solved = simengine.solve(described)
    ledger = simulate(described, solved.rule, corners(described))
    assert round(solved.values["capacity"], 6) % 25 == 0
    assert not ledger.adjusted().any()
    assert ledger.total_cost.max() == pytest.approx(solved.values["worst_case_cost"])


def test_an_infeasible_scenario_names_the_limits_that_conflict():
    described = scenario(3, Uniform(mean=10, deviation=3), capacity=11, minimum=0, maximum=900, floor=1)
    with pytest.raises(InfeasibleError, match=r"keeps capacity and \[stock\] minimum for"):
        worst(described)
