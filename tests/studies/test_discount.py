from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import simengine
from scenarios import Discrete, Normal, instances
from simengine import Commitment, InputError, PolicyError, Source, Stock, System
from simengine.runs.workers import Workers
from tests.support import REFERENCE, Listener, Orders, history, public_data, sales, scenario

# Demand is 10 or 30. At list price base-stock orders 10, for 100 + 14 x 20 / 2 = 240.
ONE_PERIOD = scenario(
    1, Discrete(values=[10, 30], probabilities=[0.5, 0.5]), unit_cost=10, holding_cost=1, shortage_cost=14
)
FREE_AND_DEAR = (Source(), Source(unit_cost=5))
STEADY = history(a=[10] * 9, b=[20] * 9)


def certain(**demand):
    """Forecasts without doubt, with which base-stock buys just the demand."""
    months = pd.date_range("2024-07-01", periods=24, freq="MS")
    rows = [(item, "2024-06-01", month, mean, 0) for item, mean in demand.items() for month in months]
    return pd.DataFrame(rows, columns=["unique_id", "cutoff", "ds", "forecast", "sd"])


def test_a_scenario_by_hand(tmp_path):
    """A commitment to 15 costs the buyer 150 x (1 - d) + (5 + 14 x 15) / 2, and brings 150 x (1 - d)."""
    result = simengine.discount(ONE_PERIOD, [0.4, 0.1, 0.3, 0.1], policy=Orders(15), out=tmp_path)
    assert result.baseline == pytest.approx({"buyer_cost": 240, "supplier_revenue": 100, "units": 10})
    assert list(result.levels["discount"]) == [0.1, 0.3, 0.4]
    assert list(result.levels["buyer_gain"]) == pytest.approx([-2.5, 27.5, 42.5])
    assert list(result.levels["supplier_gain"]) == pytest.approx([35, 5, -10])
    assert list(result.levels["win_win"]) == [False, True, False]
    assert result.verdict.startswith(
        "The supplier does best at 10.0%, and both gain between 11.7% and 33.3%."
    )
    assert result.break_even == pytest.approx(17.5 / 150, abs=1e-4)
    assert result.notes[-1].endswith("the supplier's is in revenue")
    assert pd.read_csv(tmp_path / "orders.csv").to_numpy().tolist() == [
        [0.1, 15, 1],
        [0.3, 15, 1],
        [0.4, 15, 1],
    ]
    assert "items" not in result.to_dict()


def test_the_suppliers_saving_is_on_the_committed_units():
    result = simengine.discount(
        ONE_PERIOD, [0.05, 0.1], policy=Orders(15), supplier_cost=8, supplier_saving=1
    )
    assert result.baseline["supplier_profit"] == pytest.approx(2 * 10)
    assert list(result.levels["supplier_gain"]) == pytest.approx([2.5 * 15 - 20, 2 * 15 - 20])
    assert (
        result.verdict
        == "The buyer never breaks even. There is no discount from 5% to 10% at which both gain."
    )
    assert result.notes[-1].endswith("the supplier's is in profit")


def test_the_discount_is_on_the_main_source_alone():
    described = scenario(1, Normal(mean=0), sources=[Source(unit_cost=10), Source(unit_cost=20)])
    level = simengine.discount(described, [0.25], policy=Orders(4, 1), paths=1).levels.iloc[0]
    assert (level["buyer_cost"], level["supplier_revenue"], level["orders"]) == (30 + 20, 30, [4])


def test_a_history_by_hand(tmp_path):
    """The commitment to 12 leaves a with 2, 4 and 6, and b short of 8, 16 and 24."""
    costs = {"lead_time": 0, "shortage_cost": 2, "unit_cost": 10, "forecasts": certain(a=10, b=20)}
    result = simengine.discount(STEADY, [0, 0.1, 0.2], policy=Orders(12), out=tmp_path, **costs)
    assert result.baseline == pytest.approx({"buyer_cost": 900, "supplier_revenue": 900, "units": 90})
    by_item = result.item_levels.set_index("item")
    assert list(by_item["discount"]) == [0, 0.1, 0.2] * 2
    assert list(by_item.loc["a", "buyer_cost"]) == pytest.approx([312, 282, 252])
    assert list(by_item.loc["a", "supplier_revenue"]) == pytest.approx([300, 270, 240])
    assert list(by_item["buyer_gain"]) == pytest.approx([-12, 18, 48, -96, -36, 24])
    assert list(by_item["supplier_gain"]) == pytest.approx([0, -30, -60, 0, -60, -120])
    expected = [[300, 0.04, np.nan, np.nan, 0], [600, 0.16, np.nan, np.nan, 0]]
    assert result.items.drop(columns=["item", "outcome"]).to_numpy() == pytest.approx(
        np.array(expected), abs=1e-4, nan_ok=True
    )
    assert list(result.levels["buyer_gain"]) == pytest.approx([-108, -18, 72])
    assert list(result.levels["leftover_units"]) == [6 - 24] * 3
    assert (
        result.verdict
        == "The buyer breaks even at 12.0%. There is no discount from 0% to 20% at which both gain."
    )
    notes = "\n".join(result.notes)
    assert "the last 3 months, in contracts of 3," in notes
    assert "both gain at some discount on 0 of 2 items" in notes
    assert "every unit is bought in the end" in notes
    assert [row["item"] for row in result.to_dict()["items"]] == ["a", "b"]
    assert len(pd.read_csv(tmp_path / "item_levels.csv")) == 6
    assert list(result._listing().rows["item"]) == ["b", "a"]


