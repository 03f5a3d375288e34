"""What a policy knows when it plans."""

import hashlib
import pickle
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from simengine.arrays import Flags, Floats, Ints, pick, read_only
from simengine.contract.ending import Ending, net_of_leftover_value
from simengine.contract.features import APPROXIMATIONS, ROUNDED, features_of
from simengine.contract.lots import Lots, level_and_slack
from simengine.contract.notes import Notes
from simengine.errors import PolicyError, suggestion
from simengine.model.claims import Claims
from simengine.model.demand import Forecast
from simengine.model.scenario import Scenario
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.model.trial import opening_pipeline

Answer = TypeVar("Answer")
_MOST_RECALLED = 5_000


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
    on_history: bool = False
    """The lanes are items with forecasts of their own, and not paths of a scenario."""
    memory: dict[Hashable, object] = field(default_factory=dict, repr=False, compare=False)
    """For `recall`. The problems of one simulation, or of one tuning, share it."""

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
        on_history: bool = False,
    ) -> "Problem":
        """`terms` and `forecast` cover the window; `due` is (lanes, any number of periods)."""
        within, later = due[:, : terms.periods], due[:, terms.periods :]
        arrivals = np.zeros((len(due), terms.periods))
        arrivals[:, : within.shape[1]] = within
        return Problem(
            terms=net_of_leftover_value(terms, purchases_count=not on_history) if rolling else terms,
            forecast=replace(forecast, mean=read_only(forecast.mean), sd=read_only(forecast.sd)),
            stock=read_only(stock.copy()),
            arrivals=read_only(arrivals),
            due_later=read_only(later.sum(axis=1)),
            span=min(span or terms.periods, terms.periods),
            start=start,
            rolling=rolling,
            lanes=lanes,
            notes=notes or Notes(),
            on_history=on_history,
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
        """The plan runs from the first period to the last."""
        return self.start == 0 and not self.ending.goes_on

    @property
    def signs_contract(self) -> bool:
        """A scenario's flexible contract is signed for the whole horizon, and a history's with each plan."""
        return self.system.commitment is not None and (self.covers_horizon or self.on_history)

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
    def lots(self) -> Lots:
        """How to round to minimum orders and packs, in the periods of the `span`."""
        lots = Lots.of(self.terms, self.forecast, self.span)
        if np.isinf(lots.least_need).all(axis=2).any():
            self.notes.add(
                "orders nothing where the smallest lot would cost more than the sales that it saves"
            )
        return lots

    def in_lots(self, needed: Floats, position: Floats, step: int = 0, source: int = 0) -> Floats:
        """(lanes,): a need as a minimum order and whole packs, rounded down where that is cheaper."""
        if not self.terms.has_lots:
            return np.maximum(needed, 0)
        order = self.lots.rounded(needed, step, source)
        if not self.system.stock.lost_sales:
            return order
        # No backlog builds up here, so a need that is not met now would never grow.
        is_empty = (position <= 0) & (needed > 0) & np.isfinite(self.lots.least_need[:, step, source])
        return np.where(is_empty, np.maximum(order, self.lots.smallest[:, step, source]), order)

    def reorder_point(self, lot: Floats) -> Floats:
        """(lanes, span): the best position at which to order a given lot from the main source."""
        level, slack = level_and_slack(self.terms, self.forecast, lot[..., None])
        return np.asarray((level - slack)[..., 0])

    @cached_property
    def features(self) -> set[str]:
        return features_of(self.terms, self.forecast)

    def note_approximations(self, handled: Collection[str] = (), rounds_to_lots: bool = False) -> bool:
        """Note each feature of the system that is not `handled`; return whether the model is exact."""
        for feature in handled:
            if feature not in APPROXIMATIONS:
                raise PolicyError(f"unknown feature {feature!r}. {suggestion(feature, APPROXIMATIONS)}")
        ignored = self.features.difference(handled)
        for feature in sorted(ignored):
            self.notes.add(ROUNDED if feature == "lots" and rounds_to_lots else APPROXIMATIONS[feature])
        return not ignored

    def count(self, text: str, flags: Flags) -> None:
        """Note how many lanes something happened to."""
        self.notes.count(text, int(np.broadcast_to(flags, self.lanes).sum()))

    def recall(self, solve: Callable[[], Answer], *more: object) -> Answer:
        """What `solve` gave when it last met the same figures, and the same `more`.

        In whole units, the windows of a steady scenario open in the same few states again and again.
        """
        # Items seldom repeat themselves, and a sample of paths takes too long to compare.
        if self.on_history or self.forecast.paths is not None:
            return solve()
        key = fingerprint(
            self.terms, self.forecast, self.stock, self.arrivals, self.due_later, self.span, *more
        )
        if key not in self.memory:
            if len(self.memory) >= _MOST_RECALLED:
                self.memory.clear()
            self.memory[key] = solve()
        return cast(Answer, self.memory[key])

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


def fingerprint(terms: Terms, *more: object) -> bytes:
    """A key for a cache: figures that differ never share one."""
    return hashlib.blake2b(pickle.dumps((terms.system, terms.arrays(), more))).digest()
