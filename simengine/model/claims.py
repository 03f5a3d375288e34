"""What demand takes of a supply that comes in deliveries: all of it, less the sales lost before each one.

Totals are taken to be gamma distributed, and are carried from delivery to delivery by their moments.
"""

import numpy as np
from scipy import special

from simengine.arrays import Flags, Floats, ratio

_LEAST_SHAPE = 1e-9


def claims(means: Floats, variances: Floats, supply: Floats, is_cut_off: Flags) -> tuple[Floats, Floats]:
    """The mean and variance by the last period's close. Arguments are (lanes, periods).

    `supply` is cumulative. Where `is_cut_off`, the demand that it had not met before that period is lost.
    """
    mean, variance = np.zeros((2, len(supply)))
    for period in range(means.shape[1]):
        if period and is_cut_off[:, period].any():
            sold = at_most(supply[:, period - 1], mean, variance)
            mean, variance = np.where(is_cut_off[:, period], sold, (mean, variance))
        mean, variance = mean + means[:, period], variance + variances[:, period]
    return mean, variance


def chance_above(quantity: Floats, mean: Floats, variance: Floats, more_shape: int = 0) -> Floats:
    shape = np.maximum(ratio(mean**2, variance, 1.0), _LEAST_SHAPE)
    rate = ratio(mean, variance)
    return np.where(variance > 0, special.gammaincc(shape + more_shape, quantity * rate), mean > quantity)


def at_most(quantity: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the smaller of demand and a quantity.

    A gamma's k-th moment below a point is the whole moment times the chance of it with k more of shape.
    """
    above, first_above, second_above = (chance_above(quantity, mean, variance, k) for k in range(3))
    first = mean * (1 - first_above) + quantity * above
    second = (mean**2 + variance) * (1 - second_above) + quantity**2 * above
    return np.minimum(first, quantity), np.maximum(second - first**2, 0)
