"""Families of one period's demand, and how each is put on a grid for dynamic programming."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm

import numpy as np
from scipy import special

from simengine.arrays import Floats, ratio

# Probability left out at each end of a distribution's range.
_TAIL = 1e-7


class Family(ABC):
    """Methods take (lanes, periods) arrays of moments and add a last axis for points."""

    @property
    def lattice(self) -> float:
        """The spacing of the values that demand can take, or 0 if there is none."""
        return 0.0

    @abstractmethod
    def span(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest demand worth counting."""

    @abstractmethod
    def loss(self, mean: Floats, sd: Floats, points: Floats) -> Floats:
        """The expected excess of demand over each point."""

    def masses(self, mean: Floats, sd: Floats, step: Floats, first: int, count: int) -> Floats:
        """Probabilities on `step * (first, first + 1, ...)`, with one step per lane.

        Mass between two points is split between them, which keeps the mean and the loss at each point.
        """
        points = step[:, None, None] * np.arange(first, first + count)
        survival = -np.diff(self.loss(mean[..., None], sd[..., None], points)) / step[:, None, None]
        return np.asarray(-np.diff(survival, prepend=1, append=0))

    def window(self, start: int, stop: int) -> "Family":
        return self


@dataclass(frozen=True)
class NormalFamily(Family):
    def span(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        reach = -special.ndtri(_TAIL) * sd
        return mean - reach, mean + reach

    def loss(self, mean: Floats, sd: Floats, points: Floats) -> Floats:
        z = np.abs(ratio(points - mean, sd))
        smooth = sd * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z))
        return np.asarray(np.maximum(mean - points, 0) + smooth)


@dataclass(frozen=True)
class UniformFamily(Family):
    def span(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        return mean - np.sqrt(3) * sd, mean + np.sqrt(3) * sd

    def loss(self, mean: Floats, sd: Floats, points: Floats) -> Floats:
        half = np.sqrt(3) * sd
        inside = np.maximum(half - np.abs(points - mean), 0)
        return np.asarray(np.maximum(mean - points, 0) + ratio(inside**2, 4 * half))


@dataclass(frozen=True)
class GammaFamily(Family):
    tail: float = _TAIL

    def span(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        # A bound on the quantile of a sub-gamma variable; the exact one is slow to compute.
        rarity = -np.log(self.tail)
        reach = np.sqrt(2 * rarity) * sd
        return np.maximum(mean - reach, 0), mean + 0.85 * reach + 0.7 * rarity * ratio(sd**2, mean)

    def loss(self, mean: Floats, sd: Floats, points: Floats) -> Floats:
        spread = (sd > 1e-6 * mean) & (mean > 0)
        shape = np.where(spread, ratio(mean, sd) ** 2, 1)
        x = np.maximum(points, 0) * ratio(shape, mean)
        density = np.exp(special.xlogy(shape, x) - x - special.gammaln(shape + 1))
        smooth = (mean - points) * special.gammaincc(shape, x) + mean * density
        return np.where(spread, smooth, np.maximum(mean - points, 0))


@dataclass(frozen=True)
class CountFamily(GammaFamily):
    """Whole units: binomial, Poisson or negative binomial as the variance is below, at or above the mean.

    On a grid coarser than one unit, the gamma distribution stands in.
    """

    @property
    def lattice(self) -> float:
        return 1.0

    def span(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        low, high = super().span(mean, sd)
        return low, high + 1

    def masses(self, mean: Floats, sd: Floats, step: Floats, first: int, count: int) -> Floats:
        masses = np.zeros((*mean.shape, count))
        unit = step == 1
        if not unit.all():
            masses[~unit] = super().masses(mean[~unit], sd[~unit], step[~unit], first, count)
        if unit.any():
            exact = _count_masses(mean[unit, :, None], sd[unit, :, None], first + count)
            masses[unit, :, max(-first, 0) :] = exact[..., max(first, 0) :]
        return masses


def _count_masses(mean: Floats, sd: Floats, count: int) -> Floats:
    """Probabilities of 0, 1, ... along the last axis, on which the moments have one entry."""
    fraction = mean % 1
    variance = np.maximum(sd**2, fraction * (1 - fraction))
    masses = _katz(mean, variance, count)
    # A binomial needs a whole number of trials. Where most trials succeed, a fraction of one shifts the mean.
    is_steady = (variance < mean / 2)[..., 0]
    if is_steady.any():
        masses[is_steady] = _between_binomials(mean[is_steady], variance[is_steady], count)
    return masses


def _between_binomials(mean: Floats, variance: Floats, count: int) -> Floats:
    """A mixture of the two binomials with this mean whose variances lie on either side of this one.

    Where the narrower would have too few trials, the two whole numbers next to the mean stand in for it.
    """
    trials, fraction = np.floor(np.maximum(mean**2 / (mean - variance), mean)), mean % 1
    has_enough = trials > mean
    least = np.where(has_enough, mean - ratio(mean**2, trials), fraction * (1 - fraction))
    most = mean - mean**2 / (trials + 1)
    neighbours = np.maximum(1 - np.abs(np.arange(count) - mean), 0)
    narrower = np.where(has_enough, _katz(mean, least, count), neighbours)
    share = ratio(variance - least, most - least).clip(0, 1)
    return np.asarray((1 - share) * narrower + share * _katz(mean, most, count))


def _katz(mean: Floats, variance: Floats, count: int) -> Floats:
    """From p(k + 1) / p(k) = (alpha + beta k) / (k + 1), which fits all three laws."""
    variance = np.maximum(variance, 1e-9)
    k = np.arange(count - 1)
    ratios = (mean**2 / variance + (1 - mean / variance) * k) / (k + 1)
    logs = np.cumsum(np.log(np.maximum(ratios, 1e-300)), axis=-1)
    logs = np.concatenate([np.zeros_like(mean), logs], axis=-1)
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


@dataclass(frozen=True, eq=False)
class DiscreteFamily(Family):
    """Given values (periods, outcomes) with their probabilities (outcomes), the same in every lane."""

    values: Floats
    probabilities: Floats

    @property
    def lattice(self) -> float:
        distinct = np.unique(self.values)
        size = np.abs(distinct).max()
        if size == 0 or len(distinct) > 4096:
            return 0.0
        fractions = [Fraction(value).limit_denominator(100_000) for value in distinct / size]
        if not np.allclose([float(fraction) for fraction in fractions], distinct / size, rtol=0, atol=1e-12):
            return 0.0
        common = lcm(*(fraction.denominator for fraction in fractions))
        return float(size * (gcd(*(int(fraction * common) for fraction in fractions)) / common))

    def span(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        return self.values.min(axis=1) + 0 * mean, self.values.max(axis=1) + 0 * mean

    def loss(self, mean: Floats, sd: Floats, points: Floats) -> Floats:
        points = np.broadcast_to(points, (*mean.shape[:2], points.shape[-1]))
        losses = np.empty(points.shape)
        for period, values in enumerate(self.values):
            order = np.argsort(values)
            tail = np.append(np.cumsum(self.probabilities[order][::-1])[::-1], 0)
            tail_value = np.append(np.cumsum((self.probabilities * values)[order][::-1])[::-1], 0)
            above = np.searchsorted(values[order], points[:, period])
            losses[:, period] = tail_value[above] - points[:, period] * tail[above]
        return losses

    def window(self, start: int, stop: int) -> Family:
        return DiscreteFamily(self.values[start:stop], self.probabilities)
