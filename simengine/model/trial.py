"""Everything that the policies of one comparison share: the opening state, demand and luck."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simengine.arrays import Flags, Floats, Ints, pick
from simengine.model.demand import Forecast
from simengine.model.scenario import Scenario
from simengine.model.streams import Stream
from simengine.model.system import Source, System
from simengine.model.terms import Terms


@dataclass(frozen=True)
class Luck:
    """Each source's lead times and outages as (lanes, periods), or None where nothing is random."""

    delays: tuple[Ints | None, ...]
    outages: tuple[Flags | None, ...]

    @staticmethod
    def draw(
        system: System, periods: int, seed: int, lanes: Sequence[int], stream: Stream = Stream.TEST_LUCK
    ) -> "Luck":
        """Each lane has a stream of its own, so its luck does not depend on which lanes run beside it."""
        sources = system.sources
        if not system.has_random_supply:
            return Luck((None,) * len(sources), (None,) * len(sources))
        shape = (periods, len(sources), 2)
        uniform = np.array([np.random.default_rng([seed, stream, lane]).random(shape) for lane in lanes])
        return Luck(
            tuple(_delays(source, uniform[:, :, place, 0]) for place, source in enumerate(sources)),
            tuple(_outages(source, uniform[:, :, place, 1]) for place, source in enumerate(sources)),
        )

    def select(self, lanes: Ints) -> "Luck":
        return Luck(
            tuple(None if delays is None else delays[lanes] for delays in self.delays),
            tuple(None if outages is None else outages[lanes] for outages in self.outages),
        )


def _delays(source: Source, uniform: Floats) -> Ints | None:
    if not source.random_lead_time:
        return None
    edges = np.cumsum(source.lead_time_probabilities)[:-1]
    return np.asarray(source.lead_time, dtype=np.int64)[np.searchsorted(edges, uniform, side="right")]


def _outages(source: Source, uniform: Floats) -> Flags | None:
    if not source.outage_probability:
        return None
    down = np.zeros(uniform.shape, dtype=bool)
    was_down, stays_down = np.zeros(len(uniform), dtype=bool), 1 - 1 / source.outage_length
    for period in range(uniform.shape[1]):
        chance = np.where(was_down, stays_down, source.outage_probability)
        was_down = down[:, period] = uniform[:, period] < chance
    return down


@dataclass(frozen=True)
class Trial:
    terms: Terms
    """Longer than the demand when life goes on after the test, as it does for a history."""
    demand: Floats
    """(lanes, periods)"""
    past_demand: Floats
    opening_stock: Floats
    opening_pipeline: Floats
    """(lanes, periods until due)"""
    forecast: Callable[[int, int], Forecast]
    """The forecast made at the start of a period, up to another."""
    luck: Luck
    before_delivery: Floats | None = None
    """(lanes, periods): the demand that comes first, where deliveries come within a period."""
    maximum_stock: Floats | None = None
    """(lanes,): an order is cut so that the stock expected on its delivery is at most this."""
    service_odds: Floats | None = None
    """(lanes, periods): a plan is told the shortage cost that gives these odds against a stock-out."""
    is_unknown: Flags | None = None
    """(lanes, periods): `demand` is zero there, and the period is not scored."""
    past_is_unknown: Flags | None = None
    is_history: bool = False
    write_offs: Floats | None = None
    """(periods of the terms,): the share of the stock on hand that is lost at each close."""
    is_committed: bool = False
    """Orders are bound by a contract, so they are not cut when the stock turns out high."""

    @staticmethod
    def of(scenario: Scenario, demand: Floats, seed: int = 0, luck: Luck | None = None) -> "Trial":
        """Paths of a scenario, one per lane."""
        system = scenario.system
        return Trial(
            terms=scenario.terms(),
            demand=demand,
            past_demand=np.empty((1, 0)),
            opening_stock=np.array([system.stock.initial]),
            opening_pipeline=opening_pipeline(system),
            forecast=scenario.demand.forecast(scenario.periods).window,
            luck=luck or Luck.draw(system, scenario.periods, seed, range(len(demand))),
        )

    def select(self, lanes: Ints) -> "Trial":
        return replace(
            self,
            terms=self.terms.select(lanes),
            demand=self.demand[lanes],
            past_demand=pick(self.past_demand, lanes),
            opening_stock=pick(self.opening_stock, lanes),
            opening_pipeline=pick(self.opening_pipeline, lanes),
            forecast=lambda start, stop: self.forecast(start, stop).select(lanes),
            luck=self.luck.select(lanes),
            before_delivery=None if self.before_delivery is None else self.before_delivery[lanes],
            maximum_stock=None if self.maximum_stock is None else self.maximum_stock[lanes],
            service_odds=None if self.service_odds is None else self.service_odds[lanes],
            is_unknown=None if self.is_unknown is None else self.is_unknown[lanes],
            past_is_unknown=None if self.past_is_unknown is None else self.past_is_unknown[lanes],
        )


def opening_pipeline(system: System) -> Floats:
    due = np.zeros((1, max(len(source.on_order) for source in system.sources)))
    for source in system.sources:
        due[0, : len(source.on_order)] += source.on_order
    return due
