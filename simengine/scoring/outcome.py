"""What is kept of the simulations of some lanes: a few columns for each policy, its notes and failures."""

from dataclasses import dataclass, field

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.simulation.ledger import Ledger, over_sources

Record = dict[str, Floats | Flags]
"""A ledger's columns as (lanes, periods). A column that is missing is zero."""
RISE = "rise"
"""The column of how far the closing stock lies above that which is charged."""
UNSCORED = "unscored"
"""The column that marks the periods whose demand is unknown."""
COSTS = (
    *("operating_cost", "total_cost", "holding_cost", "shortage_cost", "setup_cost", "waste_cost"),
    *("contract_cost", "price_premium", "purchase_cost", "terminal_value", "supplier_revenue"),
)


@dataclass
class Outcome:
    items: Ints
    records: dict[str, Record] = field(default_factory=dict)
    failures: dict[str, dict[int, str]] = field(default_factory=dict)
    """By policy and item."""
    notes: dict[str, dict[str, int]] = field(default_factory=dict)
    hindsight: Floats = field(default_factory=lambda: np.empty(0))
    relaxed: tuple[str, ...] = ()
    missing_forecasts: int = 0

    def take(self, other: "Outcome") -> None:
        """Other policies' results on the same lanes."""
        self.records |= other.records
        self.failures |= other.failures
        self.notes |= other.notes


def record(ledger: Ledger) -> Record:
    revenue, sources = ledger.revenue(), ledger.terms.system.source_names
    columns: Record = {
        "demand": ledger.demand,
        "ordered": ledger.ordered,
        "received": ledger.received,
        "stock": ledger.stock,
        "unmet": ledger.unmet,
        "wasted": ledger.wasted,
        "stockout": ledger.stockouts(),
        "adjusted": ledger.adjusted(),
        "breach": ledger.breach(),
        **ledger.entries,
        **ledger.costs(),
        "supplier_revenue": over_sources(revenue),
    }
    if ledger.stock_before_delivery is not None:
        columns[RISE] = ledger.stock - ledger.stock_before_delivery
    if ledger.is_unscored is not None:
        columns[UNSCORED] = ledger.is_unscored
    for place, (ordered, paid) in enumerate(source_columns(sources)):
        columns |= {ordered: ledger.orders[..., place], paid: revenue[..., place]}
    return {name: values for name, values in columns.items() if values.any()}


def charged_stock(columns: Record, zero: Floats) -> Floats:
    return np.asarray(np.subtract(columns.get("stock", zero), columns.get(RISE, zero), dtype=float))


def source_columns(sources: list[str]) -> list[tuple[str, str]]:
    """For each source, the columns of what it was sent as orders and what it was paid."""
    if len(sources) == 1:
        return [("ordered", "supplier_revenue")]
    return [(f"ordered:{name}", f"revenue:{name}") for name in sources]
