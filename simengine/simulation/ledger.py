"""What happened in each lane and period, and what it cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from simengine.arrays import BySource, Flags, Floats
from simengine.contract import Contract, Notes
from simengine.model.terms import Terms, surcharge

SHIPPED = "shipped"
"""The entry for what a location sent to those that it supplies."""
CUT, ADDED = "cut", "added"
"""The entries for the units by which a shared limit, or a shortage above, changed an order."""
ORDER_COST = "order_cost"
"""The entry for a lane's part of its supplier's order cost. It is charged as a setup."""
_OPTIONAL = ("setup_cost", "waste_cost", "contract_cost", "price_premium", "terminal_value")
# Quantities this small, relative to a lane's own, are rounding errors.
_NOISE = 1e-6


@dataclass(frozen=True)
class Ledger:
    """Arrays are (lanes, periods), unless they are by source."""

    terms: Terms
    demand: Floats
    requested: BySource
    """What the rule asked of each source."""
    orders: BySource
    """What each source accepted."""
    received: Floats
    served: Floats
    """Demand met from stock in its own period."""
    wasted: Floats
    stock: Floats
    """At the close; negative is backlog."""
    stock_before_delivery: Floats | None
    """Where deliveries come within a period."""
    closing_pipeline: Floats
    contracts: Sequence[Contract]
    """One after another, over all the periods; or none."""
    notes: Notes
    is_unscored: Flags | None = None
    """Where demand is unknown. Stock is not charged there. Orders are, since they serve later periods."""
    written_off: Floats | None = None
    """After the stock is counted. It is charged as waste, at its price."""
    entries: Mapping[str, Floats] = field(default_factory=dict)
    """Of what ties a lane to others."""

    def scored(self, values: Floats) -> Floats:
        return values if self.is_unscored is None else np.where(self.is_unscored, 0.0, values)

    @property
    def charged_stock(self) -> Floats:
        """Stock is counted just before a delivery, which is at the close if the lead time is whole."""
        return self.stock if self.stock_before_delivery is None else self.stock_before_delivery

    @cached_property
    def ordered(self) -> Floats:
        return over_sources(self.orders)

    @cached_property
    def commitments(self) -> Floats:
        """To the main source. Without a flexible contract they are the orders themselves."""
        if not self.contracts:
            return self.orders[..., 0]
        every_lane = np.zeros((len(self.demand), 1))
        return np.hstack([contract.commitments + every_lane for contract in self.contracts])

    @cached_property
    def unmet(self) -> Floats:
        wanted = np.maximum(self.demand, 0)
        wanted -= self.served
        return wanted

    @property
    def total_cost(self) -> Floats:
        """(lanes,)"""
        return np.asarray(self.costs()["total_cost"].sum(axis=1))

    def costs(self) -> dict[str, Floats]:
        """Costs that cannot arise are skipped, since passes over the ledger take most of a simple run."""
        terms, system, stock = self.terms, self.terms.system, self.terms.system.stock
        on_hand = np.maximum(self.charged_stock, 0)
        short = self.unmet.copy() if stock.lost_sales else on_hand - self.charged_stock
        costs = {
            "holding_cost": _priced(self.scored(on_hand), terms.holding_cost, stock.holding_surcharges),
            "shortage_cost": _priced(self.scored(short), terms.shortage_cost, stock.shortage_surcharges),
        }
        if terms.setup_cost.any():
            is_ordered = self.orders > self._noise[..., None]
            costs["setup_cost"] = over_sources(np.where(is_ordered, terms.setup_cost, 0))
        if ORDER_COST in self.entries:
            costs["setup_cost"] = costs.get("setup_cost", 0.0) + self.entries[ORDER_COST]
        if stock.shelf_life:
            costs["waste_cost"] = terms.waste_cost * self.scored(self.wasted)
        if self.written_off is not None:
            costs["waste_cost"] = costs.get("waste_cost", 0.0) + terms.unit_cost[..., 0] * self.written_off
        if self.contracts:
            costs["contract_cost"] = self._contract_cost
        running, purchases = reduce(np.add, costs.values()), over_sources(self._purchases)
        costs |= {"purchase_cost": purchases, "operating_cost": running, "total_cost": running + purchases}
        if terms.sources > 1 or system.sources[0].surcharges:
            costs["price_premium"] = purchases - terms.unit_cost[..., 0] * self.ordered
            costs["operating_cost"] = running + costs["price_premium"]
        if stock.terminal_value:
            value = costs["terminal_value"] = np.zeros_like(running)
            value[:, -1] = stock.terminal_value * (self.stock[:, -1] + self.closing_pipeline)
            costs["total_cost"] -= value
        return dict.fromkeys(_OPTIONAL, self._nothing) | costs

    def revenue(self) -> BySource:
        """What each source is paid: purchases, and for the main source the contract's charges."""
        if not self.contracts:
            return self._purchases
        revenue = self._purchases.copy()
        revenue[..., 0] += self._contract_cost
        return revenue

    def stockouts(self) -> Flags:
        return self.unmet > self._noise

    def adjusted(self) -> Flags:
        """Where a limit changed an order. Rounding to whole units and ignoring negatives do not count."""
        if np.array_equal(self.requested, self.orders):
            return np.zeros(self.demand.shape, dtype=bool)
        allowance = self._noise[..., None] + (0.5 if self.terms.system.whole_units else 0)
        change = np.maximum(self.requested, 0)
        change -= self.orders
        return np.asarray((np.abs(change, out=change) > allowance).any(axis=2))

    def breach(self) -> Floats:
        """How far the stock lies outside its limits."""
        if not self.terms.has_stock_limits:
            return self._nothing
        stock = self.charged_stock
        outside = np.maximum(self.terms.minimum - stock, stock - self.terms.maximum)
        return self.scored(np.where(outside > self._noise, outside, 0))

    @property
    def _nothing(self) -> Floats:
        return np.broadcast_to(0.0, self.demand.shape)

    @cached_property
    def _noise(self) -> Floats:
        largest = np.maximum(self.demand.max(axis=1), -self.demand.min(axis=1))
        if SHIPPED in self.entries:
            largest = np.maximum(largest, self.entries[SHIPPED].max(axis=1))
        return np.asarray(_NOISE * largest[:, None])

    @cached_property
    def _purchases(self) -> BySource:
        purchases = self.terms.unit_cost * self.orders
        for place, source in enumerate(self.terms.system.sources):
            if source.surcharges:
                purchases[..., place] += surcharge(self.orders[..., place], source.surcharges)
        return purchases

    @cached_property
    def _contract_cost(self) -> Floats:
        terms, excess = self.terms, self.orders[..., 0] - self.commitments
        cost, start = np.maximum(terms.over_cost * excess, -terms.under_cost * excess), 0
        for contract in self.contracts:
            stop = start + contract.commitments.shape[1]
            cost[:, start:stop] += contract.signing_cost(terms.window(start, stop))
            start = stop
        return cost


def over_sources(values: BySource) -> Floats:
    return np.asarray(reduce(np.add, np.moveaxis(values, 2, 0)))


def _priced(quantity: Floats, price: Floats, steps: Sequence[Sequence[float]]) -> Floats:
    """Overwrites `quantity`: fresh memory costs more than the arithmetic."""
    extra = surcharge(quantity, steps)
    quantity *= price
    return quantity + extra if steps else quantity
