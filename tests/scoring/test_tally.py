import numpy as np
import pytest

from simengine.scoring.outcome import Outcome
from simengine.scoring.tally import ItemTally, PathTally

BOTH = np.array([True, True])
# The second item ends after two periods, and the first has a return.
RECORD = {
    "demand": [[4, -1, 6], [2, 8, 0]],
    "ordered": [[0, 9, 0], [5, 5, 0]],
    "stock": [[-1, 9, 3], [3, -2, 0]],
    "unmet": [[1, 0, 0], [0, 2, 0]],
    "stockout": [[1, 0, 0], [0, 1, 0]],
    "adjusted": [[0, 1, 1], [0, 0, 0]],
    "breach": [[0.5, 4, 0], [0, 0, 0]],
    "operating_cost": [[5, 9, 3], [3, 10, 0]],
    "total_cost": [[5, 27, 3], [13, 20, 0]],
}


def tally(kind=ItemTally, hindsight=(7, 4), lengths=(9, 2)):
    found = kind(["a"], np.array(lengths), 3)
    for lane in (1, 0):
        record = {key: np.array([values[lane]], float) for key, values in RECORD.items()}
        notes, best = {"a": {"often": 2, "always": 0}}, np.array([hindsight[lane]])
        found.add(Outcome(np.array([lane]), {"a": record}, {}, notes, best, (f"part {lane}",), 3))
    return found


def test_each_items_scores():
    scores = tally().lane_scores("a", BOTH)
    expected = {
        "operating_cost": [17, 13],
        "fill_rate": [1 - 1 / 10, 1 - 2 / 10],
        "no_stockout_share": [2 / 3, 1 / 2],
        "mean_stock": [12 / 3, 3 / 2],
        "order_variability": [np.std([0, 9, 0]) / np.std([4, -1, 6]), 0],
        "adjusted_orders": [2, 0],
        "limit_breaches": [2, 0],
        "regret": [10, 9],
        "waste_cost": [0, 0],
    }
    for key, values in expected.items():
        assert list(scores[key]) == pytest.approx(values), key


def test_a_catalogues_rates_are_those_of_its_totals():
    scores = tally().total_scores("a", BOTH, np.ones(2))
    assert scores["fill_rate"] == pytest.approx(1 - 3 / 20)
    assert scores["no_stockout_share"] == pytest.approx(3 / 5)
    assert scores["mean_stock"] == 4 + 1.5
    assert scores["order_variability"] == pytest.approx(np.sqrt((9 + 36 + 9) / (1 + 16 + 9 + 9 + 9)))
    assert scores["regret"] == 30 - 11


def test_an_item_with_one_period_or_none_does_not_vary():
    found = ItemTally(["a"], np.array([1, -4]), 2)
    found.add(Outcome(np.arange(2), {"a": {"demand": np.array([[6.0, 0], [0, 0]])}}, notes={"a": {}}))
    assert found.lengths.tolist() == [1, 0]
    assert found.column("a", "demand_scatter").tolist() == [0, 0]
    assert found.observations("a", BOTH).tolist() == [0, 0]


def test_paths_are_weighted_and_ranked_by_total_cost():
    found = tally(PathTally)
    assert found.observations("a", BOTH).tolist() == [35, 33]
    assert found.total_scores("a", BOTH, np.array([0.25, 0.75]))["regret"] == 0.25 * 28 + 0.75 * 29


def test_a_historys_observations_are_its_periods():
    assert tally().observations("a", BOTH).tolist() == [8, 19, 3]
    assert tally().observations("a", np.array([False, True])).tolist() == [3, 10, 0]


def test_without_a_bounded_hindsight_there_is_no_regret():
    assert np.isnan(tally(hindsight=(-np.inf, 4)).lane_scores("a", BOTH)["regret"]).tolist() == [True, False]


def test_what_the_batches_noted_adds_up():
    found = tally()
    assert dict(found.notes["a"]) == {"often": 4, "always": 0}
    assert (found.relaxed, found.missing_forecasts) == ({"part 0", "part 1"}, 6)


@pytest.mark.parametrize(
    ("failed", "names", "lanes"),
    [([1, 2], ["a", "b"], [0, 3]), ([0, 1, 2], ["a"], [0, 1, 2, 3]), ([], ["a", "b"], [0, 1, 2, 3])],
)
def test_failures_cost_their_items_unless_they_are_most(failed, names, lanes):
    found, nothing = ItemTally(["a", "b"], np.ones(6, int), 1), {"a": {}, "b": {}}
    found.add(Outcome(np.arange(4), nothing, {"b": dict.fromkeys(failed, "no")}, nothing))
    kept, is_kept = found.survivors()
    assert (kept, np.flatnonzero(is_kept).tolist()) == (names, lanes)
