"""The active-set method against the full LP, and the sparsity theorems."""

import numpy as np
import pytest
from hypothesis import given

import simengine
from policies.affine import Affine
from scenarios import Uniform, instances
from simengine import SolverError, Source
from simengine.contract import Problem
from simengine.files.stored.scenario import read_scenario
from simengine.programs.backends import Backend
from simengine.solver.rules import search
from simengine.solver.rules.inventory import InventoryLP
from simengine.testing import cases
from tests.support import REFERENCE, rising, scenario, simulate


def lowered(described, tie_break=False):
    problem = Problem.opening(described)
    return InventoryLP(problem, problem.forecast.stated_set, tie_break=tie_break)


def worst(described, policy="affine"):
    return simengine.solve(described, policy).values["worst_case_cost"]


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
    assert 0 < cost * (1 - gap) <= 38_510.6542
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


@pytest.mark.parametrize("share", [0, 0.02, 0.3])
def test_the_compact_lp_grows_with_the_active_set(share):
    """Lu and Sturt, Proposition 1. Their active set also counts each order's constant."""
    periods, factories = 48, 3
    structure = lowered(instances.production(periods, factories)).lp.structure
    drawn = np.random.default_rng(0).random(structure.allowed().shape) < share
    active = structure.markovian() | (structure.allowed() & drawn)
    size = active.sum() + factories * periods
    segments = len(search.Counterpart(structure, active).owner)
    assert active.sum() < segments <= 4 * size + factories * periods + 5 * periods + factories + 1
