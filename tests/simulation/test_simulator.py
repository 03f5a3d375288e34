"""Each feature of the physics, on a path short enough to work out by hand."""

from dataclasses import dataclass

import numpy as np
import pytest

from simengine import Commitment, FixedOrders, OrderUpTo, PolicyError, Source
from simengine.contract import Contract
from simengine.simulation.schedule import Schedule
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


@pytest.mark.parametrize(
    ("limits", "accepted"),
    [
        ({"capacity": 6}, [6, 1, 0, 6]),
        ({"floor": 2}, [10, 2, 2, 7]),
        ({"total_capacity": 13}, [10, 1, 0, 2]),
        ({"total_capacity": 13, "floor": 2}, [7, 2, 2, 2]),
        ({"minimum_order": 8}, [10, 8, 0, 8]),
        ({"pack_size": 4}, [12, 4, 0, 8]),
        ({"pack_size": 4, "capacity": 10}, [8, 4, 0, 8]),
        ({"cumulative_minimum": [0, 15, 15, 15]}, [10, 5, 0, 7]),
        ({"review_period": 3}, [10, 0, 0, 7]),
    ],
)
def test_the_engine_applies_the_limits(limits, accepted):
    assert simulate(scenario(4, **limits), fixed([10, 1, -3, 7]), [0] * 4).ordered.tolist() == [accepted]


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
