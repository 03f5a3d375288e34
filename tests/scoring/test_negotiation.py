import numpy as np
import pytest

from simengine.scoring import negotiation
from simengine.scoring.bands import Band
from simengine.scoring.intervals import Interval, Sample
from simengine.scoring.negotiation import Negotiation

GRID = np.linspace(0, 0.5, 6)


def bands(buyer, supplier, grid, sample=None):
    """Each side's gains are (discounts,), or (discounts, paths)."""
    sides = [np.array(gains, float).reshape(len(grid), -1) for gains in (buyer, supplier)]
    sample = sample or Sample(np.ones(1), exact=True)
    return [Band.of(list(grid), gains, sample) for gains in (*sides, sum(sides))]


def on_grid(buyer, supplier, grid=GRID):
    return negotiation.negotiate(bands(buyer, supplier, grid))


def negotiate(grid, buyer, supplier):
    measured = [lambda share, gain=gain: Interval(*[gain(share)] * 3) for gain in (buyer, supplier)]
    return negotiation.negotiate(bands(list(map(buyer, grid)), list(map(supplier, grid)), grid), measured)


def test_ranges_are_found_more_finely_than_the_grid():
    found = negotiate(GRID, lambda d: d - 0.123, lambda d: (d - 0.05) * (0.312 - d))
    assert found.break_even == pytest.approx(0.123, abs=1e-4)
    assert found.supplier_best == pytest.approx(0.181, abs=1e-3)
    assert np.array(found.win_win) == pytest.approx(np.array([[0.123, 0.312]]), abs=1e-4)


@pytest.mark.parametrize("peak", [0.03, 0.17, 0.23, 0.47])
def test_a_gain_that_lies_wholly_between_two_grid_points_is_found(peak):
    found = negotiate(GRID, lambda d: 1, lambda d: 0.01**2 - (d - peak) ** 2)
    assert found.supplier_best == pytest.approx(peak, abs=1e-3)
    assert np.array(found.win_win) == pytest.approx(np.array([[peak - 0.01, peak + 0.01]]), abs=1e-4)


def test_the_best_of_two_discounts_may_lie_between_them():
    found = negotiate(np.array([0.1, 0.2]), lambda d: 1, lambda d: -((d - 0.13) ** 2))
    assert found.supplier_best == pytest.approx(0.13, abs=1e-3)


def test_a_supplier_that_only_loses_does_best_without_a_discount():
    found = negotiate(GRID, lambda d: d - 0.25, lambda d: -d)
    assert (found.supplier_best, found.win_win) == (0, ())


@pytest.mark.parametrize(
    ("buyer", "supplier"), [(1, -1), (-1, 1), (1, 0), (0, 1), (-1, -1)], ids=lambda gain: f"{gain:+}"
)
@pytest.mark.parametrize("grid", [[0.1], [0.1, 0.2]])
def test_one_sides_gain_is_no_win_win(buyer, supplier, grid):
    assert negotiate(np.array(grid), lambda d: buyer, lambda d: supplier).win_win == ()


def test_one_discount_alone():
    found = negotiate(np.array([0.1]), lambda d: 0.5, lambda d: 0.2)
    assert (found.break_even, found.win_win, found.sentence()) == (0.1, ((0.1, 0.1),), "At 10.0%, both gain.")


@pytest.mark.parametrize(
    ("buyer", "supplier", "outcome"),
    [
        ([9, 10, 11], [4, 5, 6], "win-win"),
        ([9, 10, 11], [-3, 1, 5], "too close to call"),
        ([9, 10, 11], [-5, -1, 3], "too close to call"),
        ([9, 10, 11], [-6, -5, -4], "none"),
        ([-9, 0, 9], [4, -5, -14], "none"),
        ([5], [5], "too close to call"),
        ([5], [-5], "none"),
    ],
    ids=["sure", "lucky", "unlucky", "a sure loss", "a sure joint loss", "one path", "one path lost"],
)
def test_both_gains_must_be_above_zero_beyond_their_intervals(buyer, supplier, outcome):
    paths = Sample(np.full(len(buyer), 1 / len(buyer)))
    assert negotiation.negotiate(bands([buyer], [supplier], [0.1], paths)).outcome == outcome


def test_gains_are_straight_between_the_grids_discounts():
    found = on_grid([-3, 1, 5, 9, 13, 17], [2, 3, -1, -1, 4, 2])
    assert found.break_even == pytest.approx(0.075, abs=1e-4)
    assert np.array(found.win_win) == pytest.approx(np.array([[0.075, 0.175], [0.32, 0.5]]), abs=1e-4)
    assert found.supplier_best == pytest.approx(0.4)


def test_a_range_ends_where_a_gain_falls_to_nothing():
    assert on_grid([1] * 6, [2, 1, 1, 1, 0, 0]).win_win == ((0, 0.4),)


def test_a_range_is_not_cut_where_a_gain_only_touches_zero():
    assert on_grid([1] * 6, [1, 1, 0, 1, 1, 1]).win_win == ((0, 0.5),)


@pytest.mark.parametrize(
    ("buyer", "break_even"), [([0, -1, 1], 0.1), ([-3, -2, -1], None), ([-1, 1, -1], 0.15)]
)
def test_the_break_even_is_the_least_discount_that_costs_the_buyer_nothing(buyer, break_even):
    assert on_grid(buyer, [1, 1, 1], [0.1, 0.2, 0.3]).break_even == pytest.approx(break_even, abs=1e-4)


@pytest.mark.parametrize(
    ("found", "sentence"),
    [
        (
            Negotiation(0, 0.5, 0.1, ((0.1, 0.2), (0.3, 0.5)), (), True, 0.15),
            "The supplier does best at 15.0%, and both gain between 10.0% and 20.0%, and between 30.0% and "
            "50.0%, the largest discount tried.",
        ),
        (
            Negotiation(0, 0.5, 0.08, ((0.1, 0.2),), (), True, 0),
            "The buyer breaks even at 8.0%. The supplier does best at 0.0%, and both gain between 10.0% and "
            "20.0%.",
        ),
        (
            Negotiation(0.05, 0.5, 0.05, (), (), True, 0),
            "The buyer breaks even at 5.0% or less. It is too close to call: the estimates show no win-win, "
            "but their intervals do not rule one out.",
        ),
        (
            Negotiation(0, 0.5, 0.25, (), (), False, 0),
            "The buyer breaks even at 25.0%. There is no discount from 0% to 50% at which both gain.",
        ),
        (
            Negotiation(0.025, 0.3, None, (), (), False, 0),
            "The buyer never breaks even. There is no discount from 2.5% to 30% at which both gain.",
        ),
        (
            Negotiation(0.1, 0.1, None, (), (), False, 0.1),
            "At 10.0% the buyer loses. There is no gain for both.",
        ),
    ],
)
def test_the_verdict(found, sentence):
    assert found.sentence() == sentence
