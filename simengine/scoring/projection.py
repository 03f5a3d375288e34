"""Where today's orders leave the stock, by the close of the last period that they must cover.

Total demand has the forecast's mean and spread, and the shape that was learned or else a gamma's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from simengine.arrays import Floats, ratio
from simengine.model.demand import Forecast
from simengine.model.system import System

_LEAST_SHAPE = 1e-9


@dataclass(frozen=True)
class Projection:
    """Arrays are (lanes,)."""

    lead_time_demand: Floats
    projected_stock: Floats
    stockout_risk: Floats


def project(
    system: System, forecast: Forecast, on_hand: Floats, pipeline: Floats, orders: Floats
) -> Projection:
    """`pipeline` is (lanes, periods until due), and `orders` is (lanes, sources)."""
    cover = system.protection_interval
    means, variances = forecast.mean[:, :cover], forecast.sd[:, :cover] ** 2
    arrivals = np.zeros((len(on_hand), cover))
    arrivals[:, : pipeline.shape[1]] = pipeline[:, :cover]
    for source, lead_time in enumerate(system.lead_times):
        if lead_time < cover:
            arrivals[:, lead_time] += orders[:, source]
    supply = on_hand[:, None] + np.cumsum(arrivals, axis=1)

    # The claims on the supply: all the demand, less what was lost before a delivery.
    mean, variance = np.zeros((2, len(on_hand)))
    for period in range(cover):
        if system.stock.lost_sales and period:
            is_delivery = arrivals[:, period] > 0
            sold = _at_most(supply[:, period - 1], mean, variance)
            mean, variance = np.where(is_delivery, sold, (mean, variance))
        mean, variance = mean + means[:, period], variance + variances[:, period]
    total = supply[:, -1]
    # In whole units, running out takes one unit more than there is: the continuity correction.
    most_served = total + 0.5 if system.whole_units else total
    if forecast.total_shape is None:
        risk = _chance_above(most_served, mean, variance)
    else:
        risk = forecast.total_shape.chance_above(mean, np.sqrt(variance), most_served)
    taken = _at_most(total, mean, variance)[0] if system.stock.lost_sales else mean
    return Projection(means.sum(axis=1), total - taken, np.where(total < 0, 1.0, risk))


def _chance_above(quantity: Floats, mean: Floats, variance: Floats, more_shape: int = 0) -> Floats:
    shape = np.maximum(ratio(mean**2, variance, 1.0), _LEAST_SHAPE)
    rate = ratio(mean, variance)
    return np.where(variance > 0, special.gammaincc(shape + more_shape, quantity * rate), mean > quantity)


def _at_most(quantity: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the smaller of demand and a quantity.

    A gamma's k-th moment below a point is the whole moment times the chance of it with k more of shape.
    """
    above, first_above, second_above = (_chance_above(quantity, mean, variance, k) for k in range(3))
    first = mean * (1 - first_above) + quantity * above
    second = (mean**2 + variance) * (1 - second_above) + quantity**2 * above
    return np.minimum(first, quantity), np.maximum(second - first**2, 0)
