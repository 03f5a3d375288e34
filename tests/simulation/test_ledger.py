"""Each cost, on a path short enough to work out by hand."""

import numpy as np
import pytest

from scenarios import Normal
from simengine import Commitment, Contract, FixedOrders, Source
from tests.support import fixed, scenario, simulate


def costs(described, rule, demand):
    return {key: values[0].tolist() for key, values in simulate(described, rule, demand).costs().items()}


def signed(orders, commitments, capacity=None):
    bought = None if capacity is None else np.array([capacity])
    return FixedOrders(fixed(orders).orders, contract=Contract(np.array([commitments], float), bought))


def test_holding_and_backlog_with_their_surcharges():
    steps = {"holding_surcharges": [[4, 10], [6, 100]], "shortage_surcharges": [[1, 20]]}
    described = scenario(3, holding_cost=[1, 2, 3], shortage_cost=5, **steps)
    found = costs(described, fixed([8, 0, 0]), [1, 4, 6])
    assert found["holding_cost"] == [7 + 3 * 10 + 100, 2 * 3, 0]
    assert found["shortage_cost"] == [0, 0, 3 * 5 + 2 * 20]


def test_a_setup_is_paid_for_each_source_that_gets_an_order():
    sources = [Source(setup_cost=7), Source(setup_cost=30)]
    found = costs(scenario(3, sources=sources), fixed([[1, 0.01], [2, 1e-9], [0, 0]]), [1, 1, 1])
    assert found["setup_cost"] == [37, 7, 0]


def test_no_order_costs_no_setup_even_without_demand():
    assert costs(scenario(2, setup_cost=7), fixed([0, 1]), [0, 0])["setup_cost"] == [0, 7]


def test_rounding_errors_are_judged_by_the_size_of_each_lanes_demand():
    ledger = simulate(scenario(2, setup_cost=7), fixed([0.5, 0]), [[1e6, 0], [-1e6, 0], [1, 0]])
    assert ledger.costs()["setup_cost"][:, 0].tolist() == [0, 0, 7]


def test_purchases_are_no_operating_cost_but_a_surcharge_is():
    found = costs(scenario(1, unit_cost=3, surcharges=[[4, 2]], holding_cost=1), fixed([10]), [9])
    assert (found["purchase_cost"], found["price_premium"]) == ([30 + 12], [12])
    assert (found["operating_cost"], found["total_cost"]) == ([13], [43])


@pytest.mark.parametrize(("orders", "position"), [([10, 0, 4], 10 + 4 - 6), ([0, 0, 1], 1 - 6)])
def test_the_closing_position_is_settled_at_the_terminal_value(orders, position):
    found = costs(scenario(3, unit_cost=3, lead_time=1, terminal_value=2), fixed(orders), [1, 2, 3])
    assert found["terminal_value"] == [0, 0, 2 * position]
    assert found["total_cost"] == [3 * orders[0], 0, 3 * orders[2] - 2 * position]
    assert found["operating_cost"] == [0, 0, 0]


def test_bought_capacity_is_paid_for_once_and_limits_the_main_source():
    sources = [Source(unit_cost=1), Source(unit_cost=2)]
    described = scenario(2, sources=sources, commitment=Commitment(capacity_cost=3))
    ledger = simulate(described, signed([[9, 8], [4, 0]], [0, 0], capacity=5), [0, 0])
    assert ledger.orders.tolist() == [[[5, 8], [4, 0]]]
    assert ledger.costs()["contract_cost"].tolist() == [[3 * 5, 0]]
    assert ledger.revenue().tolist() == [[[5 + 15, 16], [4, 0]]]


def test_capacity_is_charged_only_if_it_has_a_price_and_is_bought():
    for price, capacity in ((None, 5), (3, None)):
        described = scenario(1, commitment=Commitment(capacity_cost=price))
        assert costs(described, signed([4], [0], capacity), [0])["contract_cost"] == [0]


def test_a_contract_binds_only_the_main_source():
    described = scenario(1, sources=[Source(), Source()], commitment=Commitment(initial=5, over_cost=3))
    assert costs(described, signed([[7, 100]], [5]), [0])["contract_cost"] == [2 * 3]


@pytest.mark.parametrize(
    ("keys", "commitments", "capacity"),
    [
        ({"commitment": Commitment()}, [13, 0, 18], None),
        ({"commitment": Commitment(lot_size=5, capacity_cost=1)}, [15, 0, 20], [13 + 2 * 4]),
        (
            {"commitment": Commitment(capacity_cost=1), "sources": [Source(floor=[0, 30, 0]), Source()]},
            [13, 0, 18],
            [30],
        ),
    ],
)
@pytest.mark.parametrize("rule", [fixed([0, 0, 0]), signed([0, 0, 0], [1, 1])], ids=["none", "too short"])
def test_a_rule_without_a_contract_is_committed_to_mean_demand(keys, commitments, capacity, rule):
    ledger = simulate(scenario(3, Normal(mean=[13, 0, 18], sd=[4, 0, 1]), **keys), rule, [0, 0, 0])
    assert ledger.commitments.tolist() == [commitments]
    assert np.array(ledger.contracts[0].capacity).tolist() == capacity
    assert list(ledger.notes.counts) == ["chooses no commitments, so it is committed to mean demand"]


def test_a_return_is_neither_served_nor_unmet():
    ledger = simulate(scenario(3, initial=-2), fixed([0, 0, 0]), [-0.5, -5, 3.75])
    assert ledger.stock.tolist() == [[-1.5, 3.5, -0.25]]
    assert (ledger.served.tolist(), ledger.unmet.tolist()) == ([[0, 0, 3.5]], [[0, 0, 0.25]])
    assert ledger.stockouts().tolist() == [[False, False, True]]


def test_a_rounding_error_is_no_stock_out_and_no_breach():
    ledger = simulate(scenario(2, minimum=0), fixed([10 - 1e-9, 0]), [[10, 0], [0, 0]])
    assert not ledger.stockouts().any()
    assert not ledger.breach().any()


def test_rounding_to_whole_units_or_up_to_zero_is_no_adjustment():
    ledger = simulate(scenario(4, whole_units=True, capacity=6), fixed([2.5, -4, 6.6, 5.9]), [1] * 4)
    assert ledger.adjusted().tolist() == [[False, False, True, False]]


def test_a_change_to_any_sources_order_is_an_adjustment():
    sources = [Source(), Source(capacity=1)]
    ledger = simulate(scenario(2, sources=sources), fixed([[5, 1.2], [5, 1]]), [0, 0])
    assert ledger.adjusted().tolist() == [[True, False]]
    assert not simulate(scenario(1), fixed([5]), [0]).adjusted().any()
