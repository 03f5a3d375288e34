"""The stock-out risk that a plan states. Histories are synthetic, and of known law."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simengine
from benchmarks.risk import LAWS, risks
from simengine import Source, Stock, System
from simengine.model.history import SEASON_LENGTHS
from tests.support import history_of

SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("law", "risk"),
    [
        pytest.param(law, risk, marks=() if (law, risk) == ("lognormal", 0.01) else SLOW)
        for law in ("smooth", "lumpy", "two-point", "lognormal")
        for risk in (0.1, 0.01)
    ],
)
def test_the_true_risk_is_within_half_again_of_the_stated_one(law, risk):
    stated, true = risks(LAWS[law], 1 - risk, items=200, periods=104, lead_time=1, seed=1)
    assert stated / 1.5 < true < 1.5 * stated
    assert stated <= risk
    # The totals of two-point items rise in steps, so their risk may stay far below the target.
    assert law == "two-point" or stated > 0.8 * risk


def planned(law, periods_on_hand=0, **options):
    random = np.random.default_rng(0)
    history = history_of(LAWS[law](random, np.tile(random.lognormal(3, 0.7, (8, 1)) + 1, 40)))
    on_hand = (periods_on_hand * history.demand.mean(axis=1)).round()
    stock = pd.DataFrame({"item": history.items, "on_hand": on_hand})
    return simengine.plan(history, stock, jobs=1, **options).orders


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize(
    ("law", "lead_time", "periods_on_hand", "service"),
    [
        ("lumpy", 1, 0, 0.95),
        pytest.param("smooth", 3, 3, 0.9, marks=SLOW),
        pytest.param("smooth", 2, 0, 0.99, marks=SLOW),
        pytest.param("lognormal", 3, 1, 0.98, marks=SLOW),
        pytest.param("two-point", 2, 1, 0.95, marks=SLOW),
        pytest.param("slow", 0, 0, 0.9, marks=SLOW),
    ],
)
def test_every_item_meets_a_stated_service_level(law, lead_time, periods_on_hand, service, lost_sales):
    orders = planned(law, periods_on_hand, lead_time=lead_time, service_level=service, lost_sales=lost_sales)
    assert orders["stockout_risk"].max() <= 1 - service + 1e-6
    assert orders["stockout_risk"].max() > 0


@SLOW
def test_only_an_item_with_a_service_level_is_taken_out_of_autos_choice():
    table = pd.DataFrame({"item": ["A2"], "service_level": [0.99]})
    orders = planned("smooth", item_table=table).set_index("item")
    assert orders.index[orders["policy"] == "newsvendor"].tolist() == ["A2"]
    assert orders["stockout_risk"]["A2"] <= 0.01 < orders["stockout_risk"].drop("A2").min()


@SLOW
def test_with_a_setup_cost_a_service_level_only_states_the_costs():
    system = System(stock=Stock(holding_cost=1), sources=[Source(lead_time=1, setup_cost=5000)])
    orders = planned("smooth", system=system, service_level=0.95)
    assert "newsvendor" not in set(orders["policy"])
    assert (orders["order"] > 1.5 * orders["lead_time_demand"]).all()


@pytest.mark.parametrize(("service", "order", "risk"), [(0.9, 10, 0.05), (0.99, 100, 0)])
def test_a_two_point_item_with_lost_sales_covers_a_whole_step(service, order, risk):
    history = history_of(np.where(np.random.default_rng(0).random((40, 80)) < 0.05, 100, 10))
    stock = pd.DataFrame({"item": history.items, "on_hand": 10})
    orders = simengine.plan(history, stock, service_level=service, lost_sales=True, jobs=1).orders
    assert orders["order"].median() == order
    assert orders["stockout_risk"].median() == pytest.approx(risk, abs=0.015)


@pytest.mark.parametrize(
    ("unit", "periods", "peak"), [("month", 35, [11]), pytest.param("week", 98, [46, 47, 48, 49], marks=SLOW)]
)
@pytest.mark.parametrize("options", [{}, {"service_level": 0.9}])
def test_the_order_before_a_yearly_peak_covers_it_and_no_more(unit, periods, peak, options):
    mean = np.where(np.isin(np.arange(periods + 2) % SEASON_LENGTHS[unit], peak), 300, 100)
    history = history_of(np.random.default_rng(0).poisson(mean[:periods], (10, periods)), unit)
    stock = pd.DataFrame({"item": history.items, "on_hand": 0})
    orders = simengine.plan(history, stock, jobs=1, **options).orders
    # A peak that was seen only once is not believed in full.
    least = 1 if periods > 2 * SEASON_LENGTHS[unit] else 0.85
    assert least < orders["order"].mean() / mean[periods:].sum() < 1.2


def weekly_plan(mean, items=8, **options):
    history = history_of(np.random.default_rng(0).poisson(mean, (items, len(mean))))
    return simengine.plan(history, pd.DataFrame({"item": history.items, "on_hand": 0}), jobs=1, **options)


def test_one_change_of_level_a_year_ago_is_no_heavy_tail():
    level = np.where(np.arange(120) < 60, 50, 100)
    history = history_of(np.random.default_rng(0).normal(level, 0.15 * level, (8, 120)))
    stock = pd.DataFrame({"item": history.items, "on_hand": 0})
    orders = simengine.plan(history, stock, lead_time=3, service_level=0.99, jobs=1).orders
    assert orders["order"].mean() == pytest.approx(stats.norm(400, 30).ppf(0.99), rel=0.15)


@pytest.mark.parametrize(
    ("periods", "factor", "warnings"), [(72, 4, 1), (72, 0.1, 1), (90, 4, 0), (124, 4, 0)]
)
def test_a_coming_season_that_was_seen_only_once_is_named(periods, factor, warnings):
    mean = np.where(np.isin(np.arange(periods) % 52, range(20, 28)), 100 * factor, 100)
    result = weekly_plan(mean, service_level=0.9)
    assert (
        sum("seen only once, around the week of 2024-05-20" in said.text for said in result.warnings)
        == warnings
    )
    assert len(result.warnings) == warnings


def test_demand_that_has_never_varied_gets_little_safety_stock():
    history, stock = history_of(np.full((1, 24), 300), "month"), pd.DataFrame({"item": ["A0"], "on_hand": 0})
    assert 900 <= simengine.plan(history, stock, lead_time=2, jobs=1).orders["order"].item() < 945
