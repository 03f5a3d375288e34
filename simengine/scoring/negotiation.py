"""From each side's gain as a function of the discount to what a negotiator wants to know."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import optimize

from simengine.arrays import Floats

Gain = Callable[[float], float]
_PRECISION = 1e-5


@dataclass(frozen=True)
class Negotiation:
    break_even: float | None
    """The least discount at which the buyer pays no more than with base-stock at list price."""
    win_win: tuple[tuple[float, float], ...]
    supplier_best: float

    def sentence(self, low: float, high: float) -> str:
        if self.win_win:
            ranges = ", and ".join(f"between {start:.1%} and {stop:.1%}" for start, stop in self.win_win)
            ranges += ", the largest discount tried" * bool(self.win_win[-1][1] >= high > low)
            return f"The supplier does best at {self.supplier_best:.1%}, and both gain {ranges}."
        buyer = (
            "The buyer never breaks even"
            if self.break_even is None
            else f"The buyer breaks even at {self.break_even:.1%}"
        )
        return f"{buyer}. There is no discount from {low:.0%} to {high:.0%} at which both gain."


def negotiate(grid: Floats, buyer: Gain, supplier: Gain, refine_best: bool = True) -> Negotiation:
    """Every change of sign between grid points is located by root-finding."""
    gains = [np.array([gain(float(discount)) for discount in grid]) for gain in (buyer, supplier)]
    peak = int(gains[1].argmax())
    best = float(grid[peak])
    if refine_best and len(grid) > 1:
        around = (grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)])
        found = optimize.minimize_scalar(
            lambda d: -supplier(d), bounds=around, method="bounded", options={"xatol": 1e-4}
        )
        best = float(found.x) if -found.fun > gains[1][peak] else best
    # The supplier may gain only near its best, between two grid points.
    points = sorted({*map(float, grid), best})
    buyer_roots, supplier_roots = _roots(buyer, points), _roots(supplier, points)
    ranges: list[tuple[float, float]] = []
    for start, stop in pairwise(sorted({points[0], points[-1], *buyer_roots, *supplier_roots})):
        if min(buyer((start + stop) / 2), supplier((start + stop) / 2)) > 0:
            joined = bool(ranges) and ranges[-1][1] == start
            ranges.append((ranges.pop()[0] if joined else start, stop))
    if len(points) == 1 and min(gains[0][0], gains[1][0]) > 0:
        ranges = [(best, best)]
    return Negotiation(points[0] if gains[0][0] >= 0 else next(iter(buyer_roots), None), tuple(ranges), best)


def _roots(gain: Gain, points: list[float]) -> list[float]:
    return [
        float(optimize.brentq(gain, a, b, xtol=_PRECISION))
        for a, b in pairwise(points)
        if (gain(a) > 0) != (gain(b) > 0)
    ]
