"""What happened in each lane and period, and what it cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simengine.arrays import Flags, Floats
from simengine.model.terms import Terms
from simengine.simulation.policy import Contract, Notes

_RUNNING = ("holding_cost", "shortage_cost", "setup_cost", "waste_cost", "contract_cost")
# Quantities this small, relative to a lane's own, are rounding errors.
_NOISE = 1e-6


@dataclass(frozen=True)
class Ledger:
    """Arrays are (lanes, periods), with a last axis for sources where they have one."""

    terms: Terms
    demand: Floats
    requested: Floats
    """What the rule asked of each source."""
    orders: Floats
    """What each source accepted."""
    received: Floats
    served: Floats
    """Demand met from stock in its own period."""
    wasted: Floats
    stock: Floats
    """At the close; negative is backlog."""
    closing_pipeline: Floats
    contract: Contract | None
    notes: Notes

    @property
    def ordered(self) -> Floats:
        return np.asarray(self.orders.sum(axis=2))

    @property
    def unmet(self) -> Floats:
        return np.maximum(self.demand, 0) - self.served

    @property
    def total_cost(self) -> Floats:
        """(lanes,)"""
        return np.asarray(self.costs()["total_cost"].sum(axis=1))

    def costs(self) -> dict[str, Floats]:
        terms, stock = self.terms, self.terms.system.stock
        on_hand = np.maximum(self.stock, 0)
        short = self.unmet if stock.lost_sales else on_hand - self.stock
        setups = np.zeros(self.demand.shape)
        if terms.setup_cost.any():
            setups = (terms.setup_cost * (self.orders > self._noise()[..., None])).sum(axis=2)
        costs = {
            "holding_cost": terms.holding_cost * on_hand + surcharge(on_hand, stock.holding_surcharges),
            "shortage_cost": terms.shortage_cost * short + surcharge(short, stock.shortage_surcharges),
            "setup_cost": setups,
            "waste_cost": terms.waste_cost * self.wasted,
            "contract_cost": self._contract_cost(),
            "purchase_cost": self._purchases().sum(axis=2),
        }
        costs["price_premium"] = costs["purchase_cost"] - terms.unit_cost[..., 0] * self.ordered
        costs["terminal_value"] = np.zeros(self.demand.shape)
        costs["terminal_value"][:, -1] = stock.terminal_value * (self.stock[:, -1] + self.closing_pipeline)
        running = sum(costs[name] for name in _RUNNING)
        costs["operating_cost"] = running + costs["price_premium"]
        costs["total_cost"] = running + costs["purchase_cost"] - costs["terminal_value"]
        return costs

    def revenue(self) -> Floats:
        """What each source is paid: purchases, and for the main source the contract's charges."""
        revenue = self._purchases()
        revenue[..., 0] += self._contract_cost()
        return revenue

    def stockouts(self) -> Flags:
        return self.unmet > self._noise()

    def adjusted(self) -> Flags:
        """Where a limit changed an order. Rounding to whole units and ignoring negatives do not count."""
        allowance = self._noise()[..., None] + (0.5 if self.terms.system.whole_units else 0)
        return np.asarray((np.abs(self.orders - np.maximum(self.requested, 0)) > allowance).any(axis=2))

    def breach(self) -> Floats:
        """How far closing stock lies outside its limits."""
        outside = np.maximum(self.terms.minimum - self.stock, self.stock - self.terms.maximum)
        return np.where(outside > self._noise(), outside, 0)

    def _noise(self) -> Floats:
        return np.asarray(_NOISE * np.abs(self.demand).max(axis=1, keepdims=True))

    def _purchases(self) -> Floats:
        purchases = self.terms.unit_cost * self.orders
        for place, source in enumerate(self.terms.system.sources):
            purchases[..., place] += surcharge(self.orders[..., place], source.surcharges)
        return purchases

    def _contract_cost(self) -> Floats:
        terms = self.terms
        if self.contract is None:
            return np.zeros(self.demand.shape)
        miss = self.orders[..., 0] - self.contract.commitments
        return np.maximum(terms.over_cost * miss, -terms.under_cost * miss) + self.contract.signing_cost(
            terms
        )


def surcharge(quantity: Floats, steps: Sequence[Sequence[float]]) -> Floats | float:
    return sum((extra * np.maximum(quantity - threshold, 0) for threshold, extra in steps), 0.0)
