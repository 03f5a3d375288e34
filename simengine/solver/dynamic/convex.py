"""Convex piecewise linear functions of one variable, on which dynamic programming is exact."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats

# Each is a share of the largest x or slope.
_ROUNDING, _SLIVER, _SLIGHTEST_BEND = 1e-9, 1e-11, 1e-12


class EmptyDomainError(ValueError):
    """No point keeps all the limits."""


@dataclass(frozen=True)
class Convex:
    """Linear between the points, and infinite outside them."""

    x: Floats
    y: Floats

    def __call__(self, at: Floats) -> Floats:
        return np.asarray(np.interp(at, self.x, self.y))

    def shifted(self, by: float) -> "Convex":
        return Convex(self.x + by, self.y)

    def raised(self, by: float) -> "Convex":
        return Convex(self.x, self.y + by)

    def __add__(self, other: "Convex") -> "Convex":
        x = self._shared_points(other)
        return Convex(x, self(x) + other(x))

    def maximum(self, other: "Convex") -> "Convex":
        x = self._shared_points(other)
        lead = self(x) - other(x)
        crossed = np.flatnonzero(lead[:-1] * lead[1:] < 0)
        lead_before, lead_after = lead[crossed], lead[crossed + 1]
        crossings = x[crossed] + np.diff(x)[crossed] * lead_before / (lead_before - lead_after)
        x = np.union1d(x, crossings)
        return Convex(x, np.maximum(self(x), other(x)))

    def pieces(self) -> tuple[Floats, Floats]:
        """Widths and slopes, without slivers whose slopes are rounding error."""
        widths = np.diff(self.x)
        wide = widths > _SLIVER * np.abs(self.x).max()
        return widths[wide], np.diff(self.y)[wide] / widths[wide]

    def after_buying(self, widths: Floats, prices: Floats) -> "Convex":
        """The least `price of q + self(x + q)`, where q is on offer in tranches. The slopes merge."""
        own_widths, own_slopes = self.pieces()
        slopes, all_widths = np.append(own_slopes, -prices), np.append(own_widths, widths)
        rising = np.argsort(slopes, kind="stable")
        slopes, all_widths = slopes[rising], all_widths[rising]
        # From the lowest x, it takes all that is on offer to reach this function's domain.
        lowest_x, cost_there = self.x[0] - widths.sum(), self.y[0] + widths @ prices
        x = lowest_x + np.append(0, np.cumsum(all_widths))
        y = cost_there + np.append(0, np.cumsum(all_widths * slopes))
        bends = np.ones(len(x), dtype=bool)
        bends[1:-1] = np.diff(slopes) > _SLIGHTEST_BEND * np.abs(slopes).max(initial=0)
        return Convex(x[bends], y[bends])

    def lowest_with(self, price: float) -> float:
        """The least x that minimises `price * x + self(x)`."""
        widths, slopes = self.pieces()
        falling = slopes + price < -_ROUNDING * np.abs(slopes).max(initial=0)
        return float(self.x[0] + widths[falling].sum())

    def finite_value(self, at: float) -> float:
        """The value at a point, which must lie in the domain."""
        only_that_point = Convex(np.array([at]), np.zeros(1))
        return float((self + only_that_point).y[0])

    def _shared_points(self, other: "Convex") -> Floats:
        """The points of both functions, where both are finite."""
        low, high = max(self.x[0], other.x[0]), min(self.x[-1], other.x[-1])
        if low > high + _ROUNDING * max(abs(low), abs(high)):
            raise EmptyDomainError
        return np.unique(np.clip(np.append(self.x, other.x), min(low, high), high))
