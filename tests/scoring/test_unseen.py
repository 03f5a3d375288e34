import numpy as np
import pytest

import simengine
from benchmarks import intervals as benchmark
from simengine.model.history import History
from simengine.scoring.intervals import Allowance, Sample
from simengine.scoring.unseen import Exposure, Surprises, Unseen


def history(*demand):
    demand = np.array(demand, dtype=float)
    return History(tuple(map(str, range(len(demand)))), demand, np.full(len(demand), demand.shape[1]))


def test_one_peak_in_ten_is_three_sds_out_and_unknown_periods_are_passed_over():
    found = Surprises.of(np.array([10.0] * 5 + [np.nan, 20] + [10] * 4), season=1)
    assert found == pytest.approx((3, 3 / 11, 1))


@pytest.mark.parametrize("foreseen", [5.0 * np.arange(240), np.tile([0.0] * 11 + [500], 20)])
def test_a_trend_or_a_season_is_no_surprise(foreseen):
    demand = foreseen + np.random.default_rng(0).normal(100, 4, 240)
    assert Surprises.of(demand, season=12).sd == pytest.approx(4, rel=0.15)


def test_a_trend_without_noise_keeps_its_whole_spread():
    assert Surprises.of(np.arange(10.0, 40), season=1).sd == pytest.approx(np.sqrt((30**2 - 1) / 12))


def test_a_peaks_cost_comes_from_the_items_own_life_and_costs():
    demand = np.array([[0.0] * 2 + [10] * 5 + [20] + [10] * 4 + [0] * 3, [1, 900] * 7 + [1]])
    one = np.ones(2)
    unseen = Unseen(demand, np.array([2, 0]), np.array([12, 15]), 1, one, 79 * one, 2 * one)
    exposure = unseen.exposure(np.array([True, False]), test_periods=5)
    # One shortage in 16 tests is due, whose fourth root is a half.
    light, heavy = 3 / 2, 3 * (2 * (3 / 11) ** 2 + 2.5)
    assert exposure.peak == pytest.approx([2 * (79 * (light + heavy) + 4 * heavy)])
    assert exposure.drift == pytest.approx([0.1 + 0.4 * 3 / 11 + 0.1])


def test_a_peak_raises_a_cost_and_moves_a_difference_either_way():
    exposure = Exposure(np.array([0]), peak=np.array([40.0]), drift=np.array([0.5]), has_varied=True)
    five, three = np.full((1, 12), 5.0), np.full((1, 12), 3.0)
    assert exposure.of_cost(five) == pytest.approx((30, 50))
    assert exposure.of_difference(five, three) == pytest.approx([np.hypot(12, 40 * np.sqrt(2 / 8))] * 2)
    assert exposure.of_difference(five, five) == (0, 0)


def test_an_allowance_widens_an_interval_but_no_cost_falls_below_zero():
    sample, costs = Sample.of_periods(12, 1, 0), np.full(12, 5.0)
    assert sample.interval(costs, Allowance(70, 10)) == (60, -10, 70)
    assert sample.cost(costs, Allowance(70, 10)) == (60, 0, 70)
    assert sample.cost(-costs, Allowance(70, 10)) == (-60, -130, -50)


@pytest.mark.parametrize(
    ("ours", "margin", "expected"),
    [(3, 6, (0.4, 0.3, 0.5)), (3, 48, (0.4, -0.4, 1)), (7, 6, (-0.4, -0.5, -0.3))],
)
def test_a_savings_margin_is_a_share_of_the_baseline_and_none_exceeds_all(ours, margin, expected):
    found = Sample.of_periods(12, 1, 0).saving(np.full(12, ours), np.full(12, 5.0), Allowance(margin, margin))
    assert found == pytest.approx(expected)


def test_a_saving_has_both_ends_and_agrees_with_the_difference_about_zero():
    random, sample, unseen = np.random.default_rng(0), Sample.of_periods(12, 2, 0), Allowance(1, 1)
    signs = set()
    for _ in range(200):
        baseline = random.lognormal(0, 1.5, 12)
        ours = baseline * random.lognormal(random.normal(0, 1), 0.3, 12)
        saving, difference = sample.saving(ours, baseline, unseen), sample.interval(baseline - ours, unseen)
        assert saving.low <= saving.estimate <= saving.high
        assert tuple(np.sign(saving)) == tuple(np.sign(difference))
        signs.add(tuple(np.sign(saving)))
    assert len(signs) == 4


def test_a_peak_in_the_training_periods_widens_the_interval_of_a_calm_test():
    calm = np.tile([9, 11, 10], 16)
    peaked = np.where(np.arange(48) == 3, 60, calm)
    rows = [simengine.backtest(history(demand), "spreadsheet").summary().iloc[0] for demand in (calm, peaked)]
    assert rows[0]["operating_cost"] == rows[1]["operating_cost"]
    # The peak again would be some 48 units short for two periods, at 9 each.
    assert rows[0]["cost_high"] < rows[0]["operating_cost"] + 48 * 2 * 9 < rows[1]["cost_high"]
    assert rows[1][["above_best_low", "above_best_high", "saving_low", "saving_high"]].tolist() == [0] * 4


def test_demand_that_never_varied_gives_no_upper_end():
    row = simengine.backtest(history([10] * 36), "spreadsheet").summary().iloc[0]
    assert row["cost_low"] == 0
    assert np.isnan(row["cost_high"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "periods", "lead_time", "shortage"),
    [
        ("lognormal 1.5", 36, 3, 99),
        ("lognormal 1.5", 104, 1, 9),
        ("negative binomial", 60, 2, 19),
        ("two-point", 156, 3, 99),
    ],
)
def test_intervals_hold_the_long_run_on_heavy_tails(law, periods, lead_time, shortage):
    lasting = benchmark.long_run(law, lead_time, shortage, seed=1)
    found = benchmark.coverage(law, periods, lead_time, shortage, lasting, replications=200, seed=2)
    assert min(found["cost"], found["saving"]) >= 0.9 > found["cost, resampled"]


@pytest.mark.slow
def test_intervals_stay_narrow_on_smooth_demand():
    found = benchmark.coverage("smooth", 156, 1, 9, benchmark.long_run("smooth", 1, 9, 1), 300, seed=2)
    assert 0.93 <= found["cost"] < 1
    assert max(found["cost's width"], found["saving's width"]) < 1.5
