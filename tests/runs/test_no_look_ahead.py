"""An order rests on the past and on the drivers that its plan can see. Histories are synthetic."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import simengine
from simengine.forecast.built_in import Lessons, Sales
from simengine.model.history import Drivers
from tests.support import history_of

PERIODS, TESTED, WINDOW = 44, 8, 4
FIRST = PERIODS - TESTED
CHANGES = ("demand", "silence", "mask", "bulk order", "return", "drivers")


def shop(items):
    """Promoted items with stock-outs and bulk orders. Every fourth sells a pallet or nothing.

    Others sell fractions, so that no rounding of their orders can hide a small leak.
    """
    random = np.random.default_rng(0)
    promotion = random.random((items, PERIODS + WINDOW)) < 0.2
    demand = random.poisson(random.uniform(5, 60, (items, 1)) * (1 + promotion[:, :PERIODS])).astype(float)
    demand[::2] *= 0.73
    demand[3::4] = 24 * (random.random(demand[3::4].shape) < 0.3)
    promotion[0, 19:22], promotion[1, FIRST : FIRST + 3] = False, False
    demand[0, 20] = demand[1, FIRST + 1] = 3000
    history = history_of(demand).without(random.random(demand.shape) < 0.04)
    return replace(history, drivers=Drivers(("promotion",), promotion[None].astype(float)))


def changed(history, changes, items, period):
    """From `period` on; the drivers from the first period that its plan cannot see.

    Some item must be left as it is: a silence of the whole catalogue is read as the end of its records.
    """
    demand, is_unknown = history.demand.copy(), history.is_unknown.copy()
    drivers = history.drivers.values.copy()
    if "demand" in changes:
        demand[items, period:] = 2 * demand[items, period:] + 7
    if "silence" in changes:
        demand[items, period:-1] = 0
    if "mask" in changes:
        is_unknown[items, period:-1] = ~is_unknown[items, period:-1]
    if "bulk order" in changes:
        demand[items, period] = 3000
    if "return" in changes:
        demand[items, period + 1] = -3000
    if "drivers" in changes:
        drivers[:, items, period + WINDOW :] = 5 - 4 * drivers[:, items, period + WINDOW :]
    demand[is_unknown] = 0
    return replace(history, demand=demand, is_unknown=is_unknown, drivers=Drivers(("promotion",), drivers))


def ledger_of(history, policies, **options):
    options = {"test_periods": TESTED, "lead_time": 1, "window": WINDOW, "jobs": 1} | options
    return simengine.backtest(history, list(policies), **options).ledger


def orders_of(history, policies, **options):
    """(policies and items, test periods)"""
    ledger = ledger_of(history, policies, **options)
    return ledger.pivot(index=["policy", "item"], columns="period", values="ordered").to_numpy()


@cache
def unchanged_orders(items, policies, **options):
    return orders_of(shop(items), policies, **options)


def assert_only_later_orders_change(items, policies, changes, whose, period, **options):
    before = unchanged_orders(items, policies, **options)
    after = orders_of(changed(shop(items), changes, whose, period), policies, **options)
    placed = period - FIRST + 1
    assert np.array_equal(before[:, :placed], after[:, :placed])
    return not np.array_equal(before, after)


def lessons_of(history, cover=2):
    evidence = np.where(history.is_unknown, np.nan, history.demand)
    sales = Sales(evidence, history.lengths, history.drivers.values)
    return sales, Lessons.of(sales, history.calendar, cover, np.full(len(evidence), cover), FIRST)


def figures_of(lessons, sales):
    """(origins from the first order, items, figures): means, sds and two quantiles of the total."""
    means, sds, shapes = lessons.forecast(sales, 2, FIRST, WINDOW)
    quantiles = [
        shapes.at(row).quantile(mean[:, :2].sum(axis=1), np.hypot(*sd[:, :2].T), np.array([[0.5], [0.99]])).T
        for row, (mean, sd) in enumerate(zip(means, sds, strict=True))
    ]
    return np.concatenate([means, sds, quantiles], axis=-1)


@pytest.fixture(scope="module")
def learned():
    return lessons_of(shop(32))


@settings(max_examples=4)
@example(changes=set(CHANGES), whose={0, 1}, period=FIRST)
@given(
    changes=st.sets(st.sampled_from(CHANGES), min_size=1),
    whose=st.sets(st.integers(0, 3), min_size=1, max_size=3),
    period=st.integers(FIRST, PERIODS - 2),
)
def test_nothing_that_comes_later_changes_an_order(changes, whose, period):
    assert_only_later_orders_change(4, ("base-stock",), changes, sorted(whose), period)


@pytest.mark.parametrize("period", [FIRST, pytest.param(FIRST + 2, marks=pytest.mark.slow)])
def test_autos_choice_and_orders_rest_on_the_past_alone(period):
    assert assert_only_later_orders_change(4, ("auto",), {"demand", "mask", "drivers"}, [0, 1, 3], period)


def test_a_price_cut_beyond_the_window_does_not_decide_whether_an_earlier_peak_was_an_outlier():
    demand = np.random.default_rng(0).poisson(50, (1, 60))
    demand[0, 5] = 500
    price = np.where(np.arange(60) == 5, 8.0, 10.0)
    cut_for_good = np.where(np.arange(60) >= 20 + WINDOW, 8.0, price)
    before, after = (
        orders_of(
            replace(history_of(demand), drivers=Drivers(("price",), prices[None, None])),
            ["newsvendor"],
            test_periods=40,
        )
        for prices in (price, cut_for_good)
    )
    assert before[0, 0] == after[0, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "period"),
    [({"demand", "drivers"}, FIRST), ({"bulk order", "return"}, FIRST + 1), ({"mask", "silence"}, FIRST + 2)],
)
def test_with_trees_a_change_moves_later_orders_only(changes, period, learned):
    _, lessons = learned
    assert lessons.effects.trees.models and lessons.tails.trees.models
    assert assert_only_later_orders_change(32, ("base-stock", "auto"), changes, slice(0, None, 3), period)


@pytest.mark.slow
def test_levels_that_are_tuned_for_lost_sales_rest_on_the_past_alone():
    assert assert_only_later_orders_change(4, ("base-stock",), CHANGES, [0, 2], FIRST + 1, lost_sales=True)


def test_the_trees_and_pooled_errors_of_an_origin_have_seen_nothing_after_it(learned):
    sales, lessons = learned
    fitted_at = lessons.tails.trees.models.keys() & lessons.effects.trees.models.keys()
    assert fitted_at
    # A leak shows best at an origin at which both models are fitted anew.
    period = max((origin for origin in fitted_at if FIRST <= origin <= PERIODS - 2), default=FIRST)
    other_sales, other_lessons = lessons_of(changed(shop(32), {"demand", "drivers"}, slice(1, None), period))
    before, after = figures_of(lessons, sales), figures_of(other_lessons, other_sales)
    row = period - FIRST
    assert np.array_equal(before[: row + 1], after[: row + 1])
    # The first item's own figures are the same, so it learns this from the others.
    assert not np.array_equal(before[row + 2, 0], after[row + 2, 0])


@pytest.mark.parametrize("items", [[0], [3], [30, 7, 2]])
def test_an_items_forecast_has_the_same_bits_in_any_batch(learned, items):
    sales, lessons = learned
    assert np.array_equal(figures_of(lessons, sales.select(items)), figures_of(lessons, sales)[:, items])


@pytest.mark.slow
def test_orders_that_rest_on_trees_depend_on_neither_batches_nor_jobs():
    policies = ("base-stock", "auto")
    assert np.array_equal(orders_of(shop(32), policies, batch_size=7, jobs=2), unchanged_orders(32, policies))


@pytest.mark.parametrize("named_as", ["driver", pytest.param("drivers", marks=pytest.mark.slow)])
def test_a_columns_future_counts_only_if_it_is_named_as_a_driver(named_as):
    dates = pd.date_range("2024-01-01", periods=PERIODS, freq="7D")
    promotion = np.isin(np.arange(PERIODS), [2, 7, 9, 15, 19, 26, 28, 33])
    quantity = np.random.default_rng(0).poisson(50 + 100 * promotion)

    def first_order(is_coming, is_named):
        flags = (promotion | is_coming & (np.arange(PERIODS) == FIRST + 1)).astype(int)
        rows = pd.DataFrame({"item": "a", "date": dates, "quantity": quantity, "promotion": flags})
        naming = {"driver": "promotion", "drivers": rows.drop(columns="quantity")}
        options = {named_as: naming[named_as]} if is_named else {}
        return ledger_of(rows, ["newsvendor"], **options)["ordered"].iloc[0]

    assert first_order(is_coming=True, is_named=False) == first_order(is_coming=False, is_named=False)
    assert first_order(is_coming=True, is_named=True) > first_order(is_coming=False, is_named=True) + 50
