"""The buyer's and the supplier's accounts of a deal, and what each gains by committing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.scoring.intervals import Sample
from simengine.simulation.ledger import Ledger

# A gain this small, relative to the buyer's cost, is a rounding error.
_NOISE = 1e-9


@dataclass(frozen=True)
class Deal:
    """Arrays are (lanes, periods). The supplier is the main source."""

    buyer_cost: Floats
    revenue: Floats
    units: Floats

    @staticmethod
    def of(ledger: Ledger) -> "Deal":
        return Deal(ledger.costs()["total_cost"], ledger.revenue()[..., 0], ledger.orders[..., 0])

    @staticmethod
    def settled(ledger: Ledger, lengths: Ints) -> "Deal":
        """Units are costed as they are demanded, so that nobody gains by leaving stock or backlog behind.

        Only the first `lengths` periods of each lane count.
        """
        deal = Deal.of(ledger)
        bought_ahead = ledger.ordered - ledger.demand - ledger.scored(ledger.wasted)
        buyer_cost = deal.buyer_cost - ledger.terms.unit_cost[..., 0] * bought_ahead
        is_counted = np.arange(ledger.demand.shape[1]) < lengths[:, None]
        return Deal(*(np.where(is_counted, values, 0) for values in (buyer_cost, deal.revenue, deal.units)))

    @staticmethod
    def joined(parts: Sequence["Deal"]) -> "Deal":
        return Deal(
            np.concatenate([part.buyer_cost for part in parts]),
            np.concatenate([part.revenue for part in parts]),
            np.concatenate([part.units for part in parts]),
        )

    def profit(self, unit_cost: float) -> Floats:
        return self.revenue - unit_cost * self.units


class Gains(NamedTuple):
    buyer: Floats
    supplier: Floats


def per_lane(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=1))


def per_period(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=0))


@dataclass(frozen=True)
class Books:
    """Committed deals beside the uncommitted one at list price."""

    baseline: Deal
    sample: Sample
    observations: Callable[[Floats], Floats]
    """`per_lane` for a scenario's paths, and `per_period` for a history."""
    supplier_cost: float | None = None
    """Per unit. Without it the supplier's gain is in revenue."""
    supplier_saving: float = 0.0
    """How much of that cost a commitment saves."""

    def gains(self, committed: Deal) -> Gains:
        """(lanes, periods)"""
        usual_cost = self.supplier_cost or 0
        return Gains(
            buyer=self.baseline.buyer_cost - committed.buyer_cost,
            supplier=committed.profit(usual_cost - self.supplier_saving) - self.baseline.profit(usual_cost),
        )

    def total(self, values: Floats) -> float:
        return self.sample.total(self.observations(values))

    def totals(self, deal: Deal, supplier_saving: float = 0.0) -> dict[str, float]:
        totals = {
            "buyer_cost": self.total(deal.buyer_cost),
            "supplier_revenue": self.total(deal.revenue),
            "units": self.total(deal.units),
        }
        if self.supplier_cost is not None:
            totals["supplier_profit"] = self.total(deal.profit(self.supplier_cost - supplier_saving))
        return totals

    def level(self, discount: float, committed: Deal) -> dict[str, object]:
        """One row of the study's table."""
        totals = self.totals(committed, self.supplier_saving)
        buyer, supplier = (self.sample.interval(self.observations(gain)) for gain in self.gains(committed))
        noise = _NOISE * abs(totals["buyer_cost"])
        return {
            "discount": discount,
            **totals,
            **buyer.as_columns("buyer_gain"),
            **supplier.as_columns("supplier_gain"),
            "win_win": buyer.estimate > noise and supplier.estimate > noise,
        }
