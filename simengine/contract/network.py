"""What a policy for a whole network knows when it plans, and what its rule knows when it orders.

A location's *echelon* is itself and all below it. On a history a location is one item's there, and each item
has its own tree.
"""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from simengine.arrays import Floats
from simengine.contract.notes import Notes
from simengine.contract.problem import Problem
from simengine.model.flows import Flows
from simengine.model.network import Layout, Network

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class NetworkProblem:
    layout: Layout
    problems: Sequence[Problem]
    """Each stock point's, with its own customers alone. A transfer has no price."""
    correlation: Floats
    """(locations,): between the forecast errors of any two locations in each one's echelon."""
    notes: Notes = field(default_factory=Notes)
    memory: dict[Hashable, object] | None = field(default=None, repr=False, compare=False)
    """For `recall`. The variants of a policy that are rehearsed on the same demand share it."""

    @property
    def network(self) -> Network:
        return self.layout.network

    @property
    def start(self) -> int:
        return self.problems[0].start

    @property
    def periods(self) -> int:
        return self.problems[0].periods

    @property
    def span(self) -> int:
        return self.problems[0].span

    @property
    def covers_horizon(self) -> bool:
        return self.problems[0].covers_horizon

    @property
    def on_history(self) -> bool:
        return self.problems[0].on_history

    @property
    def review_period(self) -> int:
        return self.problems[0].system.review_period

    def at(self, location: int, path: int = 0) -> Problem:
        """One location's problem, with one lane."""
        point, lane = self.layout.homes[location]
        return self.problems[int(point)].select(np.array([lane + path]))

    def each(self, figure: Callable[[Problem], Floats | float]) -> Floats:
        """(locations, ...): some figure of (lanes, ...) that does not depend on the path."""
        return self.layout.by_location([np.atleast_1d(figure(problem)) for problem in self.problems])

    @cached_property
    def lead_times(self) -> np.typing.NDArray[np.int64]:
        return self.each(lambda problem: problem.system.lead_times[0]).astype(np.int64)

    @cached_property
    def onward_lead_times(self) -> Floats:
        """(locations,): from each one to its echelon's customers, on average."""
        return self.flows().onward

    def flows(self, step: int = 0) -> Flows:
        """As they are some periods into the plan."""
        lead_times = self.lead_times.astype(float)
        reach = self.network.end_to_end(lead_times, self.review_period) + self.review_period
        return Flows(self.network, lead_times, self.review_period, self.mean[:, step : step + reach])

    @cached_property
    def mean(self) -> Floats:
        """(locations, periods): the forecast for each location's own customers."""
        return self.each(lambda problem: problem.forecast.mean)

    @cached_property
    def sd(self) -> Floats:
        return self.each(lambda problem: problem.forecast.sd)

    @cached_property
    def echelon_sd(self) -> Floats:
        return self.network.echelon_sd(self.sd, self.correlation)

    @cached_property
    def features(self) -> set[str]:
        return set().union(*(problem.features for problem in self.problems))

    def note_approximations(self, handled: Collection[str] = ()) -> bool:
        """As a problem's, over all locations."""
        return all([problem.note_approximations(handled) for problem in self.problems])  # noqa: C419 (all note)

    def recall(self, solve: Callable[[], Answer], key: Hashable) -> Answer:
        """What `solve` gave for this key and period. It must not depend on the stock."""
        if self.memory is None:
            return solve()
        key = (key, self.start, self.periods)
        if key not in self.memory:
            self.memory[key] = solve()
        return cast(Answer, self.memory[key])


@dataclass(frozen=True)
class NetworkState:
    """After the period's deliveries, and before any location orders. Arrays are (locations, paths)."""

    period: int
    stock: Floats
    """On hand, or backlog if negative."""
    on_order: Floats
    capacity: Floats
    """The most that each location's main source accepts now, whatever it has in stock."""
    demand_since_plan: Floats
    """(locations, paths, periods): that of each location's own customers."""
    problem: NetworkProblem
    due: Floats
    """(locations, paths, periods until due): the open orders, at the lead times that plans count on."""

    @property
    def step(self) -> int:
        return self.period - self.problem.start

    @cached_property
    def echelon_position(self) -> Floats:
        """The stock and open orders of each location and all below it."""
        return self.problem.network.echelon(self.stock + self.on_order)
