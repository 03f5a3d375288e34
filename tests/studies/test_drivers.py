"""Orders that know of promotions, on small files. Histories are synthetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simengine
from simengine.model.history import Drivers
from tests.support import history_of

PERIODS = 80
SLOW = pytest.mark.slow


def promoted(items, factor, coming=(0, 0), seed=0):
    """Poisson demand of 50 a week, times `factor` in a promotion. `coming` follows the last week."""
    random = np.random.default_rng(seed)
    promotion = random.random((items, PERIODS)) < 0.15
    history = history_of(random.poisson(np.where(promotion, 50 * factor, 50)))
    values = np.hstack([promotion, np.broadcast_to(coming, (items, np.shape(coming)[-1]))], dtype=float)
    return replace(history, drivers=Drivers(("promotion",), values[None]))


def plan(history, **options):
    stock = pd.DataFrame({"item": history.items, "on_hand": 0})
    return simengine.plan(history, stock, "newsvendor", lead_time=1, service_level=0.9, jobs=1, **options)


def weight_in(result):
    (note,) = (note for note in result.notes if "the forecast with promotion has a weight of" in note)
    return int(note.partition("%")[0].split()[-1]) / 100


@pytest.mark.parametrize("items", [1, pytest.param(3, marks=SLOW), pytest.param(10, marks=SLOW)])
def test_the_order_before_a_promotion_that_triples_demand_rises_as_it_should(items):
    quiet, busy = (plan(promoted(items, 3, coming)) for coming in ([0, 0], [0, 1]))
    quiet_order, busy_order = (result.orders["order"].mean() for result in (quiet, busy))
    best_quiet, best_busy = stats.poisson([100, 200]).ppf(0.9)
    assert busy_order - quiet_order == pytest.approx(best_busy - best_quiet, rel=0.2)
    assert busy_order == pytest.approx(best_busy, rel=0.15)
    assert weight_in(busy) > 0.8
    assert busy.warnings == ()


@SLOW
@pytest.mark.parametrize("items", [1, 3, 10])
@pytest.mark.parametrize(("factor", "most"), [(1, 1.08), (3, 0.5)])
def test_a_useless_driver_costs_little_and_a_real_one_halves_the_cost(items, factor, most):
    def cost(history):
        return simengine.backtest(history, ["newsvendor"], jobs=1).summary()["operating_cost"].iloc[0]

    histories = [promoted(items, factor, seed=seed) for seed in range(3 if items == 1 else 1)]
    blind = [replace(history, drivers=None) for history in histories]
    assert sum(map(cost, histories)) < most * sum(map(cost, blind))


def test_an_item_whose_coming_values_are_missing_is_named_and_planned_as_without_drivers():
    history = promoted(2, 3, coming=[[np.nan, np.nan], [1, 1]])
    result, blind = plan(history), plan(replace(history, drivers=None))
    demand = result.orders.set_index("item")["lead_time_demand"]
    assert demand["A0"] == pytest.approx(blind.orders.set_index("item")["lead_time_demand"]["A0"])
    assert demand["A1"] == pytest.approx(300, rel=0.15)
    (warning,) = result.warnings
    assert warning.item == "A0"
    assert "the coming values of the driver 'promotion' are missing" in warning.text
    assert not any("weight" in note for note in blind.notes)


def test_a_users_forecasts_are_not_bent_by_drivers():
    dates = pd.date_range("2024-01-01", periods=PERIODS + 12, freq="7D")
    own = pd.DataFrame({"item": "A0", "cutoff": dates[PERIODS - 1], "ds": dates[PERIODS:], "forecast": 70})
    result = plan(promoted(1, 3, coming=[1, 1]), forecasts=own)
    assert result.orders["lead_time_demand"].tolist() == [140]
    assert any("promotion serve only where they are missing" in note for note in result.notes)


def with_events(items, lifts, coming, **drivers):
    """Poisson demand of 50 a week. All items share the events: by week, their value and their factor."""
    values, factors = np.zeros(PERIODS + 2), np.ones(PERIODS)
    for week, (value, factor) in lifts.items():
        values[week], factors[week] = value, factor
    values[PERIODS:] = coming
    history = history_of(np.random.default_rng(0).poisson(50 * factors, (items, PERIODS)))
    return replace(history, drivers=Drivers(("promotion",), np.tile(values, (1, items, 1)), **drivers))


@pytest.mark.parametrize("items", [5, pytest.param(1, marks=SLOW), pytest.param(30, marks=SLOW)])
@pytest.mark.parametrize("weeks", [[20], pytest.param([20, 55], marks=SLOW)])
def test_an_event_that_was_seen_once_or_twice_is_counted_once(items, weeks):
    result = plan(with_events(items, dict.fromkeys(weeks, (1, 3)), coming=1))
    assert result.orders["order"].mean() == pytest.approx(300, rel=0.2)


@pytest.mark.parametrize(("label", "demand"), [(2, 120), pytest.param(3, 250, marks=SLOW)])
def test_labels_have_no_order(label, demand):
    kinds = [(1, 4), (2, 1.2), (3, 2.5)]
    lifts = {week: kinds[week % 3] for week in range(5, 75, 5)}
    result = plan(with_events(2, lifts, label, labelled=frozenset({"promotion"})))
    assert result.orders["lead_time_demand"].mean() == pytest.approx(demand, rel=0.15)


def test_a_coming_value_far_outside_the_past_range_is_named():
    (warning,) = plan(promoted(2, 3, coming=[[0, 2], [0, 20]])).warnings
    assert warning.item == "A1"
    assert "20 against 0 to 1" in warning.text


def test_a_long_promotion_that_ends_today_is_not_carried_forward():
    weeks = [*range(15, 21), *range(40, 46), *range(PERIODS - 6, PERIODS)]
    result = plan(with_events(3, dict.fromkeys(weeks, (1, 3)), coming=0))
    assert result.orders["lead_time_demand"].mean() == pytest.approx(100, rel=0.2)
