import json

import numpy as np
import pandas as pd
import pytest

import simengine
from scenarios import Normal
from simengine import InputError, PolicyError, Source, Stock, System
from tests.support import Orders, history, public_data, sales, scenario


class TwoPeriods:
    def order(self, state):
        return np.maximum(2 * state.past_demand[:, -1] - state.position, 0)


class FailsOnLargeItems(TwoPeriods):
    def order(self, state):
        if state.past_demand.max() > 1000:
            raise ValueError("too large")
        return super().order(state)


def test_the_demo_tells_the_policies_apart(cli_json):
    printed = cli_json("backtest")
    costs = {row["policy"]: round(row["operating_cost"]) for row in printed["policies"]}
    assert set(costs) == {"base-stock", "affine", "sparse-ldr", "dro", "pap"}
    assert len(set(costs.values())) >= 4


def test_the_summary_follows_from_the_ledger(tmp_path):
    result = simengine.backtest(sales(), ["dro", TwoPeriods], out=tmp_path, holding_cost=2, unit_cost=7)
    ledger, summary = pd.read_csv(tmp_path / "ledger.csv"), pd.read_csv(tmp_path / "summary.csv")
    assert len(ledger) == len(result.ledger) == 4 * 2 * 12
    for row in summary.itertuples():
        own = ledger[ledger["policy"] == row.policy]
        held, short = own["stock"].clip(lower=0).sum(), -own["stock"].clip(upper=0).sum()
        assert row.operating_cost == pytest.approx(2 * held + 18 * short)
        assert row.supplier_revenue == pytest.approx(7 * own["ordered"].sum())
        assert row.fill_rate == pytest.approx(1 - own["unmet"].sum() / own["demand"].sum())
        assert row.no_stockout_share == pytest.approx((own["unmet"] == 0).mean())
        assert row.mean_stock == pytest.approx(held / 12)
        assert 0 < row.regret <= row.operating_cost
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert {"version", "settings", "input_hash", "libraries"} <= set(manifest)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted([*manifest["files"], "manifest.json"])


def test_a_backtest_by_hand():
    """Training demand is 10, so each policy opens with no safety stock, and 10 on the way."""
    result = simengine.backtest(history(a=[10] * 12 + [10, 16, 4]), Orders(11), test_periods=3, unit_cost=4)
    assert list(result.ledger["stock"]) == [0, -5, 2]
    ours, spreadsheet = (result.ranking.set_index("policy").loc[name] for name in ("steady", "spreadsheet"))
    assert list(ours[["operating_cost", "supplier_revenue", "fill_rate"]]) == pytest.approx(
        [47, 132, 25 / 30]
    )
    # The spreadsheet orders 10 twice, and so closes with 0, -6 and 0. Hindsight costs nothing.
    assert spreadsheet["operating_cost"] == 9 * 6
    assert list(ours[["saving", "regret"]]) == pytest.approx([1 - 47 / 54, 47])
    assert result.verdict.startswith("steady has the lowest operating cost, 13.0% below the spreadsheet rule")
    assert result.suppliers.to_numpy().tolist() == [["steady", "source 1", 33, 132]]


def test_every_policy_opens_where_the_spreadsheet_rule_would_have_left_things():
    recent = [8.5, 12.5] * 6
    ledger = simengine.backtest(
        history(a=[99, *recent, 0, 0, 0]), Orders(0), test_periods=3, lead_time=2
    ).ledger
    safety_stock = 1.281552 * np.sqrt(3) * np.std(recent, ddof=1)
    assert list(ledger["stock"]) == pytest.approx([safety_stock + 10.5, safety_stock + 21, safety_stock + 21])


def test_a_chooser_that_fails_is_left_out_like_any_policy():
    class Hopeless:
        def candidates(self, system):
            return {"only": FailsOnLargeItems()}

        def choose(self, costs):
            return np.zeros(costs.shape[1], int)

    result = simengine.backtest(sales(level=5000), [Hopeless, "base-stock"])
    assert list(result.summary()["policy"]) == ["base-stock"]


