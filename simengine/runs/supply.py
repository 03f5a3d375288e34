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

    def expiring_unsold(self, items: Ints, ends: Floats, demand: Floats) -> Floats:
        """(items,): what expires within the covered periods before the forecast has used it up.

        `ends` and `demand` are (items, periods): when each period ends, and its mean. Old lots go first.
        """
        lane = pd.Index(items).get_indexer(pd.Index(self.expiring.item))
        lots = pd.DataFrame({"lane": lane, "time": self.expiring.time, "quantity": self.expiring.quantity})
        lots = lots[(lane >= 0) & (self.expiring.time < ends[lane, -1])].sort_values("time")
        unsold = np.zeros(len(items))
        for place, own in lots.groupby("lane").indices.items():
            row, its_lots = np.intp(place), lots.iloc[own]
            sold = np.interp(its_lots["time"], np.append(0, ends[row]), np.append(0, demand[row].cumsum()))
            unsold[row] = (its_lots["quantity"].cumsum() - sold).max()
        return np.asarray(unsold.clip(0, np.maximum(self.on_hand[items], 0)))
