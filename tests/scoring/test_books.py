import numpy as np
import pytest

from simengine import Source
from simengine.scoring.books import Books, Deal, per_lane, per_period
from simengine.scoring.intervals import Sample
from tests.support import fixed, scenario, simulate

CERTAIN = Sample(np.ones(1), exact=True)


def deal(buyer_cost, revenue, units):
    return Deal(*(np.atleast_2d(np.array(values, float)) for values in (buyer_cost, revenue, units)))


def test_the_supplier_is_the_main_source():
    sources = [Source(unit_cost=2), Source(unit_cost=5)]
    ledger = simulate(scenario(1, sources=sources, holding_cost=1), fixed([[4, 3]]), [6])
    found = Deal.of(ledger)
    assert (found.buyer_cost, found.revenue, found.units) == (8 + 15 + 1, 8, 4)


@pytest.mark.parametrize(
    ("keys", "orders", "costs"),
    [
        ({}, [9, 0, 0], [5 * 2 + 7, 5 * 3 + 4, 5 * 1 + 3]),
        ({}, [0, 0, 0], [5 * 2 + 4 * 2, 5 * 3 + 4 * 5, 5 * 1 + 4 * 6]),
        ({"shelf_life": 2}, [9, 0, 1], [5 * 2 + 7, 5 * (3 + 4), 5 * 1]),
    ],
    ids=["stock left", "backlog left", "waste is paid for"],
)
def test_the_buyer_pays_for_units_as_they_are_demanded(keys, orders, costs):
    described = scenario(3, unit_cost=5, holding_cost=1, shortage_cost=4, **keys)
    settled = Deal.settled(simulate(described, fixed(orders), [2, 3, 1]), np.array([3]))
    assert settled.buyer_cost.tolist() == [costs]
    assert settled.revenue.tolist() == [[5 * order for order in orders]]


def test_a_second_sources_premium_stays_with_the_buyer():
    sources = [Source(unit_cost=2), Source(unit_cost=5)]
    ledger = simulate(scenario(1, sources=sources), fixed([[4, 3]]), [6])
    assert Deal.settled(ledger, np.array([1])).buyer_cost == 2 * 6 + 3 * (5 - 2)


def test_nothing_counts_after_an_item_has_ended():
    ledger = simulate(scenario(3, unit_cost=5), fixed([1, 2, 3]), [[1, 2, 3]] * 2)
    settled = Deal.settled(ledger, np.array([3, 2]))
    assert settled.units.tolist() == [[1, 2, 3], [1, 2, 0]]
    assert per_lane(settled.buyer_cost).tolist() == per_lane(settled.revenue).tolist() == [30, 15]
    assert per_period(settled.units).tolist() == [2, 4, 3]


def test_a_commitment_saves_the_supplier_only_on_committed_units():
    books = Books(deal(150, 100, 10), CERTAIN, per_lane, supplier_cost=6, supplier_saving=2)
    level = books.level(0.1, deal(140, 108, 12))
    assert books.totals(books.baseline)["supplier_profit"] == 100 - 6 * 10
    assert level["supplier_profit"] == 108 - 4 * 12
    assert (level["buyer_gain"], level["supplier_gain"]) == (10, 60 - 40)


def test_without_its_cost_the_suppliers_gain_is_revenue():
    level = Books(deal(150, 100, 10), CERTAIN, per_lane).level(0.1, deal(160, 108, 12))
    assert (level["buyer_gain"], level["supplier_gain"]) == (-10, 8)
    assert "supplier_profit" not in level


@pytest.mark.parametrize(
    ("buyer_cost", "revenue", "both"),
    [(149.9, 100.1, True), (140, 99, False), (151, 110, False), (150, 110, False), (140, 100 + 1e-8, False)],
)
def test_a_win_win_needs_both_sides_to_gain(buyer_cost, revenue, both):
    assert (
        Books(deal(150, 100, 10), CERTAIN, per_lane).level(0.1, deal(buyer_cost, revenue, 10))["win_win"]
        == both
    )


def test_paths_are_weighted_by_their_probabilities():
    sample = Sample(np.array([0.25, 0.75]), exact=True)
    costs = [[1, 3], [5, 7]]
    assert Books(deal(costs, costs, costs), sample, per_lane).total(np.array(costs)) == 0.25 * 4 + 0.75 * 12
