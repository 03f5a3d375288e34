"""What a policy knows when it plans, and what its rule knows when it orders.

Both have a `position`: the stock plus every open order. A level is a target for the position, so nothing is
ever subtracted from a level. `State.up_to` turns it into orders.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from simengine.arrays import Flags, Floats, Ints, pick, read_only
from simengine.contract.ending import Ending, net_of_leftover_value
from simengine.contract.features import APPROXIMATIONS, features_of
from simengine.contract.notes import Notes
from simengine.errors import PolicyError, suggestion
from simengine.model.claims import Claims
from simengine.model.demand import Forecast
from simengine.model.scenario import Scenario
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.model.trial import opening_pipeline


@dataclass(frozen=True)
class Problem:
    """What a policy knows when it plans. An array that all lanes share has one lane."""

    terms: Terms
    forecast: Forecast
    stock: Floats
    """(lanes,) on hand, or backlog if negative."""
    arrivals: Floats
    """(lanes, periods): the open orders by the period in which they are due. They are part of `position`."""
    span: int
    """The rule is used for this many periods, and then planned again."""
    start: int = 0
    rolling: bool = False
    """Life goes on after the window. `ending` says what follows from that."""
    lanes: int = 1
    """The number of lanes that the rule will serve."""
    notes: Notes = field(default_factory=Notes)
    due_later: Floats = field(default_factory=lambda: np.zeros(1))
    """(lanes,): the open orders that are due after the last period."""

    @staticmethod
    def of(
        terms: Terms,
        forecast: Forecast,
        stock: Floats,
        due: Floats,
        *,
        start: int = 0,
        span: int | None = None,
        rolling: bool = False,
        lanes: int = 1,
        notes: Notes | None = None,
    ) -> "Problem":
        """`terms` and `forecast` cover the window; `due` is (lanes, any number of periods)."""
        within, later = due[:, : terms.periods], due[:, terms.periods :]
        arrivals = np.zeros((len(due), terms.periods))
        arrivals[:, : within.shape[1]] = within
        return Problem(
            terms=net_of_leftover_value(terms) if rolling else terms,
            forecast=replace(forecast, mean=read_only(forecast.mean), sd=read_only(forecast.sd)),
            stock=read_only(stock.copy()),
            arrivals=read_only(arrivals),
            due_later=read_only(later.sum(axis=1)),
            span=min(span or terms.periods, terms.periods),
            start=start,
            rolling=rolling,
            lanes=lanes,
            notes=notes or Notes(),
        )

    @staticmethod
    def opening(scenario: Scenario) -> "Problem":
        """The whole horizon, as it looks before the first period."""
        system, forecast = scenario.system, scenario.demand.forecast(scenario.periods)
        stock = np.array([system.stock.initial])
        return Problem.of(scenario.terms(), forecast, stock, opening_pipeline(system))

    @property
    def system(self) -> System:
        return self.terms.system

    @property
    def periods(self) -> int:
        return self.terms.periods

    @cached_property
    def ending(self) -> Ending:
        return Ending.open(self.system) if self.rolling else Ending.final(self.system)

    @property
    def terminal_value(self) -> float:
        return self.ending.leftover_value

    @property
    def covers_horizon(self) -> bool:
        """The plan runs from the first period to the last, so it may sign a contract."""
        return self.start == 0 and not self.ending.goes_on

    @property
    def position(self) -> Floats:
        """(lanes,): the stock plus every open order."""
        return np.asarray(self.stock + self.arrivals.sum(axis=1) + self.due_later)

    @property
    def supply(self) -> Floats:
        """(lanes, periods): the stock plus the open orders that are due by each period."""
        return np.asarray(self.stock[:, None] + np.cumsum(self.arrivals, axis=1))

    @property
    def claims(self) -> Claims:
        """The demand that the position has to cover, once the first order is in.

        That is the protection interval's, less any sales that are lost before a delivery.
        """
        system, covered = self.system, slice(self.system.protection_interval)
        is_delivery = (self.arrivals > 0) | (np.arange(self.periods) == system.lead_times[0])
        figures = (self.forecast.mean, self.forecast.sd**2, self.supply, is_delivery)
        means, variances, supply, is_delivery = np.broadcast_arrays(*(each[:, covered] for each in figures))
        return Claims(
            means, variances, supply, is_delivery & system.stock.lost_sales, self.forecast.total_shape
        )

    @property
    def critical_ratio(self) -> Floats:
        return self.terms.critical_ratio

    @cached_property
    def features(self) -> set[str]:
        return features_of(self.terms, self.forecast)

    def note_approximations(self, handled: Collection[str] = ()) -> bool:
        """Note each feature of the system that is not `handled`; return whether the model is exact."""
        for feature in handled:
            if feature not in APPROXIMATIONS:
                raise PolicyError(f"unknown feature {feature!r}. {suggestion(feature, APPROXIMATIONS)}")
        ignored = self.features.difference(handled)
        for feature in sorted(ignored):
            self.notes.add(APPROXIMATIONS[feature])
        return not ignored

    def count(self, text: str, flags: Flags) -> None:
        """Note how many lanes something happened to."""
        self.notes.count(text, int(np.broadcast_to(flags, self.lanes).sum()))

    def select(self, lanes: Ints) -> "Problem":
        return replace(
            self,
            terms=self.terms.select(lanes),
            forecast=self.forecast.select(lanes),
            stock=pick(self.stock, lanes),
            arrivals=pick(self.arrivals, lanes),
            due_later=pick(self.due_later, lanes),
            lanes=len(lanes),
        )

    def distinct(self) -> tuple[list["Problem"], Ints]:
        """The one-lane problems that differ, and which of them each lane has (one entry if all agree)."""
        examples, which = self.distinct_lanes()
        return [self.select(np.array([lane])) for lane in examples], which

    def distinct_lanes(self, *more: Floats) -> tuple[Ints, Ints]:
        """One lane of each kind, and each lane's kind. Lanes that differ in any of `more` differ too."""
        varying = [values.reshape(len(values), -1) for values in (*self._arrays(), *more) if len(values) > 1]
        only_one = np.zeros(1, dtype=np.int64)
        if not varying:
            return only_one, only_one
        _, examples, which = np.unique(np.hstack(varying), axis=0, return_index=True, return_inverse=True)
        return examples, which if len(examples) > 1 else only_one

    @property
    def varies_by_lane(self) -> bool:
        return any(len(values) > 1 and (values != values[0]).any() for values in self._arrays())

    def _arrays(self) -> tuple[Floats, ...]:
        own = (self.forecast.mean, self.forecast.sd, self.stock, self.arrivals, self.due_later)
        return (*self.terms.arrays().values(), *own)

    def without_stock(self) -> "Problem":
        """With a position of 0. A level serves every position, so this is the problem to find one from."""
        return replace(self, stock=np.zeros(1), arrivals=np.zeros((1, self.periods)), due_later=np.zeros(1))


