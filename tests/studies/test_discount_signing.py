from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import simengine
from scenarios import Discrete
from simengine import Commitment, Source, System
from tests.support import Orders, gamma_of, history, history_of, scenario

TERMS = {
    "holding_cost": 1,
    "shortage_cost": 4,
    "unit_cost": 10,
    "contract_periods": 3,
    "baseline": "newsvendor",
}
STEADY = history(a=[10] * 9, b=[20] * 9)


def forecasts(sd, **means):
    months = pd.date_range("2024-07-01", periods=36, freq="MS")
    rows = [(item, "2024-06-01", month, mean, sd) for item, mean in means.items() for month in months]
    return pd.DataFrame(rows, columns=["unique_id", "cutoff", "ds", "forecast", "sd"])


def test_the_contract_takes_off_todays_stock_and_open_orders(tmp_path):
    stock = pd.DataFrame({"item": ["a", "b"], "on_hand": [25, 20]})
    due = pd.DataFrame({"item": ["b"], "quantity": [15], "due_date": ["2025-01-10"]})
    options = {"stock": stock, "open_orders": due, "lead_time": 1, "forecasts": forecasts(0, a=10, b=20)}
    result = simengine.discount(STEADY, [0, 0.2], sign="10%", out=tmp_path, **options, **TERMS)
    assert list(result.levels["discount"]) == [0, 0.1, 0.2]
    lines = pd.read_csv(tmp_path / "to_sign.csv")
    assert lines["quantity"].tolist() == [0, 5, 10, 20, 20, 5]
    assert lines["ordered"].tolist() == ["2024-10-01", "2024-11-01", "2024-12-01"] * 2
    assert lines["arrives"].tolist() == ["2024-11-01", "2024-12-01", "2025-01-01"] * 2
    assert not result.warnings
    signed = result.to_dict()["to_sign"]
    assert (signed["units"], signed["spend"], signed["stock_is_assumed"]) == (60, 540, False)
    assert "the coming contract is for 60 units, at a cost of 540.00" in result.verdict


def test_stock_that_expires_unsold_is_not_counted_on():
    stock = pd.DataFrame({"item": ["a"], "on_hand": [100], "expiry_date": ["2024-11-01"]})
    options = {"stock": stock, "lead_time": 0, "forecasts": forecasts(0, a=10)}
    lines = simengine.discount(history(a=[10] * 9), [0.1], **options, **TERMS).to_sign.lines
    assert lines["quantity"].tolist() == pytest.approx([0, 10, 10], abs=1)


def test_a_win_win_between_two_discounts_is_drafted_in_its_middle():
    options = {"supplier_cost": 6, "supplier_saving": 0.25, "lead_time": 0, "forecasts": forecasts(0, a=10)}
    assert simengine.discount(history(a=[10] * 9), [0, 0.1], **options, **TERMS).to_sign.discount in (
        0.012,
        0.013,
    )


def test_the_bad_cases_by_hand():
    """The contract is for 30 x 3 at 9, and the baseline orders up to 30 at 10. Both start empty."""
    past, stock = history(a=[30.5] * 9), pd.DataFrame({"item": ["a"], "on_hand": [0]})
    options = {"stock": stock, "lead_time": 0, "forecasts": forecasts(6, a=30), "policy": Orders(30)}
    result = simengine.discount(past, [0.1], **options, **TERMS | {"baseline": "base-stock,level=30"})
    cases = result.to_sign.cases.set_index("case")
    assert cases["demand"].tolist() == pytest.approx(
        [90, *gamma_of(90, 6 * 3**0.5).ppf([0.05, 0.95])], rel=1e-3
    )
    below, above = (90 - cases["demand"]["low"]) / 3, (cases["demand"]["high"] - 90) / 3
    # Low: it holds 6 shortfalls and not 3, and the baseline buys 2 fewer, which are worth 9 each.
    low = -90 + 3 * below + 2 * below * (10 - 9)
    high = -90 + 4 * 3 * above
    assert cases["buyer_loss"].tolist() == pytest.approx([-90, low, high])
    assert cases["extra_stock_value"].tolist() == pytest.approx([0, 9 * 2 * below, 0])
    assert result.to_sign.bad_case_loss == pytest.approx(high)
    assert result.verdict.endswith(f"never sells, it loses {low + 9 * 2 * below:.2f}.")


