import numpy as np
import pytest
from pytest import approx
from scipy import stats

import simengine
from policies.auto import Auto
from policies.base_stock import CappedBaseStock
from scenarios import Poisson
from simengine import Source
from simengine.programs.backends import Backend
from tests.policies.problems import horizon, notes, opening, order_of, window
from tests.support import public_data, sales, scenario


def candidates(**keys):
    return Auto().candidates(scenario(2, **keys).system)


LOST, ROBUST = {"lost_sales": True, "lead_time": 1}, ["dro", "affine"]
TWO = [Source(lead_time=2), Source(unit_cost=1)]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"lead_time": 1}, ["base-stock", *ROBUST]),
        ({"lost_sales": True}, ["base-stock", *ROBUST]),
        (LOST, ["lean newsvendor", "newsvendor", "capped-base-stock", *ROBUST]),
        (LOST | {"review_period": 2}, ["capped-base-stock", "projected-stock", *ROBUST]),
        (LOST | {"capacity": 9}, ["capped-base-stock", "projected-stock", *ROBUST]),
        (LOST | {"setup_cost": 5}, ["projected-stock", "s-S"]),
        ({"setup_cost": 5}, ["s-S", "s-S with 80% of the spread", "s-S with 125% of the spread"]),
        ({"shelf_life": 3}, ["projected-stock", "base-stock"]),
        ({"lead_time": [1, 2], "lead_time_probabilities": [0.5, 0.5]}, ["projected-stock", "base-stock"]),
        ({"outage_probability": 0.1, "setup_cost": 5}, ["s-S", "projected-stock"]),
        ({"sources": TWO}, ["dual-index", "base-stock", *ROBUST, "pap"]),
        ({"sources": [Source(), Source(setup_cost=[0, 5])]}, ["dual-index", "base-stock"]),
    ],
)
def test_the_candidates_suit_the_system_and_the_default_comes_first(keys, expected):
    assert list(candidates(**keys)) == expected


@pytest.mark.parametrize(
    ("periods", "keys", "expected"),
    [
        (12, {}, ["base-stock", *ROBUST]),
        (60, {}, ["optimal", "base-stock"]),
        (200, {"sources": TWO}, ["optimal", "dual-index"]),
        (60, {"capacity": [5, 9] * 30}, ["base-stock", "affine"]),
        (200, {"maximum": 30}, ["base-stock", *ROBUST]),
        (200, LOST | {"lead_time": 12}, ["projected-stock", "lean newsvendor", "capped-base-stock"]),
    ],
)
def test_a_scenario_adds_the_optimum_and_drops_what_would_be_slow(periods, keys, expected):
    assert list(Auto().variants(opening(periods, Poisson(mean=4), **keys))) == expected


def test_the_lean_newsvendor_rounds_a_small_need_down():
    problem = window([50, 50], 10, stock=[100, 0], minimum_order=400, **LOST)
    assert order_of(candidates(**LOST)["lean newsvendor"].plan(problem), problem)[0] == 0


def test_the_lean_newsvendor_orders_as_if_holding_were_dearer():
    keys = {"lost_sales": True, "lead_time": 1}
    lean = candidates(**keys)["lean newsvendor"]
    problem = window([50, 50], 10, stock=500, nonnegative=True, **keys)
    assert lean.plan(problem).levels.item() == approx(stats.gamma.ppf(3 / 4.35, 50, scale=2))
    assert not any("capped" in note for note in notes(problem))


@pytest.mark.parametrize("keys", [{"lead_time": 0}, {"capacity": 60}, {"maximum": 200}, {"span": 2}])
def test_the_lean_newsvendor_leaves_the_rest_to_the_tuned_policy(keys):
    lean = candidates(lost_sales=True, lead_time=1)["lean newsvendor"]
    problem = window([50] * 4, 10, **{"lost_sales": True, "lead_time": 1} | keys)
    assert np.array_equal(lean.plan(problem).levels, CappedBaseStock().plan(problem).levels)
    assert any("uses capped-base-stock" in note for note in notes(problem))


