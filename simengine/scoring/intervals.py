"""Means, tail costs and 95% intervals. Every policy meets the same resamples, so differences are paired."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from simengine.arrays import Floats, Ints

TAIL_SHARE = 0.05
_RESAMPLES = 1000
# An interval that reaches further than this many times the baseline counts as open.
_WIDEST_SAVING = 100.0
_RESAMPLED_VALUES = 5_000_000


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
        block = max(cover, round(1.5 * periods ** (1 / 3)))
        return Sample(np.ones(periods), max(1, min(block, periods // 3)), seed=seed, consecutive=True)

    def interval(self, observations: Floats) -> tuple[float, float, float]:
        """The estimate, and the ends of its interval."""
        estimate, blocks = float(observations @ self.weights), len(observations) / self.block
        if self.exact:
            return estimate, estimate, estimate
        if blocks < 2:
            return estimate, np.nan, np.nan
        # Student's t allows for few observations.
        reach = special.stdtrit(blocks - 1, 0.975) * np.sqrt(blocks / (blocks - 1))
        centred = (observations - observations.mean()) * self.weights
        if not self.consecutive:
            half = float(reach * np.linalg.norm(centred))
            return estimate, estimate - half, estimate + half
        # A few periods often hold most of a cost, and percentiles follow that skew.
        low, high = central(centred[self._resamples].sum(axis=1) * reach / special.ndtri(0.975))
        return estimate, estimate + min(low, 0), estimate + max(high, 0)

    def saving(self, observations: Floats, baseline: Floats) -> tuple[float, float, float]:
        """The share of the baseline's cost that is saved, with Fieller's interval.

        That holds every share which the paired differences do not rule out, so it agrees with them about 0.
        """
        total, least, _ = self.interval(baseline)
        if total <= 0:
            return np.nan, np.nan, np.nan
        estimate = 1 - float(observations @ self.weights) / total

        def end(side: int) -> float:
            def excess(share: float) -> float:
                return self.interval((1 - share) * baseline - observations)[side]

            far = estimate + (-1) ** side * _WIDEST_SAVING
            if not np.isfinite(least) or excess(far) * (-1) ** side > 0:
                return np.nan
            if abs(excess(estimate)) <= 1e-9 * total:
                return estimate
            return float(optimize.brentq(excess, estimate, far, xtol=1e-7))

        return estimate, end(1), end(2)

    def tail(self, observations: Floats) -> float:
        """The mean of the worst 5%."""
        order = np.argsort(-observations)
        share = np.cumsum(self.weights[order]) / self.weights.sum()
        return float(observations[order] @ np.diff(np.minimum(share, TAIL_SHARE), prepend=0) / TAIL_SHARE)

    def resampled_tails(self, observations: Floats) -> Floats:
        count = len(observations)
        if self.exact:
            return np.array([self.tail(observations)])
        weights = np.diff(np.minimum(np.arange(count + 1) / count, TAIL_SHARE)) / TAIL_SHARE
        return np.asarray(-np.sort(-observations[self._resamples]) @ weights)

    @cached_property
    def _resamples(self) -> Ints:
        """(resamples, observations): a circular block bootstrap."""
        count, random = len(self.weights), np.random.default_rng([self.seed, 2])
        resamples = int(np.clip(_RESAMPLED_VALUES // count, 100, _RESAMPLES))
        starts = random.integers(count, size=(resamples, -(-count // self.block)))
        return ((starts[..., None] + np.arange(self.block)) % count).reshape(resamples, -1)[:, :count]


def central(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [0.025, 0.975])
    return float(low), float(high)
