"""A history made ready for simulation: each item's terms, forecasts, and batches of items."""

import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.checks import is_list
from simengine.errors import InfeasibleError, InputError
from simengine.files.histories.closing import as_of
from simengine.files.histories.history import read_history
from simengine.files.items.forecasts import read_forecasts
from simengine.files.items.terms import read_item_terms
from simengine.files.stored.scenario import read_system
from simengine.files.tables.sources import Tabular
from simengine.forecast import smoothing
from simengine.forecast.own import Forecaster, OwnForecasts, call_forecaster
from simengine.model.history import History
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.phrases import counted, listed
from simengine.runs.batch import Batch
from simengine.runs.systems import assumed_system, with_costs
from simengine.settings import CatalogueTerms, Costs, Reading
from simengine.simulation.schedule import Schedule

LEAST_TRAINING = 3
_CELLS_PER_BATCH, _SOLVES_PER_BATCH = 400_000, 500
_MOST_LANES = 1000
_NOT_BY_PERIOD = (
    *("lead_time", "lead_time_probabilities", "on_order"),
    *("surcharges", "holding_surcharges", "shortage_surcharges"),
)


@dataclass(frozen=True)
class Catalogue:
    history: History
    system: System
    figures: dict[str, Floats]
    """Per item, where an item table departs from the system; NaN elsewhere."""
    first: int
    """The first test period."""
    own: OwnForecasts | Forecaster | None = None
    wanted: Schedule = field(default_factory=Schedule)
    seed: int = 0
    notes: tuple[str, ...] = ()

    @staticmethod
    def read(data: object, settings: CatalogueTerms) -> "Catalogue":
        """With no test periods yet."""
        settings.refuse_unfit("history")
        history = as_of(read_history(data, settings.part(Reading)), cast(str | None, settings.today))
        system, notes = _system(settings)
        figures: dict[str, Floats] = {}
        if settings.item_table is not None:
            terms, found = read_item_terms(
                settings.item_table, history, settings.for_other_tables(), list(settings.column)
            )
            figures = terms.figures or {"lead_time": np.full(len(history.items), np.nan)}
            notes += found.notes
            _price_service_levels(figures, system, settings.service_level)
        own: OwnForecasts | Forecaster | None = None
        # A table with a column called "forecast" would pass for a forecaster.
        if isinstance(settings.forecasts, Forecaster) and not isinstance(settings.forecasts, pd.DataFrame):
            own = settings.forecasts
        elif settings.forecasts is not None:
            own, more = read_forecasts(
                cast(Tabular, settings.forecasts), history, settings.for_other_tables()
            )
            notes += more
        return Catalogue(history, system, figures, history.periods, own, notes=(*history.notes, *notes))

    def tested_on(self, periods: int | None) -> "Catalogue":
        """Hold out the last periods: by default a third."""
        history = self.history
        longest = int(self.lead_times.max())
        needed = longest + 1
        if periods is None:
            periods = history.periods // 3
            if periods < needed or history.periods - periods < LEAST_TRAINING:
                enough = max(3 * needed, LEAST_TRAINING + needed)
                raise InputError(
                    f"{history.source}: {history.periods} {history.calendar.noun}s are too few to test on "
                    f"with a lead time of {longest}; give at least {enough}, or set --test-periods"
                )
        if history.periods - periods < LEAST_TRAINING:
            raise InputError(
                f"{history.source}: testing on {periods} of {history.periods} periods leaves fewer than "
                f"{LEAST_TRAINING} to learn from; lower --test-periods, or give a longer history"
            )
        if periods < needed:
            raise InputError(
                f"no order would arrive within {periods} test periods; raise --test-periods to {needed} "
                "or more"
            )
        catalogue = replace(self, first=history.periods - periods)
        ended = [history.items[item] for item in np.flatnonzero(history.lengths <= catalogue.first)]
        if len(ended) == len(history.items):
            raise InputError(
                f"{history.source}: every item ends before the test begins; raise --test-periods"
            )
        if not ended:
            return catalogue
        note = f"left out {counted(len(ended), 'item')} that ended before the test: {listed(ended, 3)}"
        return replace(catalogue, notes=(*self.notes, note))

    def rehearsal(self, periods: int) -> "Catalogue":
        """The last training periods as a test of their own."""
        return replace(
            self, history=self.history.until(self.first), first=self.first - periods, own=self.own_forecasts
        )

    @property
    def test_periods(self) -> int:
        return self.history.periods - self.first

    @property
    def lead_times(self) -> Ints:
        own = self.figures.get("lead_time", np.full(len(self.history.items), np.nan))
        return np.where(np.isnan(own), self.system.lead_times[0], own).astype(np.int64)

    @cached_property
    def own_forecasts(self) -> OwnForecasts | None:
        if self.own is None or isinstance(self.own, OwnForecasts):
            return self.own
        horizon = Schedule.rolling(self.fullest_system(), self.wanted).window
        table = call_forecaster(self.own, self.history, self.first, horizon)
        return read_forecasts(table, self.history, Reading())[0]

    def batches(self, size: int | None = None, items: Ints | None = None) -> list[Batch]:
        """Of the items that reach the test, or of the given ones."""
        history, size = self.history, size or self._batch_size()
        items = np.flatnonzero(history.lengths > self.first) if items is None else items
        pool = smoothing.Pool.of(
            history.demand, history.lengths, history.calendar.season_length, self.system.protection_interval
        )
        lead_times, whole_units = self.lead_times[items], self._in_whole_units()[items]
        batches = []
        for lead_time, is_whole in np.unique(np.column_stack([lead_times, whole_units]), axis=0):
            alike = items[(lead_times == lead_time) & (whole_units == is_whole)]
            system = self._system_for(int(lead_time), bool(is_whole))
            batches += [
                self._batch(alike[start : start + size], system, pool) for start in range(0, len(alike), size)
            ]
        return batches

    def _batch(self, items: Ints, system: System, pool: smoothing.Pool) -> Batch:
        history, own = self.history, self.own_forecasts
        batch = Batch(
            items=items,
            keys=np.array([zlib.crc32(history.items[item].encode("utf-8", "replace")) for item in items]),
            system=system,
            figures={key: values[items] for key, values in self.figures.items() if key != "lead_time"},
            demand=history.demand[items],
            lengths=history.lengths[items],
            first=self.first,
            wanted=self.wanted,
            pool=pool,
            own=None if own is None else own.select(items),
            seed=self.seed,
        )
        self._refuse_conflicts(batch)
        return batch

    def _in_whole_units(self) -> Flags:
        past = self.history.demand[:, : self.first]
        if "whole_units" in self.system.model_fields_set:
            return np.full(len(past), self.system.whole_units)
        has_fractions, has_sold = (past % 1).any(axis=1), past.any(axis=1)
        # An item that has not sold yet is taken to be like the rest.
        return np.where(has_sold, ~has_fractions, not has_fractions.any())

    def digest(self) -> str:
        history, own = self.history, self.own_forecasts
        described = repr(self.system) + repr((history.items, history.calendar, list(self.figures)))
        return history.digest(described, *self.figures.values(), *(vars(own).values() if own else ()))

    def fullest_system(self) -> System:
        """The system with the longest lead time and the largest setup cost of any item."""
        system = self._system_for(int(self.lead_times.max()), False)
        setup = np.nan_to_num(self.figures.get("setup_cost", np.zeros(1))).max()
        return with_costs(system, Costs(setup_cost=setup)) if setup else system

    def _batch_size(self) -> int:
        """Closed forms like wide batches; a solver per item likes small ones, which spread over workers."""
        terms = Terms.of(self.system, 1)
        is_limited = (
            np.isfinite(terms.capacity).any() or terms.has_stock_limits or terms.has_cumulative_limits
        )
        by_item = self.figures.keys() & {"capacity", "setup_cost"}
        periods = max(self.test_periods, 1)
        if is_limited or by_item or terms.sources > 1 or terms.setup_cost.any():
            return int(np.clip(_SOLVES_PER_BATCH // periods, 2, _MOST_LANES))
        return int(np.clip(_CELLS_PER_BATCH // periods, 50, _MOST_LANES))

    def _refuse_conflicts(self, batch: Batch) -> None:
        terms = batch.terms(1)
        try:
            terms.refuse_conflicts()
        except InfeasibleError:
            for lane, item in enumerate(batch.items):
                try:
                    terms.select(np.array([lane])).refuse_conflicts()
                except InfeasibleError as error:
                    raise InfeasibleError(f"item {self.history.items[item]!r}, {error}") from None

    def _system_for(self, lead_time: int, whole_units: bool) -> System:
        system = self.system
        if lead_time != system.lead_times[0]:
            system = with_costs(system, Costs(lead_time=lead_time))
        return system.replace(whole_units=whole_units)

    def describe(self) -> list[str]:
        system, stock = self.system, self.system.stock
        per = "unit" if stock.lost_sales else f"unit and {self.history.calendar.noun}"
        terms = [
            f"holding {stock.holding_cost:g} and shortage {stock.shortage_cost:g} per {per}",
            f"price {system.sources[0].unit_cost:g}",
            f"lead time {system.lead_times[0]}",
            "lost sales" if stock.lost_sales else "backlog",
        ]
        if len(system.sources) > 1:
            terms.append(f"{len(system.sources)} sources")
        return [*self.notes, ", ".join(terms)]


def _system(settings: CatalogueTerms) -> tuple[System, list[str]]:
    described = settings.system
    if not described:
        return assumed_system(settings)
    system = with_costs(
        described if isinstance(described, System) else read_system(Path(described)), settings
    )
    _refuse_scenario_features(system)
    return system, []


def _refuse_scenario_features(system: System) -> None:
    if system.commitment or system.stock.clear_backlog or system.stock.terminal_value:
        raise InputError(
            "[commitment], clear_backlog and terminal_value need a horizon that ends; use them in a scenario"
        )
    for table in (system.stock, *system.sources):
        for key, value in table:
            if is_list(value) and key not in _NOT_BY_PERIOD:
                raise InputError(f"{key} is a list; for a history give one number, or use a scenario")


def _price_service_levels(figures: dict[str, Floats], system: System, general_level: float | None) -> None:
    """Turn service levels into shortage costs, which follow each item's own holding cost."""
    unknown = np.full(len(next(iter(figures.values()))), np.nan)
    own_level = figures.pop("service_level", unknown)
    level = np.where(np.isnan(own_level), general_level or np.nan, own_level)
    if np.isnan(level).all():
        return
    own_holding, stated = figures.get("holding_cost", unknown), figures.get("shortage_cost", unknown)
    holding = np.where(np.isnan(own_holding), system.stock.holding_cost, own_holding)
    figures["shortage_cost"] = np.where(np.isnan(stated), holding * level / (1 - level), stated)
