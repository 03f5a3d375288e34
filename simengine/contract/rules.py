"""The rules that plans return. They are small, picklable and cheap to evaluate on all lanes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simengine.arrays import BySource, Floats, Ints, ratio
from simengine.contract.problem import Problem
from simengine.contract.promises import Contract, Promise, Targets
from simengine.contract.state import State
from simengine.model.lifting import Lifted
from simengine.model.uncertainty import DemandSet

_HAIR = 1e-3
OUTSIDE_SET = "demand left the uncertainty set, where the guarantee does not hold"


@dataclass(frozen=True)
class FixedOrders:
    """Orders decided in advance, as (lanes, periods, sources). Nothing is taken off them."""

    orders: BySource
    promise: Promise | None = None
    contract: Contract | None = None

    def order(self, state: State) -> Floats:
        return self.orders[:, state.step]

    def in_lots(self, problem: Problem) -> "FixedOrders":
        """In minimum orders and packs. What rounding adds or leaves out is carried to the next order."""
        if not problem.terms.has_lots:
            return self
        lanes = max(len(self.orders), len(problem.position), len(problem.lots.least_need))
        orders = self.orders[:, : problem.span]
        rounded = np.zeros((lanes, *orders.shape[1:]))
        for source in range(rounded.shape[2]):
            carried = np.zeros(lanes)
            for step, planned in enumerate(orders[..., source].T):
                order = problem.in_lots(
                    planned + carried, problem.position + rounded.sum(axis=(1, 2)), step, source
                )
                rounded[:, step, source] = np.where(planned > 0, order, 0)
                carried = carried + planned - rounded[:, step, source]
        return FixedOrders(rounded, contract=self.contract)


@dataclass(frozen=True)
class OrderUpTo:
    """Raise the inventory position to a level. Arrays are (lanes, periods); the last period repeats.

    Stock and open orders are taken off here, so never take them off the levels. What the main source cannot
    supply is asked of the others, cheapest first.
    """

    levels: Floats
    reorder_points: Floats | None = None
    """Order only if the position is at or below this."""
    largest_order: Floats | None = None
    promise: Promise | None = None

    def __post_init__(self) -> None:
        for name in ("levels", "reorder_points", "largest_order"):
            values = vars(self)[name]
            if values is not None and np.ndim(values) != 2:
                raise ValueError(
                    f"{name} must be an array of (lanes, periods); for one per lane, use [:, None]"
                )

    def in_lots(self, problem: Problem) -> "OrderUpTo":
        """A base-stock rule that waits until the main source's minimum, or one more pack, is worth ordering.

        The levels are lowered by what is not worth a pack, and the engine then rounds up.
        """
        if not problem.terms.has_lots:
            return self
        lots, levels = problem.lots, self.levels
        points = levels - lots.least_need[..., 0]
        if problem.system.stock.lost_sales:
            # No backlog builds up here, so a position of zero must be low enough.
            points = np.where((levels > 0) & np.isfinite(points), np.maximum(points, 0), points)
        least_order = 1.0 if problem.system.whole_units else _HAIR * lots.smallest[..., 0]
        lowered = np.maximum(levels - lots.pack_slack[..., 0], np.minimum(points + least_order, levels))
        return replace(self, levels=lowered, reorder_points=points, promise=None)

    def targets(self, state: State) -> Targets:
        points = None if self.reorder_points is None else _now(self.reorder_points, state)
        return Targets(_now(self.levels, state), points)

    def order(self, state: State) -> Floats:
        position = state.position
        needed = np.maximum(_now(self.levels, state) - position, 0)
        if self.reorder_points is not None:
            needed = np.where(position <= _now(self.reorder_points, state), needed, 0)
        if self.largest_order is not None:
            needed = np.minimum(needed, _now(self.largest_order, state))
        return state.from_sources(needed)


def _now(values: Floats, state: State) -> Floats:
    return values[:, min(state.step, values.shape[1] - 1)]


@dataclass(frozen=True)
class GeneralisedBaseStock:
    """Buy each tranche, cheapest first, as far as it takes the position towards that tranche's level.

    Arrays are (lanes, periods, tranches); `floors` has sources in place of tranches.
    """

    floors: BySource
    levels: Floats
    widths: Floats
    sources: Ints
    promise: Promise | None = None
    contract: Contract | None = None

    def order(self, state: State) -> Floats:
        step, lanes = state.step, np.arange(len(state.stock))
        orders = np.broadcast_to(self.floors[:, step], state.capacity.shape).copy()
        for tranche in range(self.levels.shape[2]):
            lacking = self.levels[:, step, tranche] - state.position - orders.sum(axis=1)
            orders[lanes, self.sources[:, step, tranche]] += np.clip(
                lacking, 0, self.widths[:, step, tranche]
            )
        return _in_lots(orders, state)


def _in_lots(orders: Floats, state: State) -> Floats:
    if not state.problem.terms.has_lots:
        return orders
    return np.column_stack([state.in_lots(needed, source) for source, needed in enumerate(orders.T)])


@dataclass(frozen=True)
class LinearRule:
    """Orders that are linear in the surprises seen so far, or with `lifting` piecewise linear.

    Beyond the demand set the rule carries on in a straight line; the engine then clips it to the limits.
    Whatever has moved the position off the plan is made up for: orders that the engine changed, lost sales
    and waste.
    """

    intercepts: BySource
    """(lanes, periods, sources): the orders when demand is at the centre of the set."""
    weights: Floats
    """(lanes, periods, sources, coordinates): units ordered per unit of each scaled deviation."""
    demand_set: DemandSet
    lifting: Lifted | None = None
    promise: Promise | None = None
    contract: Contract | None = None

    def order(self, state: State) -> Floats:
        z = self.demand_set.deviations(state.demand_since_plan)
        if state.step == self.demand_set.centre.shape[1] - 1:
            self._count_strays(state, z)
        features = z if self.lifting is None else self.lifting.lift(z)
        weights = self.weights[:, state.step, :, : features.shape[1]]
        orders = self.intercepts[:, state.step] + (weights * features[:, None]).sum(axis=2)
        if state.step:
            orders = _made_up(orders, self._shortfall(state, features), state)
        return _in_lots(orders, state)

    def _shortfall(self, state: State, features: Floats) -> Floats:
        """(lanes,): how far the position lies below where the plan's own orders would have left it."""
        constants, weights = (values[:, state.step - 1] for values in self._ordered_so_far)
        planned = constants + (weights[:, : features.shape[1]] * features).sum(axis=1)
        shortfall = state.problem.position + planned - state.demand_since_plan.sum(axis=1) - state.position
        return np.where(np.abs(shortfall) > self._noise, shortfall, 0)

    @cached_property
    def _ordered_so_far(self) -> tuple[Floats, Floats]:
        return self.intercepts.sum(axis=2).cumsum(axis=1), self.weights.sum(axis=2).cumsum(axis=1)

    @cached_property
    def _noise(self) -> Floats:
        return np.asarray(
            1e-7 * (np.abs(self.demand_set.centre).max(axis=1) + self.demand_set.rise.max(axis=1))
        )

    def _count_strays(self, state: State, z: Floats) -> None:
        if z.shape[1]:
            inside = self.demand_set.window(0, z.shape[1]).contains(state.demand_since_plan)
            state.problem.count(OUTSIDE_SET, ~inside)

    def shares(self) -> Floats:
        """(periods, sources, periods): the first lane's orders per unit of each period's surprise."""
        if self.lifting is not None:
            raise ValueError("a piecewise rule has no single share per period")
        return ratio(self.weights[0], self.demand_set.rise[0])

    @property
    def nonzeros(self) -> int:
        """Constants and coefficients that are not zero, with the rule written in demand itself."""
        noise, constants = self._noise[0], self.intercepts[0]
        if self.lifting is None:
            constants = constants - self.shares() @ self.demand_set.centre[0]
        return int((np.abs(constants) > noise).sum() + (np.abs(self.weights[0]) > noise).sum())