@pytest.mark.parametrize(("share", "sd"), [("80%", 8), ("125%", 12.5)])
def test_a_hedged_candidate_plans_for_another_spread(share, sd):
    rule = candidates(setup_cost=5)[f"s-S with {share} of the spread"].plan(horizon([50], 10))
    assert rule.levels.item() == approx(stats.norm.ppf(0.75, 50, sd), abs=0.01)


def choice(*savings, cost=10):
    """Each rival's savings on the default, as (items, blocks of four periods)."""
    per_period = np.repeat(np.array(savings, dtype=float), 4, axis=2) / 4
    return Auto().choose(cost - np.concatenate([np.zeros_like(per_period[:1]), per_period])).tolist()


@pytest.mark.parametrize(("saving", "chosen"), [(3.5, 1), (3.4, 0), (-9, 0)])
def test_the_catalogue_leaves_the_default_on_a_lead_of_two_standard_errors(saving, chosen):
    # Three blocks with an sd of 3 have a standard error of 1.73.
    blocks = saving + np.array([-3, 0, 3])
    assert choice([blocks]) == [chosen]
    assert choice([blocks / 2, blocks / 2]) == [chosen, chosen]


def test_a_lead_of_exactly_two_standard_errors_is_not_enough():
    assert choice([[2, 2, 2, 10]]) == [0]


def test_two_blocks_are_no_evidence_and_a_part_of_a_third_counts():
    costs = np.array([10.0, 1])[:, None, None] * np.ones((2, 2, 9))
    assert Auto().choose(costs[:, :, :8]).tolist() == [0, 0]
    assert Auto().choose(costs).tolist() == [1, 1]


def test_the_largest_clear_saving_wins_however_small():
    steady, larger, lucky = [[0.1] * 3], [[0.2] * 3], [[-30, 0, 39]]
    assert choice(steady, larger, lucky) == [2]


@pytest.mark.parametrize("cost", [10, -10])
@pytest.mark.parametrize(("saving", "chosen"), [(24.2, 1), (24, 0)])
def test_an_item_leaves_the_catalogue_on_a_lead_of_three_standard_errors(saving, chosen, cost):
    # The six savings have a variance of 120. One unseen block's cost of 40 adds 40^2 / 6 to that.
    assert 24 < 3 * np.sqrt((120 + 40**2 / 6) / 6) < 24.2
    assert choice([saving + np.array([10, -10] * 3), [-99] * 6], cost=cost) == [chosen, 0]


def test_an_item_is_measured_against_the_catalogues_choice():
    # The first rival costs 20 a block, so an item needs to save 3 x 20 / 6 more than it does.
    assert choice([[20] * 6] * 3, [[30.5] * 6, [29.5] * 6, [-99] * 6]) == [2, 1, 1]


def test_it_chooses_on_the_training_periods_only():
    history = sales(items=6, periods=48)
    changed = history.assign(quantity=history["quantity"].where(history["date"] < "2024-09-01", 40))
    seen = []

    class Watched(Auto):
        def choose(self, costs):
            seen.append(costs)
            return super().choose(costs)

    for frame in (history, changed):
        result = simengine.backtest(frame, Watched(), test_periods=4, jobs=1)
    first, second = seen
    assert first.any()
    assert np.array_equal(first, second)
    assert any(": chose" in note for note in result.notes)


@pytest.mark.parametrize("lead_time", [0, 1, 3])
def test_a_plain_catalogue_needs_no_solver(monkeypatch, lead_time):
    monkeypatch.delattr(Backend, "minimise")
    assert simengine.backtest(sales(), lead_time=lead_time).failures.empty


@pytest.mark.slow
def test_it_beats_the_spreadsheet_on_public_data():
    names = ["carparts", "vn2_week0_sales", "pharma_salesdaily", "norway_cars_by_make", "walmart_store_sales"]
    ratios = [
        1 - simengine.backtest(public_data(f"{name}.csv"), "auto").summary()["saving"][0] for name in names
    ]
    assert max(ratios) <= 1
    assert stats.gmean(ratios) <= 0.75
