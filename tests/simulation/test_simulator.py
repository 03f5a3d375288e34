"""Each feature of the physics, on a path short enough to work out by hand."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from simengine import Commitment, FixedOrders, InputError, OrderUpTo, PolicyError, SolverError, Source
from simengine.contract import Contract
from simengine.model.trial import Luck, Trial
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run
from tests.support import fixed, scenario, simulate


def test_an_order_serves_the_demand_of_the_period_in_which_it_arrives():
    ledger = simulate(scenario(4, lead_time=2, holding_cost=1, shortage_cost=5), fixed([9, 0, 0, 4]), [2] * 4)
    assert ledger.received.tolist() == [[0, 0, 9, 0]]
    assert ledger.stock.tolist() == [[-2, -4, 3, 1]]
    assert ledger.served.tolist() == [[0, 0, 2, 2]]
    assert ledger.closing_pipeline == 4
    assert ledger.total_cost == 5 * 6 + 4


def test_a_lost_sale_is_charged_once():
    ledger = simulate(scenario(3, lost_sales=True, shortage_cost=5, initial=1), fixed([0, 0, 4]), [3, 0, 1])
    assert ledger.stock.tolist() == [[0, 0, 3]]
    assert ledger.total_cost == 10


def test_opening_backlog_and_pipeline():
    ledger = simulate(scenario(3, initial=-5, on_order=[2, 0, 7]), fixed([0, 0, 0]), [1, 1, 1])
    assert ledger.stock.tolist() == [[-4, -5, 1]]


def test_changes_and_breaches_are_recorded():
    ledger = simulate(scenario(3, capacity=6, minimum=0, maximum=4), fixed([9, 0, 2]), [0, 7, 0])
    assert ledger.adjusted().tolist() == [[True, False, False]]
    assert ledger.breach().tolist() == [[2, 1, 0]]


def test_each_source_is_paid_for_its_own_orders():
    sources = [Source(unit_cost=2, setup_cost=7, lead_time=1), Source(unit_cost=5, surcharges=[[2, 1]])]
    ledger = simulate(scenario(2, sources=sources), fixed([[4, 3], [0, 1]]), [3, 5])
    assert ledger.revenue().tolist() == [[[8, 16], [0, 5]]]
    assert ledger.costs()["operating_cost"].sum() == 7 + 4 * (5 - 2) + 1


def test_the_oldest_stock_is_issued_first_and_the_rest_expires():
    ledger = simulate(scenario(4, shelf_life=2, waste_cost=3), fixed([10, 5, 0, 0]), [2, 3, 1, 1])
    assert ledger.wasted.tolist() == [[0, 5, 4, 0]]
    assert ledger.stock.tolist() == [[8, 5, 0, -1]]
    assert ledger.total_cost == 27


def test_random_lead_times_follow_their_distribution_and_cross():
    described = scenario(5, lead_time=[0, 3], lead_time_probabilities=[0.7, 0.3])
    received = simulate(described, fixed([1, 10, 0, 0, 0]), np.zeros((4000, 5))).received
    assert received.mean(axis=0) == pytest.approx([0.7, 7, 0, 0.3, 3], rel=0.08)
    assert ((received[:, 1] == 10) & (received[:, 3] == 1)).mean() == pytest.approx(0.21, abs=0.02)


def test_outages_last_as_long_as_stated_and_the_second_source_steps_in():
    sources = [Source(outage_probability=0.1, outage_length=3), Source(unit_cost=1)]
    ledger = simulate(scenario(200, sources=sources), OrderUpTo(np.ones((1, 1))), np.ones((200, 200)))
    assert (ledger.orders[..., 0] == 0).mean() == pytest.approx(0.1 / (0.1 + 1 / 3), abs=0.02)
    assert not ledger.unmet.any()


def test_contract_penalties_are_charged_and_credited_to_the_supplier():
    contract = Commitment(initial=10, over_cost=3, under_cost=2, raise_cost=1, lower_cost=5)
    rule = FixedOrders(fixed([15, 4]).orders, contract=Contract(np.array([[12.0, 8]])))
    ledger = simulate(scenario(2, unit_cost=1, commitment=contract), rule, [15, 4])
    assert ledger.costs()["contract_cost"].tolist() == [[2 * 1 + 3 * 3, 4 * 5 + 4 * 2]]
    assert ledger.revenue().sum() == ledger.total_cost == 39 + 19


@pytest.mark.parametrize(("early", "stock"), [(False, [-3, -5]), (True, [0, 0])])
def test_an_order_sees_its_own_periods_demand_only_on_request(early, stock):
    ledger = simulate(scenario(2, order_after_demand=early), OrderUpTo(np.zeros((1, 1))), [3, 5])
    assert ledger.stock.tolist() == [stock]


def test_a_rolling_policy_plans_as_often_and_as_far_as_asked():
    seen = []

    class Spy:
        def plan(self, problem):
            seen.append((problem.start, problem.periods))
            return OrderUpTo(np.zeros((1, 1)))

    simulate(scenario(7), Spy(), [1] * 7, Schedule(every=3, window=4))
    assert seen == [(0, 4), (3, 4), (6, 1)]


class Watcher:
    """Follows a fixed plan, and keeps what it is shown."""

    def __init__(self, orders):
        self.orders, self.problems, self.states = orders, [], []

    def plan(self, problem):
        self.problems.append(problem)
        return self

    def order(self, state):
        self.states.append(state)
        return self.orders[state.period]


def test_a_rule_sees_this_periods_delivery_and_the_past_alone():
    watcher = Watcher([5, 7, 0])
    trial = Trial.of(scenario(3, lead_time=1, initial=2, capacity=8), np.array([[1.0, 2, 3]]))
    run(replace(trial, past_demand=np.array([[40.0, 50]])), watcher)
    assert [(state.stock[0], state.on_order[0]) for state in watcher.states] == [(2, 0), (6, 0), (11, 0)]
    assert [state.past_demand[0].tolist() for state in watcher.states] == [
        [40, 50],
        [40, 50, 1],
        [40, 50, 1, 2],
    ]
    assert watcher.states[0].capacity.tolist() == [[8]]


def test_an_early_look_at_demand_takes_it_off_the_stock():
    watcher = Watcher([0, 0])
    simulate(scenario(2, order_after_demand=True, initial=9), watcher, [1, 2])
    assert [(state.stock[0], state.past_demand[0].tolist()) for state in watcher.states] == [
        (8, [1]),
        (6, [1, 2]),
    ]


def test_a_plan_and_its_rule_agree_on_the_position():
    watcher = Watcher([5, 7, 0, 0, 0, 0])
    described = scenario(6, lead_time=3, on_order=[0, 0, 0, 0, 30], total_capacity=50)
    simulate(described, watcher, [1] * 6, Schedule(every=1, window=2))
    assert [problem.arrivals[0].tolist() for problem in watcher.problems[:4]] == [
        [0, 0],
        [0, 0],
        [0, 5],
        [0, 37],
    ]
    assert [problem.position[0] for problem in watcher.problems] == [30, 34, 40, 39, 38, 37]
    assert [state.position[0] for state in watcher.states] == [30, 34, 40, 39, 38, 37]
    assert watcher.problems[2].terms.cumulative_maximum[0, 0, 0] == 50 - 12
    assert [problem.ending.goes_on for problem in watcher.problems] == [True] * 4 + [False] * 2


def test_lanes_that_open_alike_share_the_first_problem():
    watcher = Watcher([0, 0])
    simulate(scenario(2, initial=5), watcher, [[1, 1], [2, 2]], Schedule(every=1))
    assert [problem.stock.tolist() for problem in watcher.problems] == [[5], [4, 3]]


def test_life_goes_on_after_a_test_that_is_shorter_than_its_terms():
    watcher = Watcher([0, 0])
    simulate(scenario(3), watcher, [1, 1])
    assert watcher.problems[0].ending.goes_on


def test_an_overdue_shipment_is_expected_next_period_until_it_comes():
    """It is planned to take 1 period and takes 4. The next is planned for period 2, and is early."""
    late = Source(lead_time=[0, 4], lead_time_probabilities=[0.8, 0.2])
    watcher, delays = Watcher([10, 3, 0, 0, 0]), np.array([[4, 0, 0, 0, 0]])
    trial = Trial.of(scenario(5, sources=[late, Source()]), np.zeros((1, 5)))
    ledger = run(replace(trial, luck=Luck((delays, None), (None, None))), watcher, Schedule(every=1))
    assert ledger.received.tolist() == [[0, 3, 0, 0, 10]]
    expected = [[0] * 5, [0, 10, 0, 0], [0, 10, 0], [0, 10], [0]]
    assert [problem.arrivals[0].tolist() for problem in watcher.problems] == expected


def test_in_a_plans_only_period_an_overdue_shipment_is_expected_at_once():
    watcher = Watcher([10, 0, 0])
    trial = Trial.of(scenario(3, lead_time=[0, 4], lead_time_probabilities=[0.8, 0.2]), np.zeros((1, 3)))
    ledger = run(replace(trial, luck=Luck((np.full((1, 3), 4),), (None,))), watcher, Schedule(every=1))
    assert watcher.problems[2].arrivals.tolist() == [[10]]
    assert ledger.closing_pipeline == 10


def test_an_outage_stops_that_periods_order_but_no_delivery():
    trial = Trial.of(scenario(3, lead_time=1, outage_probability=0.5), np.zeros((1, 3)))
    ledger = run(replace(trial, luck=Luck((None,), (np.array([[False, True, False]]),))), fixed([4, 5, 6]))
    assert (ledger.ordered.tolist(), ledger.received.tolist()) == ([[4, 0, 6]], [[0, 4, 0]])


def test_an_order_without_lead_time_arrives_after_the_review_and_before_demand():
    watcher = Watcher([5, 5])
    ledger = simulate(scenario(2, lost_sales=True), watcher, [4, 7])
    assert [state.stock[0] for state in watcher.states] == [0, 1]
    assert ledger.served.tolist() == [[4, 6]]


@pytest.mark.parametrize(
    ("keys", "orders", "demand", "wasted"),
    [
        ({"shelf_life": 1}, [5, 5], [3, 4.5], [2, 0.5]),
        ({"shelf_life": 2, "initial": 6}, [0, 0, 0], [1, 1, 1], [0, 4, 0]),
        ({"shelf_life": 2}, [6, 0, 0], [1, -2, 0], [0, 5, 2]),
        ({"shelf_life": 3}, [6, 2, 1, 0], [0, 0, 0, 0], [0, 0, 6, 2]),
    ],
    ids=["a day's life", "opening stock is fresh", "a return is fresh", "several lots"],
)
def test_what_expires(keys, orders, demand, wasted):
    ledger = simulate(scenario(len(orders), **keys), fixed(orders), [demand, demand])
    assert ledger.wasted.tolist() == [wasted, wasted]


def test_the_caller_hears_of_each_period():
    heard = []
    run(Trial.of(scenario(3), np.zeros((2, 3))), fixed([0, 0, 0]), on_period=lambda: heard.append(1))
    assert len(heard) == 3


@pytest.mark.parametrize(
    ("error", "kind", "message"),
    [
        (KeyError("x"), PolicyError, "in period 1, KeyError: 'x'"),
        (SolverError("stuck"), PolicyError, "in period 1, stuck"),
        (InputError("bad"), InputError, "bad"),
    ],
)
def test_a_policys_error_says_when_it_came(error, kind, message):
    def fails(state):
        raise error

    with pytest.raises(kind, match=f"^{message}$"):
        simulate(scenario(2), Answers(fails), [1, 1])


@dataclass
class Answers:
    answer: object

    def order(self, state):
        return self.answer(state)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda state: np.nan, "NaN"),
        (lambda state: None, "None"),
        (lambda state: np.ones(5), "shape"),
        (lambda state: state.stock.fill(99), "read-only"),
    ],
)
def test_a_rule_that_misbehaves_is_stopped(answer, message):
    with pytest.raises(PolicyError, match=f"period 1.*{message}"):
        simulate(scenario(2), Answers(answer), [1, 1])


def test_a_rule_sees_the_age_of_its_stock_and_of_its_undated_orders():
    late = Source(lead_time=[1, 2, 4], lead_time_probabilities=[0.5, 0.1, 0.4], on_order=[0, 0, 0, 6])
    watcher, delays = Watcher([10, 3, 0, 0]), np.array([[4, 1, 1, 1]])
    trial = Trial.of(scenario(4, sources=[late], initial=9, shelf_life=3), np.full((1, 4), 2.0))
    run(replace(trial, luck=Luck((delays,), (None,))), watcher)
    first, second = watcher.states[1:3]
    assert (first.stock_by_age.tolist(), second.stock_by_age.tolist()) == ([[0, 7]], [[3, 0, 5]])
    assert (second.undated[0].tolist(), second.due[0, :2].tolist()) == ([[0, 0, 10]], [0, 6])
    # An order that has not come after one period takes two with a chance of a fifth.
    assert first.expected_arrivals(4)[0] == pytest.approx([0, 2, 6, 8])
