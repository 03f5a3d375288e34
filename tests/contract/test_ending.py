from dataclasses import replace

import pytest

from simengine import Problem, Source
from simengine.contract import Ending, Precision
from simengine.contract.ending import net_of_leftover_value
from tests.support import scenario


def test_the_keyword_rolling_gives_the_ending():
    problem = Problem.opening(
        scenario(5, sources=[Source(lead_time=3), Source(lead_time=2)], terminal_value=4)
    )
    assert problem.ending == Ending(False, 4, 0, False, Precision.FINE)
    assert replace(problem, rolling=True).ending == Ending(True, 0, 2, True, Precision.QUICK)


@pytest.mark.parametrize("lead_time", [0, 1, 2, 5])
def test_a_constant_price_nets_to_nothing(lead_time):
    terms = net_of_leftover_value(
        scenario(3, unit_cost=7, holding_cost=1, shortage_cost=9, lead_time=lead_time).terms(), True
    )
    assert not terms.unit_cost.any()
    assert terms.shortage_cost.tolist() == [[9, 9, 9]]


@pytest.mark.parametrize(
    ("lead_time", "lost_sales", "value", "last_shortage"),
    [(0, False, 2 + 1 + 2, 9 + 12 - 5), (1, False, 2 + 2, 9 + 12 - 4), (0, True, 5, 9)],
)
def test_leftovers_are_worth_the_cheapest_way_to_get_them(lead_time, lost_sales, value, last_shortage):
    """That is to buy at 2 in the first period and hold. A closing backlog is made up at the dearest, 12."""
    sources = [Source(unit_cost=[2, 8, 10], lead_time=lead_time), Source(unit_cost=[20, 20, 12])]
    described = scenario(3, sources=sources, holding_cost=[1, 2, 50], shortage_cost=9, lost_sales=lost_sales)
    terms = net_of_leftover_value(described.terms(), purchases_count=False)
    assert (terms.unit_cost + value).tolist() == [[[2, 20], [8, 20], [10, 12]]]
    assert terms.shortage_cost.tolist() == [[9, 9, last_shortage]]


@pytest.mark.parametrize(("purchases_count", "shortage", "waste"), [(True, 9 - 7, 2 + 7), (False, 9, 2)])
def test_where_purchases_count_waste_is_bought_again_and_a_lost_sale_is_not(purchases_count, shortage, waste):
    described = scenario(2, unit_cost=7, shortage_cost=9, lost_sales=True, shelf_life=2, waste_cost=2)
    terms = net_of_leftover_value(described.terms(), purchases_count)
    assert (terms.shortage_cost[0, 0], terms.waste_cost[0, 0]) == (shortage, waste)
