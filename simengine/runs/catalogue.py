"""A history made ready for simulation: each item's terms, forecasts, and batches of items."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError
from simengine.files.items.forecasts import read_forecasts
from simengine.forecast.asking import call_forecaster
from simengine.forecast.built_in import Lessons, Sales
from simengine.forecast.forecasters import Forecaster
from simengine.forecast.own import OwnForecasts
from simengine.forecast.trees import why_no_trees
from simengine.model.history import Caution, History
from simengine.model.holdings import ItemTerms
from simengine.model.network import Network
from simengine.model.renewal import Renewal
from simengine.model.suppliers import Suppliers
from simengine.model.system import Source, System
from simengine.model.terms import Terms
from simengine.phrases import counted, listed
from simengine.runs.batch import Batch
from simengine.runs.item_terms import ItemFigures
from simengine.runs.screening import Screening
from simengine.runs.systems import list_price, with_costs
from simengine.settings import Costs, Reading
from simengine.simulation.schedule import Schedule

LEAST_TRAINING = 3
CELLS_PER_BATCH, _SOLVES_PER_BATCH = 400_000, 500
_MOST_LANES, _MOST_COUPLED = 1000, 5000


@dataclass(frozen=True)
class Catalogue:
    history: History
    system: System
    figures: ItemFigures
    first: int
    """The first test period."""
    listed_terms: ItemTerms = field(default_factory=ItemTerms)
    """As the files give them."""
    own: OwnForecasts | Forecaster | None = None
    wanted: Schedule = field(default_factory=Schedule)
    seed: int = 0
    warm_up: int = 0
    """The periods that are simulated before the test, and not scored."""
    notes: tuple[str, ...] = ()
    warnings: tuple[Caution, ...] = ()
    set_aside: Mapping[int, str] = field(default_factory=dict)
    """The items that cannot be simulated, each with the reason."""
    inherited: Lessons | None = None
    """From a catalogue of the same history, or of a longer one."""
    renewal: Renewal | None = None
    suppliers: Suppliers | None = None
    budget: float | None = None

    def without(self, reasons: Mapping[int, str]) -> "Catalogue":
        """One item's trouble stays with that item, unless no item is left."""
        new = {item: why for item, why in self.with_all_below(reasons).items() if item not in self.set_aside}
        names, set_aside = self.history.items, {**self.set_aside, **new}
        if len(set_aside) == len(names):
            item, reason = next(iter(new.items()))
            raise InputError(f"no item is left. Item {names[item]!r}: {reason}")
        warnings = [Caution(names[item], f"{names[item]!r} is left out: {why}") for item, why in new.items()]
        return replace(self, set_aside=set_aside, warnings=(*self.warnings, *warnings))

    def with_all_below(self, reasons: Mapping[int, str]) -> dict[int, str]:
        """A location is left out with the one that supplies it."""
        extended, network = dict(reasons), self.network
        if network is None or not reasons:
            return extended
        for item in np.concatenate(network.tiers[1:]).tolist():
            if (parent := int(network.supplied_by[item])) in extended:
                extended.setdefault(item, f"{self.history.items[parent]!r}, which supplies it, is left out")
        return extended

    @property
    def network(self) -> Network | None:
        """Of the history's items, if any supplies another."""
        places = self.history.places
        return places.network if places and places.has_transfers else None

    @property
    def has_shared_limits(self) -> bool:
        return self.budget is not None or self.suppliers is not None

    def without_shared_limits(self) -> "Catalogue":
        return replace(self, budget=None, suppliers=None)

    @property
    def is_coupled(self) -> bool:
        """The items cannot be simulated apart."""
        return self.has_shared_limits or self.network is not None

    def connected(self, items: Ints) -> Ints:
        """Those that sell, with every location above them."""
        places = self.history.places
        if places is None or not places.has_transfers:
            return items
        is_selling = np.isin(np.arange(len(places.sells)), items) & places.sells
        return np.flatnonzero(places.network.echelon(is_selling.astype(float)) > 0)

    def tested_on(self, periods: int | None) -> "Catalogue":
        """Hold out the last periods: by default a third."""
        history = self.history
        shortest = int(self.lead_times[self.items].min())
        needed = shortest + 1
        if periods is None:
            periods = history.periods // 3
            if periods < needed or history.periods - periods < LEAST_TRAINING:
                enough = max(3 * needed, LEAST_TRAINING + needed)
                raise InputError(
                    f"{history.source}: {history.periods} {history.calendar.noun}s are too few to test on "
                    f"with a lead time of {shortest}; give at least {enough}, or set --test-periods"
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
        too_slow = {
            int(item): f"no order would arrive within the {periods} test periods; raise --test-periods"
            for item in np.flatnonzero(self.lead_times >= periods)
        }
        catalogue = replace(self, first=history.periods - periods).without(too_slow)
        if not (history.lengths[catalogue.items] > catalogue.first).any():
            raise InputError(
                f"{history.source}: every item ends before the test begins; raise --test-periods"
            )
        catalogue.screening.refuse_unknown_test()
        ended = [history.items[item] for item in np.flatnonzero(history.lengths <= catalogue.first)]
        if not ended:
            return catalogue
        note = f"left out {counted(len(ended), 'item')} that ended before the test: {listed(ended, 3)}"
        return replace(catalogue, notes=(*self.notes, note))

    def rehearsal(self, periods: int) -> "Catalogue":
        """The last training periods as a test of their own."""
        history = self.history.until(self.first)
        return replace(
            self, history=history, first=self.first - periods, own=self.own_forecasts, inherited=self.lessons
        )

    @cached_property
    def lengths(self) -> Ints:
        """The history's, except that a depot goes on to the end, whatever its own sales do."""
        history = self.history
        if self.network is None:
            return history.lengths
        return np.where(self.network.children > 0, history.periods, history.lengths)

    @property
    def test_periods(self) -> int:
        return self.history.periods - self.first

    @property
    def items(self) -> Ints:
        """Those that are not set aside."""
        return np.setdiff1d(np.arange(len(self.history.items)), list(self.set_aside))

    @property
    def lead_times(self) -> Ints:
        """Rounded up."""
        return np.ceil(self.figures.lead_time).astype(np.int64)

    @property
    def prices(self) -> Floats:
        """The unit costs that are charged, assumed or not."""
        return np.where(np.isnan(self.figures.price), list_price(self.system), self.figures.price)

    @cached_property
    def screening(self) -> Screening:
        return Screening(self.history, self.first)

    @property
    def evidence(self) -> Floats:
        """(items, periods): the demand that forecasts learn from; NaN where it is unknown or misleading."""
        return self.screening.evidence

    @property
    def all_warnings(self) -> tuple[Caution, ...]:
        """With those on outliers, which depend on where the test begins."""
        return (*self.warnings, *self._cheap_waste(), *self.screening.warnings(), *_without_trees())

    def _cheap_waste(self) -> list[Caution]:
        """A history's costs leave out purchases, so only `waste_cost` says what an expired unit loses."""
        stock = self.system.stock
        waste_cost = self.figures.departures.get("waste_cost", np.asarray(stock.waste_cost))
        if not stock.shelf_life or (self.prices <= waste_cost).all():
            return []
        text = (
            f"an expired unit is charged only the waste_cost of {stock.waste_cost:g}, which is less than it "
            "cost to buy, so orders may be too large; include the unit cost in waste_cost"
        )
        return [Caution(None, text)]

    @cached_property
    def lessons(self) -> Lessons:
        if self.inherited is not None:
            return self.inherited
        history, review = self.history, self.system.review_period
        drivers = None if history.drivers is None else history.drivers.regressors
        sales = Sales(self.evidence, history.lengths, drivers)
        covers = np.minimum(self.lead_times, history.periods) + review
        if history.places is not None:
            sales, covers = sales.select(np.flatnonzero(history.places.sells)), covers[history.places.sells]
        return Lessons.of(sales, history.calendar, self.system.protection_interval, covers, self.first)

    @property
    def own_forecasts(self) -> OwnForecasts | None:
        return self._own_with_notes[0]

    @cached_property
    def _own_with_notes(self) -> tuple[OwnForecasts | None, list[str]]:
        if self.own is None or isinstance(self.own, OwnForecasts):
            return self.own, []
        system = self.fullest_system()
        if self.network is not None:
            slowest = self.network.end_to_end(self.figures.lead_time, system.review_period)
            system = System.with_lead_time(slowest, system.review_period)
        horizon = Schedule.rolling(system, self.wanted).window
        answers = call_forecaster(self.own, self.history, self.evidence, self.first - self.warm_up, horizon)
        return read_forecasts(answers.table, self.history, Reading())[0], answers.notes

    def batches(self, size: int | None = None, items: Ints | None = None) -> list[Batch]:
        """Of the items that reach the test, or of the given ones."""
        history, network = self.history, self.network
        # Coupled items all run at once, so small batches would only take longer.
        size = _MOST_COUPLED if self.is_coupled else size or self._batch_size()
        if items is None:
            items = self.items[history.lengths[self.items] > self.first]
        items = self.connected(items)
        depth, supplies_others = np.zeros((2, len(history.items)), dtype=np.int64)
        if network is not None:
            depth = network.depth
            supplies_others[network.supplied_by[items[depth[items] > 0]]] = 1
        is_fractional = self.figures.lead_time % 1 > 0
        kinds = np.column_stack(
            [depth, supplies_others, self.lead_times, is_fractional, self._in_whole_units()]
        )
        batches = []
        for kind in np.unique(kinds[items], axis=0):
            alike = items[(kinds[items] == kind).all(axis=1)]
            tier, _, lead_time, has_fraction, whole_units = kind.tolist()
            system = self._system_for(lead_time, bool(whole_units), bool(has_fraction))
            if tier:
                system = system.replace(sources=(Source(lead_time=lead_time),))
            batches += [
                self._batch(alike[start : start + size], system) for start in range(0, len(alike), size)
            ]
        return batches

    def _batch(self, items: Ints, system: System) -> Batch:
        history, own = self.history, self.own_forecasts
        figures = {key: values[items] for key, values in self.figures.departures.items()}
        if self.network is not None and not self.network.buys_outside[items[0]]:
            figures.pop("unit_cost", None)
        if (early_by := self.lead_times[items] - self.figures.lead_time[items]).any():
            figures["early_by"] = early_by
        demand, is_unknown = self.screening.simulated(items)
        return Batch(
            items=items,
            keys=np.array([zlib.crc32(history.items[item].encode("utf-8", "replace")) for item in items]),
            system=system,
            figures=figures,
            demand=demand,
            is_unknown=is_unknown,
            evidence=self.evidence[items],
            lengths=self.lengths[items],
            first=self.first,
            wanted=self.wanted,
            lessons=self.lessons,
            drivers=None if history.drivers is None else history.drivers.regressors[:, items],
            own=None if own is None else own.select(items),
            seed=self.seed,
            maximum_stock=self.figures.maximum_stock[items],
            warm_up=self.warm_up,
            unrecorded=0.0 if self.warm_up or self.test_periods else history.now - history.periods,
            renewal=self.renewal,
        )

    def _in_whole_units(self) -> Flags:
        past = self.history.demand[:, : self.first]
        if "whole_units" in self.system.model_fields_set:
            return np.full(len(past), self.system.whole_units)
        has_fractions, has_sold = (past % 1).any(axis=1), past.any(axis=1)
        if network := self.network:
            has_fractions, has_sold = (
                network.echelon(np.asarray(each, dtype=float))[network.top] > 0
                for each in (has_fractions, has_sold)
            )
        # An item that has not sold yet is taken to be like the rest.
        return np.where(has_sold, ~has_fractions, not has_fractions.any())

    def digest(self) -> str:
        history, own = self.history, self.own_forecasts
        described = repr(self.system) + repr((history.items, history.calendar, list(self.figures.departures)))
        more = [*self.figures.arrays(), *(vars(own).values() if own else ())]
        if terms := self.suppliers:
            more += [terms.order_cost, terms.minimum_value, terms.capacity, terms.of_item]
        return history.digest(described, *more)

    def fullest_system(self) -> System:
        """The system with the longest lead time and the largest setup cost of any item."""
        system = self._system_for(int(self.lead_times[self.items].max()), whole_units=False)
        setup = np.nan_to_num(self.figures.departures.get("setup_cost", np.zeros(1))).max()
        return with_costs(system, Costs(setup_cost=setup)) if setup else system

    def _batch_size(self) -> int:
        """Closed forms like wide batches; a solver per item likes small ones, which spread over workers."""
        terms = Terms.of(self.system, 1)
        by_item = self.figures.departures.keys() & {"capacity", "setup_cost"}
        periods = max(self.warm_up + self.test_periods, 1)
        if terms.has_limits or by_item or terms.sources > 1 or terms.setup_cost.any():
            return int(np.clip(_SOLVES_PER_BATCH // periods, 2, _MOST_LANES))
        return int(np.clip(CELLS_PER_BATCH // periods, 50, _MOST_LANES))

    def _system_for(self, lead_time: int, whole_units: bool, is_fractional: bool = False) -> System:
        system = self.system
        # A lead time that is stated replaces a random one.
        if lead_time != system.lead_times[0] or is_fractional:
            system = with_costs(system, Costs(lead_time=lead_time))
        return system.replace(whole_units=whole_units)

    def describe(self) -> list[str]:
        system, stock, noun = self.system, self.system.stock, self.history.calendar.noun
        per = "unit" if stock.lost_sales else f"unit and {noun}"
        holding, shortage, price = (
            _range_of(self.figures.departures.get(key, np.full(1, np.nan)), general)
            for key, general in [
                ("holding_cost", stock.holding_cost),
                ("shortage_cost", stock.shortage_cost),
                ("unit_cost", list_price(system)),
            ]
        )
        terms = [
            f"holding {holding} and shortage {shortage} per {per}",
            f"price {price}",
            f"lead time {_range_of(self.figures.lead_time, 0.0)}",
            "lost sales" if stock.lost_sales else "backlog",
        ]
        if len(system.sources) > 1:
            terms.append(f"{len(system.sources)} sources")
        forecast = [*self._own_with_notes[1], *self._on_drivers()]
        return [*self.notes, *self.screening.notes(), *forecast, ", ".join(terms)]

    def _on_drivers(self) -> list[str]:
        if self.history.drivers is None or self.lessons.effects is None:
            return []
        names = listed(list(self.history.drivers.names))
        if self.own is not None:
            return [f"your own forecasts are used as they are; {names} serve only where they are missing"]
        effects = self.lessons.effects
        return [
            f"the forecast with {names} has a weight of {effects.event_shares[-1]:.0%} against plain "
            f"smoothing where the effect is a fifth or more, and {effects.quiet_shares[-1]:.0%} elsewhere"
        ]


def _without_trees() -> list[Caution]:
    if (reason := why_no_trees()) is None:
        return []
    text = (
        f"LightGBM cannot be loaded ({reason}), so the forecast does without its trees and is less exact; "
        "install OpenMP: libgomp1 on Debian or Ubuntu, or `brew install libomp` on macOS"
    )
    return [Caution(None, text)]


def _range_of(own: Floats, general: object) -> str:
    figures = np.where(np.isnan(own), np.asarray(general), own)
    return " to ".join(dict.fromkeys(f"{end:g}" for end in (figures.min(), figures.max())))
