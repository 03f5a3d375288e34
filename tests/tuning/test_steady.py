from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simengine.tuning import steady
from simengine.tuning.steady import Candidate, SteadyCase

POISSON = SteadyCase(4, 2, 9, 9, counted=True, lead_time=1, review_period=1, capped=False, paths=12)
# A gamma distribution of shape 4 and scale 1/4.
GAMMA = replace(POISSON, mean=1, sd=0.5, counted=False)


@pytest.mark.parametrize("figure", ["mean", "sd", "shortage_cost", "margin"])
def test_without_demand_spread_or_a_cost_of_losing_sales_there_is_nothing_to_tune(figure):
    assert steady.tune(replace(POISSON, capped=True, **{figure: 0})) == (0, np.inf)


@pytest.mark.parametrize(("lead_time", "shortage"), [(1, 9), (3, 4)])
def test_the_backlog_level_is_the_newsvendors_quantile_over_the_interval(lead_time, shortage):
    case = replace(POISSON, lead_time=lead_time, shortage_cost=shortage, margin=1)
    assert steady.backlog_level(case) == stats.poisson.ppf(shortage / (shortage + 1), 4 * (lead_time + 1))


def test_the_backlog_level_of_continuous_demand_is_the_gamma_quantile():
    assert steady.backlog_level(GAMMA) == pytest.approx(stats.gamma.ppf(0.9, 8, scale=1 / 4), rel=0.003)


def test_the_backlog_level_is_zero_where_stock_does_not_pay():
    assert steady.backlog_level(replace(POISSON, mean=0.01, sd=0.1)) == 0
    assert steady.backlog_level(replace(POISSON, shortage_cost=1e-14)) == 0


def test_the_trial_starts_empty_and_charges_the_margin_for_a_lost_sale():
    trial = steady.steady_trial(replace(POISSON, margin=5, lead_time=3, review_period=2))
    assert trial.demand.shape == (12, 200 + 10 * 5)
    assert trial.opening_stock.tolist() == [0]
    assert trial.opening_pipeline.shape == (1, 0)
    assert (trial.terms.holding_cost == 1).all()
    assert (trial.terms.shortage_cost == 5).all()


def test_counted_demand_is_the_evenly_spaced_quantiles_in_a_fixed_random_order():
    quantiles = stats.poisson.ppf((np.arange(12 * 220) + 0.5) / (12 * 220), 4)
    shuffled = np.random.default_rng(0).permutation(quantiles)
    assert np.array_equal(steady.steady_trial(POISSON).demand.ravel(), shuffled)


def test_continuous_demand_is_the_quantiles_to_the_nearest_thousandth_of_its_range():
    demand = np.sort(steady.steady_trial(GAMMA).demand.ravel())
    quantiles = stats.gamma.ppf((np.arange(demand.size) + 0.5) / demand.size, 4, scale=1 / 4)
    period = GAMMA.forecast(1)
    step = period.family.span(period.mean, period.sd)[1].item() / 1000
    assert_allclose(demand, quantiles, rtol=0, atol=0.51 * step)
    assert_allclose(demand / step, np.round(demand / step))


@pytest.mark.parametrize(
    ("case", "caps"),
    [
        (replace(GAMMA, sd=1, review_period=2), [1.7, 2, 2.2, 2.45, 2.7, 3, 3.5]),
        (replace(GAMMA, mean=0.6, sd=2), [0.6, 1, 1.5, 2, 2.6, 3.6]),
        (POISSON, [3, 4, 5, 6, 7]),
        (replace(POISSON, mean=0.2, sd=1), [1, 2]),
    ],
)
def test_caps_lie_around_the_usual_order_let_something_through_and_include_none(case, caps):
    assert_allclose(steady.candidate_caps(replace(case, capped=True)), [*caps, np.inf])
    assert steady.candidate_caps(case).tolist() == [np.inf]