@dataclass(frozen=True)
class State:
    """What a rule knows when it orders. Arrays have one entry or row per lane, and are read-only."""

    period: int
    stock: Floats
    """On hand, or backlog if negative. With `order_after_demand`, this period's demand is taken off."""
    on_order: Floats
    past_demand: Floats
    """(lanes, periods seen), oldest first, the history before the test included.

    Where demand is unknown, the average of the 12 periods before stands in, or else the first known figure.
    """
    capacity: Floats
    """(lanes, sources): the most that each source accepts now; 0 during an outage."""
    problem: Problem
    """The problem that the rule was planned for. Its stock and open orders are those of that day."""
    is_unknown: Flags | None = None
    """(lanes, periods seen): where `past_demand` is only a stand-in. The simulator always gives it."""

    @property
    def position(self) -> Floats:
        """The stock plus every open order."""
        return self.stock + self.on_order

    @property
    def step(self) -> int:
        """Periods since the rule was planned."""
        return self.period - self.problem.start

    @property
    def forecast(self) -> Forecast:
        """The plan's forecast, from this period on."""
        return self.problem.forecast.window(self.step, self.problem.periods)

    @property
    def demand_since_plan(self) -> Floats:
        """What the stock has met, which in an unknown period is nothing."""
        start = self.past_demand.shape[1] - self.step - self.problem.system.order_after_demand
        demand = self.past_demand[:, start:]
        return demand if self.is_unknown is None else np.where(self.is_unknown[:, start:], 0.0, demand)

    def up_to(self, level: ArrayLike) -> Floats:
        """The orders that raise the position to `level`. Stock and open orders are allowed for here."""
        return self.from_sources(np.maximum(np.asarray(level, dtype=float) - self.position, 0))

    def from_sources(self, needed: Floats) -> Floats:
        """Each source's floor, then what the main source can supply, then the others, cheapest first."""
        lanes, sources = self.capacity.shape
        if sources == 1:
            return needed
        terms, lane = self.problem.terms, np.arange(lanes)
        orders = np.minimum(terms.floor[:, self.step], self.capacity)
        room = self.capacity - orders
        needed = np.maximum(needed - orders.sum(axis=1), 0)
        prices = np.broadcast_to(terms.unit_cost[:, self.step], (lanes, sources))
        others_by_price = 1 + np.argsort(prices[:, 1:], axis=1, kind="stable")
        main = np.zeros(lanes, dtype=np.int64)
        for source in (main, *others_by_price.T):
            taken = np.minimum(needed, room[lane, source])
            orders[lane, source] += taken
            needed = needed - taken
        return orders
