import numpy as np
import pytest
from scipy import stats

from simengine.scoring.intervals import Sample, central

COSTS = np.array([12.0, 7, 30, 9, 14, 11])


def paths(count):
    return Sample(np.full(count, 1 / count))


@pytest.mark.parametrize("count", [2, 6])
def test_independent_paths_get_students_interval(count):
    costs = COSTS[:count]
    low, high = stats.t.interval(0.95, count - 1, costs.mean(), stats.sem(costs))
    assert paths(count).interval(costs) == pytest.approx((costs.mean(), low, high))


def test_all_outcomes_leave_no_doubt_and_one_path_gives_no_interval():
    assert Sample(np.array([0.25, 0.75]), exact=True).interval(np.array([8.0, 4])) == (5, 5, 5)
    assert paths(1).interval(np.array([3.0])) == pytest.approx((3, np.nan, np.nan), nan_ok=True)


@pytest.mark.parametrize(
    ("periods", "cover", "block"), [(64, 2, 6), (216, 2, 9), (64, 10, 10), (64, 30, 21), (5, 2, 1), (2, 2, 1)]
)
def test_a_block_is_as_long_as_the_cover_and_at_most_a_third(periods, cover, block):
    assert Sample.of_periods(periods, cover, 0).block == block


def test_a_historys_interval_follows_the_skew_of_one_dear_period():
    """Of 12 periods drawn singly, the dear one comes 0 times in 35% of resamples, and at most 3 in 98.6%."""
    costs = np.array([60.0] + [0] * 11)
    widening = stats.t.ppf(0.975, 11) * np.sqrt(12 / 11) / stats.norm.ppf(0.975)
    found = Sample(np.ones(12), consecutive=True).interval(costs)
    assert found == pytest.approx((60, 60 - 60 * widening, 60 + 120 * widening))


def test_blocks_keep_neighbouring_periods_together():
    """Every two neighbours, the last and the first too, cost 10 together."""
    assert Sample(np.ones(8), block=2, consecutive=True).interval(np.array([1.0, 9] * 4)) == (40, 40, 40)


def test_the_seed_decides_the_resamples():
    costs = np.random.default_rng(0).gamma(2, size=30)
    first, again, other = (Sample.of_periods(30, 2, seed).interval(costs) for seed in (1, 1, 2))
    assert first == again != other


def test_a_saving_has_fiellers_interval():
    """The ratios r with (mean(a) - r mean(b))^2 = t^2 var(a - r b) / n: the roots of a quadratic."""
    baseline = np.array([20.0, 15, 33, 16, 25, 14])
    (aa, ab), (_, bb) = np.cov(COSTS, baseline) * stats.t.ppf(0.975, 5) ** 2 / 6
    a, b = COSTS.mean(), baseline.mean()
    low, high = sorted(1 - np.roots([b * b - bb, -2 * (a * b - ab), a * a - aa]))
    assert paths(6).saving(COSTS, baseline) == pytest.approx((1 - 83 / 123, low, high), abs=1e-6)


@pytest.mark.parametrize(
    ("ours", "baseline", "expected"),
    [
        ([0.15, 0.3, 0.225], [0.2, 0.4, 0.3], (0.25, 0.25, 0.25)),
        ([30, 33, 30], [20, 22, 20], (-0.5, -0.5, -0.5)),
        ([1e-4] * 3, [0, 0, 12e-4], (0.75, np.nan, np.nan)),
        ([1, 2, 3], [0, 0, 0], (np.nan, np.nan, np.nan)),
        ([3], [4], (0.25, np.nan, np.nan)),
    ],
    ids=["in proportion", "dearer", "a baseline that may be 0", "a free baseline", "one path"],
)
def test_savings_without_an_ordinary_interval(ours, baseline, expected):
    found = paths(len(ours)).saving(np.array(ours, float), np.array(baseline, float))
    assert found == pytest.approx(expected, nan_ok=True)


def test_a_tail_is_weighted_by_probability():
    sample, costs = Sample(np.array([0.9, 0.02, 0.08]), exact=True), np.array([1.0, 100, 50])
    assert sample.tail(costs) == pytest.approx((0.02 * 100 + 0.03 * 50) / 0.05)
    assert sample.resampled_tails(costs).tolist() == [sample.tail(costs)]


def test_a_resampled_tail_is_the_mean_of_a_resamples_two_worst_of_40():
    """The one dear path is drawn never, once, or more often, with binomial odds."""
    tails = paths(40).resampled_tails(np.array([10.0] + [2] * 39)).round(9)
    shares = [(tails == tail).mean() for tail in (2, 6, 10)]
    never, once = stats.binom.pmf([0, 1], 40, 1 / 40)
    assert sum(shares) == pytest.approx(1)
    assert shares == pytest.approx([never, once, 1 - never - once], abs=0.04)


def test_many_paths_get_fewer_resamples_to_bound_the_memory():
    assert len(paths(40).resampled_tails(np.ones(40))) == 1000
    assert len(paths(20_000).resampled_tails(np.ones(20_000))) == 5_000_000 / 20_000


def test_the_central_95_percent():
    assert central(np.arange(201.0)) == pytest.approx((5, 195))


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
