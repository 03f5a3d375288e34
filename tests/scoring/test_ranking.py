import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simengine.scoring.intervals import Sample
from simengine.scoring.outcome import Outcome
from simengine.scoring.ranking import item_scores, rank, verdict
from simengine.scoring.tally import PathTally


def ranked(exact=False, **costs):
    paths = len(next(iter(costs.values())))
    tally, weights = PathTally(list(costs), np.ones(paths, int), 1), np.full(paths, 1 / paths)
    records = {name: {"total_cost": np.array(values, float)[:, None]} for name, values in costs.items()}
    tally.add(Outcome(np.arange(paths), records, notes={name: {} for name in costs}))
    return rank(tally, list(costs), np.ones(paths, bool), weights, Sample(weights, exact=exact))


def test_differences_are_paired_and_savings_are_below_the_spreadsheet():
    table = ranked(dear=[14, 25, 36], spreadsheet=[12, 24, 36], cheap=[9, 18, 27]).set_index("policy")
    assert list(table.index) == ["cheap", "spreadsheet", "dear"]
    assert list(table["rank"]) == [1, 2, 3]
    assert list(table["saving"]) == pytest.approx([0.25, 0, -1 / 24])
    dear, t = table.loc["dear"], stats.t.ppf(0.975, 2) / np.sqrt(3)
    assert list(dear[["cost_low", "cost_high"]]) == pytest.approx([25 - 11 * t, 25 + 11 * t])
    assert list(dear[["above_best", "above_best_low", "above_best_high"]]) == pytest.approx(
        [7, 7 - 2 * t, 7 + 2 * t]
    )
    # Of three paths the tail is the worst. One resample in 27 has only the cheapest path.
    assert list(dear[["tail_cost", "tail_cost_low", "tail_cost_high"]]) == pytest.approx([36, 14, 36])
    assert list(dear[["tail_above_best_low", "tail_above_best_high"]]) == pytest.approx([5, 9])


def test_each_item_has_a_row_for_each_policy():
    tally = PathTally(["a", "b"], np.ones(3, int), 1)
    records = {
        name: {"total_cost": np.array([[1.0], [2], [3]]) * size} for name, size in (("a", 1), ("b", 10))
    }
    tally.add(Outcome(np.arange(3), records, notes={"a": {}, "b": {}}))
    table = item_scores(tally, ["a", "b"], np.array([True, False, True]), ["x", "y", "z"])
    assert list(table)[:2] == ["item", "policy"]
    assert table[["item", "policy", "total_cost"]].to_numpy().tolist() == [
        ["x", "a", 1],
        ["x", "b", 10],
        ["z", "a", 3],
        ["z", "b", 30],
    ]
    assert table["regret"].isna().all()
    assert tally.missing_forecasts == 0


def test_costs_that_differ_by_a_rounding_error_tie():
    table = ranked(a=[0.1 + 0.2], b=[0.3], c=[0.3001])
    assert list(table["rank"]) == [1, 1, 3]
    assert "saving" not in table


@pytest.mark.parametrize(
    ("costs", "sentence"),
    [
        ({"a": [1200, 1300]}, "a has a total cost of 1,250."),
        (
            {"a": [1, 2, 3], "b": [1.3, 2.3, 3.3], "c": [9, 9, 9]},
            "a has the lowest total cost. The lead over b is more than chance.",
        ),
        (
            {"a": [1, 2, 3], "b": [3, 1, 4], "c": [0, 5, 4], "d": [9, 9, 9]},
            "a has the lowest total cost. The data cannot tell it apart from b and c.",
        ),
        (
            {"a": [1, 2], "b": [1, 2], "c": [0, 9]},
            "a and b have the lowest total cost. The data cannot tell them apart from c.",
        ),
        ({"a": [1, 2], "spreadsheet": [1, 2]}, "a and spreadsheet have the lowest total cost."),
        (
            {"a": [3, 4], "spreadsheet": [1, 2], "exact": True},
            "spreadsheet has the lowest total cost: no policy tested beats the spreadsheet rule.",
        ),
        (
            {"a": [1, 2], "spreadsheet": [1, 3], "exact": True},
            "a has the lowest total cost, 25.0% below the spreadsheet rule.",
        ),
        ({"a": [1], "b": [5]}, "a has the lowest total cost. The data cannot tell it apart from b."),
    ],
)
def test_the_verdict(costs, sentence):
    assert verdict(ranked(**costs), "total_cost") == sentence


def test_the_verdict_gives_the_savings_interval():
    table = ranked(a=[9, 8, 10], spreadsheet=[10, 10, 10])
    half = stats.t.ppf(0.975, 2) / np.sqrt(3) / 10
    interval = f"(95% interval {0.1 - half:.1%} to {0.1 + half:.1%})"
    assert f"10.0% below the spreadsheet rule {interval}." in verdict(table, "total_cost")


def test_a_history_has_an_operating_cost():
    table = pd.DataFrame({"policy": ["a"], "rank": 1, "operating_cost": 5, "limit_breaches": 0})
    table[["above_best_low", "cost_low", "cost_high"]] = 0, 4, 6
    assert verdict(table, "operating_cost") == "a has an operating cost of 5."


@pytest.mark.parametrize(
    ("breaches", "ending"),
    [
        ([0.5, 1, 0, 0], " But a breaks the stock limits; the cheapest policy that keeps them is c."),
        ([2, 1, 1, 1], " But a breaks the stock limits, as all do."),
        ([0, 1, 1, 1], ""),
    ],
)
def test_the_verdict_says_if_the_winner_breaks_limits(breaches, ending):
    table = ranked(a=[1], b=[2], c=[3], d=[4], exact=True).assign(limit_breaches=breaches)
    assert verdict(table, "total_cost") == "a has the lowest total cost." + ending
