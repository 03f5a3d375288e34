"""Which terms hold at which location: those of buying only where a product is bought."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats
from simengine.files.items.matching import find_names
from simengine.files.lexicon.words import squeezed
from simengine.files.reading import Findings
from simengine.model.history import Caution, History, Places, named_first
from simengine.model.holdings import ItemTerms
from simengine.phrases import counted, joined, listed
from simengine.runs.item_terms import first_known, with_fallback

_OF_BUYING = ("lead_time", "setup_cost", "minimum_order", "pack_size", "capacity", "maximum_stock")
_OF_THE_SUPPLIER = ("lead_time", "minimum_order", "pack_size")
# The keys of a pair say the same thing, so a table that gives either has the say on both.
_STOCK_COSTS = {
    "holding cost": ("holding_cost", "holding_rate"),
    "shortage cost or service level": ("shortage_cost", "service_level"),
}


def buys_outside(history: History) -> Flags:
    if history.places is None:
        return np.ones(len(history.items), dtype=bool)
    return history.places.network.buys_outside


@dataclass(frozen=True)
class PlacedTerms:
    items: tuple[str, ...]
    places: Places
    of_locations: dict[str, Floats]
    """What the table of locations gives each item."""
    found: Findings

    def of_item_table(self, own: ItemTerms, of_products: ItemTerms) -> ItemTerms:
        """An item's own row comes before its product's. Its location's stock costs come between them."""
        buys = self.places.network.buys_outside
        figures = {
            key: np.where(buys, values, np.nan) if key in _OF_BUYING else values
            for key, values in of_products.figures.items()
        }
        suppliers = {item: name for item, name in of_products.suppliers.items() if buys[item]}
        terms = with_fallback(own, replace(of_products, figures=figures, suppliers=suppliers), ())
        figures = dict(terms.figures)
        for cost, keys in _STOCK_COSTS.items():
            figures |= self._stock_costs(own.figures, of_products.figures, cost, keys)
        return self._handed_on(replace(terms, figures=figures))

    def with_stock_report(self, table: ItemTerms, reported: ItemTerms, stated: Collection[str]) -> ItemTerms:
        """And with the locations' lead times."""
        buys, figures = self.places.network.buys_outside, dict(reported.figures)
        of_location = self.of_locations.get("lead_time", self._none)
        moved = [
            key for key in _OF_THE_SUPPLIER if key in figures and not np.isnan(figures[key][~buys]).all()
        ]
        for key in moved:
            below = self._of_tree(figures[key], "max")
            if key == "lead_time":
                below = first_known(of_location, below)
            figures[key] = np.where(buys, first_known(figures[key], below), np.nan)
        if moved:
            self.found.notes.append(
                f"the stock report's {joined(moved)} at a supplied location is taken for the outside "
                "supplier's, and is not applied to transfers"
            )
        terms = with_fallback(table, self._handed_on(replace(reported, figures=figures)), stated)
        lead_time = first_known(terms.figures.get("lead_time", self._none), of_location)
        if np.isnan(lead_time).all():
            return terms
        return replace(terms, figures=terms.figures | {"lead_time": lead_time})

    @property
    def _none(self) -> Floats:
        return np.full(len(self.items), np.nan)

    def _stock_costs(
        self, own: dict[str, Floats], of_products: dict[str, Floats], cost: str, keys: tuple[str, str]
    ) -> dict[str, Floats]:
        sources = (own, self.of_locations, of_products)
        given = np.array([[source.get(key, self._none) for key in keys] for source in sources])
        by_item, by_location, by_product = speaks = ~np.isnan(given).all(axis=1)
        if both := [self.items[item] for item in np.flatnonzero(~by_item & by_location & by_product)]:
            self.found.warn(
                f"both the item table and the table of locations give a {cost} for "
                f"{counted(len(both), 'item')}, and the location's is taken: {listed(both, 3)}"
            )
        taken = np.take_along_axis(given, speaks.argmax(axis=0)[None, None], axis=0)[0]
        return {key: values for key, values in zip(keys, taken, strict=True) if not np.isnan(values).all()}

    def _of_tree(self, values: Floats, summary: Literal["max", "mean"]) -> Floats:
        """For each item, over all those that its buyer buys for."""
        return np.asarray(pd.Series(values).groupby(self.places.network.top).transform(summary))

    def _handed_on(self, terms: ItemTerms) -> ItemTerms:
        """A product has a unit cost all through its tree, and a supplier where it is bought."""
        figures, top = dict(terms.figures), self.places.network.top
        if "unit_cost" in figures:
            cost = first_known(figures["unit_cost"], figures["unit_cost"][top])
            figures["unit_cost"] = first_known(cost, self._of_tree(cost, "mean").round(9))
        # A store's supplier may be given as its depot.
        is_location = find_names(terms.suppliers.values(), self.places.spellings) >= 0
        below: dict[int, dict[str, str]] = {}
        for (item, name), is_inside in zip(terms.suppliers.items(), is_location, strict=True):
            if not is_inside and top[item] not in terms.suppliers:
                below.setdefault(int(top[item]), {}).setdefault(squeezed(name), name)
        offered = {item: list(names.values()) for item, names in below.items()}

        def doubt(item: int) -> Caution:
            name, several = self.items[item], listed(offered[item], 3)
            return Caution(
                name, f"{name!r}: its locations have several suppliers ({several}); the first is taken"
            )

        self.found.warnings += named_first(
            [item for item in offered if len(offered[item]) > 1], doubt, "item"
        )
        suppliers = terms.suppliers | {item: names[0] for item, names in offered.items()}
        return replace(terms, figures=figures, suppliers=suppliers)
