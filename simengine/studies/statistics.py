"""Means, tail costs and 95% intervals. Every policy meets the same resamples, so differences are paired."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from simengine.arrays import Floats

TAIL_SHARE = 0.05
_RESAMPLES = 1000
_RESAMPLED_VALUES = 5_000_000


@dataclass(frozen=True)
class Sample:
    """How the observations of a cost arose: independent paths, all paths, or consecutive periods."""

    weights: Floats
    """A cost is `observations @ weights`."""
    block: int = 1
    exact: bool = False
    seed: int = 0

    @staticmethod
    def of_periods(periods: int, cover: int, seed: int) -> "Sample":
        """Costs within one protection interval share their demand, so blocks are at least that long."""
        block = max(cover, round(1.5 * periods ** (1 / 3)))
        return Sample(np.ones(periods), max(1, min(block, periods // 3)), seed=seed)

    def interval(self, observations: Floats) -> tuple[float, float, float]:
        """The estimate, and the ends of its interval."""
        estimate, count = float(observations @ self.weights), len(observations)
        if self.exact:
            return estimate, estimate, estimate
        blocks = count / self.block
        if blocks < 2:
            return estimate, np.nan, np.nan
        # The circular block bootstrap's variance has this closed form. Student's t allows for few blocks.
        centred = (observations - observations.mean()) * self.weights
        sums = np.convolve(np.append(centred, centred[: self.block - 1]), np.ones(self.block), "valid")
        half = float(
            special.stdtrit(blocks - 1, 0.975) * np.sqrt((sums**2).sum() / self.block * blocks / (blocks - 1))
        )
        return estimate, estimate - half, estimate + half

    def tail(self, observations: Floats) -> float:
        """The mean of the worst 5%."""
        order = np.argsort(-observations)
        share = np.cumsum(self.weights[order]) / self.weights.sum()
        return float(observations[order] @ np.diff(np.minimum(share, TAIL_SHARE), prepend=0) / TAIL_SHARE)

    def resampled_tails(self, observations: Floats) -> Floats:
        count = len(observations)
        if self.exact:
            return np.array([self.tail(observations)])
        resamples = int(np.clip(_RESAMPLED_VALUES // count, 100, _RESAMPLES))
        starts = np.random.default_rng([self.seed, 2]).integers(
            count, size=(resamples, -(-count // self.block))
        )
        picks = ((starts[..., None] + np.arange(self.block)) % count).reshape(resamples, -1)[:, :count]
        weights = np.diff(np.minimum(np.arange(count + 1) / count, TAIL_SHARE)) / TAIL_SHARE
        return np.asarray(-np.sort(-observations[picks]) @ weights)


def central(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [0.025, 0.975])
    return float(low), float(high)
