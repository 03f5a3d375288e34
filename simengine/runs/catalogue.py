"""A history made ready for simulation: each item's terms, forecasts, and batches of items."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.errors import InfeasibleError, InputError
from simengine.files.histories.history import read_history
from simengine.files.items.tables import read_forecasts, read_item_terms
from simengine.files.reading import Reading
from simengine.files.stored.scenario import read_system
from simengine.forecast import smoothing
from simengine.forecast.own import Forecaster, OwnForecasts, call_forecaster
from simengine.model.history import History
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.model.validation import checked, is_list, whole
from simengine.phrases import counted, listed
from simengine.runs.batch import Batch
from simengine.simulation.schedule import Schedule
from simengine.studies.options import Costs, reading_of

LEAST_TRAINING = 3
_CELLS_PER_BATCH, _SOLVES_PER_BATCH = 400_000, 500


@dataclass(frozen=True)
class Catalogue:
    history: History
    system: System
    figures: dict[str, Floats]
    """Per item, where an item table departs from the system; NaN elsewhere."""
    first: int
    """The first test period."""
    own: OwnForecasts | Forecaster | None = None
    replan_every: int | None = None
    window: int | None = None
    seed: int = 0
    notes: tuple[str, ...] = ()

    @staticmethod
    def read(data: Any, options: Mapping[str, Any]) -> "Catalogue":
        """With no test periods yet."""
        costs, reading = Costs.of(options), reading_of(options)
        history = data if isinstance(data, History) else read_history(data, reading)
        system, notes = costs.system()
        if described := options.get("system"):
            system, notes = (
                costs.applied_to(
                    described if isinstance(described, System) else read_system(Path(described))
                ),
                [],
            )
            _refuse_scenario_features(system)
        shared = Reading(day_first=reading.day_first, encoding=reading.encoding, decimal=reading.decimal)
        figures: dict[str, Floats] = {}
        if "item_table" in options:
            figures, more = read_item_terms(options["item_table"], history, shared)
            notes += more
            _price_service_levels(figures, system, costs)
        own = options.get("forecasts")
        if own is not None and (hasattr(own, "columns") or not isinstance(own, Forecaster)):
            own, more = read_forecasts(own, history, shared)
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
                raise InputError(
                    f"{history.source}: {history.periods} {history.calendar.noun}s are too few to test "
                    "on with a lead time "
                    f"of {longest}; give at least {max(3 * needed, LEAST_TRAINING + needed)}, or set "
                    "--test-periods"
                )
        periods = checked("--test-periods", whole, periods, 1)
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
        note = f"left out {counted(len(ended), 'item')} that ended before the test: {listed(ended, 3)}"
        return replace(catalogue, notes=self.notes + (note,) * bool(ended))

    def rehearsal(self, periods: int) -> "Catalogue":
        """The last training periods as a test of their own."""
        return replace(
            self, history=self.history.until(self.first), first=self.first - periods, own=self.own_forecasts
        )

    @property
    def lead_times(self) -> Ints:
        own = self.figures.get("lead_time", np.full(len(self.history.items), np.nan))
        return np.where(np.isnan(own), self.system.lead_times[0], own).astype(np.int64)

    @cached_property
    def own_forecasts(self) -> OwnForecasts | None:
        if self.own is None or isinstance(self.own, OwnForecasts):
            return self.own
        table = call_forecaster(
            self.own,
            self.history,
            self.first,
            Schedule.rolling(self.fullest_system(), self.replan_every, self.window).window or 1,
        )
        return read_forecasts(table, self.history, Reading())[0]

    def batches(self, size: int | None = None, items: Ints | None = None) -> list[Batch]:
        history, own = self.history, self.own_forecasts
        items = np.flatnonzero(history.lengths > self.first) if items is None else items
        past = history.demand[:, : self.first]
        in_whole_units = np.asarray(~(past % 1).any(axis=1))
        # An item that has not sold yet is taken to be like the rest.
        in_whole_units &= past.any(axis=1) | in_whole_units.all()
        if "whole_units" in self.system.model_fields_set:
            in_whole_units[:] = self.system.whole_units
        pool = smoothing.Pool.of(
            history.demand, history.lengths, history.calendar.season_length, self.system.protection_interval
        )
        kinds = self.lead_times * 2 + in_whole_units
        batches = []
        for kind in np.unique(kinds[items]):
            system, alike = self._system_for(int(kind // 2), bool(kind % 2)), items[kinds[items] == kind]
            lanes = size or self._batch_size()
            for start in range(0, len(alike), lanes):
                chosen = alike[start : start + lanes]
                batch = Batch(
                    items=chosen,
                    keys=np.array(
                        [zlib.crc32(history.items[item].encode("utf-8", "replace")) for item in chosen]
                    ),
                    system=system,
                    figures={
                        key: values[chosen] for key, values in self.figures.items() if key != "lead_time"
                    },
                    demand=history.demand[chosen],
                    lengths=history.lengths[chosen],
                    first=self.first,
                    wanted=Schedule(self.replan_every, self.window),
                    pool=pool,
                    own=own and own.select(chosen),
                    seed=self.seed,
                )
                self._refuse_conflicts(batch)
                batches.append(batch)
        return batches

    def fullest_system(self) -> System:
        """The system with the longest lead time and the largest setup cost of any item."""
        system = self._system_for(int(self.lead_times.max()), False)
        setup = np.nan_to_num(self.figures.get("setup_cost", np.zeros(1))).max()
        return Costs(setup_cost=setup).applied_to(system) if setup else system

    def _batch_size(self) -> int:
        """Closed forms like wide batches; a solver per item likes small ones, which spread over workers."""
        terms = Terms.of(self.system, 1)
        limited = np.isfinite(terms.capacity).any() or terms.has_stock_limits or terms.has_cumulative_limits
        solved = (
            limited
            or terms.sources > 1
            or terms.setup_cost.any()
            or {"capacity", "setup_cost"} & set(self.figures)
        )
        cells = _SOLVES_PER_BATCH if solved else _CELLS_PER_BATCH
        return int(np.clip(cells // max(self.history.periods - self.first, 1), 2 if solved else 50, 1000))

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
        system = (
            self.system
            if lead_time == self.system.lead_times[0]
            else Costs(lead_time=lead_time).applied_to(self.system)
        )
        changed: System = system.replace(whole_units=whole_units)
        return changed

    def describe(self) -> list[str]:
        history, system = self.history, self.system
        stock, main = system.stock, system.sources[0]
        terms = (
            f"holding {stock.holding_cost:g} and shortage {stock.shortage_cost:g} per unit"
            f"{'' if stock.lost_sales else ' and ' + history.calendar.noun}, price {main.unit_cost:g}, "
            "lead time "
            f"{system.lead_times[0]}, {'lost sales' if stock.lost_sales else 'backlog'}"
        )
        return [*self.notes, terms + f", {len(system.sources)} sources" * (len(system.sources) > 1)]


def _refuse_scenario_features(system: System) -> None:
    if system.commitment or system.stock.clear_backlog or system.stock.terminal_value:
        raise InputError(
            "[commitment], clear_backlog and terminal_value need a horizon that ends; use them in a scenario"
        )
    for table in (system.stock, *system.sources):
        for key, value in table:
            listing = key in ("lead_time", "lead_time_probabilities", "on_order") or key.endswith(
                "surcharges"
            )
            if is_list(value) and not listing:
                raise InputError(f"{key} is a list; for a history give one number, or use a scenario")


def _price_service_levels(figures: dict[str, Floats], system: System, costs: Costs) -> None:
    """Turn service levels into shortage costs, which follow each item's own holding cost."""
    unknown = np.full(len(next(iter(figures.values()))), np.nan)
    level = figures.pop("service_level", unknown)
    level = np.where(np.isnan(level), costs.service_level or np.nan, level)
    if not np.isnan(level).all():
        holding, stated = figures.get("holding_cost", unknown), figures.get("shortage_cost", unknown)
        implied = np.where(np.isnan(holding), system.stock.holding_cost, holding) * level / (1 - level)
        figures["shortage_cost"] = np.where(np.isnan(stated), implied, stated)