def test_without_a_stock_the_draft_says_so_and_leaves_out_what_is_not_bought():
    past = replace(history_of([[10] * 9, [20] * 9, [5] * 8 + [0]]), lengths=np.array([9, 9, 8]))
    table = pd.DataFrame({"item": ["A0", "A1", "A2"], "status": ["active", "discontinued", "active"]})
    result = simengine.discount(past, [0.1], item_table=table, lead_time=0, **TERMS)
    assert set(result.to_sign.lines["item"]) == {"A0"}
    assert "from an assumed stock" in result.verdict
    assert sum(note.startswith("not in the coming contract") for note in result.notes) == 2


@pytest.mark.parametrize(
    ("options", "doubt"),
    [
        ({"stock": pd.DataFrame({"item": ["a"], "on_hand": [5]})}, "(no stock figure): b"),
        ({"policy": "base-stock", "forecasts": forecasts(3, a=10, b=20)}, "so they are no commitment"),
        ({"contract_periods": 5}, "room for contracts of 3 periods only"),
        (
            {"item_table": pd.DataFrame({"item": ["a"], "maximum_stock": [50]})},
            "may exceed an item's maximum",
        ),
        ({"item_table": pd.DataFrame({"item": ["a"], "cost": [50]}), "supplier_cost": 6}, "from 10 to 50"),
        ({"capacity": 12}, "fall short of the test's demand by"),
        ({"lost_sales": True, "shortage_cost": None}, "an assumed cost of lost sales"),
        ({"lost_sales": True, "capacity": 4, "supplier_cost": 1}, "serves only"),
        ({"policy": Orders(60)}, "leaves extra stock worth"),
        ({"system": System(sources=(Source(pack_size=5),), commitment=Commitment())}, "fees are overstated"),
        ({"unit_cost": None, "supplier_cost": 6}, "an assumed price of 10"),
    ],
)
def test_what_a_buyer_should_check(options, doubt):
    result = simengine.discount(STEADY, [0.1], lead_time=0, **TERMS | options)
    assert sum(doubt in warning.text for warning in result.warnings) == 1
    assert len(result.to_sign.lines) % (TERMS | options)["contract_periods"] == 0


def test_with_a_second_source_the_last_order_is_like_the_others():
    system = System(sources=(Source(lead_time=2), Source(unit_cost=40)))
    result = simengine.discount(STEADY, [0.1], system=system, forecasts=forecasts(2, a=10, b=20), **TERMS)
    lines = result.to_sign.lines.query("item == 'b' and period > 1")
    assert lines["quantity"].tolist() == pytest.approx([21, 21], abs=1)
    assert lines["from_other_sources"].tolist() == [0, 0]


def test_drivers_must_be_known_for_the_whole_contract():
    months = pd.date_range("2024-01-01", periods=10, freq="MS")
    drivers = pd.DataFrame({"date": months, "promotion": [0, 1] * 5})
    result = simengine.discount(STEADY, [0.1], drivers=drivers, lead_time=0, **TERMS)
    assert sum("from the month 2024-11 to the month 2024-12" in each.text for each in result.warnings) == 1


def test_a_lead_time_in_days_is_counted_from_each_order():
    lines = simengine.discount(STEADY, [0.1], lead_time="14d", **TERMS).to_sign.lines
    assert set((pd.to_datetime(lines["arrives"]) - pd.to_datetime(lines["ordered"])).dt.days) == {14}


def test_a_scenarios_contract_and_its_worst_paths():
    """Base-stock orders 10. If demand is 10, the commitment to 15 at 8 costs 120 + 5 against 100."""
    demand = Discrete(values=[10, 30], probabilities=[0.5, 0.5])
    described = scenario(1, demand, unit_cost=10, holding_cost=1, shortage_cost=14)
    result = simengine.discount(described, [0.2], policy=Orders(15))
    assert result.to_sign.lines.to_dict("records") == [
        {"period": 1, "quantity": 15, "price": 8, "spend": 120}
    ]
    assert result.to_sign.bad_case_loss == pytest.approx(25)
    warning = result.warnings[-1]
    assert (
        "from 5 more units, so it is profit only if they cost the supplier less than 4 each" in warning.text
    )


def test_each_supplier_gets_its_own_answer():
    table = pd.DataFrame({"item": ["a", "b"], "supplier": ["North", "South"]})
    options = {"policy": Orders(10), "supplier_cost": 6, "supplier_saving": 1, "lead_time": 0}
    result = simengine.discount(history(a=[10] * 36, b=[90] * 36), item_table=table, **options, **TERMS)
    answers = result.suppliers.set_index("supplier")
    assert (answers["outcome"] == "win-win").to_dict() == {"North": True, "South": False}
    assert answers["win_win_to"]["North"] == pytest.approx(0.1, abs=1e-4)
    assert "That adds up 2 suppliers" in result.verdict
