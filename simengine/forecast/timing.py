"""Periods that do not line up with the history's. Demand is taken to come evenly within a period."""

import numpy as np

from simengine.arrays import Floats


def regrouped(values: Floats, edges: Floats) -> Floats:
    """Means or variances as (origins, lanes, periods), for the spans between `edges` of (lanes, times)."""
    period = np.minimum(edges.astype(np.int64), values.shape[-1] - 1)[None]
    before = np.pad(np.cumsum(values, axis=-1), ((0, 0), (0, 0), (1, 0)))
    part_of_period = (edges - period) * np.take_along_axis(values, period, axis=-1)
    return np.asarray(np.maximum(np.diff(np.take_along_axis(before, period, axis=-1) + part_of_period), 0))


def between_deliveries(before_delivery: Floats, totals: Floats) -> Floats:
    """For periods that end at each delivery, where that comes within a period. The first one is short."""
    demand = before_delivery.copy()
    demand[:, 1:] += (totals - before_delivery)[:, :-1]
    return demand


def share_of_demand(demand: Floats, share: Floats, whole_units: bool) -> Floats:
    """(lanes, periods). Rounding the running total keeps units whole, and the share right on average."""
    if not whole_units:
        return share * demand
    rounded = np.diff(np.floor(share * np.cumsum(demand, axis=1) + 0.5), axis=1, prepend=0)
    return np.asarray(rounded.clip(np.minimum(demand, 0), np.maximum(demand, 0)))