def test_a_lost_sale_forgoes_the_discount_too():
    """Of 20 wanted, 12 are bought at 8, and 8 are lost: each would have cost 10 and earned a margin of 2."""
    options = {"lead_time": 0, "shortage_cost": 2, "unit_cost": 10, "lost_sales": True}
    result = simengine.discount(history(b=[20] * 9), [0.2], policy=Orders(12), **options)
    assert result.levels["buyer_cost"][0] == pytest.approx(3 * (12 * 8 + 8 * (10 + 2)))
    assert not any("every unit is bought" in note for note in result.notes)


def test_a_plan_is_told_the_margin_at_the_discount():
    listener = Listener(12, "shortage_cost")
    options = {"shortage_cost": 2, "unit_cost": 10, "lost_sales": True, "baseline": "newsvendor"}
    simengine.discount(STEADY, [0, 0.3], policy=listener, **options)
    assert listener.told == {2, 5}


@pytest.mark.parametrize(
    ("data", "share", "note"),
    [
        (STEADY, 1, "leftovers replace later purchases"),
        (STEADY, 0.75, "25% of the stock on hand is lost"),
        (ONE_PERIOD, 0, "a backlog at the end is never bought"),
        (ONE_PERIOD, 0.5, "leftovers keep the same share"),
    ],
)
def test_a_note_says_what_becomes_of_leftovers(data, share, note):
    result = simengine.discount(data, [0, 0.1], policy=Orders(12), baseline=Orders(10), leftover_value=share)
    assert sum(note in text for text in result.notes) == 1


class Spy(Orders):
    def plan(self, problem):
        self.plans = [*vars(self).get("plans", []), (problem.start, problem.periods)]
        problem.notes.add("a spy was here")
        return self


@pytest.mark.parametrize(
    ("system", "runs"),
    [({}, 1), ({"stock": Stock(lost_sales=True)}, 2), ({"sources": (Source(), Source(unit_cost=20))}, 2)],
)
def test_contracts_follow_one_another_and_are_planned_again_where_the_price_matters(system, runs):
    spy, options = Spy(12), {"unit_cost": 10, "holding_cost": 1, "shortage_cost": 2, "lead_time": 1}
    options["baseline"] = "newsvendor"
    result = simengine.discount(
        STEADY, [0, 0.1], policy=spy, contract_periods=2, system=System(**system), **options
    )
    window = 2 + len(System(**system).sources)
    assert spy.plans == [(0, window), (2, window)] * runs
    assert result.notes.count("a spy was here") == 1
    assert any("every unit is bought" in note for note in result.notes) == (runs == 1)


def test_a_policys_note_is_given_once_for_a_scenario():
    assert simengine.discount(ONE_PERIOD, [0, 0.1], policy=Spy(1)).notes.count("a spy was here") == 1


def test_an_item_that_fails_is_left_out():
    class Picky(Orders):
        def order(self, state):
            assert state.past_demand.max() < 15, "too large"
            return 10

    result = simengine.discount(
        history(a=[20] * 9, b=[10] * 9, c=[30] * 9),
        [0.1],
        policy=Picky(),
        lead_time=0,
        forecasts=certain(b=10),
    )
    assert list(result.items["item"]) == ["b"]
    assert result.levels["buyer_gain"][0] == pytest.approx(30)
    assert any(note.startswith("left out because they failed: a, c (in period 1") for note in result.notes)
    with pytest.raises(PolicyError, match="every item failed"):
        simengine.discount(history(a=[20] * 9), [0.1], policy=Picky())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (ONE_PERIOD, {"unit_cost": 0}, "the main source is free"),
        (scenario(1, sources=FREE_AND_DEAR), {}, "the main source is free"),
        (STEADY, {"unit_cost": 0}, "the goods are free"),
        (STEADY, {"system": System(sources=FREE_AND_DEAR)}, "the goods are free"),
        (STEADY, {"policy": "auto"}, "must be one policy"),
        (STEADY, {"supplier_cost": 1, "supplier_saving": 2}, "a part of --supplier-cost"),
        (STEADY, {"supplier_saving": "5%"}, "a part of --supplier-cost"),
        (STEADY, {"supplier_cost": "lots"}, "a share of the price such as 60%"),
        (STEADY, {"leftover_value": 50}, "must be from 0 to 1"),
        (STEADY, {"sign": [0.1, 0.2]}, "must be one discount"),
        (STEADY, {"open_orders": STEADY}, "give --stock too"),
        (STEADY, {"system": System(commitment=Commitment(over_cost=[1, 2]))}, "over_cost is a list"),
        (ONE_PERIOD, {"contract_periods": 2}, "applies to a history"),
    ],
)
def test_what_cannot_be_priced(data, options, message):
    with pytest.raises(InputError, match=message):
        simengine.discount(data, [0.1], **options)


