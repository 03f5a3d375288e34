"""What a history's test is too short to show: a rare peak of demand, and a level that is slow to mend.

Resampling knows only the costs that the test had. These allowances come from the demand of the training
periods too, and from the cost of a shortage. Their factors are set so that intervals hold on synthetic demand
of known laws: see `python -m benchmarks intervals`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simengine.arrays import Flags, Floats, Ints, ratio
from simengine.scoring.intervals import Allowance

# Only the item with the largest allowance counts, so it is sought among the few with the dearest peaks.
_CANDIDATES = 30
_TESTS_OF_HISTORY, _FEWEST_PERIODS = 3, 36
# A trend or a season counts as foreseen if taking it out leaves less than this share of the variance.
_FORESEEN = 0.6
# A pattern without any noise says nothing of surprises, so it stays in.
_ROUNDING = 1e-12
# Smooth demand has its largest surprise about this many sds above the mean.
_ORDINARY_PEAK = 2.0
_GREATEST_VARIATION = 1.5
# The units of a heavy tail: per sd times the squared coefficient of variation, and per unit of excess.
_TAIL_BY_VARIATION, _TAIL_BY_EXCESS = 2.0, 2.5
# A policy that has met a peak holds as much again for this many periods.
_OVERSTOCKED_PERIODS = 4
# A level is wrong by this share, plus so much per unit of variation and per sd of excess.
_LEVEL_ERROR, _ERROR_BY_VARIATION, _ERROR_BY_EXCESS = 0.1, 0.4, 0.1
_LEVEL_MEMORY = 12
# Costs above this quantile are those of peaks, and not of the level.
_USUAL = 0.8


class Surprises(NamedTuple):
    """How one item's demand departs from what could be foreseen."""

    sd: float
    variation: float
    """The sd over the mean. A sample that missed the tail still shows by this that there may be one."""
    excess: float
    """How far the largest surprise is beyond that of smooth demand, in sds."""

    @staticmethod
    def of(demand: Floats, season: int) -> "Surprises":
        """`demand` is NaN where it is unknown."""
        known = np.maximum(demand[~np.isnan(demand)], 0)
        if not len(known) or known.min() == known.max():
            return Surprises(0.0, 0.0, 0.0)
        surprises = known - known.mean()
        for lag in sorted({1, season}):
            changes = (demand[lag:] - demand[:-lag]) / np.sqrt(2)
            changes = changes[~np.isnan(changes)]
            if 3 * len(changes) >= len(known) and _ROUNDING < changes.var() / surprises.var() < _FORESEEN:
                surprises = changes - changes.mean()
        sd = float(surprises.std())
        variation = min(sd / known.mean(), _GREATEST_VARIATION)
        return Surprises(sd, variation, max(surprises.max() / sd - _ORDINARY_PEAK, 0.0))


@dataclass(frozen=True)
class Unseen:
    """Each array has an entry for each item of the catalogue."""

    demand: Floats
    """(items, periods of the whole history); NaN where it is unknown."""
    starts: Ints
    lengths: Ints
    season: int
    holding_cost: Floats
    shortage_cost: Floats
    short_periods: Floats
    """For how many periods a unit that was not foreseen is charged as short."""

    def exposure(self, lanes: Flags, test_periods: int) -> "Exposure":
        first = self.demand.shape[1] - test_periods
        # A much longer history holds peaks too rare to matter, and demand that is no longer the item's.
        since = max(self.demand.shape[1] - max(_TESTS_OF_HISTORY * test_periods, _FEWEST_PERIODS), 0)
        recent = self.demand[:, since:]
        span = np.nan_to_num(np.fmax.reduce(recent, axis=1) - np.fmin.reduce(recent, axis=1))
        at_stake = span * (self.shortage_cost + self.holding_cost) * self.short_periods
        items = np.flatnonzero(lanes)[np.argsort(-at_stake[lanes], kind="stable")[:_CANDIDATES]]
        lives = (self.demand[i, max(since, min(self.starts[i], first)) : self.lengths[i]] for i in items)
        sd, variation, excess = np.array([Surprises.of(life, self.season) for life in lives]).T

        holding, shortage = self.holding_cost[items], self.shortage_cost[items]
        # A light tail gives few shortages in a short test when each is dear, since policies then hold more.
        shortages_due = test_periods * ratio(holding, holding + shortage)
        light_tail = sd * np.minimum(shortages_due, 1) ** 0.25
        heavy_tail = sd * (_TAIL_BY_VARIATION * variation**2 + _TAIL_BY_EXCESS * excess)
        peak = shortage * (light_tail + heavy_tail) + holding * _OVERSTOCKED_PERIODS * heavy_tail
        level_error = _LEVEL_ERROR + _ERROR_BY_VARIATION * variation + _ERROR_BY_EXCESS * excess
        drift = np.where(sd > 0, level_error, 0) * np.sqrt(_LEVEL_MEMORY / max(test_periods, _LEVEL_MEMORY))
        return Exposure(items, self.short_periods[items] * peak, drift, has_varied=bool(sd.any()))


@dataclass(frozen=True)
class Exposure:
    """The items that have most at stake. Costs given to it are (items of the catalogue, test periods)."""

    items: Ints
    peak: Floats
    """What the peaks that the test may have missed would cost."""
    drift: Floats
    """The share by which the usual cost may be off throughout the test."""
    has_varied: bool

    def of_cost(self, costs: Floats) -> Allowance:
        """A peak can only add to a cost. Demand that has never varied says nothing of its size."""
        drift = self._drift_of(costs[self.items])
        above = float(np.hypot(drift, self.peak).max()) if self.has_varied else np.nan
        return Allowance(float(drift.max()), above)

    def of_difference(self, costs: Floats, others: Floats) -> Allowance:
        """A peak may favour either policy, and the more so the more they differ."""
        costs, others = costs[self.items], others[self.items]
        unlikeness = ratio(np.abs(costs - others).sum(axis=1), (np.abs(costs) + np.abs(others)).sum(axis=1))
        either_way = float(np.hypot(self._drift_of(costs - others), np.sqrt(unlikeness) * self.peak).max())
        return Allowance(either_way, either_way)

    def _drift_of(self, costs: Floats) -> Floats:
        sizes = np.abs(costs)
        usual = np.minimum(sizes, np.quantile(sizes, _USUAL, axis=1, keepdims=True))
        return np.asarray(self.drift * usual.sum(axis=1))
