import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import simengine
from scenarios import Autocorrelated, Discrete, Gamma, Normal, Poisson
from simengine import Commitment, InputError, Problem, Source, UnsuitedError, solver
from simengine.files.stored.scenario import read_scenario
from simengine.runs.paths import draw_paths
from simengine.simulation.simulator import run
from simengine.solver.stationary import optimum
from simengine.solver.stationary.reach import Reach
from simengine.solver.stationary.shelf import Shelf
from tests.solver.stationary.plain import least_cost
from tests.support import REFERENCE, sales, scenario, simulate

KNOWN = json.loads((REFERENCE / "long_run" / "expected.json").read_text())
QUICK = [
    "ls_poisson_p9_L2",
    "lsK_bijvank",
    "ds_lr3_ce20_b495_u4",
    "per_demoor_m3_L1_w7",
    "dis_snyder_9_3",
    "moq_10",
]
CHANCES = {0: 0.3, 1: 0.4, 2: 0.3}
DEMAND = Discrete(values=list(CHANCES), probabilities=list(CHANCES.values()))
CROSSING = {"lead_time": [0, 2], "lead_time_probabilities": [0.7, 0.3]}
OUTAGES = {"outage_probability": 0.2, "outage_length": 2}


def steady(demand=DEMAND, periods=300, **keys):
    return scenario(periods, demand, **{"holding_cost": 1, "shortage_cost": 9, "whole_units": True} | keys)


def replayed(described, rule):
    """The cost per period away from both ends, and its standard error."""
    costs = run(draw_paths(described, 150, 0)[0], rule).costs()["total_cost"][:, 30:-30].mean(axis=1)
    return costs.mean(), stats.sem(costs)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
        for name in KNOWN
        if KNOWN[name]["optimal"] and KNOWN[name]["family"] != "serial chain"
    ],
)
def test_the_published_optima(name):
    problem = Problem.opening(read_scenario(REFERENCE / "long_run" / f"{name}.toml"))
    assert solver.optimal_rule(problem).promise.long_run_bounds == approx([KNOWN[name]["cost"]] * 2, rel=4e-4)


@pytest.mark.parametrize(
    ("keys", "orders"),
    [
        ({"lost_sales": True, "shelf_life": 2, "waste_cost": 3, "unit_cost": 1, **OUTAGES}, [range(5)]),
        ({"lost_sales": True, "pack_size": 2, **CROSSING}, [[0, 2, 4]]),
        ({"lost_sales": True, "lead_time": 2, "minimum_order": 3, "setup_cost": 2}, [[0, 3, 4, 5]]),
        ({"shelf_life": 1, "lead_time": 1, "unit_cost": 2}, [range(5)]),
        ({"shelf_life": 3, "waste_cost": 4, "minimum_order": 4}, [[0, 4, 5, 6]]),
        ({"lead_time": 2, "setup_cost": 3}, [range(8)]),
        (
            {
                "lost_sales": True,
                "sources": [Source(lead_time=2, **OUTAGES), Source(unit_cost=2, lead_time=1)],
            },
            [range(4), range(3)],
        ),
        (
            {
                "lost_sales": True,
                "sources": [Source(lead_time=1, capacity=1), Source(unit_cost=1, lead_time=1)],
            },
            [range(2), range(3)],
        ),
    ],
    ids=range(8),
)
def test_a_mix_of_features_costs_what_a_linear_programme_says_and_replays_so(keys, orders):
    described = steady(**keys)
    rule = solver.optimal_rule(Problem.opening(described))
    best = least_cost(described.system, CHANCES, orders, 8, 0 if keys.get("lost_sales") else 6)
    assert rule.promise.long_run_bounds == approx([best, best], rel=1e-4)
    cost, error = replayed(described, rule)
    assert cost == approx(best, abs=3.5 * error)


@pytest.mark.parametrize(("keys", "covered"), [({"review_period": 2}, [1, 2]), ({"lead_time": 40}, [41])])
def test_with_backlog_it_is_the_best_base_stock_level(keys, covered):
    def cost(level, periods):
        return stats.poisson(3 * periods).expect(lambda d: np.maximum(level - d, 9 * (d - level)))

    best = min(
        np.mean([cost(level, n) for n in covered]) for level in range(3 * covered[-1], 3 * covered[-1] + 20)
    )
    bounds = solver.optimal_rule(Problem.opening(steady(Poisson(mean=3), **keys))).promise.long_run_bounds
    assert bounds == approx([best, best], rel=1e-4)


