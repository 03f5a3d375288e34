import numpy as np
import pytest

import simengine
from policies.dual_index import DualIndex, _Parameters
from scenarios import Normal
from simengine import Source, System, UnsuitedError
from tests.policies.problems import notes, opening
from tests.support import sales, scenario, simulate


def ordered(stock, slow=None, fast=None):
    """The spreads are 4 and root 8. The fast level is 20 + 4, the slow one 40 + 12, and the cap 10 + 2."""
    sources = [Source(lead_time=3, on_order=[0, 5, 20], **slow or {}), Source(lead_time=1, **fast or {})]
    described = scenario(
        8, Normal(mean=10, sd=2), sources=sources, initial=stock, holding_cost=1, shortage_cost=1
    )
    policy = _Parameters(safety_0=np.array([3.0]), safety_1=np.array([2**0.5]), cap_0=np.array([0.5]))
    return simulate(described, policy, [10] * 8).orders[0, 0].round(9).tolist()


def test_the_fast_index_counts_what_is_due_by_then_and_the_slow_one_everything():
    assert ordered(stock=9) == [52 - 9 - 25 - 10, 24 - 9 - 5]
    assert ordered(stock=22) == [52 - 22 - 25, 0]


def test_the_slow_source_makes_up_for_a_fast_one_that_is_full_but_only_to_its_cap():
    assert ordered(stock=9, fast={"capacity": 7}) == [11, 7]
    assert ordered(stock=9, fast={"capacity": 1}) == [12, 1]


def test_one_source_is_a_capped_base_stock_and_five_are_too_many():
    problem = opening(3, Normal(mean=10, sd=2))
    DualIndex().plan(problem)
    assert "there is only one source, so this is capped-base-stock" in notes(problem)
    with pytest.raises(UnsuitedError, match="at most 4 sources"):
        DualIndex().plan(opening(3, Normal(mean=10), sources=[Source()] * 5))


@pytest.mark.slow
def test_on_a_history_it_beats_the_main_source_alone_and_auto_says_that_it_chose_it():
    sources = [Source(lead_time=4, unit_cost=10), Source(unit_cost=11)]
    system = System(stock=simengine.Stock(holding_cost=1, shortage_cost=19), sources=sources)
    result = simengine.backtest(
        sales(items=5, level=200), ["auto", "dual-index", "base-stock"], system=system
    )
    cost = result.summary().set_index("policy")["operating_cost"]
    assert cost["dual-index"] < 0.8 * cost["base-stock"]
    assert any(note.startswith("auto: chose dual-index") for note in result.notes)


def test_a_peak_beyond_the_fast_sources_reach_is_not_expedited():
    demand = Normal(mean=[5, 5, 5, 500, 500], sd=[1, 1, 1, 100, 100])
    described = scenario(5, demand, sources=[Source(lead_time=3), Source()], holding_cost=1, shortage_cost=9)
    policy = _Parameters(safety_0=np.ones(1), safety_1=np.ones(1))
    assert simulate(described, policy, [5] * 5).orders[0, 0, 1] == 5 + 1
