from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from policies.base_stock import BaseStock
from scenarios import Normal
from simengine import Commitment, Contract, FixedOrders
from simengine.model.renewal import Renewal
from simengine.model.trial import Trial
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run
from simengine.simulation.stock_point import first_problem
from tests.support import Orders, fixed, gamma_of, scenario


def trial_of(described, demand, write_offs, **more):
    trial = Trial.of(described, np.array([demand], dtype=float))
    return replace(trial, write_offs=np.array(write_offs, dtype=float), **more)


@pytest.mark.parametrize(
    ("lead_time", "tested", "ends"), [(0, 7, [2, 5, 6]), (2, 7, [4, 6]), (4, 7, [6]), (1, 0, [3, 6, 9])]
)
def test_a_contract_ends_with_its_last_delivery_or_with_the_test(lead_time, tested, ends):
    terms = scenario(10, lead_time=lead_time).terms()
    assert Renewal(3, 0.25).write_offs(terms, tested).tolist() == [0.75 * (at in ends) for at in range(10)]
    assert Renewal(3, 1).write_offs(terms, tested) is None


def test_stock_is_written_off_after_it_is_counted_and_a_backlog_stays():
    trial = trial_of(
        scenario(4, unit_cost=3, holding_cost=1), [2, 1, 9, 0], [0.75, 0, 1, 0], is_committed=True
    )
    ledger = run(trial, fixed([10, 0, 0, 0]))
    assert (ledger.stock.tolist(), ledger.written_off.tolist()) == ([[8, 1, -8, -8]], [[6, 0, 0, 0]])
    assert ledger.costs()["operating_cost"].tolist() == [[8 + 3 * 6, 1, 0, 0]]


def test_a_delivery_within_the_period_is_spared():
    trial = trial_of(scenario(2, lead_time=1, initial=5), [2, 0], [1, 0], is_committed=True)
    ledger = run(replace(trial, before_delivery=np.array([[1.0, 0]])), fixed([10, 0]))
    assert (ledger.written_off[0, 0], ledger.stock[0, 1]) == (4, 9)


def test_a_plan_sees_a_write_off_as_a_cost_if_it_can_change_it_and_else_as_a_lost_supply():
    described = scenario(4, Normal(mean=10, sd=3), lead_time=2, initial=12, unit_cost=8, holding_cost=1)
    problem = first_problem(trial_of(described, [0] * 4, [0.5, 0, 0, 0.5]), Schedule())
    assert problem.terms.holding_cost.tolist() == [[1, 1, 1, 5]]
    on_hand = stats.norm(2, 3).expect(lb=0)
    assert problem.arrivals[0] == pytest.approx([0, -on_hand / 2, 0, 0])
    closing = stats.norm(2, 3).ppf(np.linspace(0.0005, 0.9995, 1000))
    assert problem.forecast.sd[0] == pytest.approx([np.std(closing - closing.clip(0) / 2), 3, 3, 3], rel=0.1)


def test_every_write_off_within_the_lead_time_is_allowed_for():
    """Of 50, 30 are left after two periods and 15 are lost. Then 5 are left, and 2.5 are lost."""
    described = scenario(4, Normal(mean=10), lead_time=3, initial=50)
    problem = first_problem(trial_of(described, [0] * 4, [0, 0.5, 0.5, 0]), Schedule())
    assert problem.arrivals.tolist() == [[0, 0, -15, -2.5]]


@pytest.mark.parametrize("lost_sales", [False, True])
def test_a_rule_orders_again_what_will_be_written_off(lost_sales):
    described = scenario(2, Normal(mean=10), lead_time=1, initial=50, lost_sales=lost_sales)
    assert run(trial_of(described, [10, 10], [1, 0]), BaseStock(level=25)).orders[0, 0, 0] == 15


@pytest.mark.parametrize("is_committed", [False, True])
def test_only_an_uncommitted_order_is_cut_to_the_newsvendors_before_a_write_off(is_committed):
    described = scenario(1, Normal(mean=20, sd=5), unit_cost=5, holding_cost=1, shortage_cost=4)
    ordered = run(trial_of(described, [20], [1], is_committed=is_committed), Orders(99)).orders.item()
    assert ordered == pytest.approx(99 if is_committed else gamma_of(20, 5).ppf(4 / (4 + 1 + 5)))


def test_a_committed_order_is_not_cut_to_the_maximum_stock():
    trial = replace(Trial.of(scenario(1), np.zeros((1, 1))), maximum_stock=np.array([5.0]))
    assert [run(replace(trial, is_committed=bound), Orders(9)).orders.item() for bound in (False, True)] == [
        5,
        9,
    ]


def test_on_a_history_each_plan_signs_its_own_contract():
    class Rising:
        def plan(self, problem):
            promised = problem.start + np.array([[4.2, 6, 99]])
            return FixedOrders(np.full((1, 2, 1), 5.0), contract=Contract(promised, np.array([9.0])))

    agreed = Commitment(over_cost=1, under_cost=10, raise_cost=100, capacity_cost=1000)
    trial = Trial.of(scenario(4, commitment=agreed, whole_units=True), np.zeros((1, 4)))
    trial = replace(trial, terms=Renewal(2).afresh(trial.terms), is_history=True)
    ledger = run(trial, Rising(), Schedule(2, 3))
    assert ledger.commitments.tolist() == [[4, 6, 6, 8]]
    assert ledger.costs()["contract_cost"].tolist() == [[9000 + 1, 10 + 200, 9000 + 10, 30 + 200]]
