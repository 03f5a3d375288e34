"""One set of books: what the buyer pays or is credited, the supplier gets or forgoes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from simengine.arrays import Floats, Ints, ratio
from simengine.simulation.ledger import Ledger
from simengine.units import UnitAmount

CAUSES = ("price", "volume", "holding", "shortage", "setups", "leftovers", "waste", "fees", "supplier_saving")


@dataclass(frozen=True)
class Deal:
    """What happened, at list prices. Arrays are (lanes, periods). The supplier is the main source."""

    price: Floats
    units: Floats
    commitments: Floats
    purchases: Floats
    """From the supplier, with any surcharges."""
    other_units: Floats
    other_purchases: Floats
    fees: Floats
    """Of a flexible contract."""
    holding: Floats
    shortage: Floats
    setups: Floats
    disposal: Floats
    expired: Floats
    written_off: Floats
    """Leftovers that replace nothing."""
    bought_ahead: Floats
    """Units that replace later purchases; negative for a backlog that is still to be bought."""
    value_ahead: Floats

    @staticmethod
    def of(ledger: Ledger) -> "Deal":
        """With no leftovers yet."""
        costs, nothing = ledger.costs(), np.zeros(ledger.demand.shape)
        purchases = ledger.revenue()[..., 0] - costs["contract_cost"]
        return Deal(
            price=ledger.terms.unit_cost[..., 0] + nothing,
            units=ledger.orders[..., 0],
            commitments=ledger.commitments,
            purchases=purchases,
            other_units=ledger.ordered - ledger.orders[..., 0],
            other_purchases=costs["purchase_cost"] - purchases,
            fees=costs["contract_cost"],
            holding=costs["holding_cost"],
            shortage=costs["shortage_cost"],
            setups=costs["setup_cost"],
            disposal=costs["waste_cost"],
            expired=ledger.scored(ledger.wasted),
            written_off=nothing,
            bought_ahead=nothing,
            value_ahead=nothing,
        )

    @staticmethod
    def of_scenario(ledger: Ledger) -> "Deal":
        """The closing position is worth `terminal_value`, which is a share of the lowest price."""
        deal, value = Deal.of(ledger), ledger.terms.system.stock.terminal_value
        position = np.zeros(ledger.demand.shape)
        position[:, -1] = ledger.stock[:, -1] + ledger.closing_pipeline
        kept = value / max(deal.price.min(), value) if value else 0.0
        written_off = (1 - kept) * np.maximum(position, 0)
        return replace(
            deal, written_off=written_off, bought_ahead=kept * position, value_ahead=value * position
        )

    @staticmethod
    def of_history(ledger: Ledger, lengths: Ints, leftover_value: float) -> "Deal":
        """Units are paid for as they are used up, so that nobody gains by leaving stock or backlog behind.

        Only the first `lengths` periods of each lane count.
        """
        deal, terms = Deal.of(ledger), ledger.terms
        period, last = np.arange(ledger.demand.shape[1]), lengths[:, None] - 1
        written_off = 0.0 if ledger.written_off is None else ledger.written_off
        # An item whose records end early has its last count then.
        ends_early = (period == last) & (last < period[-1])
        at_its_end = (1 - leftover_value) * np.maximum(ledger.charged_stock, 0)
        written_off = np.where(ends_early, at_its_end, written_off)
        lost = ledger.unmet if terms.system.stock.lost_sales else 0.0
        bought_ahead = ledger.ordered - (ledger.demand - lost) - deal.expired - written_off
        deal = replace(
            deal,
            # On a history the shortage cost is the margin alone, and the waste cost includes the price.
            shortage=deal.shortage + deal.price * lost,
            disposal=np.maximum(terms.waste_cost - deal.price, 0) * deal.expired,
            written_off=written_off,
            bought_ahead=bought_ahead,
            value_ahead=deal.price * bought_ahead,
        )
        deal = Deal(**{name: np.where(period <= last, values, 0) for name, values in vars(deal).items()})
        # What is still on its way would escape the last write-off.
        return deal if leftover_value == 1 else deal.ordered_until(lengths - terms.system.lead_times[0])

    def ordered_until(self, periods: Ints) -> "Deal":
        """Without the supplier's orders after each lane's first `periods`: those serve a later contract."""
        is_later = np.arange(self.units.shape[1]) >= periods[:, None]
        later = np.where(is_later, self.units, 0)
        return replace(
            self,
            units=self.units - later,
            purchases=np.where(is_later, 0, self.purchases),
            setups=np.where(is_later & (self.other_units == 0), 0, self.setups),
            bought_ahead=self.bought_ahead - later,
            value_ahead=self.value_ahead - self.price * later,
        )

    def origins(self) -> tuple[Floats, Floats]:
        """(lanes, 1): the supplier's share of all units, and what the others cost against its price."""
        own, others = (units.sum(axis=1, keepdims=True) for units in (self.units, self.other_units))
        at_its_price = (self.price * self.other_units).sum(axis=1, keepdims=True)
        paid = self.other_purchases.sum(axis=1, keepdims=True)
        return ratio(own, own + others, otherwise=1.0), ratio(paid, at_its_price)


