"""Where today's orders leave the stock, at the close of the last period that they must cover."""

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
    mean = forecast.mean[:, :cover].sum(axis=1)
    variance = (forecast.sd[:, :cover] ** 2).sum(axis=1)
    arrives_in_time = np.array(system.lead_times) < cover
    supply = on_hand + pipeline[:, :cover].sum(axis=1) + orders[:, arrives_in_time].sum(axis=1)
    # In whole units, running out takes one unit more than there is: the continuity correction.
    most_served = supply + 0.5 if system.whole_units else supply
    risk = np.where(supply < 0, 1.0, _chance_above(most_served, mean, variance))
    return Projection(mean, supply - mean, risk)


def _chance_above(quantity: Floats, mean: Floats, variance: Floats) -> Floats:
    """For gamma distributed demand."""
    shape = np.maximum(ratio(mean**2, variance, 1.0), _LEAST_SHAPE)
    rate = ratio(mean, variance)
    return np.where(variance > 0, special.gammaincc(shape, quantity * rate), mean > quantity)
