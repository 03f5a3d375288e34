"""What demand takes of a supply that comes in deliveries: all of it, less the sales lost before each one.

Totals are carried from delivery to delivery by their moments, as gamma distributions. The last one gets the
forecast's learned shape. For an item that sells one of two quantities, every path is followed instead.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from simengine.arrays import Flags, Floats, ratio
from simengine.model.total_demand import ANCHOR, ShiftedGamma, TotalShape

_LEAST_SHAPE = 1e-9
_LONGEST_PATH = 10
_NARROWEST, _WIDEST = 0.25, 2
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Claims:
    """By the last period's close. The fields are (lanes, periods), and the results (lanes,)."""

    means: Floats
    variances: Floats
    supply: Floats
    """Cumulative."""
    is_cut_off: Flags
    """The demand that the supply had not met before this period is lost."""
    shape: TotalShape | None = None

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance."""
        mean, variance = np.zeros((2, len(self.supply)))
        for period in range(self.means.shape[1]):
            if period and self.is_cut_off[:, period].any():
                sold = at_most(self.supply[:, period - 1], mean, variance)
                mean, variance = np.where(self.is_cut_off[:, period], sold, (mean, variance))
            mean, variance = mean + self.means[:, period], variance + self.variances[:, period]
        return mean, variance

    def without_losses(self) -> "Claims":
        """All the demand, as with backlog."""
        return replace(self, is_cut_off=np.zeros_like(self.is_cut_off))

    def quantile(self, probability: Floats) -> Floats:
        mean, sd = self.moments[0], np.sqrt(self.moments[1])
        probability = np.broadcast_to(probability, mean.shape)
        if self.shape is not None and not self._has_two_points.any():
            return self.shape.quantile(mean, sd, probability)
        smooth = ShiftedGamma(mean, sd).quantity(special.ndtri(probability))
        if self.shape is None:
            return smooth
        found = np.where(self._has_two_points, smooth, self.shape.quantile(mean, sd, probability))
        if (lanes := self._followed).any():
            totals, chances = self._paths
            is_enough = np.cumsum(chances, axis=1) >= probability[lanes, None] - _ROUNDING
            found[lanes] = totals[np.arange(len(totals)), is_enough.argmax(axis=1)]
        return found

    @cached_property
    def learned_width(self) -> Floats:
        """How far a history's errors have reached at the 90% quantile, as a multiple of a gamma's reach."""
        if self.shape is None:
            return np.ones(1)
        demand, probability = self.without_losses(), np.array(ANCHOR)
        beyond = demand.quantile(probability) - replace(demand, shape=None).quantile(probability)
        usual = special.ndtri(ANCHOR) * np.sqrt(demand.moments[1])
        return (1 + ratio(beyond, usual)).clip(_NARROWEST, _WIDEST)

    def relief(self, probability: Floats) -> Floats:
        """By how much lost sales lower a quantile, with each period's demand as wide as errors have been."""
        widened = replace(self, variances=self.variances * self.learned_width[:, None] ** 2, shape=None)
        relief = widened.without_losses().quantile(probability) - widened.quantile(probability)
        if self._has_two_points.any():
            exact = self.without_losses().quantile(probability) - self.quantile(probability)
            relief = np.where(self._has_two_points, exact, relief)
        return np.maximum(relief, 0)

    def chance_above(self, quantity: Floats) -> Floats:
        mean, variance = self.moments
        smooth = _chance_above(quantity, mean, variance)
        if self.shape is None:
            return smooth
        found = np.where(
            self._has_two_points, smooth, self.shape.chance_above(mean, np.sqrt(variance), quantity)
        )
        if (lanes := self._followed).any():
            totals, chances = self._paths
            found[lanes] = np.sum(chances, axis=1, where=totals > quantity[lanes, None] * (1 + _ROUNDING))
        return found

    @cached_property
    def _two_points(self) -> Floats:
        return np.broadcast_to(np.nan if self.shape is None else self.shape.two_points, (len(self.supply), 3))

    @cached_property
    def _has_two_points(self) -> Flags:
        """And may lose sales, so that the steps of its shape are in the wrong places."""
        return np.asarray(~np.isnan(self._two_points[:, 0]) & self.is_cut_off[:, 1:].any(axis=1))

    @property
    def _followed(self) -> Flags:
        return np.asarray(self._has_two_points & (self.means.shape[1] <= _LONGEST_PATH))

    @cached_property
    def _paths(self) -> tuple[Floats, Floats]:
        """(followed lanes, paths): the totals in rising order, and their chances."""
        low, high, chance = self._two_points[self._followed].T[..., None]
        supply, is_cut_off = self.supply[self._followed], self.is_cut_off[self._followed]
        paths = np.array(list(product([False, True], repeat=supply.shape[1])))
        totals, chances = np.zeros((len(supply), len(paths))), np.ones((len(supply), len(paths)))
        for period, is_high in enumerate(paths.T):
            if period:
                totals = np.where(
                    is_cut_off[:, [period]], np.minimum(totals, supply[:, [period - 1]]), totals
                )
            totals, chances = (
                totals + np.where(is_high, high, low),
                chances * np.where(is_high, chance, 1 - chance),
            )
        order = np.argsort(totals, axis=1)
        return np.take_along_axis(totals, order, axis=1), np.take_along_axis(chances, order, axis=1)


def _chance_above(quantity: Floats, mean: Floats, variance: Floats, more_shape: int = 0) -> Floats:
    shape = np.maximum(ratio(mean**2, variance, 1.0), _LEAST_SHAPE)
    rate = ratio(mean, variance)
    return np.where(variance > 0, special.gammaincc(shape + more_shape, quantity * rate), mean > quantity)


def at_most(quantity: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the smaller of demand and a quantity.

    A gamma's k-th moment below a point is the whole moment times the chance of it with k more of shape.
    """
    above, first_above, second_above = (_chance_above(quantity, mean, variance, k) for k in range(3))
    first = mean * (1 - first_above) + quantity * above
    second = (mean**2 + variance) * (1 - second_above) + quantity**2 * above
    return np.minimum(first, quantity), np.maximum(second - first**2, 0)
