"""From each side's gain as a function of the discount to what a negotiator wants to know."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import optimize

from simengine.arrays import Floats

Gain = Callable[[float], float]
_ROOT_PRECISION, _PEAK_PRECISION = 1e-5, 1e-4


@dataclass(frozen=True)
class Negotiation:
    break_even: float | None
    """The least discount at which the buyer pays no more than with base-stock at list price."""
    win_win: tuple[tuple[float, float], ...]
    supplier_best: float

    def sentence(self, low: float, high: float) -> str:
        """`low` and `high` are the ends of the discounts tried."""
        if self.win_win:
            ranges = ", and ".join(f"between {start:.1%} and {stop:.1%}" for start, stop in self.win_win)
            _, last = self.win_win[-1]
            if last >= high > low:
                ranges += ", the largest discount tried"
            return f"The supplier does best at {self.supplier_best:.1%}, and both gain {ranges}."
        if self.break_even is None:
            buyer = "The buyer never breaks even"
        else:
            buyer = f"The buyer breaks even at {self.break_even:.1%}"
        return f"{buyer}. There is no discount from {low:.0%} to {high:.0%} at which both gain."


def negotiate(grid: Floats, buyer: Gain, supplier: Gain) -> Negotiation:
    """For gains that can be found at any discount."""
    discounts = [float(discount) for discount in grid]
    return _answer(discounts, buyer, supplier, _peak(discounts, supplier))


def negotiate_on_grid(grid: Floats, buyer: Floats, supplier: Floats) -> Negotiation:
    """For gains that are known only at the grid's discounts, and are taken to be straight in between."""

    def through(gains: Floats) -> Gain:
        return lambda discount: float(np.interp(discount, grid, gains))

    return _answer(grid.tolist(), through(buyer), through(supplier), float(grid[supplier.argmax()]))


def _peak(discounts: list[float], gain: Gain) -> float:
    """The best of the discounts, or a better one between its neighbours."""
    best = max(discounts, key=gain)
    if len(discounts) == 1:
        return best
    place = discounts.index(best)
    neighbours = discounts[max(place - 1, 0)], discounts[min(place + 1, len(discounts) - 1)]
    found = optimize.minimize_scalar(
        lambda discount: -gain(discount),
        bounds=neighbours,
        method="bounded",
        options={"xatol": _PEAK_PRECISION},
    )
    return float(found.x) if -found.fun > gain(best) else best


def _answer(discounts: list[float], buyer: Gain, supplier: Gain, supplier_best: float) -> Negotiation:
    def both_gain(discount: float) -> bool:
        return buyer(discount) > 0 and supplier(discount) > 0

    # The supplier may gain only near its best, between two grid points.
    points = sorted({*discounts, supplier_best})
    lowest, highest, buyer_roots = points[0], points[-1], _roots(buyer, points)
    ranges: list[tuple[float, float]] = []
    if lowest == highest and both_gain(lowest):
        ranges.append((lowest, highest))
    for start, stop in pairwise(sorted({lowest, highest, *buyer_roots, *_roots(supplier, points)})):
        if both_gain((start + stop) / 2):
            goes_on = ranges and ranges[-1][1] == start
            ranges.append((ranges.pop()[0] if goes_on else start, stop))
    break_even = lowest if buyer(lowest) >= 0 else next(iter(buyer_roots), None)
    return Negotiation(break_even, tuple(ranges), supplier_best)


def _roots(gain: Gain, points: list[float]) -> list[float]:
    """Every change of sign between neighbouring points."""
    return [
        float(optimize.brentq(gain, left, right, xtol=_ROOT_PRECISION))
        for left, right in pairwise(points)
        if (gain(left) > 0) != (gain(right) > 0)
    ]
