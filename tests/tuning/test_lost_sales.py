from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simengine import Problem, Source, Stock, System
from simengine.model.demand import Forecast
from simengine.model.distributions import CountFamily, GammaFamily
from simengine.model.terms import Terms
from simengine.tuning import lost_sales, lost_sales_corrections
from simengine.tuning.steady import Correction, SteadyCase


def problem(mean, sd, counted=True, holding=1, shortage=8, price=0, review=1, span=1, rolling=False):
    """The main source has a lead time of 1. A mean or sd that is a column gives several lanes."""
    mean, sd, _ = np.broadcast_arrays(np.atleast_2d(mean), sd, np.zeros(3 if np.ndim(mean) != 1 else 1))
    system = System(
        stock=Stock(holding_cost=holding, shortage_cost=shortage, lost_sales=True),
        sources=(Source(lead_time=1, unit_cost=price), Source(name="express", lead_time=0, unit_cost=99)),
        review_period=review,
    )
    forecast = Forecast(mean.astype(float), sd.astype(float), CountFamily() if counted else GammaFamily())
    terms = Terms.of(system, forecast.periods)
    return Problem.of(terms, forecast, np.zeros(1), np.zeros((1, 0)), span=span, rolling=rolling)


@pytest.fixture
def tuned(monkeypatch):
    """The cases sent for tuning. The answer is a shift of minus a tenth of the mean, and a cap at -0.25."""
    cases = []

    def tune(case):
        cases.append(case)
        return Correction(shift=-case.mean / 10, cap_excess=-0.25)

    monkeypatch.setattr(lost_sales, "tune", tune)
    return cases


def test_a_period_is_tuned_on_the_demand_and_costs_at_arrival_and_the_price_when_ordered(tuned):
    described = problem(
        [9, 5, 7], [4, 2, 3], holding=(1, 2, 4), shortage=(30, 20, 12), price=(6, 2, 11.5), review=2, span=3
    )
    shift, cap = lost_sales_corrections(described, capped=True)
    first = SteadyCase(5, 2, 20 / 2, 14 / 2, True, lead_time=1, review_period=2, capped=True, paths=100)
    second = replace(first, mean=7, sd=3, shortage_cost=12 / 4, margin=10 / 4)
    # The last order would arrive after the horizon, so the last period stands in.
    assert set(tuned) == {first, second, replace(second, margin=0.5 / 4)}
    assert_allclose(shift, [[-0.5 * 2, -0.7 * 3, -0.7 * 3]])
    assert_allclose(cap, [[2 * 5 - 2 / 4, 2 * 7 - 3 / 4, 2 * 7 - 3 / 4]])


def test_without_a_cap_none_is_tuned_or_returned(tuned):
    _, cap = lost_sales_corrections(problem(5, 2), capped=False)
    assert cap is None
    assert [case.capped for case in tuned] == [False]


def test_large_means_are_continuous_and_share_one_tuning(tuned):
    shift, _ = lost_sales_corrections(problem([[300], [29], [30]], [[150], [10], [15]]), capped=False)
    assert [(case.mean, case.sd, case.counted) for case in tuned] == [(1, 0.5, False), (29, 10, True)]
    assert_allclose(shift, [[-0.1 * 150], [-2.9 * 10], [-0.1 * 15]])


@pytest.mark.parametrize(("counted", "smallest_cap"), [(True, 1), (False, 0.5 - 1 / 4)])
def test_a_cap_in_whole_units_lets_one_unit_through(tuned, counted, smallest_cap):
    _, cap = lost_sales_corrections(problem(0.5, 1, counted), capped=True)
    assert cap.tolist() == [[smallest_cap]]


@pytest.mark.parametrize("price", [8, 11])
def test_nothing_is_ordered_if_a_sale_does_not_pay_for_its_purchase(tuned, price):
    shift, _ = lost_sales_corrections(problem(5, 2, price=price), capped=False)
    assert shift.tolist() == [[-np.inf]]
    assert tuned[0].margin == 0


def test_a_negative_mean_is_tuned_as_no_demand(tuned):
    lost_sales_corrections(problem(-3, 2), capped=False)
    assert tuned[0].mean == 0


def test_a_rolling_plan_rounds_its_figures_to_powers_of_root_two_on_few_paths(tuned):
    described = problem([[3.4], [4.7], [4.8]], [[2.1], [1.9], [0]], shortage=9, rolling=True)
    shift, _ = lost_sales_corrections(described, capped=False)
    figures = [(case.mean, case.sd, case.shortage_cost, case.margin, case.paths) for case in tuned]
    assert_allclose(figures, [(4, 2, 8, 8, 12), (4 * np.sqrt(2), 0, 8, 8, 12)])
    # Each lane's own sd scales the shared answer.
    assert_allclose(shift, [[-0.4 * 2.1], [-0.4 * 1.9], [0]])


def test_tiny_figures_are_rounded_up_to_about_a_thousandth(tuned):
    lost_sales_corrections(problem(1e-9, 0.25, rolling=True), capped=False)
    assert (tuned[0].mean, tuned[0].sd) == (2**-10, 0.25)


@pytest.mark.parametrize(("means", "paths"), [([3, 5, 6, 7, 7], 100), ([3, 5, 6, 7, 9], 12)])
def test_a_plan_made_once_is_tuned_finely_for_up_to_four_kinds_of_period(tuned, means, paths):
    lost_sales_corrections(problem([1, *means], 2, span=5), capped=False)
    assert {case.paths for case in tuned} == {paths}


def test_certain_demand_needs_no_shift_and_no_cap():
    shift, cap = lost_sales_corrections(problem(5, 0), capped=True)
    assert (shift.tolist(), cap.tolist()) == ([[0]], [[np.inf]])
