from dataclasses import replace

import numpy as np
import pytest

from scenarios import Autocorrelated, Normal
from simengine import Commitment, Forecast, PolicyError, Problem, Source, State
from simengine.contract.notes import note_lines
from tests.support import scenario


def lanes(stock, due=((0,),), mean=((5, 5),), **keys):
    mean = np.array(mean, float)
    terms = scenario(mean.shape[1], **keys).terms()
    return Problem.of(
        terms, Forecast(mean, mean / 5), np.array(stock, float), np.array(due, float), lanes=len(stock)
    )


def state(problem, stock, on_order, capacity, period=0, past=((),)):
    return State(period, *(np.array(values, float) for values in (stock, on_order, past, capacity)), problem)


def test_the_position_counts_each_open_order_once():
    problem = Problem.opening(scenario(2, initial=3, on_order=[4, 0, 10, 20]))
    assert problem.arrivals.tolist() == [[4, 0]]
    assert problem.supply.tolist() == [[7, 7]]
    assert problem.position.tolist() == [37]
    assert problem.without_stock().position.tolist() == [0]


def test_a_problem_made_by_hand_has_nothing_due_later():
    opening = Problem.opening(scenario(2))
    problem = Problem(opening.terms, opening.forecast, np.array([3.0]), np.array([[1.0, 2]]), span=2)
    assert problem.position.tolist() == [6]
    assert (problem.start, problem.rolling, problem.lanes, problem.covers_horizon) == (0, False, 1, True)


def test_an_opening_problem_covers_the_horizon_and_no_other_does():
    problem = Problem.opening(scenario(4))
    assert (problem.span, problem.lanes, problem.covers_horizon) == (4, 1, True)
    assert not replace(problem, start=1).covers_horizon
    assert not replace(problem, rolling=True).covers_horizon


def test_a_rule_is_not_used_beyond_the_window():
    opening = Problem.opening(scenario(4))
    spans = [
        Problem.of(opening.terms, opening.forecast, opening.stock, opening.arrivals, span=s).span
        for s in (2, 9)
    ]
    assert spans == [2, 4]


@pytest.mark.parametrize(
    ("costs", "ratio"), [({"holding_cost": [1, 50], "shortage_cost": [4, 1]}, 0.8), ({}, 0.95)]
)
def test_the_critical_ratio(costs, ratio):
    assert Problem.opening(scenario(2, **costs)).critical_ratio.tolist() == [ratio]


def test_lanes_that_are_alike_share_one_problem():
    problem = lanes([7, 2, 7, 7], due=[[0, 0, 0]] * 3 + [[0, 0, 9]])
    distinct, which = problem.distinct()
    assert [distinct[kind].position[0] for kind in which] == [7, 2, 7, 16]
    assert [lane.lanes for lane in distinct] == [1, 1, 1]
    assert len(lanes([1, 2]).distinct()[0]) == len(lanes([1, 2]).distinct()[1]) == 2


@pytest.mark.parametrize("stock", [[7], [7, 7, 7]])
def test_lanes_that_all_agree_have_one_entry(stock):
    distinct, which = lanes(stock).distinct()
    assert (len(distinct), which.tolist()) == (1, [0])
    assert not lanes(stock).varies_by_lane


def test_one_figure_that_differs_makes_lanes_vary():
    assert lanes([7, 7], mean=[[5, 5], [5, 6]]).varies_by_lane


def test_a_count_is_of_lanes():
    problem = lanes([1, 2, 3])
    problem.count("some", np.array([True, False, True]))
    problem.count("some", np.array([True]))
    problem.count("none", np.array([False]))
    problem.notes.add("some")
    problem.notes.add("always")
    assert note_lines(problem.notes.counts) == ["always", "some (5 times)"]


FEATURES = {
    "sources": {"sources": [Source(), Source()]},
    "random lead times": {"lead_time": [0, 1], "lead_time_probabilities": [0.5, 0.5]},
    "outages": {"outage_probability": 0.1},
    "lost sales": {"lost_sales": True},
    "shelf life": {"shelf_life": 3},
    "lots": {"pack_size": [0, 2]},
    "setups": {"setup_cost": [0, 2]},
    "cumulative limits": {"total_capacity": 9},
    "stock limits": {"maximum": 9},
    "surcharges": {"surcharges": [[1, 1]]},
    "stock surcharges": {"shortage_surcharges": [[1, 1]]},
    "contract": {"commitment": Commitment()},
    "dependence": {"demand": Autocorrelated(mean=5, sd=1, correlation=0.5)},
    "early demand": {"order_after_demand": True},
}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_that_is_not_handled_is_noted(feature):
    problem = Problem.opening(scenario(2, **FEATURES[feature]))
    assert problem.features == {feature}
    assert problem.note_approximations([feature])
    assert not problem.notes.counts
    assert not problem.note_approximations()
    assert len(problem.notes.counts) == 1


@pytest.mark.parametrize("feature", ["random lead times", "outages", "surcharges"])
def test_a_second_sources_feature_counts(feature):
    described = scenario(2, sources=[Source(), Source(**FEATURES[feature])])
    assert Problem.opening(described).features == {"sources", feature}


def test_a_misspelt_feature_is_named():
    with pytest.raises(PolicyError, match="Did you mean 'setups'"):
        Problem.opening(scenario(1)).note_approximations(["setup"])


def test_up_to_allows_for_stock_and_open_orders():
    seen = state(lanes([0, 0, 0]), stock=[3, -2, 30], on_order=[4, 0, 0], capacity=[[99]] * 3)
    assert seen.up_to(20).tolist() == [13, 22, 0]


def test_sources_are_asked_for_their_floors_then_the_main_one_then_the_cheapest():
    sources = [Source(unit_cost=9), Source(unit_cost=[1, 7], floor=[0, 2]), Source(unit_cost=5)]
    capacity = [[10, 6, 4]] * 4 + [[10, 0, 4]]
    seen = state(lanes([0] * 5, sources=sources), [0] * 5, [0] * 5, capacity, period=1)
    assert seen.up_to([1, 8, 15, 99, 15]).tolist() == [
        [0, 2, 0],
        [6, 2, 0],
        [10, 2, 3],
        [10, 6, 4],
        [10, 0, 4],
    ]


@pytest.mark.parametrize(("early", "since"), [(False, [8, 9]), (True, [7, 8, 9])])
def test_a_state_knows_how_far_the_plan_has_come(early, since):
    problem = replace(
        Problem.opening(scenario(4, Normal(mean=[1, 2, 3, 4]), order_after_demand=early)), start=5
    )
    seen = state(problem, [0], [0], [[0]], period=7, past=[[6, 7, 8, 9]])
    assert (seen.step, seen.forecast.mean.tolist()) == (2, [[3, 4]])
    assert seen.demand_since_plan.tolist() == [since]
