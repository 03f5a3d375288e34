"""What a buyer should look at before sending today's orders."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, ratio
from simengine.model.history import Caution
from simengine.model.holdings import StockCount
from simengine.phrases import counted, quantity
from simengine.runs.catalogue import Catalogue
from simengine.runs.supply import Supply
from simengine.sharing.desk import CHANGES, OVER_BUDGET, OVER_CAPACITY, WAITING

RUNS_OUT, OVERDUE, EXCESS, CUT, WARNING = "will run out", "overdue", "excess", "cut", "warning"
_EXCESS_DAYS = 90
# A forecast of a fraction of a unit is no stock-out.
_LEAST_SHORTAGE = 0.5


class Matter(NamedTuple):
    item: int
    kind: str
    units: float
    text: str


@dataclass(frozen=True)
class Attention:
    catalogue: Catalogue
    count: StockCount
    supply: Supply
    orders: pd.DataFrame
    """From `Today.table`, for the main source."""

    def warnings(self) -> list[Caution]:
        """Running out and excess are findings of the plan. The rest casts doubt on it."""
        names = self.catalogue.history.items
        return [
            Caution(names[matter.item], f"{names[matter.item]!r}: {matter.text}")
            for matter in self._matters
            if matter.kind in (OVERDUE, WARNING)
        ]

    def table(self, other_warnings: Sequence[Caution]) -> pd.DataFrame:
        """`item`, `supplier`, `matter`, `units`, `money_at_stake` and `detail`, with the most money first."""
        catalogue, names = self.catalogue, self.catalogue.history.items
        selling_price, suppliers = catalogue.figures.selling_price, catalogue.listed_terms.suppliers
        cost = catalogue.prices
        sale = np.where(selling_price > 0, selling_price, cost)
        rows: list[tuple[str | None, str | None, str, float, float, str]] = [
            (
                names[item],
                suppliers.get(item),
                kind,
                units,
                units * (sale if kind == RUNS_OUT else cost)[item],
                text,
            )
            for item, kind, units, text in self._matters
        ]
        # A doubt about an item puts its order or its coming demand at stake; a general one, all the orders.
        ordered = self._column("all_sources")
        at_stake, place = (
            cost * np.maximum(ordered, self._coming_demand()),
            {name: i for i, name in enumerate(names)},
        )
        for warning in other_warnings:
            item = place.get(warning.item or "", -1)
            money = at_stake[item] if item >= 0 else cost @ ordered if warning.item is None else 0.0
            rows.append((warning.item, suppliers.get(item), WARNING, np.nan, float(money), warning.text))
        table = pd.DataFrame(
            rows, columns=["item", "supplier", "matter", "units", "money_at_stake", "detail"]
        )
        table = table.astype(dict.fromkeys(["item", "supplier", "matter", "detail"], "str"))
        table = table.astype({"units": float, "money_at_stake": float}).round(2)
        return table.sort_values("money_at_stake", ascending=False, kind="stable", ignore_index=True)

    @cached_property
    def _matters(self) -> list[Matter]:
        kinds = (
            self._running_out,
            self._late_orders,
            self._excess,
            self._limits,
            self._shared_limits,
            self._doubts,
        )
        return [matter for kind in kinds for matter in kind()]

    def _column(self, name: str) -> Floats:
        """(items,), with 0 for an item that is not planned."""
        values = np.zeros(len(self.catalogue.history.items))
        values[self.orders["item"]] = self.orders[name]
        return values

    def _coming_demand(self) -> Floats:
        """The forecast, or for an item that is not planned, its recent average over as many periods."""
        catalogue = self.catalogue
        cover = catalogue.figures.lead_time + catalogue.system.review_period
        recent = np.maximum(catalogue.history.demand[:, -12:].mean(axis=1), 0) * cover
        return np.where(self._is_planned(), self._column("lead_time_demand"), recent)

    def _position(self) -> Floats:
        return self._column("on_hand") - self._column("expiring") + self._column("due_in_time")

    def _is_planned(self) -> Flags:
        return np.isin(np.arange(len(self.catalogue.history.items)), self.orders["item"])

    def _is_sold_on(self) -> Flags:
        return ~np.isin(
            np.arange(len(self.catalogue.history.items)), list(self.catalogue.listed_terms.stopped)
        )

    def _each(self, kind: str, units: Floats, applies: Flags, text: str) -> Iterator[Matter]:
        for item in np.flatnonzero(applies & self._is_planned()):
            yield Matter(int(item), kind, float(units[item]), text.format(quantity(units[item])))

    def _running_out(self) -> Iterator[Matter]:
        short = self._column("short_before_delivery")
        least = np.where(
            self._column("whole_units"), _LEAST_SHORTAGE, 0.01 * self._column("lead_time_demand")
        )
        is_sold_on = self._is_sold_on()
        text = "about {} short before today's order can arrive; hurry a delivery"
        yield from self._each(RUNS_OUT, short, (short > least) & is_sold_on, text)
        # A policy counts an open order from the start of its period, which matters where periods are long.
        calendar, gap = self.catalogue.history.calendar, self._column("short_after_delivery")
        tolerated = self._demand_per_period() * (calendar.periods_in("week") if calendar.has_length else 1)
        text = "about {} short while an open order is awaited; bring it forward, or order that much more"
        yield from self._each(WARNING, gap, (gap > np.maximum(tolerated, least)) & is_sold_on, text)

    def _demand_per_period(self) -> Floats:
        return ratio(self._column("lead_time_demand"), self._column("covered_periods"))

    def _late_orders(self) -> Iterator[Matter]:
        supply = self.supply
        late, stale = supply.total(supply.is_overdue & ~supply.is_stale), supply.total(supply.is_stale)
        text = "{} on order are overdue, and counted as arriving now; confirm the date"
        yield from self._each(OVERDUE, late, late > 0, text)
        text = "{} on order are over 90 days and three lead times late, and left out; cancel or confirm them"
        yield from self._each(OVERDUE, stale, stale > 0, text)
        far = supply.total(~supply.is_in_time & ~supply.is_stale)
        text = "{} on order are due too late to count for today's order; bringing them forward may replace it"
        yield from self._each(WARNING, far, (far > 0) & (self._column("all_sources") > 0), text)

    def _excess(self) -> Iterator[Matter]:
        calendar, covered = self.catalogue.history.calendar, self._column("covered_periods")
        owned = (
            self._column("on_hand") + self.supply.total(~self.supply.is_stale) + self._column("all_sources")
        )
        excess = (
            owned + self._column("below") - self._column("added") - np.maximum(self._column("order_up_to"), 0)
        )
        periods = (
            np.maximum(covered, _EXCESS_DAYS * calendar.periods_in("day"))
            if calendar.has_length
            else 3 * covered
        )
        tolerated = periods * self._demand_per_period()
        text = (
            "stock and orders, with today's, exceed the order-up-to level by {}, which will be slow to sell"
        )
        yield from self._each(EXCESS, excess, excess > np.maximum(tolerated, 1e-6), text)

    def _limits(self) -> Iterator[Matter]:
        catalogue = self.catalogue
        ordered, maximum = self._column("all_sources"), catalogue.figures.maximum_stock
        is_transfer = self._column("is_transfer") > 0
        by_others = sum(map(self._column, CHANGES)) - is_transfer * self._column("cut")
        cut = self._column("asked") - ordered + by_others
        is_cut = (cut > 0.5 * self._column("whole_units") + 1e-6) & np.isfinite(maximum)
        is_cut &= ordered + np.maximum(self._column("pack_size"), 1) <= self._column("capacity")
        text = "the order is {} too small, as the maximum stock has no room for it, its pack or its minimum"
        yield from self._each(WARNING, cut, is_cut, text)
        # Many systems hold stock plus orders to the maximum, so the buyer may have meant that.
        beyond = self._position() + ordered - maximum
        text = "stock plus orders will be {} above the maximum stock, though the delivery is expected to fit"
        yield from self._each(WARNING, beyond, (beyond > 0) & (ordered > 0) & ~is_cut, text)
        lot = np.maximum(self._column("minimum_order"), self._column("pack_size"))
        is_held_back = (self._column("asked") <= 0) & (self._column("stockout_risk") > 0.5) & (lot > 1)
        text = (
            "will probably run short, but its smallest lot of {} costs more than that does; raise its "
            "shortage cost, or give a service level, to order it"
        )
        yield from self._each(WARNING, lot, is_held_back & self._is_sold_on() & ~is_transfer, text)
        over = self._column("projected_stock") - np.asarray(catalogue.system.stock.maximum)
        text = "the order takes the projected stock {} above the maximum; reduce it, or make room"
        yield from self._each(WARNING, over, (over > 0) & (ordered > 0), text)

    def _shared_limits(self) -> Iterator[Matter]:
        for key, limit in ((OVER_BUDGET, "the budget"), (OVER_CAPACITY, "the supplier's capacity")):
            cut = -self._column(key)
            yield from self._each(CUT, cut, cut > 0, f"{limit} takes {{}} off the order")
        short = self._column("lead_time_demand") - self._position() - self._column("below")
        text = "about {} short before a later order can arrive, as its supplier gets no order today"
        is_waiting = (self._column(WAITING) < 0) & (self._column("stockout_risk") > 0.5)
        yield from self._each(RUNS_OUT, short, is_waiting & (short > 0), text)

    def _doubts(self) -> Iterator[Matter]:
        history, expiring = self.catalogue.history, self._column("expiring")
        text = "about {} in stock will expire unsold, and are not counted"
        yield from self._each(WARNING, expiring, expiring > 0, text)
        owed = self.supply.on_hand - self.count.free
        text = "the free stock is {} below zero, but sales are lost, so it counts as 0"
        yield from self._each(WARNING, owed, owed > 0, text)
        # A cap, or an order up to the projected stock, takes these off.
        ordered, lost = self._column("all_sources"), self._column("lost")
        wasted = np.minimum(
            lost, self._column("projected_stock") - np.maximum(self._column("safety_stock"), 0)
        )
        is_full = self._column("asked") >= self._column("order_up_to") - self._position() - 1
        text = (
            "the order replaces about {} that will be lost before it arrives; try --policy capped-base-stock"
        )
        yield from self._each(
            WARNING, wasted, is_full & (ordered > 0) & (wasted > self._demand_per_period()), text
        )
        is_bought = (ordered > 0) & (self._column("is_transfer") == 0)
        is_unpriced = np.isnan(self.catalogue.figures.price)
        text = "it has no unit cost, so the cost of its order of {} is only assumed"
        yield from self._each(WARNING, ordered, is_unpriced & is_bought & ~is_unpriced.all(), text)
        is_unmeasured = 2 * self._column("covered_periods") > history.periods + 2
        length = counted(history.periods, history.calendar.noun)
        text = f"{length} of history say little of a lead time this long, over which {{}} are forecast"
        yield from self._each(WARNING, self._column("lead_time_demand"), is_unmeasured, text)