def test_continuous_demand_goes_on_a_grid_and_the_rule_still_orders_up_to_one_level():
    described = steady(Normal(mean=100, sd=20), 4, whole_units=False)
    problem = Problem.opening(described)
    rule = solver.optimal_rule(problem)
    assert rule.promise.long_run_bounds[1] == approx(10 * 20 * stats.norm.pdf(stats.norm.ppf(0.9)), rel=2e-3)
    assert any("counts in steps of" in note for note in problem.notes.counts)
    ledger = simulate(described, rule, [93.3, 900.7, 101.9, 0])
    assert (ledger.stock + ledger.demand)[0] == approx([125.6] * 4, abs=0.5)


def test_whole_orders_for_a_demand_that_is_not_whole_replay_at_their_cost():
    described = steady(Normal(mean=5, sd=0.7))
    rule = solver.optimal_rule(Problem.opening(described))
    assert replayed(described, rule)[0] == approx(rule.promise.long_run_bounds[1], rel=0.015)


def test_a_first_grid_that_is_too_tight_is_widened_or_else_said_to_be(monkeypatch):
    monkeypatch.setattr(Reach, "of", lambda grid, tail: Reach(0, 8, (4,)))
    optimum._solve.cache_clear()
    described = steady(Poisson(mean=5), 77, lost_sales=True, lead_time=2)
    assert solver.optimal_rule(Problem.opening(described)).promise.long_run_bounds[1] == approx(
        6.0936, rel=1e-4
    )
    problem = Problem.opening(described)
    assert solver.optimal_rule(problem, 600).promise.long_run_bounds[1] > 6.5
    assert any("presses against the limit" in note for note in problem.notes.counts)
    optimum._solve.cache_clear()


def test_solve_gives_the_bounds_and_the_rule_in_words():
    solved = simengine.solve(steady(Poisson(mean=10), 20, setup_cost=64, unit_cost=2), "optimal")
    low, cost, high = (solved.values[f"long_run_{key}"] for key in ("lower_bound", "cost", "upper_bound"))
    assert low <= cost <= high
    assert cost == approx(35.022 + 2 * 10, abs=1e-3)
    assert solved.summary()["rule"][0] == "order up to 40 if at or below 6"


def test_nothing_is_ordered_that_would_arrive_after_the_end():
    described = steady(periods=6, lead_time=2)
    ordered = simulate(described, solver.optimal_rule(Problem.opening(described)), [2] * 6).ordered[0]
    assert (ordered > 0).tolist() == [True] * 4 + [False] * 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lost_sales": True, "lead_time": 30}, r"over 10\^\d+ pairs .* use projected-stock"),
        ({"shelf_life": 365, "demand": Poisson(mean=50)}, "use projected-stock"),
        ({"sources": [Source(lead_time=900), Source(unit_cost=1)]}, "use dual-index"),
        ({"demand": Gamma(mean=[1, 2] * 150, sd=1)}, "demand that stays the same"),
        ({"unit_cost": [1, 2] * 150}, "but unit_cost changes"),
        ({"demand": Autocorrelated(mean=9, sd=2, correlation=0.5)}, "independent"),
        ({"holding_cost": 1e-15, "setup_cost": 9}, "too many pairs"),
        ({"outage_probability": 0.1, "outage_length": 1e9}, "too many pairs"),
        ({"shelf_life": 10**6}, "use projected-stock"),
        ({"maximum": 9}, "stock limits; use affine"),
        ({"commitment": Commitment(over_cost=1)}, "a contract"),
        ({"holding_cost": 0}, "give a holding_cost"),
        ({"shortage_cost": 0}, "give a shortage_cost"),
        ({"capacity": 1}, "backlog grows for ever"),
        ({"capacity": 9, "pack_size": 5, "demand": Poisson(mean=6)}, "backlog grows for ever"),
        ({"floor": 1}, "stock grows for ever"),
        ({"lost_sales": True, "order_after_demand": True}, "with order_after_demand"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_it_cannot_solve_is_refused_before_any_iteration(monkeypatch, keys, message):
    monkeypatch.delattr(optimum, "iterate")
    assert not solver.has_optimal_rule(Problem.opening(steady(**keys)))
    with pytest.raises(UnsuitedError, match=message):
        simengine.solve(steady(**keys), "optimal")


def test_a_history_and_a_bad_limit_are_refused():
    with pytest.raises(UnsuitedError, match="on a history use auto"):
        simengine.backtest(sales(), "optimal")
    with pytest.raises(InputError, match="most_states must be"):
        simengine.solve(steady(), "optimal,most_states=many")


@pytest.mark.parametrize("shelf", [Shelf(0, -2, 4), Shelf(1, -3, 4), Shelf(3, 0, 5), Shelf(4, -2, 3)])
def test_each_state_of_the_shelf_is_found_at_its_own_place(shelf):
    assert shelf.place(shelf.states).tolist() == list(range(shelf.size))
