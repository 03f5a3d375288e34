"""What a buyer's files say of a history's items: their terms, their stock and their open orders.

Times are in periods from today. Arrays have an entry for each item of the history, except in `Lines`.
"""

from dataclasses import dataclass, field

import numpy as np

from simengine.arrays import Floats, Ints


@dataclass(frozen=True)
class ItemTerms:
    figures: dict[str, Floats] = field(default_factory=dict)
    """NaN where an item has none. Times and rates are in periods, which need not be whole.

    The keys are any of `holding_cost`, `holding_rate` (a share of the unit cost), `shortage_cost`,
    `service_level`, `unit_cost`, `selling_price`, `setup_cost`, `lead_time`, `minimum_order`, `pack_size`,
    `capacity` and `maximum_stock`.
    """
    suppliers: dict[int, str] = field(default_factory=dict)
    stopped: dict[int, str] = field(default_factory=dict)
    """The items that are not to be ordered, each with its status, such as "discontinued"."""
    unusable: dict[int, str] = field(default_factory=dict)
    """The items whose row cannot be read, each with the place and the reason."""
    supplier_codes: dict[str, str] = field(default_factory=dict)
    """By each supplier's name in lower-case letters and digits, where a file gives both."""


@dataclass(frozen=True)
class Lines:
    """Quantities of items, each with a time."""

    item: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    quantity: Floats = field(default_factory=lambda: np.zeros(0))
    time: Floats = field(default_factory=lambda: np.zeros(0))

    def totals(self, items: int) -> Floats:
        return np.bincount(self.item, self.quantity, items).astype(float)


@dataclass(frozen=True)
class StockCount:
    free: Floats
    """On hand, less what is reserved, blocked, expired or owed. NaN for an item with no figure."""
    expiring: Lines = field(default_factory=Lines)
    """The lots of `free` that have an expiry date, with the time at which they can no longer be sold."""
    open_orders: Lines = field(default_factory=Lines)
    """What is still to come, with the time at which it is due: negative if late, NaN if unknown."""
    terms: ItemTerms = field(default_factory=ItemTerms)
    """What the stock report and the open orders say of suppliers, costs and so on."""
    strangers: tuple[str, ...] = ()
    """The items that the history lacks."""
    unusable: dict[int, str] = field(default_factory=dict)
    """The items whose stock or open orders cannot be read, each with the place and the reason."""
