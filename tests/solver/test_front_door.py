"""A newcomer's mistakes are named, and never give a calm wrong answer."""

import numpy as np
import pytest

import simengine
from simengine import OrderUpTo, PolicyError, Source, System
from simengine.solver import Box, Budget, DemandSet, MomentPlanner, Moments, affine_rule, optimal_levels
from tests.support import history


def moments(problem, lane=0):
    terms, forecast = problem.terms, problem.forecast
    return Moments(forecast.mean[lane], forecast.sd[lane], terms.holding_cost[0], terms.shortage_cost[0])


def around(problem, shape):
    return affine_rule(problem, DemandSet.between(0 * problem.forecast.mean, problem.forecast.mean, shape))


MISTAKES = {
    "plan.. returned Levels; return a rule": optimal_levels,
    "levels must be an array of .lanes, periods.": lambda problem: OrderUpTo(problem.forecast.mean[:, 0]),
    "largest_order must be an array": lambda problem: OrderUpTo(problem.forecast.mean, largest_order=5),
    "the demand set is a Budget": lambda problem: affine_rule(problem, Budget(2)),
    "shape must be Box..,": lambda problem: around(problem, Box),
    "must be 0 or more, not -1": lambda problem: around(problem, Budget(-1)),
    "one lane's 7 figures": lambda problem: MomentPlanner().plan(problem, moments(problem, slice(None))),
    "no one level is best": lambda problem: MomentPlanner().level(problem, moments(problem)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    policy = type("Mine", (), {"plan": staticmethod(MISTAKES[message])})
    with pytest.raises(PolicyError, match=message):
        simengine.backtest(history(a=[5] * 9), policy, system=System(sources=(Source(lead_time=1), Source())))


def test_one_items_plan_is_never_given_to_another():
    """Refused for the two together, the policy is run on each alone."""

    class ForgetsLanes:
        def plan(self, problem):
            return simengine.FixedOrders(MomentPlanner().plan(problem, moments(problem)).orders[None])

    stock = history(a=[0], b=[0]).rename(columns={"quantity": "on_hand"}).drop(columns="date")
    small, large = simengine.plan(history(a=[5] * 9, b=[500] * 9), stock, ForgetsLanes).orders["order"]
    assert np.array([small, large]) == pytest.approx([10, 1000], rel=0.5)
