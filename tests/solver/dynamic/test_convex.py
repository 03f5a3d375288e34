import numpy as np
import pytest
from pytest import approx

from simengine.solver.dynamic.convex import Convex, EmptyDomainError


def through(*points):
    return Convex(*np.array(points, dtype=float).T)


def points_of(function):
    return list(zip(function.x, function.y, strict=True))


# Slopes of -3 and 1, meeting at zero.
VEE = through((-10, 30), (0, 0), (10, 10))


def test_a_sum_is_finite_only_where_both_terms_are():
    assert points_of(VEE + VEE.shifted(4).raised(1)) == [(-6, 49), (0, 13), (4, 5), (10, 17)]


def test_a_maximum_bends_where_the_functions_cross():
    assert points_of(VEE.maximum(VEE.shifted(4))) == [(-6, 30), (0, 12), (3, 3), (4, 4), (10, 10)]


def test_a_point_outside_the_domain_has_no_value():
    assert VEE.finite_value(-2) == 6
    with pytest.raises(EmptyDomainError):
        VEE.finite_value(10.001)


def test_buying_takes_the_cheapest_way_up():
    widths, prices, start = np.array([2.0, 5]), np.array([1.0, 4]), np.arange(-17.0, 11)

    def cost(x, bought):
        return min(bought, 2) + 4 * max(bought - 2, 0) + max(x + bought, -3 * (x + bought))

    least = [min(cost(x, bought) for bought in range(8) if abs(x + bought) <= 10) for x in start]
    assert VEE.after_buying(widths, prices)(start) == approx(least)


@pytest.mark.parametrize(("price", "lowest"), [(-2, 10), (-1, 0), (2.9, 0), (3, -10)])
def test_of_equal_minima_the_least_is_taken(price, lowest):
    assert VEE.lowest_with(price) == lowest
