"""Intervals for a gain that hold at all discounts at once, so that trying many finds nothing by luck.

The more the gain's errors at neighbouring discounts differ, the more chances there are. Their number comes
from the length of the curve that the normalised errors trace (Naiman, "Conservative Confidence Bands in
Curvilinear Regression").
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from simengine.arrays import Floats, ratio
from simengine.scoring.intervals import Interval, Sample

_RISK_AT_EACH_END = 0.025


class Unseen(NamedTuple):
    """What the observations do not show of a gain's low end. The last axis is that of the discounts."""

    later_cost: Floats
    """It is taken off."""
    bad_luck: Floats
    """A further margin, which is independent of the observed one."""

    def over_items(self) -> "Unseen":
        return Unseen(self.later_cost.sum(axis=0), np.linalg.norm(self.bad_luck, axis=0))


@dataclass(frozen=True)
class Band:
    discounts: list[float]
    estimates: list[float]
    covariances: list[list[float]]
    never_gains: list[bool]
    """No observation is above 0, so the long run is not either."""
    standard_errors: float
    """The half-width. NaN if there are too few observations."""
    sample: Sample
    later_costs: list[float]
    bad_luck: list[float]

    @staticmethod
    def of(
        discounts: list[float],
        observations: Floats,
        sample: Sample,
        sales: Floats | None = None,
        unseen: Unseen | None = None,
    ) -> "Band":
        """`observations` are (discounts, paths or periods).

        With the periods' `sales`, what counts is the gain for each unit sold, so a busy period is no error.
        """
        errors, blocks = _errors(observations, sample, sales), observations.shape[1] / sample.block
        covariances = errors @ errors.T
        if sample.exact:
            standard_errors = 0.0
        elif blocks < 2:
            standard_errors = math.nan
        else:
            standard_errors = _critical_value(blocks - 1, round(_length(covariances), 2))
        estimates, never_gains = observations @ sample.weights, observations.max(axis=1) <= 0
        later_costs, bad_luck = (
            np.zeros((2, len(discounts))) if unseen is None else np.array(unseen)
        ).tolist()
        figures = estimates.tolist(), covariances.tolist(), never_gains.tolist()
        return Band(discounts, *figures, standard_errors, sample, later_costs, bad_luck)

    def at(self, discount: float) -> Interval:
        """The gain is taken to be straight between the discounts."""
        left = right = max(bisect_right(self.discounts, discount) - 1, 0)
        share, covariances = 0.0, self.covariances
        if left < len(self.discounts) - 1 and discount > self.discounts[left]:
            right = left + 1
            share = (discount - self.discounts[left]) / (self.discounts[right] - self.discounts[left])
        rest = 1 - share

        def between(values: list[float]) -> float:
            return rest * values[left] + share * values[right]

        variance = (
            rest**2 * covariances[left][left]
            + 2 * rest * share * covariances[left][right]
            + share**2 * covariances[right][right]
        )
        never_gains = self.never_gains[left] and self.never_gains[right]
        estimate, low, high = self._around(between(self.estimates), variance, never_gains)
        below = math.hypot(estimate - low, between(self.bad_luck)) + between(self.later_costs)
        return Interval(estimate, estimate - below, high)

    def around(self, observations: Floats) -> Interval:
        """For a gain that was measured at another discount."""
        errors = _errors(observations[None], self.sample, None)[0]
        return self._around(self.sample.total(observations), float(errors @ errors), observations.max() <= 0)

    def _around(self, estimate: float, variance: float, never_gains: bool) -> Interval:
        margin = self.standard_errors * math.sqrt(max(variance, 0))
        high = estimate + margin
        return Interval(estimate, estimate - margin, 0.0 if never_gains and high > 0 else high)


def _errors(observations: Floats, sample: Sample, sales: Floats | None) -> Floats:
    """Rows whose products are the totals' covariances, from sums over every block of neighbours."""
    count, block = observations.shape[1], sample.block
    if sample.exact or count <= block:
        return np.zeros((len(observations), 1))
    shares = np.full(count, 1 / count) if sales is None or not sales.any() else sales / sales.sum()
    centred = (observations - observations.sum(axis=1, keepdims=True) * shares) * sample.weights
    so_far = np.cumsum(np.hstack([centred, centred[:, :block]]), axis=1)
    block_sums = so_far[:, block:] - so_far[:, :count]
    return np.asarray(block_sums * math.sqrt(count / (count - block) / block))


def _length(covariances: Floats) -> float:
    """A gain that only changes its sign is no new chance."""
    sd = np.sqrt(np.diag(covariances))
    varies = np.flatnonzero(sd > 1e-9 * sd.max())
    left, right = varies[:-1], varies[1:]
    correlations = ratio(covariances[left, right], sd[left] * sd[right])
    return float(np.arccos(np.abs(correlations).clip(max=1)).sum())


@lru_cache(maxsize=10_000)
def _critical_value(freedom: float, length: float) -> float:
    def excess_risk(value: float) -> float:
        along_the_curve = length / (2 * math.pi) * (1 + value**2 / freedom) ** (-freedom / 2)
        return float(special.stdtr(freedom, -value) + along_the_curve - _RISK_AT_EACH_END)

    return float(optimize.brentq(excess_risk, 1, 1e6))
