"""Bulk orders are found, and lumpy demand is left alone. All histories are synthetic."""

from dataclasses import replace

import numpy as np
import pytest

from simengine.forecast.outliers import outliers
from simengine.model.history import Drivers
from simengine.runs.screening import Screening
from tests.support import history_of


def steady(items, periods, seed=0):
    return np.random.default_rng(seed).normal(100, 12, (items, periods)).round()


def found(demand, first=None, unit="week"):
    history = history_of(demand, unit)
    return [tuple(cell) for cell in np.argwhere(outliers(history, first or history.periods)).tolist()]


@pytest.mark.parametrize("tested", [False, True])
@pytest.mark.parametrize(
    ("unit", "periods", "season"), [("month", 36, 12), ("week", 104, 52), ("day", 140, 7)]
)
def test_bulk_orders_are_found_at_any_place_in_a_season(unit, periods, season, tested):
    demand = (steady(8, periods) * (1 + 0.4 * np.sin(2 * np.pi * np.arange(periods) / season))).round()
    planted = [(0, 0), (1, periods - 1), (2, 3 * season // 4), (3, periods - 5)]
    for cell, times in zip(planted, (5, 5, 6, 50), strict=True):
        demand[cell] *= times
    assert found(demand, periods * 2 // 3 if tested else None, unit) == planted


LAWS = {
    "lognormal": lambda random, shape: (30 * random.lognormal(0, 1, shape)).round(),
    "negative binomial": lambda random, shape: random.negative_binomial(0.5, 0.025, shape),
    "two-point": lambda random, shape: np.where(random.random(shape) < 0.02, 200, 10),
    "intermittent": lambda random, shape: (random.random(shape) < 0.2) * random.geometric(0.2, shape),
}


@pytest.mark.parametrize("law", LAWS)
def test_heavy_tails_are_seldom_taken_for_bulk_orders(law):
    assert len(found(LAWS[law](np.random.default_rng(0), (400, 104)))) <= 8


PEAKS = {
    "a year apart": lambda demand: demand[0].put([20, 73], [600, 450]),
    "shared": lambda demand: demand[:4, 20].fill(600),
    "raised neighbours": lambda demand: demand[0].put([19, 20, 21], [260, 700, 240]),
    "a launch": lambda demand: demand[0].put(range(21), [0] * 20 + [700]),
    "a new level": lambda demand: demand[0, 20:].fill(600),
}


@pytest.mark.parametrize("kind", PEAKS)
def test_real_peaks_are_left_alone(kind):
    demand = steady(6, 104)
    PEAKS[kind](demand)
    demand[5, 40] = 600
    assert found(demand) == [(5, 40)]


def test_a_new_level_in_the_test_loses_only_its_first_period_and_is_not_named():
    demand = steady(1, 60)
    demand[0, 45:] *= 6
    assert found(demand, first=40) == [(0, 45)]
    assert not Screening(history_of(demand), 40).warnings()


def test_a_promotion_is_no_bulk_order():
    demand, promoted = steady(6, 40), np.zeros((1, 6, 44))
    demand[:2, 20], promoted[0, 0, 20] = 900, 1
    history = replace(history_of(demand), drivers=Drivers(("promotion",), promoted))
    assert np.argwhere(outliers(history, 40)).tolist() == [[1, 20]]


def test_a_huge_return_is_found_but_not_the_return_of_an_ordinary_sale():
    demand = steady(3, 40)
    demand[0, 10], demand[1, 10], demand[2, 10:12] = -900, -110, (5100, -4900)
    assert found(demand) == [(0, 10), (2, 10), (2, 11)]


@pytest.mark.parametrize("unit", ["day", "week", "month"])
def test_later_demand_never_changes_the_evidence(unit):
    random, first, hidden = np.random.default_rng(0), 60, 0

    def draw():
        demand = steady(12, 90, random.integers(99)) * random.choice(
            [1, 8, -6], (12, 90), p=[0.98, 0.015, 0.005]
        )
        start = random.integers(40, 85)
        demand[0, start : start + 5] = 0
        return demand

    for cut in range(first, 90, 3):
        demand = draw()
        changed = np.hstack([demand[:, :cut], draw()[:, cut:] + 0.5])
        before, after = (
            Screening(history_of(each, unit), first).evidence[:, :cut] for each in (demand, changed)
        )
        np.testing.assert_array_equal(before, after)
        hidden += np.isnan(before[:, first:]).sum()
    assert hidden


def test_a_large_catalogue_has_its_largest_named_and_the_rest_counted():
    demand = steady(300, 52)
    demand[np.arange(100), np.arange(100) % 52] = 1000 + np.arange(100)
    warnings = Screening(history_of(demand), 52).warnings()
    assert [warning.item for warning in warnings] == [*(f"A{item}" for item in range(99, 59, -1)), None]
    assert "1,099 in the week of 2024-11-25" in warnings[0].text
    assert "60 more" in warnings[-1].text


@pytest.mark.parametrize(
    ("driver", "sale", "is_bulk"),
    [
        (np.where(np.arange(40) < 30, 2.99, 3.09), 900, True),
        (np.where(np.arange(40) % 5 == 0, 1, 0), 350, False),
        (np.where(np.arange(40) % 5 == 0, 1, 0), 900, True),
        (np.where(np.arange(40) == 35, 1, 0), 2000, False),
        (np.where(np.arange(40) == 35, 1, 0), 9000, True),
    ],
)
def test_a_driver_explains_only_what_its_move_may_bring(driver, sale, is_bulk):
    demand = steady(6, 40)
    demand[0, 35] = sale
    history = replace(history_of(demand), drivers=Drivers(("driver",), np.tile(driver * 1.0, (1, 6, 1))))
    assert np.argwhere(outliers(history, 40)).tolist() == [[0, 35]] * is_bulk


@pytest.mark.parametrize("first", [20, 40])
def test_a_larger_bulk_order_does_not_hide_a_smaller(first):
    demand = steady(6, 40)
    demand[2, [10, 30]] = 20_000, 2000
    assert found(demand, first) == [(2, 10), (2, 30)]
