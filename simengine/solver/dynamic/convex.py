"""Convex piecewise linear functions of one variable, on which dynamic programming is exact."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats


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

    def __add__(self, other: "Convex") -> "Convex":
        x = self._shared_points(other)
        return Convex(x, self(x) + other(x))

    def maximum(self, other: "Convex") -> "Convex":
        x = self._shared_points(other)
        gap = self(x) - other(x)
        crossing = np.flatnonzero(gap[:-1] * gap[1:] < 0)
        x = np.union1d(
            x, x[crossing] + np.diff(x)[crossing] * gap[crossing] / (gap[crossing] - gap[crossing + 1])
        )
        return Convex(x, np.maximum(self(x), other(x)))

    def pieces(self) -> tuple[Floats, Floats]:
        """Widths and slopes, without slivers whose slopes are rounding error."""
        widths = np.diff(self.x)
        wide = widths > 1e-11 * np.abs(self.x).max()
        return widths[wide], np.diff(self.y)[wide] / widths[wide]

    def after_buying(self, widths: Floats, prices: Floats) -> "Convex":
        """The least `price of q + self(x + q)`, where q is on offer in tranches. The slopes merge."""
        own_widths, own_slopes = self.pieces()
        slopes, all_widths = np.append(own_slopes, -prices), np.append(own_widths, widths)
        order = np.argsort(slopes, kind="stable")
        slopes, all_widths = slopes[order], all_widths[order]
        x = self.x[0] - widths.sum() + np.append(0, np.cumsum(all_widths))
        y = self.y[0] + widths @ prices + np.append(0, np.cumsum(all_widths * slopes))
        bends = np.ones(len(x), dtype=bool)
        bends[1:-1] = np.diff(slopes) > 1e-12 * np.abs(slopes).max(initial=0)
        return Convex(x[bends], y[bends])

    def lowest_with(self, price: float) -> float:
        """The least x that minimises `price * x + self(x)`."""
        widths, slopes = self.pieces()
        return float(self.x[0] + widths[slopes + price < -1e-9 * np.abs(slopes).max(initial=0)].sum())

    def _shared_points(self, other: "Convex") -> Floats:
        low, high = max(self.x[0], other.x[0]), min(self.x[-1], other.x[-1])
        if low > high + 1e-9 * max(abs(low), abs(high)):
            raise EmptyDomainError
        return np.unique(np.clip(np.append(self.x, other.x), min(low, high), high))