def test_later_demand_of_any_item_never_changes_an_earlier_order():
    past = sales()
    changed = past.assign(quantity=past["quantity"] + 30 * (past["date"] >= "2023-07-01"))
    first, second = (simengine.backtest(frame).ledger for frame in (past, changed))
    early = first["period"] <= "2023-07-01"
    assert first["ordered"][early].equals(second["ordered"][early])
    assert not first["ordered"].equals(second["ordered"])


def test_an_own_policy_as_an_object_a_class_or_a_name(tmp_path, monkeypatch):
    (tmp_path / "my_rules.py").write_text("from tests.studies.test_backtest import TwoPeriods\n")
    monkeypatch.chdir(tmp_path)
    summary = simengine.backtest(sales(), [TwoPeriods(), TwoPeriods, "my_rules:TwoPeriods"]).summary()
    assert len(summary) == 3
    assert summary["operating_cost"].nunique() == 1


def test_one_failing_item_does_not_lose_the_others():
    past = sales(items=6)
    past.loc[past["item"] == "A002", "quantity"] *= 500
    result = simengine.backtest(past, [FailsOnLargeItems, "dro"])
    assert result.failures[["item", "policy"]].to_numpy().tolist() == [["A002", "FailsOnLargeItems"]]
    assert result.items["item"].nunique() == result.ledger["item"].nunique() == 5
    with pytest.raises(PolicyError, match="too large"):
        simengine.backtest(sales(level=5000), FailsOnLargeItems)


def test_a_replan_that_cannot_keep_the_limits_still_orders_and_is_counted():
    system = System(stock=Stock(holding_cost=1, shortage_cost=9, minimum=0), sources=(Source(capacity=8),))
    result = simengine.backtest(sales(items=1), "affine", system=system)
    assert (result.ledger["ordered"] == 8).all()
    assert any("breaks them least" in note and "times" in note for note in result.notes)


def test_policies_may_assume_one_demand_and_meet_another():
    described = scenario(4, Normal(mean=10), Normal(mean=13), holding_cost=1, shortage_cost=2)
    assert simengine.backtest(described, "base-stock", paths=2).summary()["total_cost"][0] == pytest.approx(
        24, abs=0.1
    )


def test_an_item_table_gives_each_item_its_own_terms():
    table = pd.DataFrame(
        {"item": ["A000", "A001"], "Lead time": [3, None], "MOQ": [None, 70], "Pack size": [12, None]}
    )
    ledger = simengine.backtest(sales(), "base-stock", item_table=table).ledger.set_index("item")
    packed, bulky = ledger.loc["A000"], ledger.loc["A001", "ordered"]
    assert packed["ordered"].any()
    assert not (packed["ordered"] % 12).any()
    assert list(packed["received"][3:]) == list(packed["ordered"][:-3])
    assert bulky[bulky > 0].min() == 70


def test_an_input_is_never_overwritten(tmp_path):
    sales().to_csv(tmp_path / "ledger.csv", index=False)
    before = (tmp_path / "ledger.csv").read_bytes()
    with pytest.raises(InputError, match="is an input"):
        simengine.backtest(tmp_path / "ledger.csv", out=tmp_path)
    assert (tmp_path / "ledger.csv").read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize(("name", "items"), [("vn2_week0_sales.csv", 599), ("carparts.csv", 2509)])
def test_public_catalogues(cli, tmp_path, name, items):
    costs = ["--lead-time", 1, "--holding-cost", 1, "--shortage-cost", 9]
    result = cli("backtest", public_data(name), *costs, "--out", tmp_path)
    assert result.exit_code == 0
    assert "Backtesting" in result.stderr
    assert "Ranking" in result.stdout
    assert len(pd.read_csv(tmp_path / "summary.csv")) == 5
    assert pd.read_csv(tmp_path / "ledger.csv")["item"].nunique() == items


@pytest.mark.parametrize(("waste_cost", "is_warned"), [(1, True), (4, False)])
def test_waste_that_costs_less_than_the_unit_is_a_warning_on_a_history(waste_cost, is_warned):
    system = scenario(
        1, holding_cost=1, shortage_cost=9, unit_cost=4, shelf_life=2, waste_cost=waste_cost
    ).system
    warnings = simengine.backtest(sales(), "newsvendor", system=system).warnings
    assert any("include the unit cost in waste_cost" in warning.text for warning in warnings) == is_warned