def _made_up(orders: Floats, shortfall: Floats, state: State) -> Floats:
    """A shortfall is bought from the cheapest source that can supply it. An excess comes off the dearest."""
    if not shortfall.any():
        return orders
    problem, step, lane = state.problem, state.step, np.arange(len(shortfall))
    terms, orders = problem.terms, np.broadcast_to(orders, state.capacity.shape).copy()
    arrives = problem.ending.goes_on | (step + np.array(problem.system.lead_times) < problem.periods)
    # It is not worth a setup of its own, nor a dearer source that the plan does without.
    prices = terms.unit_cost[:, step]
    is_free_to_use = (terms.setup_cost[:, step] == 0) & (prices == prices.min(axis=1, keepdims=True))
    is_open = arrives & (is_free_to_use | (orders > 1e-6 * np.abs(shortfall)[:, None]))
    room = np.where(is_open, np.maximum(state.capacity - orders, 0), 0)
    spare = np.maximum(orders - terms.floor[:, step], 0)
    by_price = np.argsort(np.broadcast_to(prices, orders.shape), axis=1, kind="stable")
    for source in np.where(shortfall[:, None] > 0, by_price, by_price[:, ::-1]).T:
        change = shortfall.clip(-spare[lane, source], room[lane, source])
        orders[lane, source] += change
        shortfall = shortfall - change
    return orders
