"""The distribution of total demand over a protection interval: a gamma, bent by what past errors showed."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from simengine.arrays import Floats, Ints, pick, ratio

ANCHOR = 0.9
"""The probability whose quantile `TotalShape.shift` moves."""

# Below this shape, the gamma's lower quantiles are too small for a float.
_LEAST_SHAPE = 0.002
_LEAST_ANCHOR = 0.02
# A spread below this share of the mean is only rounding.
_CERTAIN = 1e-6


@dataclass(frozen=True)
class TotalShape:
    """With a total's mean and sd, this gives its distribution. Arrays have one entry or row per lane."""

    shift: Floats
    """By how many sds the `ANCHOR` quantile lies above the gamma's."""
    gamma_scores: Floats
    true_scores: Floats
    """(lanes, knots): normal scores of the shifted gamma, and what each truly is. Both rise."""
    usual_mean: Floats
    usual_sd: Floats
    """Those of the item's earlier forecasts, as multiples of this one's."""
    two_points: Floats = field(default_factory=lambda: np.full((1, 3), np.nan))
    """(lanes, 3): of an item that sells one of two quantities: the low, the high and its chance. Or NaN."""

    def select(self, lanes: Ints) -> "TotalShape":
        return TotalShape(*(pick(values, lanes) for values in vars(self).values()))

    def quantile(self, mean: Floats, sd: Floats, probability: Floats) -> Floats:
        """`probability` may have a row for each of several quantiles."""
        score = _interpolated(special.ndtri(probability), self.true_scores, self.gamma_scores)
        return ShiftedGamma(mean, sd, self.shift).quantity(score)

    def usual_quantile(self, mean: Floats, sd: Floats, probability: Floats) -> Floats:
        return ShiftedGamma(mean * self.usual_mean, sd * self.usual_sd).quantile(probability)

    def chance_above(self, mean: Floats, sd: Floats, quantity: Floats) -> Floats:
        gamma = ShiftedGamma(mean, sd, self.shift)
        # The distribution may have a step just at the quantity, which rounding must not hide.
        score = _interpolated(
            -special.ndtri(gamma.chance_above(quantity + _CERTAIN * sd)), self.gamma_scores, self.true_scores
        )
        return np.where(gamma.is_uncertain & (quantity >= 0), special.ndtr(-score), mean > quantity)


class ShiftedGamma:
    """A gamma distribution whose values are stretched, in two straight pieces, to move one quantile."""

    def __init__(self, mean: Floats, sd: Floats, shift: Floats | None = None) -> None:
        self.mean = mean
        self.is_uncertain = (mean > 0) & (sd > _CERTAIN * mean)
        mean, self.sd = np.where(self.is_uncertain, mean, 1), np.where(self.is_uncertain, sd, 1)
        self.shape = np.maximum((mean / self.sd) ** 2, _LEAST_SHAPE)
        self.scale = mean / self.shape
        self.unshifted: Floats = self.scale * special.gammaincinv(self.shape, ANCHOR)
        self.anchor = self.unshifted
        if shift is not None:
            self.anchor = np.maximum(self.unshifted + shift * self.sd, _LEAST_ANCHOR * self.unshifted)
        self.upper_stretch = (self.anchor + self.sd) / (self.unshifted + self.sd)

    def chance_above(self, quantity: Floats) -> Floats:
        below = np.maximum(quantity, 0) * self.unshifted / self.anchor
        above = self.unshifted + (quantity - self.anchor) / self.upper_stretch
        plain = np.where(quantity < self.anchor, below, above)
        return np.asarray(special.gammaincc(self.shape, plain / self.scale))

    def quantile(self, probability: Floats) -> Floats:
        return self.quantity(special.ndtri(probability))

    def quantity(self, score: Floats) -> Floats:
        plain = self.scale * special.gammainccinv(self.shape, np.maximum(special.ndtr(-score), 1e-300))
        below = plain * self.anchor / self.unshifted
        above = self.anchor + (plain - self.unshifted) * self.upper_stretch
        return np.where(self.is_uncertain, np.where(plain < self.unshifted, below, above), self.mean)


def _interpolated(points: Floats, known: Floats, values: Floats) -> Floats:
    """`np.interp` on the last axis of `points`, with a row of `known` points and `values` for each lane."""
    lane = np.arange(len(known))
    after = (known <= points[..., None]).sum(axis=-1).clip(1, known.shape[1] - 1)
    low, high = known[lane, after - 1], known[lane, after]
    share = np.where(points >= high, 1, ratio(points.clip(low, high) - low, high - low))
    return np.asarray((1 - share) * values[lane, after - 1] + share * values[lane, after])