def test_prices_may_come_from_the_item_table_alone():
    prices = pd.DataFrame({"item": ["a", "b"], "unit_cost": [1, 2]})
    result = simengine.discount(
        STEADY,
        [0],
        policy=Orders(0),
        unit_cost=0,
        item_table=prices,
        lead_time=0,
        forecasts=certain(a=10, b=20),
    )
    assert list(result.items["baseline_cost"]) == pytest.approx([30, 120])


def test_each_level_is_the_plan_at_that_price(cli_json):
    path = REFERENCE / "rare_surge.toml"
    printed = cli_json("discount", path, "--supplier-cost", 2)
    assert [level["discount"] for level in printed["levels"]] == pytest.approx(np.linspace(0, 0.5, 11))
    assert printed["baseline"]["buyer_cost"] == pytest.approx(1820)
    assert printed["baseline"]["supplier_revenue"] == pytest.approx(8 * 156)
    level = printed["levels"][5]
    assert level["orders"] == pytest.approx(
        simengine.solve(path, "advance-purchase", unit_cost=6).values["orders"]
    )
    assert level["supplier_revenue"] == pytest.approx(6 * sum(level["orders"]))
    assert level["supplier_profit"] == pytest.approx(4 * sum(level["orders"]))
    even = simengine.backtest(path, "advance-purchase", unit_cost=8 * (1 - printed["break_even"])).summary()
    assert even["total_cost"][0] == pytest.approx(1820, rel=1e-3)


def test_a_contract_is_shown_beside_the_two():
    described = instances.flexible_commitments(4)
    result = simengine.discount(described, [0, 0.1], paths=50)
    alone = simengine.backtest(described, "affine", paths=50).summary()
    assert result.contract["buyer_cost"] == pytest.approx(alone["total_cost"][0])
    lines = simengine.discount(described, [0], paths=50).to_sign.lines
    promised = simengine.solve(described, "affine").values["commitments"]
    assert lines["flexible_commitment"].tolist() == pytest.approx(promised)
    assert result.view().tables[0].columns["terms"] == [
        "base-stock at list price",
        "flexible commitment contract",
    ]


def test_a_historys_items_add_up_to_its_catalogue():
    result = simengine.discount(sales(), [0, 0.2, 0.4], contract_periods=4)
    by_level = result.item_levels.groupby("discount").sum()
    for key in ("buyer_cost", "supplier_revenue"):
        assert list(by_level[key]) == pytest.approx(list(result.levels[key]))
    assert result.levels["buyer_cost"].is_monotonic_decreasing


@pytest.mark.slow
@pytest.mark.parametrize(("name", "items"), [("vn2_week0_sales.csv", 599), ("norway_cars_by_make.csv", 66)])
def test_public_catalogues(cli_json, name, items):
    printed = cli_json("discount", public_data(name))
    assert (len(printed["levels"]), len(printed["items"])) == (11, items)
    for key in ("buyer_gain", "supplier_gain"):
        assert all(level[f"{key}_low"] <= level[key] <= level[f"{key}_high"] for level in printed["levels"])
    assert printed["outcome"] == "none"
    assert {item["outcome"] for item in printed["items"]} == {"none"}


def test_progress_is_counted_in_items_times_periods_times_runs(monkeypatch):
    heard = []

    @contextmanager
    def bar(self, label, total):
        heard.append(total)
        yield lambda advance=0, completed=0: heard.append(advance)

    monkeypatch.setattr(Workers, "_bar", bar)
    simengine.discount(STEADY, [0, 0.1], policy=Orders(1), baseline="newsvendor", lost_sales=True)
    assert heard[0] == sum(heard[1:]) == 2 * 3 * (1 + 2)
