"""Shared limits that no order can ever keep."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simengine.arrays import Flags, Floats
from simengine.model.history import Caution, named_first
from simengine.runs.batch import terms_of
from simengine.runs.catalogue import Catalogue
from simengine.runs.placed_terms import buys_outside
from simengine.sharing.allocation import totals


@dataclass(frozen=True)
class Reach:
    catalogue: Catalogue

    @cached_property
    def _lots(self) -> tuple[Floats, Floats]:
        """(items,): the smallest order, and the largest."""
        catalogue = self.catalogue
        terms, each = (
            terms_of(catalogue.system, catalogue.figures.departures, 1),
            np.zeros(len(catalogue.prices)),
        )
        return terms.smallest_order[:, 0, 0] + each, terms.capacity[:, 0, 0] + each

    @cached_property
    def _is_too_large(self) -> Flags:
        """(items,): for its supplier's capacity."""
        suppliers = self.catalogue.suppliers
        if suppliers is None:
            return np.zeros(len(self.catalogue.prices), dtype=bool)
        return self._lots[0] > np.append(suppliers.capacity, np.inf)[suppliers.of_item]

    @cached_property
    def _reasons(self) -> dict[int, str]:
        """For each supplier that can never get an order."""
        suppliers, budget, prices = self.catalogue.suppliers, self.catalogue.budget, self.catalogue.prices
        if suppliers is None:
            return {}
        count, fits = len(suppliers.names), ~self._is_too_large & (prices > 0)
        dearest = np.zeros(count + 1)
        np.maximum.at(dearest, suppliers.of_item[fits], prices[fits])
        of_items = totals(suppliers.of_item, np.where(fits, self._lots[1], 0) * prices, count)
        reasons = {}
        for supplier in np.unique(suppliers.of_item[suppliers.of_item >= 0]).tolist():
            least, capacity = suppliers.minimum_value[supplier], suppliers.capacity[supplier]
            its = f"its minimum value of {least:,.10g}"
            if self._is_too_large[suppliers.of_item == supplier].all():
                reasons[supplier] = f"its capacity of {capacity:,.10g} holds no item's smallest order"
            elif least and dearest[supplier] and least > capacity * dearest[supplier]:
                reasons[supplier] = f"{its} is more than its capacity of {capacity:,.10g} units can be worth"
            elif least > of_items[supplier]:
                reasons[supplier] = f"{its} is more than its items' own capacities allow"
            elif budget is not None and least > budget:
                reasons[supplier] = f"{its} is more than the budget"
        return reasons

    @property
    def is_impossible(self) -> Flags:
        """(suppliers,)"""
        assert self.catalogue.suppliers is not None
        return np.isin(np.arange(len(self.catalogue.suppliers.names)), list(self._reasons))

    def warnings(self) -> list[Caution]:
        catalogue, smallest = self.catalogue, self._lots[0]
        suppliers, budget, names = catalogue.suppliers, catalogue.budget, catalogue.history.items
        warnings, is_open = [], buys_outside(catalogue.history)
        if suppliers is not None:
            warnings = [
                Caution(None, f"nothing can ever be ordered from {suppliers.names[supplier]!r}: {reason}")
                for supplier, reason in self._reasons.items()
            ]
            is_open = is_open & ~np.isin(suppliers.of_item, list(self._reasons))
        is_too_dear = smallest * catalogue.prices > (budget or np.inf)

        def never(item: int) -> Caution:
            limit = "its supplier's capacity" if self._is_too_large[item] else "the budget"
            text = f"can never be ordered: its smallest order of {smallest[item]:,.10g} exceeds {limit}"
            return Caution(names[item], f"{names[item]!r} {text}")

        warnings += named_first(
            np.flatnonzero((self._is_too_large | is_too_dear) & is_open).tolist(), never, "item"
        )
        if budget is not None and (review := catalogue.system.review_period) > 1:
            text = f"the budget holds for each review, every {review} periods, and not for each period"
            warnings.append(Caution(None, text))
        return warnings
