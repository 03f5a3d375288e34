"""From the files and options to a catalogue."""

from collections.abc import Collection
from dataclasses import replace
from typing import cast

import numpy as np

from simengine import limits
from simengine.arrays import Ints
from simengine.errors import InfeasibleError, InputError
from simengine.files.drivers.reading import read_with_drivers
from simengine.files.histories.closing import as_of
from simengine.files.items.columns import refuse_unused
from simengine.files.items.forecasts import read_forecasts
from simengine.files.items.locations import read_locations
from simengine.files.items.placing import located_by, with_places
from simengine.files.items.roles import SHARED_TERMS, TERMS
from simengine.files.items.stock import read_stock
from simengine.files.items.suppliers import read_suppliers
from simengine.files.items.terms import read_item_terms, read_located_terms
from simengine.files.reading import Findings
from simengine.files.tables.sources import Tabular
from simengine.forecast.forecasters import Forecaster, is_forecaster
from simengine.forecast.own import OwnForecasts
from simengine.model.history import Caution, History
from simengine.model.holdings import ItemTerms, StockCount
from simengine.model.system import Source, System
from simengine.runs.batch import terms_of
from simengine.runs.catalogue import Catalogue
from simengine.runs.item_terms import ItemFigures, first_known, with_fallback
from simengine.runs.limit_reach import Reach
from simengine.runs.placed_terms import PlacedTerms, buys_outside
from simengine.runs.supplier_terms import check_costs, refuse_obligations, with_suppliers
from simengine.runs.systems import SHORTAGE_PER_HOLDING, GeneralTerms
from simengine.settings import CatalogueTerms, Costs, Reading
from simengine.settings.commands import DiscountSettings
from simengine.settings.groups import SharedLimits

_ROLES_OF_TERMS = (*TERMS, *SHARED_TERMS, "supplied_by")


def read_sales(data: object, settings: CatalogueTerms) -> History:
    settings.refuse_unfit("history")
    today = cast(str | None, settings.today)
    options, locations = located_by(data, settings.part(Reading))
    if locations and locations.has_transfers and isinstance(settings, DiscountSettings):
        raise InputError(
            f"{locations.table.name}: discount studies locations that buy for themselves; leave out "
            "--locations, or clear its supplied_by"
        )
    return with_places(as_of(read_with_drivers(data, options, today), today), options, locations)


def read_catalogue(data: object, settings: CatalogueTerms) -> Catalogue:
    """With no test periods yet."""
    return _catalogue_of(read_sales(data, settings), settings, ItemTerms(), None)


def with_stock(
    history: History, settings: CatalogueTerms, stock: Tabular, open_orders: Tabular | None
) -> tuple[Catalogue, StockCount]:
    count, found = read_stock(
        stock, open_orders, history, settings.for_other_tables(), tuple(settings.column)
    )
    return _catalogue_of(history, settings, count.terms, found).without(count.unusable), count


def _catalogue_of(
    history: History, settings: CatalogueTerms, reported: ItemTerms, in_stock_report: Findings | None
) -> Catalogue:
    """`reported` is what the stock report says of the items' terms."""
    general, columns = GeneralTerms.of(settings, history.calendar), tuple(settings.column)
    shared = settings.part(SharedLimits) if isinstance(settings, SharedLimits) else SharedLimits()
    refuse_obligations(shared, general.system)
    stated = settings.stated | (general.system.sources[0].model_fields_set if settings.system else set())
    table, terms, found = _listed_terms(history, settings, reported, stated)
    found.take(in_stock_report or Findings())
    suppliers = None
    if shared.suppliers is not None:
        rows = read_suppliers(shared.suppliers, history.calendar, settings.for_other_tables(), columns)
        suppliers, terms, of_suppliers = with_suppliers(rows, history, terms, table, general.system)
        found.take(of_suppliers)
    # A plan's settings file serves a backtest too, which reads no stock.
    refuse_unused(columns, [found], roles=() if in_stock_report else _ROLES_OF_TERMS)
    figures = ItemFigures.of(terms.figures, general, len(history.items))
    figures = _in_whole_periods(figures, history, general.system, found)
    found.warnings += check_costs(history, figures, general, suppliers, shared.budget)
    own, of_forecasts = _own_forecasts(history, settings)
    catalogue = Catalogue(
        history=history,
        system=general.system,
        figures=figures,
        first=history.periods,
        listed_terms=terms,
        own=own,
        notes=(*history.notes, *_assumptions(general, terms, history), *found.notes, *of_forecasts),
        warnings=(*history.warnings, *found.warnings, *_free_stock(history, terms, figures)),
        suppliers=suppliers,
        budget=shared.budget,
    )
    if catalogue.has_shared_limits:
        # They come first, since they can decide the whole result.
        catalogue = replace(catalogue, warnings=(*Reach(catalogue).warnings(), *catalogue.warnings))
    buys = buys_outside(history)
    conflicts = _conflicts(general.system, figures, np.flatnonzero(buys))
    conflicts |= _conflicts(general.system.replace(sources=(Source(),)), figures, np.flatnonzero(~buys))
    return catalogue.without(conflicts | _out_of_reach(figures) | terms.unusable)


