"""Items that only ever sell one of two quantities, such as nothing or one pallet.

Their totals take a few values with nothing in between, which errors pooled over other items would smear. The
number of high periods in an interval is beta-binomial, with a prior from the catalogue's other such items.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from simengine.arrays import Flags, Floats, ratio, tail_sums
from simengine.forecast.outlook import Outlook
from simengine.forecast.recent import Windows

_FEWEST_PERIODS, _FEWEST_OF_EACH = 12, 2
# The law is believed once the rarer quantity has come again this often, and so much more often than a third.
_FEWEST_REPEATS, _REPEATS_PER_EXCEPTION = 4, 10
# Smoothing that errs by less than this share of the law's sd has found a pattern, which the law ignores.
_LEAST_SD = 0.6
# The prior of few items is vague: it counts as at most this many periods for each further item.
_PERIODS_PER_ITEM = 10
_ROUNDING = 1e-9


@dataclass(frozen=True)
class TwoPoints:
    """What each item had sold before each origin, as (origins, items)."""

    low: Floats
    high: Floats
    periods: Floats
    highs: Floats
    """The number of periods with the higher quantity."""
    holds: Flags

    @staticmethod
    def of(outlook: Outlook) -> "TwoPoints":
        demand, origins = outlook.recent.demand, outlook.recent.origins
        padded = np.pad(demand, ((1, 0), (0, 0)), constant_values=np.nan)
        low, high = (extreme.accumulate(padded)[origins] for extreme in (np.fmin, np.fmax))
        mean, square = (Windows(demand**power, origins).mean(len(demand)) for power in (1, 2))
        # Only two quantities give the greatest variance that fits between these ends.
        variance, periods = (high - mean) * (mean - low), outlook.recent.age
        is_at_ends = variance - (square - mean**2) < _ROUNDING * high**2
        highs = np.round(periods * ratio(mean - low, high - low))
        is_seen = (periods >= _FEWEST_PERIODS) & (np.minimum(highs, periods - highs) >= _FEWEST_OF_EACH)
        # Slow movers sell 0 or 1 for a while, and then 2.
        has_gap = (high - low != 1) & (low >= 0)
        has_no_pattern = outlook.sd**2 >= _LEAST_SD**2 * outlook.cover * variance
        return TwoPoints(low, high, periods, highs, is_at_ends & is_seen & has_gap & has_no_pattern)

    def totals(self, cover: int, prior: Floats) -> tuple[Floats, Floats]:
        """(those that hold, cover + 1): each total, and the chance of a greater one. `prior` is by origin."""
        row, count = np.nonzero(self.holds)[0], np.arange(cover + 1)
        low, high, periods, highs = (
            values[self.holds, None] for values in (self.low, self.high, self.periods, self.highs)
        )
        alpha, beta = prior[row, :1] + highs, prior[row, 1:] + periods - highs
        log_odds = special.betaln(alpha + count, beta + cover - count) - special.betaln(alpha, beta)
        masses = special.comb(cover, count) * np.exp(log_odds)
        return cover * low + count * (high - low), np.pad(tail_sums(masses)[:, 1:], ((0, 0), (0, 1)))


def pooled_prior(outlooks: list[Outlook]) -> Floats:
    """(origins, 2): the high and low periods that the catalogue adds; NaN until the law has proved itself."""
    laws = [TwoPoints.of(outlook) for outlook in outlooks]
    low, high, periods, highs, holds = (np.hstack([vars(law)[key] for law in laws]) for key in vars(laws[0]))
    sold = np.hstack([outlook.demand_ahead(0) for outlook in outlooks])
    is_repeat = sold == np.where(2 * highs < periods, high, low)
    is_exception = (sold != low) & (sold != high) & ~np.isnan(sold)
    repeats, exceptions = (
        np.cumsum(np.append(0, (holds & event).sum(axis=1)[:-1])) for event in (is_repeat, is_exception)
    )
    is_proved = repeats >= _FEWEST_REPEATS + _REPEATS_PER_EXCEPTION * exceptions

    # A beta distribution by moments: the spread of the items' shares, less what chance alone would give.
    items, share = holds.sum(axis=1).astype(float), ratio(highs, periods)

    def average(values: Floats) -> Floats:
        return ratio(np.sum(values, axis=1, where=holds), items)

    mean = average(share)
    by_chance = mean * (1 - mean) * average(ratio(np.ones(1), periods))
    spread = np.maximum(average(share**2) - mean**2 - by_chance, 0)
    weight = np.clip(ratio(mean * (1 - mean), spread, np.inf) - 1, 0, _PERIODS_PER_ITEM * np.abs(items - 1))
    return np.where(is_proved[:, None], weight[:, None] * np.column_stack([mean, 1 - mean]), np.nan)
