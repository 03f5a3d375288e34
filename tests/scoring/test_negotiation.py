import numpy as np
import pytest

from simengine.scoring.negotiation import Negotiation, negotiate, negotiate_on_grid

GRID = np.linspace(0, 0.5, 6)


def on_grid(buyer, supplier, grid=GRID):
    return negotiate_on_grid(np.array(grid), np.array(buyer, float), np.array(supplier, float))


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
    assert negotiate(np.array([0.1]), lambda d: 0.5, lambda d: 0.2) == Negotiation(0.1, ((0.1, 0.1),), 0.1)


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
    ("found", "tried", "sentence"),
    [
        (
            Negotiation(0.1, ((0.1, 0.2), (0.3, 0.4)), 0.15),
            (0, 0.5),
            "The supplier does best at 15.0%, and both gain between 10.0% and 20.0%, and between 30.0% and "
            "40.0%.",
        ),
        (
            Negotiation(0.1, ((0.1, 0.2), (0.3, 0.5)), 0.15),
            (0, 0.5),
            "The supplier does best at 15.0%, and both gain between 10.0% and 20.0%, and between 30.0% and "
            "50.0%, the largest discount tried.",
        ),
        (
            Negotiation(0.1, ((0.1, 0.1),), 0.1),
            (0.1, 0.1),
            "The supplier does best at 10.0%, and both gain between 10.0% and 10.0%.",
        ),
        (
            Negotiation(0.25, (), 0),
            (0, 0.5),
            "The buyer breaks even at 25.0%. There is no discount from 0% to 50% at which both gain.",
        ),
        (
            Negotiation(None, (), 0),
            (0.1, 0.3),
            "The buyer never breaks even. There is no discount from 10% to 30% at which both gain.",
        ),
    ],
)
def test_the_verdict(found, tried, sentence):
    assert found.sentence(*tried) == sentence
