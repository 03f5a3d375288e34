import json

import numpy as np
import pandas as pd
import pytest

import simengine
from scenarios import Normal
from simengine import InputError, PolicyError, Source, Stock, System
from simengine.scoring.intervals import Sample
from tests.support import public_data, sales, scenario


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


def test_later_demand_of_any_item_never_changes_an_earlier_order():
    history = sales()
    changed = history.assign(quantity=history["quantity"] + 30 * (history["date"] >= "2023-07-01"))
    first, second = (simengine.backtest(frame).ledger for frame in (history, changed))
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
    history = sales(items=6)
    history.loc[history["item"] == "A002", "quantity"] *= 500
    result = simengine.backtest(history, [FailsOnLargeItems, "dro"])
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


@pytest.mark.parametrize("correlated", [False, True])
def test_intervals_cover_the_truth_about_as_often_as_they_claim(correlated):
    noise = np.random.default_rng(0).standard_normal((1000, 61))
    sample = Sample.of_periods(60, 2, 0) if correlated else Sample(np.ones(60))
    intervals = np.array([sample.interval(row[1:] + correlated * row[:-1]) for row in noise])
    assert ((intervals[:, 1] < 0) & (intervals[:, 2] > 0)).mean() == pytest.approx(0.95, abs=0.025)


def test_a_savings_interval_covers_the_truth_when_costs_are_skewed():
    random, sample = np.random.default_rng(0), Sample.of_periods(48, 2, 0)
    baseline = random.gamma(1.5, size=(300, 48))
    ours = baseline * random.uniform(0.2, 1.6, baseline.shape)
    _, low, high = np.array([sample.saving(*pair) for pair in zip(ours, baseline, strict=True)]).T
    assert ((low < 0.1) & (high > 0.1)).mean() == pytest.approx(0.95, abs=0.035)
    assert list(low > 0) == [sample.interval(difference)[1] > 0 for difference in baseline - ours]


def test_tail_cost_is_the_mean_of_the_worst_twentieth():
    assert Sample(np.ones(40)).tail(np.arange(40.0)) == pytest.approx(38.5)


def test_an_input_is_never_overwritten(tmp_path):
    sales().to_csv(tmp_path / "ledger.csv", index=False)
    before = (tmp_path / "ledger.csv").read_bytes()
    with pytest.raises(InputError, match="is an input"):
        simengine.backtest(tmp_path / "ledger.csv", out=tmp_path)
    assert (tmp_path / "ledger.csv").read_bytes() == before


@pytest.mark.parametrize(("name", "items"), [("vn2_week0_sales.csv", 599), ("carparts.csv", 2509)])
def test_public_catalogues(cli, tmp_path, name, items):
    costs = ["--lead-time", 1, "--holding-cost", 1, "--shortage-cost", 9]
    result = cli("backtest", public_data(name), *costs, "--out", tmp_path)
    assert result.exit_code == 0
    assert "Backtesting" in result.stderr
    assert "Ranking" in result.stdout
    assert len(pd.read_csv(tmp_path / "summary.csv")) == 5
    assert pd.read_csv(tmp_path / "ledger.csv")["item"].nunique() == items
