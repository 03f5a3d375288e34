import numpy as np
import pytest

from scenarios import Normal
from simengine import OrderUpTo, PolicyError, Source
from simengine.simulation.simulator import run_network
from tests.support import Asks, network

SELLS = {"demand": Normal(mean=5), "holding_cost": 2, "shortage_cost": 9}


def simulate(described, policy, *demands):
    return run_network(described.trial([np.array([each], dtype=float) for each in demands]), policy)


def stores(initial, count=3, depot=None, **keys):
    below = [{"name": f"s{n}", "supplied_by": "depot", **SELLS} for n in range(count)]
    return network(1, {"name": "depot", "initial": initial, "lead_time": 1, **(depot or {})}, *below, **keys)


def shipped(described, *asked):
    _, *below = simulate(described, Asks(0, *asked), *[[0]] * (len(asked) + 1))
    return [ledger.ordered[0, 0] for ledger in below]


def test_goods_pass_through_lead_times_of_zero_in_one_period():
    chain = network(
        1,
        {"name": "shop", "supplied_by": "depot", **SELLS},
        {"name": "plant"},
        {"name": "depot", "supplied_by": "plant"},
    )
    shop, plant, depot = simulate(chain, Asks(6, 10, 8), [5], [0], [0])
    assert [ledger.stock[0, 0] for ledger in (plant, depot, shop)] == [2, 2, 1]


def test_a_transfer_takes_its_lead_time_and_is_not_charged_on_the_way():
    chain = network(
        3,
        {"name": "depot", "initial": 10, "holding_cost": 1},
        {"name": "shop", "supplied_by": "depot", "lead_time": 2, **SELLS},
    )
    depot, shop = simulate(chain, Asks(0, 4), [0, 0, 0], [0, 0, 1])
    assert depot.costs()["holding_cost"].tolist() == [[6, 2, 0]]
    assert shop.costs()["holding_cost"].tolist() == [[0, 0, 2 * 3]]
    # The last request finds only 2, and the rest of it lapses.
    assert (shop.ordered.tolist(), shop.entries["cut"].tolist()) == ([[4, 4, 2]], [[0, 0, 2]])
    assert shop.adjusted().tolist() == [[False, False, True]]


def test_a_shortage_is_shared_in_proportion():
    assert shipped(stores(10), 10, 20, 10) == [2.5, 5, 2.5]


def test_the_odd_unit_goes_to_whom_the_rounding_cost_most():
    # The shares are 3.5, 2.1 and 1.4.
    assert shipped(stores(7, whole_units=True), 5, 3, 2) == [4, 2, 1]


def test_a_depot_ships_before_it_sells_and_nothing_out_of_a_backlog():
    depot, store = simulate(stores(5, 1, SELLS), Asks(0, 4), [3], [0])
    assert (depot.stock[0, 0], store.received[0, 0]) == (-2, 4)
    assert shipped(stores(-2, 1, SELLS), 4) == [0]


def test_only_purchases_are_paid_for():
    depot, store = simulate(stores(5, 1, sources=[Source(unit_cost=3)]), Asks(10, 4), [0], [0])
    assert (depot.revenue().sum(), store.revenue().sum()) == (30, 0)


def test_a_depot_on_its_own_orders_for_what_the_requests_exceed_their_forecast():
    # The stores ask for 12 each, against a forecast of 5 each. So 20 in stock count as 6.
    depot, *_ = simulate(stores(20, 2), OrderUpTo(np.full((1, 1), 12.0)), [0], [0], [0])
    assert depot.ordered[0, 0] == 6


def test_a_rule_that_leaves_out_locations_is_told_the_shape():
    with pytest.raises(PolicyError, match=r"shape \(4, 1\) or \(4, 1, 1\)"):
        simulate(stores(5), Asks(1, 2), *[[0]] * 4)
