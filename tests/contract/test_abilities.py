"""A class has an ability by having its members."""

from dataclasses import dataclass

import numpy as np
import pytest

import simengine
from scenarios import Normal
from simengine import FixedOrders, InputError, OrderUpTo, Promise
from tests.support import Orders, history, scenario

SIX = scenario(6, Normal(mean=10), holding_cost=1, shortage_cost=2)


class Spy:
    def __init__(self, **abilities):
        vars(self).update(abilities, plans=[])

    def plan(self, problem):
        self.plans.append((problem.start, problem.periods, problem.ending.goes_on))
        return OrderUpTo(np.zeros((1, 1)))


@pytest.mark.parametrize(
    ("abilities", "plans"),
    [
        ({}, [(0, 6, False)]),
        ({"replan_every": 4}, [(0, 6, False), (4, 2, False)]),
        ({"commits_for": 4, "longest_horizon": 6}, [(0, 6, False)]),
        ({"longest_horizon": 5}, [(start, 6 - start, False) for start in range(6)]),
    ],
)
def test_when_a_policy_plans_in_a_scenario(abilities, plans):
    spy = Spy(**abilities)
    simengine.backtest(SIX, spy, paths=1)
    assert spy.plans == plans


@pytest.mark.parametrize(
    ("abilities", "plans"),
    [
        ({"replan_every": 2}, [(0, 7, True), (1, 7, True), (2, 7, True)]),
        ({"commits_for": 2}, [(0, 8, True), (2, 8, True)]),
    ],
)
def test_when_a_policy_plans_on_a_history(abilities, plans):
    spy = Spy(**abilities)
    simengine.backtest(history(a=[5] * 9), spy)
    assert spy.plans == plans


def test_a_wrapper_has_the_abilities_that_it_passes_on():
    spy = Spy(replan_every=4, name="inner")

    class Wrapper:
        def __getattr__(self, member):
            return getattr(spy, member)

    assert list(simengine.backtest(SIX, Wrapper(), paths=1).summary()["policy"]) == ["inner"]
    assert [start for start, *_ in spy.plans] == [0, 4]


def test_a_name():
    assert set(simengine.backtest(SIX, [Spy(name="mine"), Spy(), Spy()], paths=1).summary()["policy"]) == {
        "mine",
        "Spy",
        "Spy #2",
    }


def test_a_time_limit_and_a_promise():
    @dataclass
    class Timed:
        time_limit: float | None = None

        def plan(self, problem):
            return FixedOrders(np.zeros((1, 6, 1)), Promise(expected_cost=self.time_limit))

    assert simengine.solve(SIX, Timed, time_limit=7).values["expected_cost"] == 7
    with pytest.raises(InputError, match="takes no time limit"):
        simengine.solve(SIX, Spy(), time_limit=7)


def test_a_promise_is_exact_unless_it_says_otherwise():
    class Sure:
        promise = Promise(worst_case_cost=5)

        def order(self, state):
            return 10

    assert simengine.solve(SIX, Sure).verdict == "The worst-case cost is 5.00; at mean demand it is 0.00."


def test_a_rule_without_a_promise_is_simulated():
    assert simengine.solve(SIX, Orders(11)).values["expected_cost"] == pytest.approx(1 + 2 + 3 + 4 + 5 + 6)
    assert simengine.solve(SIX, Spy()).values["expected_cost"] == pytest.approx(6 * 2 * 10)


def test_a_chooser_is_rehearsed_on_the_later_half_of_the_training_periods():
    class Second:
        def candidates(self, system):
            return {"none": OrderUpTo(np.zeros((1, 1))), "plenty": OrderUpTo(np.full((1, 1), 20))}

        def choose(self, costs):
            self.costs = costs
            return np.array([1])

    chooser = Second()
    result = simengine.backtest(
        history(a=[5, 5, 5, 5, 6, 7, 8, 9, 1, 1]), chooser, test_periods=2, lead_time=0
    )
    assert chooser.costs.tolist() == [[[9 * 6, 9 * 7, 9 * 8, 9 * 9]], [[14, 13, 12, 11]]]
    assert "Second: chose plenty for 1 item" in result.notes
    assert list(result.ledger["stock"]) == [19, 19]
