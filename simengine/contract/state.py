"""What a rule knows when it orders.

The `position` is the stock plus every open order. A level is a target for the position, so nothing is ever
subtracted from a level. `up_to` turns it into orders.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from simengine.arrays import Flags, Floats, ratio, tail_sums
from simengine.contract.problem import Problem
from simengine.model.demand import Forecast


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
    due: Floats = field(default_factory=lambda: np.zeros((1, 0)))
    """(lanes, periods until due): the open orders that have a date."""
    undated: Mapping[int, Floats] = field(default_factory=dict)
    """For each source with a random lead time, its open orders as (lanes, periods since they were placed)."""
    stock_by_age: Floats | None = None
    """With a shelf life, the stock on hand as (lanes, periods since it arrived)."""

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

    def expected_arrivals(self, periods: int) -> Floats:
        """(lanes, periods): the open orders by when they come. An undated one is spread by its chances."""
        arrivals = np.zeros((periods, len(self.stock))).T
        arrivals[:, : self.due.shape[1]] = self.due[:, :periods]
        for source, orders in self.undated.items():
            chances = self.problem.system.sources[source].lead_time_chances
            for age in range(1, min(orders.shape[1], len(chances) - 1)):
                later = ratio(chances[age + 1 :], tail_sums(chances)[age + 1])[: periods - 1]
                arrivals[:, 1 : 1 + len(later)] += orders[:, [age]] * later
        return arrivals

    def in_lots(self, needed: Floats, source: int = 0) -> Floats:
        """(lanes,): a need as a minimum order and whole packs, rounded down where that is cheaper."""
        return self.problem.in_lots(needed, self.position, self.step, source)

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
