"""Items that only ever sell one of two quantities, such as nothing or one pallet.

Their totals take a few values with nothing in between, which errors pooled over other items would smear. The
number of high periods in an interval is beta-binomial, with a prior from the catalogue's other such items.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from simengine.arrays import Flags, Floats, ratio, tail_sums
from simengine.forecast.outlook import Outlook
from simengine.forecast.recent import Windows

_FEWEST_PERIODS = 12
# The law is believed once the rarer quantity has come again this often, and so much more often than a third.
_FEWEST_REPEATS, _REPEATS_PER_EXCEPTION = 4, 10
# Smoothing that errs by less than this share of the law's sd has found a pattern, which the law ignores.
_LEAST_SD = 0.3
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
        is_seen = (periods >= _FEWEST_PERIODS) & (high > low)
        # Slow movers sell 0 or 1 for a while, and then 2.
        has_gap = (high - low != 1) & (low >= 0)
        has_no_pattern = outlook.sd**2 >= _LEAST_SD**2 * outlook.cover * variance
        return TwoPoints(low, high, periods, highs, is_at_ends & is_seen & has_gap & has_no_pattern)

    @property
    def sightings(self) -> Floats:
        """Of the rarer quantity."""
        return np.minimum(self.highs, self.periods - self.highs)

    def seen(self, times: Floats | int) -> "TwoPoints":
        return replace(self, holds=self.holds & (self.sightings >= times))

    def of_one_period(self, prior: Floats) -> Floats:
        """(those that hold, 3): the low, the high and its chance. `prior` is by origin."""
        chance = ratio(prior[:, :1] + self.highs, prior.sum(axis=1, keepdims=True) + self.periods)
        return np.stack([self.low, self.high, chance], axis=-1)[self.holds]

    def totals(self, cover: int, prior: Floats) -> tuple[Floats, Floats]:
        """(those that hold, cover + 1): each total, and the chance of a greater one. `prior` is by origin."""
        row, count = np.nonzero(self.holds)[0], np.arange(cover + 1)
        low, high, periods, highs = (
            values[self.holds, None] for values in (self.low, self.high, self.periods, self.highs)
        )
        alpha, beta = prior[row, :1] + highs, prior[row, 1:] + periods - highs
        log_odds = special.betaln(alpha + count, beta + cover - count) - special.betaln(alpha, beta)
        masses = special.comb(cover, count) * np.exp(log_odds)
        # A level must not fall a rounding error short of the total that it is meant to cover.
        totals = (cover * low + count * (high - low)) * (1 + _ROUNDING)
        return totals, np.pad(tail_sums(masses)[:, 1:], ((0, 0), (0, 1)))


@dataclass(frozen=True)
class Prior:
    """What the catalogue says of its two-point items, at each origin."""

    periods: Floats
    """(origins, 2): the high and the low periods that it adds to each item's own."""
    sightings: Floats
    """(origins,): how often an item must have sold its rarer quantity; inf until the law is proved."""

    @staticmethod
    def of(outlooks: list[Outlook]) -> "Prior":
        laws = [vars(TwoPoints.of(outlook)) for outlook in outlooks]
        law = TwoPoints(**{key: np.hstack([each[key] for each in laws]) for key in laws[0]})
        sold = np.hstack([outlook.demand_ahead(0) for outlook in outlooks])
        # Any lumpy item has two quantities after its first sale, so one sighting needs a proof of its own.
        proofs = [_is_proved(law, sold), _is_proved(law.seen(2), sold)]
        sightings = np.select(proofs, [1, 2], np.inf)
        return Prior(_beta_by_moments(law.seen(sightings[:, None])), sightings)


def _is_proved(law: TwoPoints, sold: Floats) -> Flags:
    """(origins,): by what the items sold in the period after each earlier origin."""
    is_repeat = sold == np.where(2 * law.highs < law.periods, law.high, law.low)
    is_exception = (sold != law.low) & (sold != law.high) & ~np.isnan(sold)
    repeats, exceptions = (
        np.cumsum(np.append(0, (law.holds & event).sum(axis=1)[:-1])) for event in (is_repeat, is_exception)
    )
    return np.asarray(repeats >= _FEWEST_REPEATS + _REPEATS_PER_EXCEPTION * exceptions)


def _beta_by_moments(law: TwoPoints) -> Floats:
    """From the spread of the items' shares of high periods, less what chance alone would give."""
    holds, periods = law.holds, law.periods
    items, share = holds.sum(axis=1).astype(float), ratio(law.highs, periods)

    def average(values: Floats) -> Floats:
        return ratio(np.sum(values, axis=1, where=holds), items)

    mean = average(share)
    by_chance = mean * (1 - mean) * average(ratio(np.ones(1), periods))
    spread = np.maximum(average(share**2) - mean**2 - by_chance, 0)
    weight = np.clip(ratio(mean * (1 - mean), spread, np.inf) - 1, 0, _PERIODS_PER_ITEM * np.abs(items - 1))
    return np.asarray(weight[:, None] * np.column_stack([mean, 1 - mean]))
