import numpy as np
import pytest
from scipy import stats

from simengine import Forecast, Source, Stock, System
from simengine.scoring.projection import project
from tests.support import scenario

TWO_AHEAD = System(sources=(Source(lead_time=2),))


def outlook(on_hand, pipeline=(), orders=(0,), mean=(10, 20, 30, 99), sd=(2, 3, 6, 99), system=TWO_AHEAD):
    forecast = Forecast(np.array([mean], float), np.array([sd], float))
    return project(system, forecast, np.array([on_hand], float), np.array([pipeline]), np.array([orders]))


def test_stock_is_projected_with_what_arrives_in_time():
    found = outlook(on_hand=15, pipeline=[4, 0, 7, 500], orders=[40])
    assert found.lead_time_demand == 60
    assert found.projected_stock == 15 + 4 + 7 + 40 - 60


def test_a_slower_sources_order_is_no_cover():
    system = System(sources=(Source(lead_time=2), Source(lead_time=3), Source(lead_time=0)))
    assert outlook(0, orders=[40, 500, 5], system=system).projected_stock == 40 + 5 - 60


@pytest.mark.parametrize("risk", [0.01, 0.1, 0.7])
def test_the_risk_is_the_tail_of_a_gamma_with_the_forecasts_moments(risk):
    """Demand has mean 60 and variance 4 + 9 + 36."""
    supply = stats.gamma(a=60**2 / 49, scale=49 / 60).isf(risk)
    assert outlook(supply).stockout_risk == pytest.approx(risk)


def test_lumpy_demand_is_mostly_small():
    """With mean 1 and variance 2 the gamma is chi-squared with one degree of freedom."""
    found = outlook(1.959964**2, mean=[1], sd=[np.sqrt(2)], system=System())
    assert found.stockout_risk == pytest.approx(0.05)


def test_a_backlog_is_a_stock_out_for_sure():
    assert outlook(-0.2, mean=[0.1], sd=[1], system=System(whole_units=True)).stockout_risk == 1


def test_in_whole_units_the_last_unit_is_no_stock_out():
    """An exponential demand of mean 0.5 rounds to more than 1 from 1.5 on."""
    found = outlook(1, mean=[0.5], sd=[0.5], system=System(whole_units=True))
    assert found.stockout_risk == pytest.approx(np.exp(-3))


@pytest.mark.parametrize(
    ("on_hand", "mean", "risk"), [(5, 5, 0), (4.9, 5, 1), (0, 0, 0), (-0.2, 0, 1), (0, 0.5, 1)]
)
def test_certain_demand_runs_out_or_does_not(on_hand, mean, risk):
    assert outlook(on_hand, mean=[mean], sd=[0], system=System()).stockout_risk == risk


@pytest.mark.parametrize(("on_hand", "pipeline"), [(0, [0, 0]), (12, [0, 15]), (100, [0, 0])])
def test_lost_sales_are_projected_as_a_simulation_has_them(on_hand, pipeline):
    system = TWO_AHEAD.replace(stock=Stock(lost_sales=True))
    found = outlook(on_hand, pipeline, orders=[33], sd=np.sqrt([12, 24, 36, 99]), system=system)
    stock, random = np.full(100_000, float(on_hand)), np.random.default_rng(0)
    for mean, arrival in zip([10, 20, 30], [*pipeline, 33], strict=True):
        stock = np.maximum(stock + arrival - random.gamma(mean / 1.2, 1.2, len(stock)), 0)
    assert found.projected_stock == pytest.approx(stock.mean(), abs=0.1)
    assert found.stockout_risk == pytest.approx((stock == 0).mean(), abs=0.01)


def test_the_risk_includes_that_a_random_lead_time_is_too_long():
    system = scenario(1, lead_time=[1, 4], lead_time_probabilities=[0.7, 0.3]).system
    certain = Forecast(np.full((1, 3), 10.0), np.zeros((1, 3)))
    risk = project(system, certain, np.array([10.0]), np.zeros((1, 0)), np.array([[20.0]])).stockout_risk
    assert risk == pytest.approx([0.3])
