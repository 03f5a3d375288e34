"""The contract between the engine and a policy: a policy plans, and its rule orders."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from simengine.arrays import Flags, Floats, Ints, pick
from simengine.model.demand import Forecast
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.model.uncertainty import DemandSet
from simengine.phrases import counted


class Notes:
    """What a policy assumed, approximated or fell back on. Results show every note."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def add(self, text: str) -> None:
        self.counts[text] += 0

    def count(self, text: str, times: int) -> None:
        if times:
            self.counts[text] += int(times)


def note_lines(counts: Mapping[str, int]) -> list[str]:
    return [f"{text} ({counted(times, 'time')})" if times else text for text, times in sorted(counts.items())]


@dataclass(frozen=True)
class Problem:
    """What a policy knows when it plans. An array that all lanes share has one lane."""

    terms: Terms
    forecast: Forecast
    stock: Floats
    """(lanes,) on hand, or backlog if negative."""
    arrivals: Floats
    """(lanes, periods) already on order, by the period in which it is due."""
    span: int
    """The rule is used for this many periods, and then planned again."""
    start: int = 0
    rolling: bool = False
    """Life goes on after the window. Unit costs are then net of what leftover stock is worth."""
    lanes: int = 1
    """The number of lanes that the rule will serve."""
    notes: Notes = field(default_factory=Notes)

    @property
    def system(self) -> System:
        return self.terms.system

    @property
    def periods(self) -> int:
        return self.terms.periods

    @property
    def terminal_value(self) -> float:
        return 0.0 if self.rolling else self.system.stock.terminal_value

    def select(self, lanes: Ints) -> "Problem":
        return replace(
            self,
            terms=self.terms.select(lanes),
            forecast=self.forecast.select(lanes),
            stock=pick(self.stock, lanes),
            arrivals=pick(self.arrivals, lanes),
            lanes=len(lanes),
        )

    def distinct(self) -> tuple[list["Problem"], Ints]:
        """The one-lane problems that differ, and which of them each lane has (one entry if all agree)."""
        arrays = [
            *self.terms.arrays().values(),
            self.forecast.mean,
            self.forecast.sd,
            self.stock,
            self.arrivals,
        ]
        varying = [values.reshape(len(values), -1) for values in arrays if len(values) > 1]
        first = which = np.zeros(1, dtype=np.int64)
        if varying:
            _, first, which = np.unique(np.hstack(varying), axis=0, return_index=True, return_inverse=True)
        return [self.select(np.array([lane])) for lane in first], which if len(first) > 1 else which[:1]

    def without_stock(self) -> "Problem":
        """For a level that serves every position: lanes that differ only in stock are then alike."""
        return replace(self, stock=np.zeros(1), arrivals=np.zeros((1, self.periods)))

    def count(self, text: str, flags: Flags) -> None:
        """Note how many lanes something happened to."""
        self.notes.count(text, int(np.broadcast_to(flags, self.lanes).sum()))


@dataclass(frozen=True)
class State:
    """What a rule knows when it orders. Arrays have one entry or row per lane, and are read-only."""

    period: int
    stock: Floats
    """On hand, or backlog if negative. With `order_after_demand`, this period's demand is taken off."""
    on_order: Floats
    past_demand: Floats
    """(lanes, periods seen), oldest first, the history before the test included."""
    capacity: Floats
    """(lanes, sources): the most that each source accepts now; 0 during an outage."""
    problem: Problem
    """The problem that the rule was planned for."""

    @property
    def position(self) -> Floats:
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
        seen = self.step + self.problem.system.order_after_demand
        return self.past_demand[:, self.past_demand.shape[1] - seen :]


@runtime_checkable
class Rule(Protocol):
    """A rule may also carry a `promise` and a `contract`."""

    def order(self, state: State) -> ArrayLike:
        """Quantities as (lanes,) from the main source, or as (lanes, sources)."""


@runtime_checkable
class Policy(Protocol):
    """A policy may also have a `name`, a `replan_every` and a `longest_horizon`: see docs/python.md."""

    def plan(self, problem: Problem) -> Rule: ...


@dataclass(frozen=True)
class Promise:
    """What a plan for one lane says that it will cost."""

    worst_case_cost: float | None = None
    expected_cost: float | None = None
    demand_set: DemandSet | None = None
    """On any path in this set the rule keeps every limit and costs at most `worst_case_cost`."""
    cost_per_period: float | None = None
    """In the long run, purchases aside."""
    gap: float | None = 0.0
    """How far above the method's optimum the plan may be, as a share; None if that is not known."""
    progress: tuple[dict[str, float], ...] = ()


@dataclass(frozen=True)
class Contract:
    """What the buyer signs before the first period."""

    commitments: Floats
    """(lanes, periods)"""
    capacity: Floats | None = None
    """(lanes,) bought from the main source, per period."""

    def signing_cost(self, terms: Terms) -> Floats:
        """(lanes, periods): changes from one commitment to the next, and the capacity bought."""
        agreed = terms.system.commitment
        assert agreed is not None
        change = np.diff(self.commitments, axis=1, prepend=agreed.initial)
        cost = np.maximum(terms.raise_cost * change, -terms.lower_cost * change)
        if agreed.capacity_cost is not None and self.capacity is not None:
            cost[:, 0] += agreed.capacity_cost * self.capacity
        return cost


def planner(policy: Policy | Rule) -> Policy:
    """A class with only an `order` method is its own rule."""
    return policy if isinstance(policy, Policy) else _Unplanned(policy)


@dataclass(frozen=True)
class _Unplanned:
    rule: Rule

    def plan(self, problem: Problem) -> Rule:
        return self.rule
