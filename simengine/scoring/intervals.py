"""Means, tail costs and 95% intervals. Every policy meets the same resamples, so differences are paired."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from simengine.arrays import Floats, Ints
from simengine.model.streams import Stream

TAIL_SHARE = 0.05
_LOW, _HIGH = 0.025, 0.975
_FEWEST_RESAMPLES, _MOST_RESAMPLES = 100, 1000
_RESAMPLED_VALUES = 5_000_000
# An interval that reaches further than this many times the baseline counts as open.
_WIDEST_SAVING = 100.0


class Interval(NamedTuple):
    """An end is NaN where the data do not give one."""

    estimate: float
    low: float
    high: float

    def as_columns(self, name: str) -> dict[str, float]:
        return {name: self.estimate, f"{name}_low": self.low, f"{name}_high": self.high}


class Allowance(NamedTuple):
    """How far a total may be off for reasons that resampling cannot show."""

    below: float = 0.0
    above: float = 0.0


NO_ALLOWANCE = Allowance()


@dataclass(frozen=True)
class Sample:
    """How the observations of a cost arose: independent paths, all paths, or consecutive periods."""

    weights: Floats
    """A cost is `observations @ weights`."""
    block: int = 1
    exact: bool = False
    seed: int = 0
    consecutive: bool = False

    @staticmethod
    def of_periods(periods: int, cover: int, seed: int) -> "Sample":
        """Costs within one protection interval share their demand, so blocks are at least that long."""
        wanted = max(cover, round(1.5 * periods ** (1 / 3)))
        longest = max(1, periods // 3)
        return Sample(np.ones(periods), min(wanted, longest), seed=seed, consecutive=True)

    def total(self, observations: Floats) -> float:
        return float(observations @ self.weights)

    def interval(self, observations: Floats, unseen: Allowance = NO_ALLOWANCE) -> Interval:
        """Only consecutive periods need an allowance: paths are drawn until they are enough."""
        estimate, blocks = self.total(observations), len(observations) / self.block
        if self.exact:
            return Interval(estimate, estimate, estimate)
        if blocks < 2:
            return Interval(estimate, np.nan, np.nan)
        # Student's t, and the correction of the variance, allow for few observations.
        standard_errors = special.stdtrit(blocks - 1, _HIGH) * np.sqrt(blocks / (blocks - 1))
        centred = (observations - observations.mean()) * self.weights
        if not self.consecutive:
            half_width = float(standard_errors * np.linalg.norm(centred))
            return Interval(estimate, estimate - half_width, estimate + half_width)
        # A few periods often hold most of a cost, and percentiles follow that skew.
        errors = centred[self._resamples].sum(axis=1)
        below, above = central(errors * standard_errors / special.ndtri(_HIGH))
        below, above = math.hypot(min(below, 0), unseen.below), math.hypot(max(above, 0), unseen.above)
        return Interval(estimate, estimate - below, estimate + above)

    def cost(self, observations: Floats, unseen: Allowance = NO_ALLOWANCE) -> Interval:
        """Where no period has a cost below 0, the long run has none."""
        found = self.interval(observations, unseen)
        if self.consecutive and found.low < 0 <= observations.min():
            return found._replace(low=0.0)
        return found

    def saving(self, observations: Floats, baseline: Floats, unseen: Allowance = NO_ALLOWANCE) -> Interval:
        """The share of the baseline's cost that is saved, with Fieller's interval.

        That holds every share which the paired differences do not rule out, so it agrees with them about 0.
        `unseen` is the allowance of those differences.
        """
        spent = self.interval(baseline)
        if spent.estimate <= 0:
            return Interval(np.nan, np.nan, np.nan)
        estimate = 1 - self.total(observations) / spent.estimate
        if not np.isfinite(spent.low):
            return Interval(estimate, np.nan, np.nan)
        if self.consecutive:
            return self._saving_of_periods(observations, baseline, estimate, unseen)

        def saved_beyond(share: float) -> Interval:
            return self.interval((1 - share) * baseline - observations)

        def end(ruled_out: Callable[[float], float], far: float) -> float:
            """Where `ruled_out` turns positive, between the estimate and `far`."""
            if ruled_out(far) < 0:
                return np.nan
            if abs(ruled_out(estimate)) <= 1e-9 * spent.estimate:
                return estimate
            return float(optimize.brentq(ruled_out, estimate, far, xtol=1e-7))

        low = end(lambda share: saved_beyond(share).low, estimate - _WIDEST_SAVING)
        high = end(lambda share: -saved_beyond(share).high, estimate + _WIDEST_SAVING)
        return Interval(estimate, low, high)

    def _saving_of_periods(
        self, observations: Floats, baseline: Floats, estimate: float, unseen: Allowance
    ) -> Interval:
        """One dear period would leave Fieller's interval open, so the margin of error is bounded.

        It is found at a share of 0 and at the estimate, is linear between them, and is constant beyond.
        """
        spent = self.total(baseline)
        at_zero = self.interval(baseline - observations, unseen)
        at_estimate = self.interval((1 - estimate) * baseline - observations, unseen)

        def lower_end(share: float, low_at_zero: float, low_at_estimate: float) -> float:
            if share <= 0:
                return share + min(low_at_estimate, 0) / spent
            if low_at_zero <= 0:
                return low_at_zero / spent
            return share * low_at_zero / (low_at_zero - min(low_at_estimate, 0))

        low = lower_end(estimate, at_zero.low, at_estimate.low)
        high = 0.0 - lower_end(-estimate, -at_zero.high, -at_estimate.high)
        return Interval(estimate, low, min(high, 1.0) if observations.min() >= 0 else high)

    def tail(self, observations: Floats) -> float:
        """The mean of the worst 5%."""
        worst_first = np.argsort(-observations)
        share_so_far = np.cumsum(self.weights[worst_first]) / self.weights.sum()
        share_in_tail = np.diff(np.minimum(share_so_far, TAIL_SHARE), prepend=0)
        return float(observations[worst_first] @ share_in_tail / TAIL_SHARE)

    def resampled_tails(self, observations: Floats) -> Floats:
        if self.exact:
            return np.array([self.tail(observations)])
        share_so_far = np.arange(len(observations) + 1) / len(observations)
        weights = np.diff(np.minimum(share_so_far, TAIL_SHARE)) / TAIL_SHARE
        worst_first = -np.sort(-observations[self._resamples])
        return np.asarray(worst_first @ weights)

    @cached_property
    def _resamples(self) -> Ints:
        """(resamples, observations): a circular block bootstrap."""
        count, random = len(self.weights), np.random.default_rng([self.seed, Stream.BOOTSTRAP])
        resamples = int(np.clip(_RESAMPLED_VALUES // count, _FEWEST_RESAMPLES, _MOST_RESAMPLES))
        starts = random.integers(count, size=(resamples, math.ceil(count / self.block)))
        blocks = (starts[..., None] + np.arange(self.block)) % count
        return blocks.reshape(resamples, -1)[:, :count]


def central(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [_LOW, _HIGH])
    return float(low), float(high)
