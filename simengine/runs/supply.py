"""What of the stock and the open orders can be counted on for the periods that today's order must cover."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.model.holdings import Lines, StockCount
from simengine.runs.catalogue import Catalogue

_STALE_DAYS, _STALE_LEAD_TIMES = 90, 3
# A due date at the very start of a period must not fall into the one before.
_HAIR = 1e-6


@dataclass(frozen=True)
class Supply:
    on_hand: Floats
    """(items,)"""
    expiring: Lines
    orders: Lines
    period: Ints
    """For each open order, the period of the plan in which it is expected."""
    is_stale: Flags
    """For each open order: it is so late that it is not expected at all."""
    is_in_time: Flags
    """For each open order: it is expected before today's order has to give way to the next."""

    @staticmethod
    def of(count: StockCount, catalogue: Catalogue) -> "Supply":
        orders, system, calendar = count.open_orders, catalogue.system, catalogue.history.calendar
        lead_time, rounded_up = catalogue.figures.lead_time[orders.item], catalogue.lead_times[orders.item]
        # Without dates, nothing says that an order is 90 days late.
        grace = _STALE_DAYS * calendar.periods_in("day") if calendar.has_length else np.inf
        is_stale = -orders.time > np.maximum(grace, _STALE_LEAD_TIMES * lead_time) + _HAIR
        # The plan's periods run from delivery to delivery. An order without a date comes just before today's.
        due = np.floor(orders.time + (rounded_up - lead_time) + _HAIR)
        period = np.where(np.isnan(due), rounded_up - 1, due).clip(0).astype(np.int64)
        is_in_time = ~is_stale & (period < rounded_up + system.review_period)
        on_hand = np.maximum(count.free, 0) if system.stock.lost_sales else count.free
        return Supply(on_hand, count.expiring, orders, period, is_stale, is_in_time)

    @property
    def is_overdue(self) -> Flags:
        return self.orders.time < -_HAIR

    def total(self, lines: Flags) -> Floats:
        """(items,): of some open orders."""
        orders = self.orders
        return Lines(orders.item[lines], orders.quantity[lines], orders.time[lines]).totals(len(self.on_hand))

    def pipeline(self, items: Ints, periods: int) -> Floats:
        """(items, periods): the open orders that are in time."""
        lane = pd.Index(items).get_indexer(pd.Index(self.orders.item))
        counts = self.is_in_time & (lane >= 0)
        pipeline = np.zeros((len(items), periods))
        np.add.at(pipeline, (lane[counts], self.period[counts]), self.orders.quantity[counts])
        return pipeline

    def expiring_unsold(self, items: Ints, demand: "ComingDemand") -> Floats:
        """(items,): what expires in the covered periods before the forecast sells it, oldest lot first."""
        lots = _in_lanes(self.expiring, items)
        lots = lots[lots["time"] < demand.ends[lots["lane"], -1]].sort_values("time", kind="stable")
        left_over = lots.groupby("lane")["quantity"].cumsum() - demand.until(lots)
        unsold = _largest(left_over, lots, len(items))
        return np.asarray(np.minimum(unsold, np.maximum(self.on_hand[items], 0)))

    def shortfalls(
        self, items: Ints, demand: "ComingDemand", usable: Floats, todays: Lines, lead_time: Floats
    ) -> tuple[Floats, Floats]:
        """(items,): the most by which the forecast exceeds the supply while a delivery is awaited.

        The first is until the main source's `lead_time` is over, and the second after that. Unlike the
        policy, this goes by each order's own day. `todays` are today's orders.
        """
        orders, in_time = self.orders, self.is_in_time
        time = np.where(np.isnan(orders.time), self.period, orders.time).clip(0)
        awaited = Lines(orders.item[in_time], orders.quantity[in_time], time[in_time])
        deliveries = pd.concat([_in_lanes(awaited, items), _in_lanes(todays, items)], ignore_index=True)
        deliveries = deliveries.sort_values("time", kind="stable")
        earlier = deliveries.groupby("lane")["quantity"].cumsum() - deliveries["quantity"]
        short = demand.until(deliveries) - usable[deliveries["lane"]] - earlier
        short = short.where(deliveries["time"] > 0, 0)
        is_later = deliveries["time"] > lead_time[deliveries["lane"]] + _HAIR
        before, after = short.where(~is_later, 0), short.where(is_later, 0)
        return _largest(before, deliveries, len(items)), _largest(after, deliveries, len(items))


@dataclass(frozen=True)
class ComingDemand:
    """Arrays are (lanes, periods covered)."""

    ends: Floats
    """In periods from today."""
    means: Floats

    def until(self, lines: pd.DataFrame) -> Floats:
        """The forecast from today to each line's `time`, in its `lane`."""
        lane, time = lines["lane"].to_numpy(), lines["time"].to_numpy()
        ends = self.ends[lane]
        lengths = np.diff(ends, axis=1, prepend=0)
        share_passed = (1 - (ends - time[:, None]) / lengths).clip(0, 1)
        return np.asarray((share_passed * self.means[lane]).sum(axis=1))

    def usable(self, pipeline: Floats, lead_time: int) -> Floats:
        """What comes in a later period than today's order is cover only for the demand from then on."""
        usable, later = pipeline.copy(), np.zeros(len(pipeline))
        for period in range(pipeline.shape[1] - 1, lead_time, -1):
            usable[:, period] = np.minimum(pipeline[:, period], self.means[:, period:].sum(axis=1) - later)
            later += usable[:, period]
        return usable


def _in_lanes(lines: Lines, items: Ints) -> pd.DataFrame:
    lane = pd.Index(items).get_indexer(pd.Index(lines.item))
    return pd.DataFrame({"lane": lane, "time": lines.time, "quantity": lines.quantity})[lane >= 0]


def _largest(values: "pd.Series[float]", lines: pd.DataFrame, lanes: int) -> Floats:
    """In each lane, and at least 0."""
    largest = np.zeros(lanes)
    np.maximum.at(largest, lines["lane"].to_numpy(), values.to_numpy())
    return largest
