"""Items that sell one of two quantities. Histories are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import simengine
from simengine.forecast.outlook import Outlook
from simengine.forecast.smoothing import Pool
from simengine.forecast.two_point import Prior, TwoPoints
from simengine.model.history import Calendar
from tests.support import history_of

IS_HIGH = np.random.default_rng(0).random((12, 60)) < 0.2
IS_HIGH[:, 0] = True


def outlook_of(demand):
    demand = np.array(demand, dtype=float)
    lengths = np.full(len(demand), demand.shape[1])
    return Outlook.smoothed(demand, lengths, Pool.of(demand, lengths, Calendar(), 2), 2, 0, 2)


@pytest.mark.parametrize("cover", [1, 4])
def test_the_number_of_high_periods_is_beta_binomial(cover):
    low, high, periods, highs = (np.array([[value]]) for value in (2.5, 40.0, 30.0, 6.0))
    law = TwoPoints(low, high, periods, highs, holds=np.array([[True]]))
    totals, beyond = law.totals(cover, prior=np.array([[1.5, 7]]))
    count = np.arange(cover + 1)
    assert_allclose(totals[0], 40 * count + 2.5 * (cover - count))
    assert_allclose(beyond[0], stats.betabinom(cover, 6 + 1.5, 24 + 7).sf(count), atol=1e-12)


@pytest.mark.parametrize(("low", "high"), [(0, 24), (3, 30), (0.1, 0.7), (1234.56, 98765.4)])
def test_two_quantities_are_recognised_whole_or_not_and_unknown_periods_are_not_counted(low, high):
    demand = np.where(IS_HIGH, high, low).astype(float)
    demand[:, 50:55] = np.nan
    law = TwoPoints.of(outlook_of(demand))
    assert law.holds[-1].all()
    assert (law.periods[-1] == 55).all()
    assert law.highs[-1].tolist() == (demand == high).sum(axis=1).tolist()


def test_a_third_quantity_ends_the_law_and_a_slow_mover_never_has_it():
    demand = np.array([24 * IS_HIGH[0], IS_HIGH[1]], dtype=float)
    demand[0, 50] = 23
    holds = TwoPoints.of(outlook_of(demand)).holds
    assert holds[50, 0]
    assert not holds[51:, 0].any()
    assert not holds[:, 1].any()


def test_the_law_is_believed_of_pallets_but_not_of_lumpy_items_that_have_sold_once():
    lumps = IS_HIGH * np.random.default_rng(1).integers(2, 99, IS_HIGH.shape)
    assert np.isfinite(Prior.of([outlook_of(24 * IS_HIGH)]).sightings[-1])
    assert np.isinf(Prior.of([outlook_of(lumps)]).sightings).all()


@pytest.mark.parametrize(("low", "high"), [(0, 24), (0.3, 2.7)])
def test_an_order_covers_one_high_period_and_nothing_between_two_totals(low, high):
    """Of two periods, one or more are high 36 times in 100, and both 4 times."""
    history = history_of(np.where(IS_HIGH, high, low), "month")
    stock = pd.DataFrame({"item": history.items, "on_hand": 0})
    orders = simengine.plan(history, stock, "newsvendor", lead_time=1, service_level=0.85, jobs=1).orders
    assert_allclose(orders["order"], low + high, rtol=1e-6)
    assert orders["stockout_risk"].mean() == pytest.approx(IS_HIGH.mean() ** 2, rel=0.25)