@dataclass(frozen=True)
class Supplier:
    cost: UnitAmount | None = None
    """Without it the supplier's gain is in revenue."""
    saving: UnitAmount = field(default_factory=UnitAmount)
    """On each unit that was committed to and taken."""

    @staticmethod
    def of(cost: float | str | None, saving: float | str) -> "Supplier":
        return Supplier(None if cost is None else UnitAmount.of(cost), UnitAmount.of(saving))

    def doubts(self, prices: Floats) -> list[str]:
        if self.cost is None:
            return []
        cost, saving = (_amount(each, np.ones(len(prices)), prices) for each in (self.cost, self.saving))
        if (cost > prices).any():
            return ["the supplier's cost is above the list price, so it gains by selling less; check it"]
        return ["the supplier's saving is above its cost; check both"] if (saving > cost).any() else []


class Sides(NamedTuple):
    buyer: Floats
    supplier: Floats


@dataclass(frozen=True)
class Accounts:
    """What each side is better off by, so the buyer's figures are its costs with a minus sign."""

    by_period: Sides
    """(lanes, periods)"""
    by_cause: Sides
    """(lanes, causes)"""
    totals: dict[str, Floats]
    """(lanes,)"""

    @staticmethod
    def of(deal: Deal, supplier: Supplier, discount: float | None) -> "Accounts":
        """`discount` is None without a contract.

        Unsold units are put down to the sources by their shares of all units, at what each was paid.
        """
        cost, nothing = supplier.cost or UnitAmount(), np.zeros(deal.units.shape)
        own_share, others_price = deal.origins()
        off = discount or 0.0

        def bought(units: Floats, value: Floats, less: float = 0.0) -> Floats:
            """(sides, lanes, periods): for units that are worth `value` at list price."""
            revenue, making = own_share * (1 - less) * value, own_share * _amount(cost, units, value)
            return np.array([-revenue - (1 - own_share) * others_price * value, revenue - making])

        making = _amount(cost, deal.units, deal.price * deal.units)
        ordered = np.array([-deal.purchases - deal.other_purchases, deal.purchases - making])
        expired = bought(deal.expired, deal.price * deal.expired)
        written_off = bought(deal.written_off, deal.price * deal.written_off)
        ahead = bought(deal.bought_ahead, deal.value_ahead)
        replaced = bought(deal.bought_ahead, deal.value_ahead, less=off)
        rebate, credit = off * deal.price * deal.units, own_share * (1 - off) * deal.value_ahead
        saving = nothing
        if discount is not None:
            assured = np.minimum(deal.units, deal.commitments)
            saving = _amount(supplier.saving, assured, deal.price * assured)
            saving -= own_share * _amount(supplier.saving, deal.bought_ahead, deal.value_ahead)
        causes = {
            "price": np.array([rebate, -rebate]),
            "volume": ordered - expired - written_off - ahead,
            "holding": np.array([-deal.holding, nothing]),
            "shortage": np.array([-deal.shortage, nothing]),
            "setups": np.array([-deal.setups, nothing]),
            "leftovers": written_off + ahead - replaced,
            "waste": expired - np.array([deal.disposal, nothing]),
            "fees": np.array([-deal.fees, deal.fees]),
            "supplier_saving": np.array([nothing, saving]),
        }
        # (sides, lanes, periods, causes)
        entries = np.stack([causes[cause] for cause in CAUSES], axis=-1)
        by_period = Sides(*entries.sum(axis=3))
        totals = {
            "buyer_cost": -by_period.buyer,
            "supplier_revenue": deal.purchases - rebate + deal.fees - credit,
            "units": deal.units,
        }
        if supplier.cost is not None:
            totals["supplier_profit"] = by_period.supplier
        totals["units_sold"] = deal.units - own_share * deal.bought_ahead
        totals |= {"leftover_units": deal.bought_ahead, "leftover_credit": -replaced[0]}
        return Accounts(
            by_period, Sides(*entries.sum(axis=2)), {key: each.sum(axis=1) for key, each in totals.items()}
        )

    @staticmethod
    def joined(parts: Sequence["Accounts"]) -> "Accounts":
        return Accounts(
            Sides(*np.concatenate([part.by_period for part in parts], axis=1)),
            Sides(*np.concatenate([part.by_cause for part in parts], axis=1)),
            {key: np.concatenate([part.totals[key] for part in parts]) for key in parts[0].totals},
        )

    def select(self, lanes: Ints) -> "Accounts":
        return Accounts(
            Sides(*(values[lanes] for values in self.by_period)),
            Sides(*(values[lanes] for values in self.by_cause)),
            {key: values[lanes] for key, values in self.totals.items()},
        )

    def gains_over(self, baseline: "Accounts") -> Sides:
        """(lanes, periods)"""
        return Sides(
            *(ours - theirs for ours, theirs in zip(self.by_period, baseline.by_period, strict=True))
        )


def _amount(each: UnitAmount, units: Floats, list_value: Floats) -> Floats:
    return each.amount * (list_value if each.of_price else units)
