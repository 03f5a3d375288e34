"""What is particular to each policy. Their shared properties are in tests/testing."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simengine
from policies.affine import Affine
from policies.auto import Auto
from scenarios import Normal
from simengine import Forecast, solver
from simengine.contract import Problem
from simengine.programs.backends import Backend
from simengine.solver.rules import closed_form
from tests.support import public_data, sales, scenario


def test_the_spreadsheet_rule():
    history = sales(items=1).assign(quantity=lambda frame: frame["quantity"] + 0.25)
    stock = pd.DataFrame({"item": ["A000"], "on_hand": [3]})
    recent = history["quantity"][-12:]
    level = 3 * recent.mean() + stats.norm.ppf(0.9) * np.sqrt(3) * recent.std()
    orders = simengine.plan(history, stock, "spreadsheet", lead_time=2).orders
    assert orders["order"][0] == pytest.approx(level - 3)


@pytest.mark.parametrize("policy", ["affine", "sparse-ldr", "pap", "dro", "advance-purchase"])
@pytest.mark.parametrize("terms", [{"lead_time": 0}, {"lead_time": 2, "shortage_cost": 3}])
def test_closed_forms_equal_the_solver(monkeypatch, policy, terms):
    history = sales(items=2, periods=30).assign(quantity=lambda frame: frame["quantity"] + 0.25)
    quick = simengine.backtest(history, policy, **terms).ledger["ordered"]
    for module in (closed_form, solver):
        monkeypatch.setattr(module, "is_plain", lambda *_, **__: np.zeros(1, dtype=bool))
    solved = simengine.backtest(history, policy, **terms).ledger["ordered"]
    assert list(solved) == pytest.approx(list(quick), abs=0.02)


@pytest.mark.parametrize("shortage_cost", [0.5, 2.3, 3, 9])
def test_the_closed_form_under_a_capacity_equals_the_lp(monkeypatch, shortage_cost):
    random, lanes = np.random.default_rng(0), 60
    terms = scenario(7, holding_cost=1, shortage_cost=shortage_cost, lead_time=1, capacity=22).terms()
    forecast = Forecast(
        random.uniform(10, 30, (lanes, 7)), random.uniform(1, 9, (lanes, 7)), nonnegative=True
    )
    problem = Problem.of(
        terms, forecast, random.uniform(10, 60, lanes), np.zeros((1, 0)), span=1, rolling=True, lanes=lanes
    )
    orders, solved = closed_form.closed_form(problem, solver.box_set(problem))
    monkeypatch.setattr(closed_form, "is_plain", lambda *_, **__: np.zeros(1, dtype=bool))
    assert orders[solved] == pytest.approx(Affine().plan(problem).intercepts[solved, 0, 0], abs=1e-4)
    assert ((orders > 0) & (orders < 22))[solved].sum() > 5


@pytest.mark.parametrize("lead_time", [0, 1, 3])
def test_a_plain_catalogue_needs_no_solver(monkeypatch, lead_time):
    monkeypatch.delattr(Backend, "minimise")
    assert simengine.backtest(sales(), lead_time=lead_time).failures.empty


@pytest.mark.parametrize("ambiguity", ["nonnegative", "uncorrelated"])
def test_dro_backtests_with_either_extension(ambiguity):
    history = sales(items=1, periods=15, level=3)
    result = simengine.backtest(history, ["dro", f"dro,ambiguity={ambiguity}"], window=3)
    assert result.failures.empty
    assert result.summary()["fill_rate"].min() > 0.6


@pytest.mark.parametrize("size", [1e-3, 1e9])
def test_the_s_s_grid_adapts_to_the_size_of_demand(size):
    def solved(size):
        demand = Normal(mean=100 * size, sd=20 * size)
        described = scenario(8, demand, holding_cost=1, shortage_cost=20, unit_cost=2, setup_cost=300 * size)
        return simengine.solve(described, "s-S").values["expected_cost"] / size

    assert solved(size) == pytest.approx(solved(1), rel=1e-6)


def test_an_approximation_is_said():
    result = simengine.backtest(
        sales(), ["affine", "base-stock"], lost_sales=True, setup_cost=1, test_periods=2
    )
    notes = "\n".join(result.notes)
    assert "plans as if unmet demand were backlogged" in notes
    assert "ignores setup costs" in notes


def test_auto_follows_the_catalogue_unless_an_item_has_strong_evidence():
    costs = np.random.default_rng(0).uniform(9, 11, (3, 40, 60))
    costs[1] -= 1
    costs[2, 7] -= 8
    assert Auto().choose(costs).tolist() == [1] * 7 + [2] + [1] * 32


def test_auto_chooses_on_the_training_periods_only():
    history = sales(items=12, periods=60)
    changed = history.assign(quantity=history["quantity"].where(history["date"] < "2024-05-01", 0))
    first, second = (simengine.backtest(frame, "auto") for frame in (history, changed))
    assert first.items["chosen"].equals(second.items["chosen"])
    assert any("auto: chose" in note for note in first.notes)


@pytest.mark.slow
def test_auto_beats_the_spreadsheet_on_public_data():
    names = ["carparts", "vn2_week0_sales", "pharma_salesdaily", "norway_cars_by_make", "walmart_store_sales"]
    ratios = [
        1 - simengine.backtest(public_data(f"{name}.csv"), "auto").summary()["saving"][0] for name in names
    ]
    assert max(ratios) <= 1
    assert stats.gmean(ratios) <= 0.75