def _listed_terms(
    history: History, settings: CatalogueTerms, reported: ItemTerms, stated: Collection[str]
) -> tuple[ItemTerms, ItemTerms, Findings]:
    """Those of the item table; and the same with what the stock report and the locations add."""
    options, columns = settings.for_other_tables(), tuple(settings.column)
    table, of_products, found = ItemTerms(), ItemTerms(), Findings()
    if history.places is None:
        if settings.item_table is not None:
            table, found = read_item_terms(settings.item_table, history, options, columns)
        return table, with_fallback(table, reported, stated), found
    if settings.item_table is not None:
        table, of_products, found = read_located_terms(settings.item_table, history, options, columns)
    of_locations = {}
    if settings.locations is not None:
        locations = read_locations(settings.locations, options, columns)
        of_locations = locations.of_items(history)
        found.uses |= locations.table.sheet.findings.uses
    placed = PlacedTerms(history.items, history.places, of_locations, found)
    table = placed.of_item_table(table, of_products)
    return table, placed.with_stock_report(table, reported, stated), found


def _in_whole_periods(figures: ItemFigures, history: History, system: System, found: Findings) -> ItemFigures:
    """Only a lone stock point with one source can take a delivery within a period."""
    has_fraction = figures.lead_time % 1 > 0
    if not has_fraction.any():
        return figures
    if history.places and history.places.has_transfers:
        item = int(np.where(has_fraction, figures.lead_time % 1, 1).argmin())
        lead_time = figures.lead_time[item]
        found.warn(
            f"in a network, lead times are rounded up to whole {history.calendar.noun}s, as from "
            f"{lead_time:.3g} to {np.ceil(lead_time):g} for {history.items[item]!r}, which adds stock; "
            "for a closer fit, give a shorter --period"
        )
    elif len(system.sources) > 1:
        found.notes.append("with several sources, lead times are rounded up to whole periods")
    else:
        return figures
    return replace(figures, lead_time=np.ceil(figures.lead_time))


def _own_forecasts(
    history: History, settings: CatalogueTerms
) -> tuple[OwnForecasts | Forecaster | None, list[str]]:
    given = settings.forecasts
    if given is None or is_forecaster(given):
        return cast(Forecaster | None, given), []
    if history.places is not None:
        # A depot's forecast is of its stores' demand, which must not count twice.
        history = replace(history, items=history.items[: history.places.sells.sum()], places=None)
    return read_forecasts(cast(Tabular, given), history, settings.for_other_tables())


def _conflicts(system: System, figures: ItemFigures, among: Ints) -> dict[int, str]:
    """The items whose limits no order can keep. Halving finds them in a few passes."""
    if not len(among):
        return {}
    terms = terms_of(system, figures.departures, 1)
    conflicts, suspects = {}, [among]
    while suspects:
        items = suspects.pop()
        try:
            terms.select(items).refuse_conflicts()
        except InfeasibleError as error:
            if len(items) == 1:
                conflicts[int(items[0])] = str(error).partition(": ")[2]
            else:
                suspects += np.array_split(items, 2)[::-1]
    return conflicts


def _assumptions(general: GeneralTerms, terms: ItemTerms, history: History) -> list[str]:
    """Of the options that nothing gave, those that some item had no figure for."""
    figures = dict(terms.figures)
    if history.places and "shortage_cost" in figures:
        figures["shortage_cost"] = figures["shortage_cost"][history.places.sells]
    if "holding_rate" in figures:
        figures["holding_cost"] = first_known(figures["holding_rate"], figures.get("holding_cost", np.nan))
    needed = {
        name: figure
        for name, figure in general.assumed.items()
        if name not in figures or np.isnan(figures[name]).any()
    }
    flags = " ".join(f"{Costs.options()[name].flag} {figure:g}" for name, figure in needed.items())
    if history.places and "holding_cost" in figures and "shortage_cost" in needed:
        flags += f", or {SHORTAGE_PER_HOLDING} times a holding cost that is given"
    return [f"assumed {flags}"] if needed else []


def _free_stock(history: History, terms: ItemTerms, figures: ItemFigures) -> list[Caution]:
    """The items whose holding cost of 0 was set aside, since no service level can be stated with it."""
    unknown = np.full(len(history.items), np.nan)
    is_replaced = np.isnan(figures.departures.get("holding_cost", unknown))
    items = np.flatnonzero((terms.figures.get("holding_cost", unknown) == 0) & is_replaced)
    text = "has a service level but a holding cost of 0, so the general holding cost is used"
    return [Caution(history.items[item], f"{history.items[item]!r} {text}") for item in items]


def _out_of_reach(figures: ItemFigures) -> dict[int, str]:
    items = np.flatnonzero(figures.lead_time > limits.LEAD_TIME).tolist()
    return dict.fromkeys(items, f"its lead time is more than {limits.LEAD_TIME:,} periods")
