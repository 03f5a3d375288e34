"""From the files and options to a catalogue."""

from dataclasses import replace
from typing import cast

import numpy as np

from simengine import limits
from simengine.errors import InfeasibleError
from simengine.files.drivers.reading import read_with_drivers
from simengine.files.histories.closing import as_of
from simengine.files.items.columns import refuse_unused
from simengine.files.items.forecasts import read_forecasts
from simengine.files.items.roles import TERMS
from simengine.files.items.stock import read_stock
from simengine.files.items.terms import read_item_terms
from simengine.files.reading import Findings
from simengine.files.tables.sources import Tabular
from simengine.forecast.forecasters import Forecaster, is_forecaster
from simengine.forecast.own import OwnForecasts
from simengine.model.history import Caution, History
from simengine.model.holdings import ItemTerms, StockCount
from simengine.model.system import System
from simengine.runs.batch import terms_of
from simengine.runs.catalogue import Catalogue
from simengine.runs.item_terms import ItemFigures, with_fallback
from simengine.runs.systems import GeneralTerms
from simengine.settings import CatalogueTerms, Costs, Reading


def read_sales(data: object, settings: CatalogueTerms) -> History:
    settings.refuse_unfit("history")
    today = cast(str | None, settings.today)
    return as_of(read_with_drivers(data, settings.part(Reading), today), today)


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
    table, found = ItemTerms(), Findings()
    if settings.item_table is not None:
        table, found = read_item_terms(settings.item_table, history, settings.for_other_tables(), columns)
    found.take(in_stock_report or Findings())
    # A plan's settings file serves a backtest too, which reads no stock.
    refuse_unused(columns, [found], roles=() if in_stock_report else TERMS)
    stated = settings.stated | (general.system.sources[0].model_fields_set if settings.system else set())
    terms = with_fallback(table, reported, stated)
    figures = ItemFigures.of(terms.figures, general, len(history.items))
    if (figures.lead_time % 1).any() and len(general.system.sources) > 1:
        found.notes.append("with several sources, lead times are rounded up to whole periods")
        figures = replace(figures, lead_time=np.ceil(figures.lead_time))
    own, of_forecasts = _own_forecasts(history, settings)
    catalogue = Catalogue(
        history=history,
        system=general.system,
        figures=figures,
        first=history.periods,
        listed_terms=terms,
        own=own,
        notes=(*history.notes, *_assumptions(general, terms), *found.notes, *of_forecasts),
        warnings=(*history.warnings, *found.warnings, *_free_stock(history, terms, figures)),
    )
    return catalogue.without(_conflicts(general.system, figures) | _out_of_reach(figures) | terms.unusable)


def _own_forecasts(
    history: History, settings: CatalogueTerms
) -> tuple[OwnForecasts | Forecaster | None, list[str]]:
    given = settings.forecasts
    if given is None or is_forecaster(given):
        return cast(Forecaster | None, given), []
    return read_forecasts(cast(Tabular, given), history, settings.for_other_tables())


def _conflicts(system: System, figures: ItemFigures) -> dict[int, str]:
    """The items whose limits no order can keep. Halving finds them in a few passes."""
    terms = terms_of(system, figures.departures, 1)
    conflicts, suspects = {}, [np.arange(len(figures.lead_time))]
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


def _assumptions(general: GeneralTerms, terms: ItemTerms) -> list[str]:
    """Of the options that nothing gave, those that some item had no figure for."""
    needed = {
        name: figure
        for name, figure in general.assumed.items()
        if name not in terms.figures or np.isnan(terms.figures[name]).any()
    }
    flags = " ".join(f"{Costs.options()[name].flag} {figure:g}" for name, figure in needed.items())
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
