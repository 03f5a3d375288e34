"""Against enumeration, on a few lines whose cost is a parabola."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simengine.model.suppliers import Suppliers
from simengine.sharing.allocation import best_exactly, best_to_reach, best_within
from simengine.sharing.budget import Budgeting
from simengine.sharing.curves import Curve
from simengine.sharing.lines import Lines, Steps, Worth


def lines_of(price, pack=1, smallest=0, supplier=-1, setup=0):
    each = np.zeros(len(price))
    suppliers = (each + supplier).astype(int)
    return Lines(
        suppliers, each + price, each + pack, each + np.maximum(smallest, pack), each + setup, each + np.inf
    )


def worth_of(best, steepness):
    grid = Curve.over(np.zeros(len(best)), np.full(len(best), 60.0), True)
    values = np.array(steepness)[:, None] * (grid.positions - np.array(best)[:, None]) ** 2
    return Worth(replace(grid, values=values), *np.zeros((3, len(best))))


def suppliers_of(minimum, order_cost=0):
    each = np.zeros(len(minimum))
    return Suppliers(
        ("S",) * len(minimum), each + order_cost, each + minimum, each + np.inf, np.zeros(0, dtype=int)
    )


def triples(*values):
    return st.lists(st.sampled_from(values), min_size=3, max_size=3).map(np.array)


@settings(max_examples=20)
@given(
    triples(1, 3, 10),
    triples(1, 2, 4),
    triples(0, 4, 8),
    triples(1.0, 2, 9),
    st.sampled_from([0, 30]),
    st.floats(0.1, 0.9),
)
def test_a_small_budget_is_spent_as_enumeration_would(price, pack, smallest, steepness, minimum, share):
    lines, wanted = lines_of(price, pack, smallest, supplier=[0, 0, -1]), np.array([16.0, 16, 12])
    worth, budget = worth_of(wanted, steepness), share * wanted @ price
    tried = np.array(
        list(product(*(range(0, int(most) + 1, size) for most, size in zip(wanted, pack, strict=True))))
    )
    shared = tried[:, :2] @ price[:2]
    is_allowed = ((tried == 0) | (tried >= smallest)).all(axis=1) & ((shared == 0) | (shared >= minimum))
    allowed = tried[is_allowed & (tried @ price <= budget)]
    found = Budgeting(lines, worth, wanted, suppliers_of([minimum])).within(budget)
    assert found.tolist() in allowed.tolist()
    assert worth.cost(found).sum() == pytest.approx(((allowed - wanted) ** 2 @ steepness).min())


def test_ranking_alone_is_near_the_optimum_with_minimums_and_order_costs():
    random = np.random.default_rng(0)
    lines = lines_of(random.uniform(1, 9, 40), random.choice([1, 2, 4], 40), supplier=np.arange(40) % 10)
    wanted, suppliers = np.full(40, 24.0), suppliers_of(np.full(10, 200.0), order_cost=300)
    budgeting = Budgeting(lines, worth_of(wanted, random.uniform(0.2, 3, 40)), wanted, suppliers)
    best = budgeting.saving(best_exactly(lines, budgeting.steps, suppliers, 1500))
    ranked = budgeting.within(1500)
    values = np.bincount(lines.supplier, ranked * lines.price)
    assert values.sum() <= 1500
    assert ((values == 0) | (values >= 200)).all()
    assert 0.98 * best < budgeting.saving(ranked) <= best + 1e-6


def test_a_setup_is_not_paid_for_a_few_units():
    wanted = np.array([20.0, 20])
    lines, worth = lines_of([1, 1], setup=[0, 300]), worth_of(wanted, [1, 1])
    assert Budgeting(lines, worth, wanted, suppliers_of([])).within(12).tolist() == [12, 0]


def test_each_group_keeps_its_own_limit_and_what_a_pack_leaves_goes_to_the_rest():
    lines, wanted, nothing = lines_of([1, 1, 1], pack=[6, 1, 0]), np.array([12.0, 12, 12]), np.zeros(3)
    steps = Steps.of(lines, worth_of(wanted, [50, 1, 1]), nothing, wanted)
    found = best_within(lines, steps, nothing, np.ones(3), np.array([0, 0, 1]), np.array([10, 2.5]))
    assert found.tolist() == [6, 4, 2.5]


def test_a_minimum_is_reached_by_the_least_harm_without_a_needless_large_lot():
    lines, start = lines_of([1, 1], pack=[30, 1], supplier=0), np.array([0.0, 10])
    worth = worth_of([0, 10], [0.02, 1])
    steps = Steps.of(lines, worth, start, np.array([30.0, 40]))
    # Per unit of money the large lot does less harm, but 2 more units close the gap for 4, against its 18.
    assert best_to_reach(lines, worth, steps, start, np.array([12.0])).tolist() == [0, 12]
