from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import simengine
from scenarios import Autocorrelated, Gamma, Normal, Poisson
from simengine import InputError, Problem, Source, tuning
from simengine.model.distributions import GammaFamily
from simengine.runs.paths import draw_paths
from simengine.tuning.search import Parameter, Search
from simengine.tuning.steady import steady_cases
from simengine.tuning.training import Training, draw_demand
from tests.policies.problems import by_lane, opening, window
from tests.support import sales, scenario


@dataclass
class Level:
    level: np.ndarray

    def order(self, state):
        return state.up_to(self.level)


@dataclass
class Factor:
    factor: np.ndarray

    def order(self, state):
        return state.up_to(state.forecast.mean[:, 0] + self.factor * state.forecast.sd[:, 0])


def test_it_finds_the_newsvendors_level_and_its_cost():
    best = tuning.tune(opening(30, Normal(mean=100, sd=20)), Level, {"level": (0, 300)})
    assert best.parameters["level"] == approx([stats.norm.ppf(0.75, 100, 20)], abs=1.5)
    assert best.cost_per_period == approx([4 * 20 * stats.norm.pdf(stats.norm.ppf(0.75))], rel=0.01)
    assert best.rule.level == best.parameters["level"]


def test_a_range_that_is_far_too_wide_only_takes_longer():
    best = tuning.tune(opening(10, Normal(mean=100, sd=20)), Level, {"level": (0, 1e6)})
    assert best.parameters["level"] == approx([113.5], abs=6)


def test_a_range_that_is_too_narrow_is_noted():
    problem = opening(5, Normal(mean=100, sd=20))
    tuning.Tuned(Level, level=(0, 50)).plan(problem)
    assert any("level is at an end of its range" in note for note in problem.notes.counts)


def test_few_choices_are_all_tried_and_a_note_gives_the_winner():
    described = scenario(30, Poisson(mean=5), holding_cost=1, shortage_cost=9)
    result = simengine.backtest(described, tuning.Tuned(Level, level=range(20)), paths=5)
    assert f"tuned Level: uses level = {stats.poisson.ppf(0.9, 5):g}" in result.notes


def test_a_stock_limit_is_kept_though_breaching_it_would_be_cheaper():
    problem = opening(10, Poisson(mean=5), shortage_cost=99, maximum=6)
    assert tuning.tune(problem, Level, {"level": range(20)}, paths=200).parameters["level"] <= 7


def test_all_candidates_meet_the_same_demand_and_luck():
    seen = []

    class Watching(Level):
        def order(self, state):
            seen.append((self.level, np.column_stack([state.past_demand, state.capacity])))
            return super().order(state)

    tuning.tune(opening(6, Poisson(mean=5), outage_probability=0.5), Watching, {"level": [3, 9]}, paths=40)
    level, met = seen[-1]
    assert np.array_equal(met[level == 3], met[level == 9])
    assert len(np.unique(met, axis=0)) == 40


@pytest.mark.parametrize("demand", [Gamma(mean=9, sd=3), Autocorrelated(mean=9, sd=3, correlation=0.5)])
def test_it_never_sees_the_test_paths(demand):
    described = scenario(40, demand, outage_probability=0.5)
    training, (test, _) = Training.of(Problem.opening(described), 50).trial, draw_paths(described, 50, 0)
    assert not np.isin(test.demand, training.demand).any()
    assert (test.luck.outages[0] == training.luck.outages[0]).mean() < 0.6


def test_training_demand_has_each_periods_moments():
    forecast = Gamma(mean=[10, 200], sd=[8, 20]).forecast(2)
    demand = draw_demand(forecast, 20_000)
    assert demand.mean(axis=0) == approx([10, 200], rel=0.01)
    assert demand.std(axis=0) == approx([8, 20], rel=0.02)


def test_the_search_finds_the_deeper_of_two_valleys_beside_a_plateau():
    def cost(values):
        x, y = values.T
        return np.minimum(np.minimum(1 + np.hypot(x - 8, y - 8), np.hypot(x - 2, 3 * (y - x - 1))), 4)

    best = Search(Parameter.all_of({"x": (0, 10), "y": (0, 10)})).finalists(cost)[0]
    assert best == approx([2, 3], abs=0.3)


def lanes(*means, **keys):
    mean = np.array(means, dtype=float)[:, None] * np.ones(3)
    return window(mean, mean / 2, family=GammaFamily(), nonnegative=True, **keys)


def test_a_window_is_tuned_for_each_lanes_own_demand():
    best = tuning.tune(lanes(16, 64), Level, {"level": (0, 120)})
    assert best.parameters["level"] == approx(stats.gamma.ppf(0.75, 4, scale=[4, 16]), rel=0.06)


def test_parameters_free_of_units_are_shared_by_items_that_are_alike():
    problem = by_lane(lanes(20, 3000, 20), shortage_cost=[4, 4.2, 64])
    cases, which = steady_cases(problem, unit_free=True)
    assert (len(cases), which.tolist()) == (2, [0, 0, 1])
    factor = tuning.tune(problem, Factor, {"factor": (-1, 4)}, unit_free=True).parameters["factor"]
    assert factor == approx((stats.gamma.ppf([0.8, 0.8, 64 / 65], 4) - 4) / 2, abs=0.2)


@pytest.mark.parametrize(("capacity", "is_enough"), [(101, True), (99, False)])
def test_rounding_keeps_a_capacity_on_its_side_of_the_mean(capacity, is_enough):
    (case,), _ = steady_cases(lanes(100, sources=[Source(capacity=capacity)]), unit_free=True)
    assert np.sign(case.training(1).trial.terms.capacity[0, 0, 0] - 1) == (1 if is_enough else -1)


def test_a_policy_that_plans_again_does_so_in_training():
    starts = set()

    class Again(Level):
        replan_every: ClassVar[int] = 2

        def plan(self, problem):
            starts.add(problem.start)
            return self

    tuning.tune(opening(5, Poisson(mean=5)), Again, {"level": [1, 2]}, paths=4)
    assert starts == {0, 2, 4}


def test_on_a_history_later_sales_change_no_earlier_order():
    class Mine:
        def plan(self, problem):
            return tuning.tune(problem, Factor, {"factor": [0, 1, 2, 3]}, unit_free=True, paths=8).rule

    history = sales(items=2)
    changed = history.assign(quantity=history["quantity"].where(history["date"] < "2023-10-01", 90))
    first, second = (simengine.backtest(each, Mine(), test_periods=5).ledger for each in (history, changed))
    is_same = (first["ordered"] == second["ordered"]).to_numpy().reshape(2, 5)
    assert is_same.all(axis=0).tolist() == [True] * 3 + [False] * 2


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({}, "give 1 to 12 parameters"),
        ({"level": 5}, "level must be"),
        ({"level": (0, np.inf)}, "finite numbers"),
        ({"level": (5, 1)}, "low end above"),
    ],
)
def test_bad_ranges_are_refused(ranges, message):
    with pytest.raises(InputError, match=message):
        tuning.Tuned(Level, **ranges)
