"""From each side's gain as a function of the discount to what a negotiator wants to know."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import pandas as pd
from scipy import optimize

from simengine.arrays import Floats
from simengine.scoring.bands import Band
from simengine.scoring.intervals import Interval

Gain = Callable[[float], Interval]
Figure = Callable[[float], float]
Ranges = tuple[tuple[float, float], ...]
WIN_WIN, TOO_CLOSE, NONE = "win-win", "too close to call", "none"
_ROOT_PRECISION, _PEAK_PRECISION = 1e-5, 1e-4
# Roots that only their own error keeps apart are one.
_SAME_ROOT = 4 * _ROOT_PRECISION


@dataclass(frozen=True)
class Negotiation:
    lowest: float
    highest: float
    """Of the discounts tried."""
    break_even: float | None
    """The least discount at which the buyer pays no more than without a commitment, by the estimate."""
    win_win: Ranges
    """Both gains are above 0 beyond their intervals."""
    estimated: Ranges
    """Both estimates are above 0."""
    is_possible: bool
    """The intervals do not rule out that both gain."""
    supplier_best: float

    @property
    def outcome(self) -> str:
        if self.win_win:
            return WIN_WIN
        return TOO_CLOSE if self.estimated or self.is_possible else NONE

    def sentence(self) -> str:
        is_single = self.lowest == self.highest
        if self.win_win and is_single:
            return f"At {self.lowest:.1%}, both gain."
        if self.win_win:
            ranges = ", and ".join(f"between {start:.1%} and {stop:.1%}" for start, stop in self.win_win)
            if self.win_win[-1][1] >= self.highest:
                ranges += ", the largest discount tried"
            answer = f"The supplier does best at {self.supplier_best:.1%}, and both gain {ranges}."
            is_sure_at_once = f"{self.break_even:.1%}" == f"{self.win_win[0][0]:.1%}"
            return answer if is_sure_at_once else f"{self._on_the_buyer()}. {answer}"
        if self.outcome == TOO_CLOSE:
            return f"{self._on_the_buyer()}. It is too close to call: {self._doubt()}."
        if is_single:
            return f"{self._on_the_buyer()}. There is no gain for both."
        tried = f"from {self.lowest * 100:.3g}% to {self.highest * 100:.3g}%"
        return f"{self._on_the_buyer()}. There is no discount {tried} at which both gain."

    def _on_the_buyer(self) -> str:
        if self.lowest == self.highest:
            return f"At {self.lowest:.1%} the buyer {'loses' if self.break_even is None else 'does not lose'}"
        if self.break_even is None:
            return "The buyer never breaks even"
        if self.break_even == self.lowest > 0:
            return f"The buyer breaks even at {self.lowest:.1%} or less"
        return f"The buyer breaks even at {self.break_even:.1%}"

    def _doubt(self) -> str:
        if not self.estimated:
            return "the estimates show no win-win, but their intervals do not rule one out"
        start, stop = self.estimated[0][0], self.estimated[-1][1]
        where = f" from {start:.1%} to {stop:.1%}" if stop > start else ""
        return f"both estimates are above zero{where}, but that may be luck"


def negotiate(bands: Sequence[Band], measured: tuple[Gain, Gain] | None = None) -> Negotiation:
    """`bands` are the buyer's gain, the supplier's, and their sum.

    Gains are straight between the bands' discounts, unless the first two can be `measured` anywhere.
    """
    discounts, (buyer, supplier) = bands[0].discounts, measured or (bands[0].at, bands[1].at)
    of_buyer, of_supplier = _end(buyer, "estimate"), _end(supplier, "estimate")
    best = _peak(discounts, of_supplier) if measured else max(discounts, key=of_supplier)
    # The supplier may gain only near its best, between two grid points.
    points = sorted({*discounts, best})
    estimated = _above_zero(points, [of_buyer, of_supplier])
    win_win = _above_zero(points, [_end(buyer, "low"), _end(supplier, "low")]) if estimated else ()
    # The two errors often cancel, so the sum can rule out what neither gain does alone.
    is_possible = not bands[0].sample.exact and bool(
        _above_zero(discounts, [_end(band.at, "high") for band in bands])
    )
    lowest = points[0]
    break_even = lowest if of_buyer(lowest) >= 0 else next(iter(_roots(of_buyer, points)), None)
    return Negotiation(lowest, points[-1], break_even, win_win, estimated, is_possible, best)


def answers(noun: str, names: list[str], costs: Floats, found: Iterable[Negotiation]) -> pd.DataFrame:
    """A row for each item or supplier, with its first win-win range."""
    rows = []
    for name, cost, each in zip(names, costs, found, strict=True):
        break_even = math.nan if each.break_even is None else each.break_even
        first_range = next(iter(each.win_win), (math.nan, math.nan))
        rows.append((name, cost, break_even, *first_range, each.supplier_best, each.outcome))
    shares = ["break_even", "win_win_from", "win_win_to", "supplier_best_discount"]
    return pd.DataFrame(rows, columns=[noun, "baseline_cost", *shares, "outcome"])


def _end(gain: Gain, which: Literal["estimate", "low", "high"]) -> Figure:
    """An end that the data do not give is not above zero."""
    place = Interval._fields.index(which)
    return lambda discount: -1.0 if math.isnan(value := gain(discount)[place]) else value


def _peak(discounts: list[float], gain: Figure) -> float:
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


def _above_zero(points: list[float], figures: list[Figure]) -> Ranges:
    def holds(discount: float) -> bool:
        return all(figure(discount) > 0 for figure in figures)

    lowest, highest = points[0], points[-1]
    if lowest == highest:
        return ((lowest, highest),) if holds(lowest) else ()
    ranges: list[tuple[float, float]] = []
    roots = [root for figure in figures for root in _roots(figure, points)]
    for start, stop in pairwise(sorted({lowest, highest, *roots})):
        if stop - start > _SAME_ROOT and holds((start + stop) / 2):
            goes_on = ranges and start - ranges[-1][1] <= _SAME_ROOT
            ranges.append((ranges.pop()[0] if goes_on else start, stop))
    return tuple(ranges)


def _roots(gain: Figure, points: list[float]) -> list[float]:
    """Every change of sign between neighbouring points."""
    return [
        float(optimize.brentq(gain, left, right, xtol=_ROOT_PRECISION))
        for left, right in pairwise(points)
        if (gain(left) > 0) != (gain(right) > 0)
    ]
