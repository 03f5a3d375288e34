"""Where today's orders leave the stock, by the close of the last period that they must cover.

Total demand has the forecast's mean and spread, and the shape that was learned or else a gamma's.
"""

from dataclasses import dataclass, replace

import numpy as np

from simengine.arrays import Floats
from simengine.model.claims import Claims, at_most
from simengine.model.demand import Forecast
from simengine.model.system import System


@dataclass(frozen=True)
class Projection:
    """Arrays are (lanes,)."""

    lead_time_demand: Floats
    projected_stock: Floats
    stockout_risk: Floats


def project(
    system: System, forecast: Forecast, on_hand: Floats, pipeline: Floats, orders: Floats
) -> Projection:
    """`pipeline` is (lanes, periods until due), and `orders` is (lanes, sources).

    The risk includes that the main source's order comes too late for the last period.
    """
    in_time = _project(system, forecast, on_hand, pipeline, orders)
    lateness = system.sources[0].lead_time_chances[system.protection_interval :].sum()
    if not lateness:
        return in_time
    late = _project(system, forecast, on_hand, pipeline, orders * (np.arange(orders.shape[1]) > 0))
    return replace(
        in_time, stockout_risk=(1 - lateness) * in_time.stockout_risk + lateness * late.stockout_risk
    )


def _project(
    system: System, forecast: Forecast, on_hand: Floats, pipeline: Floats, orders: Floats
) -> Projection:
    cover = system.protection_interval
    means, variances = forecast.mean[:, :cover], forecast.sd[:, :cover] ** 2
    arrivals = np.zeros((len(on_hand), cover))
    arrivals[:, : pipeline.shape[1]] = pipeline[:, :cover]
    for source, lead_time in enumerate(system.lead_times):
        if lead_time < cover:
            arrivals[:, lead_time] += orders[:, source]
    supply = on_hand[:, None] + np.cumsum(arrivals, axis=1)

    claims = Claims(means, variances, supply, (arrivals > 0) & system.stock.lost_sales, forecast.total_shape)
    total = supply[:, -1]
    # In whole units, running out takes one unit more than there is: the continuity correction.
    most_served = total + 0.5 if system.whole_units else total
    risk, (mean, variance) = claims.chance_above(most_served), claims.moments
    taken = at_most(total, mean, variance)[0] if system.stock.lost_sales else mean
    return Projection(means.sum(axis=1), total - taken, np.where(total < 0, 1.0, risk))
