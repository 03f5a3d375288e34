"""Steering a catalogue to a fill rate, by the price that all its items put on a shortage.

For the least stock value at a given fill rate, the last unit of money must serve as much demand in one item
as in any other. So each item's odds against a stock-out are one shared price over its unit cost.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from simengine.arrays import Floats, ratio

LOG_PRICES = np.array([-9, -5, -3, -1.5, -0.25, 1, 2.25, 3.5, 5, 7, 9.5, 13])
"""The prices that are tried, for an item of the usual unit cost. Results are interpolated between them."""
_LAUNCH_PERIODS = 3
# As multiples of the share that the target leaves unmet: how far to aim off, to make up for the past.
_LEAST_AIM, _GREATEST_AIM = 1 / 3, 1.3
# Where no price meets the target, stop this near to the best that any does, as the rest costs too much stock.
_NEAR_ENOUGH = 1.2
# A price that left nothing unmet is taken to leave this share of what is allowed.
_LUCKY = 0.05
_TOLERANCE = 0.02


@dataclass(frozen=True)
class Sweep:
    """A policy's totals over the catalogue, at each of `LOG_PRICES` held for all periods."""

    demand: Floats
    """(periods,)"""
    unmet: Floats
    """(prices, periods)"""
    unforeseen: Floats
    """(prices, periods): the part of `unmet` on items that had never sold when it was time to order."""
    stock_value: Floats
    """(prices, periods)"""

    def __add__(self, other: "Sweep") -> "Sweep":
        return Sweep(*(own + its for own, its in zip(vars(self).values(), vars(other).values(), strict=True)))

    def curve(self, start: int) -> pd.DataFrame:
        """Fill rate and mean stock value at each price, from a period on."""
        fill_rate = 1 - ratio(self.unmet[:, start:].sum(axis=1), self.demand[start:].sum())
        return pd.DataFrame({"fill_rate": fill_rate, "stock_value": self.stock_value[:, start:].mean(axis=1)})

    def steered(self, target: float, first: int, delay: int) -> Floats:
        """The log price for each period from `first` to just after the last, from the periods before it.

        A price takes `delay` periods to reach the shelf. What the test has missed so far is made up for.
        """
        allowed, prices, arrears = 1 - target, list[float](), 0.0
        for period in range(first, len(self.demand) + 1):
            weights = self._weights(first, period)
            recent_demand = float(weights @ self.demand[:period])
            if recent_demand:
                aim = allowed - self._unforeseen_share(period) - arrears / recent_demand
                aim = float(np.clip(aim, _LEAST_AIM * allowed, _GREATEST_AIM * allowed))
                foreseen = (self.unmet - self.unforeseen)[:, :period] @ weights
                prices.append(_price_for(aim, foreseen / recent_demand))
            else:
                prices.append(float(special.logit(target)))
            if period < len(self.demand):
                in_force = prices[max(len(prices) - 1 - delay, 0)]
                arrears += self._unmet_at(in_force, period) - allowed * self.demand[period]
        return np.array(prices)

    def expected(self, log_price: float) -> float:
        """The fill rate that the past leads one to expect after the last period; NaN if it has no demand."""
        periods = len(self.demand)
        weights = self._weights(periods, periods)
        shares = ratio((self.unmet - self.unforeseen) @ weights, weights @ self.demand, np.nan)
        return 1 - _between(log_price, shares) - self._unforeseen_share(periods)

    def _weights(self, first: int, period: int) -> Floats:
        """The past fades over a third of the periods before the test."""
        return np.exp(-np.arange(period, 0, -1) / max(first / 3, 1))

    def _unforeseen_share(self, period: int) -> float:
        """No price helps a launch, and launches come in waves, so only the last few periods tell of them."""
        recent = slice(max(period - _LAUNCH_PERIODS, 0), period)
        return float(np.median(ratio(self.unforeseen[-1, recent], self.demand[recent]))) if period else 0.0

    def _unmet_at(self, log_price: float, period: int) -> float:
        return _between(log_price, self.unmet[:, period])


def _between(log_price: float, unmet: Floats) -> float:
    """The root of what is unmet falls in a straighter line with the log price than it does itself."""
    return float(np.interp(log_price, LOG_PRICES, np.sqrt(np.maximum(unmet, 0))) ** 2)


def _price_for(aim: float, unmet_shares: Floats) -> float:
    """The least log price that leaves no more than the share `aim` unmet."""
    falling = np.maximum(np.minimum.accumulate(unmet_shares), _LUCKY * aim)
    aim = max(aim, _NEAR_ENOUGH * falling[-1])
    return float(np.interp(-np.log(aim), -np.log(falling), LOG_PRICES))


def stock_value_at(curve: pd.DataFrame, fill_rate: float) -> float:
    """What a curve needs for a fill rate; NaN if it never gets there."""
    reached = np.maximum.accumulate(curve["fill_rate"].to_numpy())
    if not fill_rate <= reached[-1]:
        return np.nan
    above = int(np.searchsorted(reached, fill_rate))
    ends = slice(max(above - 1, 0), above + 1)
    # Stock grows about evenly with the logarithm of what is left unmet.
    rarity = -np.log(np.maximum(1 - np.append(reached[ends], fill_rate), 1e-6))
    return float(np.interp(rarity[-1], rarity[:-1], curve["stock_value"].to_numpy()[ends]))


def misses(target: float, fill_rate: float) -> bool:
    """By two points; or below a high target, by half of what it allows to go unmet."""
    return fill_rate > target + _TOLERANCE or fill_rate < target - min(_TOLERANCE, (1 - target) / 2)
