from dataclasses import replace

import numpy as np
import pytest

from simengine import Source
from simengine.model.trial import Trial
from simengine.scoring.books import CAUSES, Accounts, Deal, Supplier
from simengine.simulation.simulator import run
from tests.support import fixed, scenario, simulate


def of_history(ledger, lengths=None, leftover_value=1):
    lengths = lengths or [ledger.demand.shape[1]]
    return Deal.of_history(ledger, np.array(lengths), leftover_value)


def totals(deal, discount=None, supplier=None):
    found = Accounts.of(deal, supplier or Supplier(), discount).totals
    return {key: values.tolist() for key, values in found.items()}


def test_the_supplier_is_the_main_source():
    sources = [Source(unit_cost=2), Source(unit_cost=5)]
    ledger = simulate(scenario(1, sources=sources, holding_cost=1), fixed([[4, 3]]), [6])
    found = totals(Deal.of_scenario(ledger), discount=0.25)
    assert (found["buyer_cost"], found["supplier_revenue"], found["units"]) == ([6 + 15 + 1], [6], [4])


@pytest.mark.parametrize(
    ("keys", "orders", "costs", "revenue"),
    [
        ({}, [9, 0, 0], [5 * 2 + 7, 5 * 3 + 4, 5 * 1 + 3], 30),
        ({}, [0, 0, 0], [5 * 2 + 4 * 2, 5 * 3 + 4 * 5, 5 * 1 + 4 * 6], 30),
        ({"lost_sales": True}, [3, 0, 0], [5 * 2 + 1, 5 * 1 + 9 * 2, 9 * 1], 15),
        ({"shelf_life": 2}, [9, 0, 1], [5 * 2 + 7, 5 * (3 + 4), 5 * 1], 50),
        ({"shelf_life": 2, "waste_cost": 6}, [9, 0, 1], [5 * 2 + 7, 5 * 3 + 6 * 4, 5 * 1], 50),
    ],
    ids=["stock left", "backlog left", "sales lost", "waste is paid for", "but only once"],
)
def test_both_sides_count_units_as_they_are_used_up(keys, orders, costs, revenue):
    described = scenario(3, unit_cost=5, holding_cost=1, shortage_cost=4, **keys)
    accounts = Accounts.of(of_history(simulate(described, fixed(orders), [2, 3, 1])), Supplier(), None)
    assert (-accounts.by_period.buyer).tolist() == [costs]
    assert accounts.totals["supplier_revenue"].tolist() == [revenue]


def test_nothing_counts_after_an_item_has_ended_and_its_leftovers_lose_their_share():
    ledger = simulate(scenario(3, unit_cost=5), fixed([5, 2, 3]), [[1, 2, 7]] * 2)
    assert totals(of_history(ledger, [3, 2]))["buyer_cost"] == [50, 15]
    found = totals(of_history(ledger, [3, 2], leftover_value=0.25))
    assert (found["units"], found["leftover_units"], found["buyer_cost"]) == ([10, 7], [0, 1], [50, 30])


def test_where_leftovers_are_lost_an_order_that_arrives_after_the_end_does_not_count():
    trial = Trial.of(scenario(2, unit_cost=5, lead_time=1, setup_cost=7), np.array([[0.0, 1]]))
    ledger = run(replace(trial, write_offs=np.array([0, 1.0]), is_committed=True), fixed([4, 100]))
    found = totals(of_history(ledger, leftover_value=0))
    assert (found["units"], found["leftover_units"], found["buyer_cost"]) == ([4], [0], [27])


def test_a_scenarios_terminal_value_is_revenue_that_the_supplier_loses():
    """Four units are left, and each replaces half a unit."""
    ledger = simulate(scenario(1, unit_cost=10, terminal_value=5), fixed([10]), [6])
    found = totals(Deal.of_scenario(ledger), 0.2, Supplier.of(3, 0))
    assert found["buyer_cost"] == found["supplier_revenue"] == [8 * (10 - 2)]
    assert found["supplier_profit"] == [5 * (10 - 2)]


@pytest.mark.parametrize(
    "supplier", [Supplier.of(6, 2), Supplier.of("60%", "20%")], ids=["amounts", "shares"]
)
def test_each_cause_by_hand(supplier):
    """12 are bought at 9 in one order, and 10 are sold: 2 late, after 3 were held."""
    described = scenario(3, unit_cost=10, holding_cost=1, shortage_cost=4, setup_cost=7)
    deal = of_history(simulate(described, fixed([0, 12, 0]), [2, 7, 1]))
    causes = dict(
        zip(CAUSES, np.concatenate(Accounts.of(deal, supplier, 0.1).by_cause).T.tolist(), strict=True)
    )
    expected = {
        "price": [12, -12],
        "volume": [-100, 4 * 10],
        "holding": [-(3 + 2), 0],
        "shortage": [-8, 0],
        "setups": [-7, 0],
        "leftovers": [-1 * 2, 1 * 2],
        "waste": [0, 0],
        "fees": [0, 0],
        "supplier_saving": [0, 2 * 10],
    }
    assert causes == {cause: pytest.approx(sides) for cause, sides in expected.items()}
    assert totals(deal, None, supplier)["supplier_profit"] == pytest.approx([4 * 10])


def test_units_that_expire_or_are_written_off_are_no_volume():
    """Of 10 units at 5, 3 are sold, 4 expire, and the last 3 are left with nothing credited."""
    ledger = simulate(scenario(3, unit_cost=5, shelf_life=2, waste_cost=1), fixed([7, 0, 3]), [2, 1, 0])
    buyer, supplier = (
        dict(zip(CAUSES, side[0], strict=True))
        for side in Accounts.of(Deal.of_scenario(ledger), Supplier.of(2, 0), None).by_cause
    )
    assert [buyer[cause] for cause in ("volume", "waste", "leftovers")] == [-15, -24, -15]
    assert [supplier[cause] for cause in ("volume", "waste", "leftovers")] == [9, 12, 9]


def test_leftovers_go_back_to_the_sources_that_supplied_them():
    """Half of everything is left: 1 of the supplier's units, and 4 of the other's."""
    sources = [Source(unit_cost=10), Source(unit_cost=5)]
    ledger = simulate(scenario(2, sources=sources), fixed([[2, 0], [0, 8]]), [1, 4])
    found = totals(of_history(ledger), discount=0.1)
    assert found["supplier_revenue"] == pytest.approx([9])
    assert found["buyer_cost"] == pytest.approx([9 + 4 * 5])


def test_orders_above_a_commitment_save_the_supplier_nothing():
    deal = of_history(simulate(scenario(2, unit_cost=10), fixed([5, 5]), [5, 5]))
    flexible = replace(deal, commitments=np.array([[3.0, 8]]))
    assert totals(flexible, 0, Supplier.of(10, 1))["supplier_profit"] == [3 + 5]
    assert totals(replace(flexible, fees=np.array([[2.0, 3]])), 0)["supplier_revenue"] == [105]


@pytest.mark.parametrize(
    ("cost", "saving", "doubt"),
    [(11, 0, "above the list price"), (2, "30%", "above its cost"), ("90%", 1, "")],
)
def test_a_suppliers_figures_that_cannot_be(cost, saving, doubt):
    doubts = Supplier.of(cost, saving).doubts(np.array([10.0, 20]))
    assert [doubt in text for text in doubts] == ([True] if doubt else [])