def searched(case, reference, ideal):
    """The levels tried in each round, and the winner, where cost is the distance from `ideal`."""
    rounds = []

    def nearest(levels):
        rounds.append(levels.tolist())
        return Candidate(min(levels, key=lambda level: abs(level - ideal)), cap=np.inf)

    return rounds, steady.search(case, reference, nearest).level


def test_the_search_narrows_twice_around_the_best_level():
    # The top is 32 + 2 x sd x root 4 = 40. Each round reaches a fifth of the last range to each side.
    rounds, best = searched(replace(GAMMA, sd=2, lead_time=3), reference=32, ideal=21.3)
    assert_allclose(rounds, [np.linspace(0, 40, 9), np.linspace(12, 28, 9), np.linspace(18.8, 25.2, 9)])
    assert best == pytest.approx(21.2)


def test_the_search_in_whole_units_tries_each_level_once_and_none_below_zero():
    rounds, best = searched(replace(POISSON, lead_time=3), reference=8, ideal=0)
    assert rounds == [[0, 2, 4, 6, 8, 10, 12, 14, 16], [0, 1, 2, 3], [0, 1]]
    assert best == 0


def plain_cost(case, paths, level, cap):
    """Holding and lost margin after five protection intervals, one path and one period at a time."""
    cost = 0
    for path in paths:
        stock, pipeline = 0, [0] * case.lead_time
        for period, demand in enumerate(path):
            stock += pipeline.pop(0)
            wanted = max(level - stock - sum(pipeline), 0) if period % case.review_period == 0 else 0
            pipeline.append(min(wanted, cap))
            lost, stock = max(demand - stock, 0), max(stock - demand, 0)
            if period >= 5 * (case.lead_time + case.review_period):
                cost += stock + case.margin * lost
    return cost


@pytest.mark.parametrize(("period", "level"), [(9, 0), (10, 3)])
def test_the_first_five_intervals_are_not_charged(period, level):
    # Holding 3 units for some 210 periods is worth it only to meet the one demand, if that is charged.
    trial = steady.steady_trial(replace(POISSON, margin=1000, paths=1))
    demand = np.zeros_like(trial.demand)
    demand[0, period] = 3
    best = steady.cheapest(replace(trial, demand=demand), np.array([np.inf]), np.array([0.0, 3]))
    assert best == (level, np.inf)


@pytest.mark.parametrize(("lead_time", "review"), [(4, 1), (2, 2)])
def test_the_tuned_level_and_cap_are_the_cheapest_of_all_on_the_trials_paths(lead_time, review):
    case = replace(POISSON, margin=4, lead_time=lead_time, review_period=review, capped=True, paths=2)
    paths = steady.steady_trial(case).demand.tolist()
    caps = [4 * review + excess for excess in (-1, 0, 1, 2, 3, np.inf)]
    least = min(plain_cost(case, paths, level, cap) for level in range(10, 30) for cap in caps)
    shift, cap_excess = steady.tune(case)
    level, cap = steady.backlog_level(case) + 2 * shift, 4 * review + 2 * cap_excess
    assert plain_cost(case, paths, level, cap) == least
    assert cap < np.inf


def long_run_cost(level, margin):
    """Exactly, for Poisson demand of 4 and a lead time of 1: a Markov chain on the stock after delivery."""
    moves, costs = np.zeros((level + 1, level + 1)), np.zeros(level + 1)
    chances = stats.poisson.pmf(range(40), 4)
    for stock in range(level + 1):
        for demand, chance in enumerate(chances):
            left = max(stock - demand, 0)
            moves[stock, left + level - stock] += chance
            costs[stock] += chance * (left + margin * max(demand - stock, 0))
    return np.linalg.matrix_power(moves, 500)[0] @ costs


@pytest.mark.parametrize("margin", [2, 9, 19])
def test_the_tuned_level_is_the_best_base_stock_level_of_the_markov_chain(margin):
    best = min(range(4, 18), key=lambda level: long_run_cost(level, margin))
    # Backlog at a shortage cost of 9 calls for the 90% quantile of Poisson(8), which is 12.
    assert steady.tune(replace(POISSON, margin=margin, paths=100)) == ((best - 12) / 2, np.inf)
