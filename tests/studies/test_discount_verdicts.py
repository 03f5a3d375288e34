"""Whole studies whose right answer is known: on paper, or because a discount only moves money."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simengine
from benchmarks.discount import verdicts
from scenarios import Discrete
from simengine import Commitment, Source, Stock, System
from tests.support import Listener, Orders, history, history_of, scenario

CASES = Path(__file__).parent / "discount_cases"
COSTS = {"holding_cost": 0.05, "shortage_cost": 2, "unit_cost": 10}


def steady(seed, periods=72):
    return history_of(np.random.default_rng(seed).normal(100, 8, (1, periods)).round())


def joint_gains(result):
    return (result.levels["buyer_gain"] + result.levels["supplier_gain"]).to_numpy()


def test_a_collapse_in_demand_is_no_win_win_and_its_leftovers_get_a_warning():
    result = simengine.discount(CASES / "drop.csv", baseline="base-stock", **COSTS)
    assert (result.outcome, result.win_win_ranges, result.to_sign) == ("none", (), None)
    assert result.levels["units"][0] - result.baseline["units"] == pytest.approx(1200, rel=0.1)
    (warning,) = result.warnings
    assert (warning.item, "units too many" in warning.text) == ("A", True)


def test_a_saving_does_not_make_a_win_win_of_stock_that_will_not_sell():
    demand = steady(0).demand
    demand[:, -9:] = 0
    terms = {"supplier_cost": 6, "supplier_saving": 1.5, "baseline": "newsvendor", **COSTS}
    result = simengine.discount(history_of(demand), **terms)
    assert result.levels["buyer_gain"][1] > 0 < result.levels["supplier_gain"][1]
    assert result.outcome == "too close to call"


def test_on_steady_demand_a_discount_only_moves_money():
    result = simengine.discount(CASES / "steady.csv", **COSTS)
    assert (result.outcome, result.win_win_ranges, result.warnings) == ("none", (), ())
    assert joint_gains(result) == pytest.approx([result.levels["buyer_gain"][0]] * 11)
    assert joint_gains(result)[0] < 0


@pytest.mark.slow
def test_with_setups_the_baseline_does_not_order_every_week():
    fair = simengine.discount(CASES / "steady.csv", setup_cost=200, **COSTS)
    assert (fair.baseline_policy, fair.outcome, fair.warnings) == ("s-S", "none", ())
    assert abs(fair.levels["buyer_gain"][0]) <= 200
    unfair = simengine.discount(CASES / "steady.csv", setup_cost=200, baseline="base-stock", **COSTS)
    assert unfair.levels["buyer_gain"][0] > 3000
    assert "even at list price" in unfair.warnings[0].text


@pytest.mark.slow
def test_a_suppliers_gain_within_the_noise_is_no_win_win():
    result = simengine.discount(CASES / "setups.toml")
    assert result.levels["supplier_gain_low"][0] < 0 < result.levels["supplier_gain"][0]
    assert (result.outcome, result.win_win_ranges, result.levels["win_win"].any()) == ("none", (), False)


def test_where_leftovers_are_lost_the_plan_buys_more_as_the_price_falls():
    terms = {"holding_cost": 1, "shortage_cost": 4, "unit_cost": 5, "lead_time": 0, "contract_periods": 6}
    terms |= {"discounts": [0, 0.25, 0.5], "layout": "wide", "baseline": "base-stock"}
    kept, lost = (
        simengine.discount(CASES / "two_point.csv", leftover_value=share, **terms) for share in (1, 0)
    )
    assert kept.levels["units"].nunique() == 1
    assert (np.diff(lost.levels["units"]) > 0).all()


@pytest.mark.slow
def test_fifty_steady_histories_show_no_win_win():
    assert {simengine.discount(steady(seed), **COSTS).outcome for seed in range(50)} == {"none"}


@pytest.mark.parametrize("saving", [2, "20%"])
def test_a_suppliers_saving_gives_the_range_that_is_worked_out_on_paper(saving):
    """Demand is 100, and a plan to order 104 holds 4, 8 ... 48 over 12 periods: 312, at 0.5 each.

    So the buyer needs 156 of 12,000, or 1.3%. The supplier can give up to 2 of 10.
    """
    terms = {
        "holding_cost": 0.5,
        "unit_cost": 10,
        "lead_time": 0,
        "supplier_cost": 6,
        "supplier_saving": saving,
    }
    result = simengine.discount(history(a=[100] * 36), policy=Orders(104), **terms)
    assert result.break_even == pytest.approx(0.013, abs=1e-4)
    ((start, stop),) = result.win_win_ranges
    assert 0.013 < start < 0.04
    assert stop == pytest.approx(0.2, abs=1e-4)
    assert joint_gains(result) == pytest.approx([2 * 1200 - 156] * 11)
    assert result.to_sign.discount == 0.1


def test_a_saving_that_barely_covers_the_cost_is_too_close_to_call():
    terms = {
        "holding_cost": 0.5,
        "unit_cost": 10,
        "lead_time": 0,
        "supplier_cost": 6,
        "supplier_saving": 0.15,
    }
    result = simengine.discount(history(a=[100] * 36), policy=Orders(104), **terms)
    assert (result.outcome, result.win_win_ranges) == ("too close to call", ())
    assert "too close to call: both estimates are above zero from 1.3% to 1.5%" in result.verdict


@pytest.mark.slow
def test_win_wins_by_luck_are_rare_and_real_ones_are_found():
    found = verdicts("smooth", 72, 1, 9, items=100)
    assert found["by luck"] <= 0.05
    assert found["found"] > 0.5
    assert 0.04 < found["below the low case"] + found["above the high case"] < 0.16


def joint_cost(order, demand, lost_sales, kept, cost):
    """Contracts of 3 periods; holding 1, shortage 4, setups 7. Leftovers spare the supplier their making."""
    stock = total = 0
    for period, wanted in enumerate(demand, 1):
        stock += order - wanted
        total += cost * order + 7 * (order > 0) + max(stock, 0) + (4 + 10 * lost_sales) * max(-stock, 0)
        stock = max(stock, 0) if lost_sales else stock
        if stock > 0 and (period % 3 == 0 or period == len(demand)):
            stock *= kept
    return total - cost * stock


@settings(max_examples=15)
@given(
    demand=st.lists(st.integers(0, 30), min_size=3, max_size=8),
    order=st.integers(0, 30),
    lost_sales=st.booleans(),
    kept=st.sampled_from([0, 0.4, 1]),
    cost=st.integers(2, 9),
    saving=st.integers(0, 2),
)
def test_the_two_gains_add_up_to_the_change_in_joint_cost(demand, order, lost_sales, kept, cost, saving):
    stock = Stock(initial=0, holding_cost=1, shortage_cost=4, lost_sales=lost_sales)
    system = System(stock=stock, sources=(Source(unit_cost=10, setup_cost=7),), whole_units=False)
    terms = {"test_periods": len(demand), "contract_periods": 3, "leftover_value": kept, "system": system}
    terms |= {
        "supplier_cost": cost,
        "supplier_saving": saving,
        "baseline": Orders(0),
        "policy": Orders(order),
    }
    result = simengine.discount(history_of([[9, 12, 10, 11, *demand]]), [0, 0.3], **terms)
    before = joint_cost(0, demand, lost_sales, kept, cost)
    after = joint_cost(order, demand, lost_sales, kept, cost - saving)
    assert joint_gains(result) == pytest.approx([before - after] * 2, abs=1e-6)
    causes = result.breakdown.groupby("discount")[["buyer", "supplier"]].sum()
    assert causes.to_numpy() == pytest.approx(
        result.levels[["buyer_gain", "supplier_gain"]].to_numpy(), abs=1e-6
    )


@pytest.mark.parametrize("keys", [{"terminal_value": 10}, {}], ids=["stated", "option"])
def test_in_a_scenario_leftovers_at_cost_leave_nothing_to_share(keys):
    demand = Discrete(values=[0, 100], probabilities=[0.75, 0.25])
    described = scenario(4, demand, unit_cost=10, holding_cost=0.5, shortage_cost=3, **keys)
    result = simengine.discount(
        described, [0, 0.4], baseline="base-stock", leftover_value=None if keys else 1
    )
    assert result.levels["supplier_revenue"].tolist() == pytest.approx([1000, 600])
    assert joint_gains(result) == pytest.approx([result.levels["buyer_gain"][0]] * 2, rel=1e-3)
    assert result.outcome == "none"


@pytest.mark.slow
@pytest.mark.parametrize(("lead_time", "setup_cost", "least"), [(0, 0, 26.0), (2, 0, 46.0), (0, 60, 157.0)])
def test_the_baseline_plans_for_the_loss_of_its_leftovers(lead_time, setup_cost, least):
    """Against newsvendors who know that demand is N(20, 4.5), for contracts of 6.

    A period costs 3.2 x 0.123 x sd, and the last 13.2 x 0.301 x sd, where sd grows with the lead time.
    With setups, one order costs 60, about 55 to hold, and the last period's risk with an sd of 11.
    """
    demand = np.random.default_rng(0).normal(20, 4.5, (40, 108)).round()
    terms = {
        "holding_cost": 0.2,
        "shortage_cost": 3,
        "unit_cost": 10,
        "contract_periods": 6,
        "policy": Orders(20),
    }
    result = simengine.discount(
        history_of(demand), [0, 0.1], leftover_value=0, lead_time=lead_time, setup_cost=setup_cost, **terms
    )
    per_contract = (result.baseline["buyer_cost"] - 10 * demand[:, 72:].sum()) / (40 * 6)
    assert per_contract == pytest.approx(least, rel=0.12)


def test_a_flexible_contract_on_a_history():
    """Without fees it orders as it goes. With high ones it keeps to its commitments, and holds more."""

    def study(fee):
        agreed = Commitment(over_cost=fee, under_cost=fee, initial=50)
        terms = {"supplier_cost": 6, "supplier_saving": 1, "lead_time": 1, "baseline": "base-stock", **COSTS}
        return simengine.discount(steady(0), [0.05, 0.2], system=System(commitment=agreed), **terms)

    free, cheap, dear = (study(fee) for fee in (0, 0.02, 50))
    causes = [
        each.flexible.breakdown.set_index("cause").query("discount == 0.05") for each in (free, cheap, dear)
    ]
    assert causes[0]["buyer"]["fees"] == 0
    assert -causes[1]["buyer"]["fees"] == causes[1]["supplier"]["fees"] > 0
    assert causes[0]["buyer"]["holding"] > causes[2]["buyer"]["holding"]
    assert free.contract["buyer_cost"] == pytest.approx(free.baseline["buyer_cost"], rel=2e-3)
    assert (cheap.flexible.outcome, "With the flexible contract: " in cheap.verdict) == ("win-win", True)
    pd.testing.assert_frame_equal(free.levels, dear.levels)
    assert dear.to_sign.lines["flexible_commitment"].mean() == pytest.approx(100, rel=0.25)
    assert any("initial is not used" in note for note in free.notes)


def test_flexible_commitments_lie_near_mean_demand_when_the_fees_are_even():
    demand = np.random.default_rng(0).gamma(4, 25, (1, 72)).round()
    agreed = Commitment(over_cost=0.3, under_cost=0.3, raise_cost=0.1, lower_cost=0.1)
    terms = {"holding_cost": 0.1, "shortage_cost": 1, "unit_cost": 10, "baseline": "newsvendor"}
    result = simengine.discount(history_of(demand), [0.05], system=System(commitment=agreed), **terms)
    assert result.to_sign.lines["flexible_commitment"][2:].tolist() == pytest.approx([100] * 10, rel=0.25)


def test_policies_are_told_that_an_expired_unit_costs_its_price():
    listener = Listener(100, "waste_cost")
    system = System(stock=Stock(shelf_life=3, waste_cost=2), sources=(Source(unit_cost=10),))
    result = simengine.discount(steady(0), [0, 0.1], system=system, baseline=listener, policy=Orders(100))
    assert (listener.told, result.warnings) == ({10}, ())


@pytest.mark.parametrize("leftover_value", [None, 1])
def test_a_win_win_that_rests_on_a_forgiven_backlog_gets_a_warning(leftover_value):
    """A backlog costs at most 6 and a unit 10, so base-stock buys nothing unless the backlog is owed."""
    described = scenario(6, Discrete(values=[100], probabilities=[1]), unit_cost=10, shortage_cost=1)
    terms = {"baseline": "base-stock", "supplier_cost": 1, "leftover_value": leftover_value}
    texts = [warning.text for warning in simengine.discount(described, [0.55], **terms).warnings]
    doubts = [] if leftover_value else ["never serves 100% of demand", "its margin on 200 more units"]
    assert [doubt in text for doubt, text in zip(doubts, texts, strict=True)] == [True] * len(doubts)


def test_a_long_lead_time_is_no_shortfall():
    terms = {"lead_time": 6, "leftover_value": 0, "baseline": "newsvendor", "policy": Orders(100), **COSTS}
    assert simengine.discount(history_of([[100] * 72]), [0, 0.1], **terms).warnings == ()
