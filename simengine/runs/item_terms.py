"""Each item's terms: its own where a file gives them, and the general ones elsewhere."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from simengine.arrays import Flags, Floats
from simengine.files.lexicon.words import name_key
from simengine.model.holdings import ItemTerms
from simengine.runs.systems import SHORTAGE_PER_HOLDING, GeneralTerms, list_price

_AS_THEY_ARE = ("unit_cost", "setup_cost", "minimum_order", "pack_size", "capacity")
_BEHIND_STOCK_COSTS = ("unit_cost", "holding_cost", "holding_rate", "shortage_cost", "service_level")
# A year on monthly data must come to 12 periods, and not to a hair more.
_DECIMALS = 6


def with_fallback(table: ItemTerms, fallback: ItemTerms, stated: Collection[str]) -> ItemTerms:
    """What a stock report says counts only where the item table and the `stated` options are silent."""
    figures = dict(table.figures)
    for key, values in fallback.figures.items():
        if key not in stated:
            figures[key] = first_known(figures.get(key, values), values)
    return replace(
        table,
        figures=figures,
        suppliers=_spelt_alike(fallback.suppliers | table.suppliers, table.suppliers.values()),
        stopped=fallback.stopped | table.stopped,
        unusable=fallback.unusable | table.unusable,
        supplier_codes=fallback.supplier_codes | table.supplier_codes,
    )


def _spelt_alike(suppliers: dict[int, str], preferred: Iterable[str]) -> dict[int, str]:
    """Files differ in case and punctuation, and a supplier should get one order."""
    spellings: dict[str, str] = {}
    names = dict.fromkeys([*preferred, *suppliers.values()])
    usual = {name: spellings.setdefault(name_key(name), name) for name in names}
    return {item: usual[name] for item, name in suppliers.items()}


@dataclass(frozen=True)
class ItemFigures:
    """Arrays are (items,)."""

    lead_time: Floats
    """In periods, which need not be whole."""
    price: Floats
    """The unit cost, or NaN where it was only assumed."""
    selling_price: Floats
    """NaN where there is none."""
    maximum_stock: Floats
    has_service_level: Flags
    """A service level was stated for the item, in place of a shortage cost."""
    departures: dict[str, Floats]
    """By the names of `Terms`: where an item departs from the system, and NaN elsewhere."""

    @staticmethod
    def of(own: dict[str, Floats], general: GeneralTerms, items: int) -> "ItemFigures":
        unknown = np.full(items, np.nan)
        departures = {key: own[key] for key in _AS_THEY_ARE if key in own}
        departures |= _stock_costs({key: own.get(key, unknown) for key in _BEHIND_STOCK_COSTS}, general)
        stated_price = np.nan if "unit_cost" in general.assumed else list_price(general.system)
        level = first_known(own.get("service_level", unknown), general.service_level or np.nan)
        return ItemFigures(
            lead_time=first_known(own.get("lead_time", unknown), general.lead_time).round(_DECIMALS),
            price=first_known(own.get("unit_cost", unknown), stated_price),
            selling_price=own.get("selling_price", unknown),
            maximum_stock=first_known(own.get("maximum_stock", unknown), np.inf),
            has_service_level=~np.isnan(level) & np.isnan(own.get("shortage_cost", unknown)),
            departures={key: values for key, values in departures.items() if not np.isnan(values).all()},
        )

    def arrays(self) -> list[Floats]:
        return [
            self.lead_time,
            self.maximum_stock,
            self.has_service_level.astype(float),
            *self.departures.values(),
        ]


def _stock_costs(own: dict[str, Floats], general: GeneralTerms) -> dict[str, Floats]:
    """A holding rate follows each item's price, and a service level follows its holding cost."""
    system = general.system
    rate = first_known(own["holding_rate"], general.holding_rate or np.nan)
    by_price = rate * first_known(own["unit_cost"], list_price(system))
    # A price of 0 would make stock free, and its best level endless.
    holding = first_known(own["holding_cost"], np.where(by_price > 0, by_price, np.nan))

    level = first_known(own["service_level"], general.service_level or np.nan)
    needs_holding = ~np.isnan(level) & np.isnan(own["shortage_cost"])
    holding = np.where((holding == 0) & needs_holding, np.nan, holding)
    usual_odds = SHORTAGE_PER_HOLDING if "shortage_cost" in general.assumed else np.nan
    odds = first_known(level / (1 - level), usual_odds)
    by_level = odds * first_known(holding, system.stock.holding_cost)
    departs = (holding > 0) | ~np.isnan(own["service_level"])
    shortage = first_known(own["shortage_cost"], np.where(departs, by_level, np.nan))
    return {"holding_cost": holding, "shortage_cost": shortage}


def first_known(values: Floats, otherwise: object) -> Floats:
    return np.where(np.isnan(values), np.asarray(otherwise, dtype=float), values)
