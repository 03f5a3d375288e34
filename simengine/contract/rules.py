"""The rules that plans return. They are small, picklable and cheap to evaluate on all lanes."""

from dataclasses import dataclass, replace

import numpy as np

from simengine.arrays import BySource, Floats, Ints, ratio
from simengine.contract.state import State
from simengine.contract.problem import Problem
from simengine.contract.promises import Contract, Promise, Targets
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
            points = np.where(levels > 0, np.maximum(points, 0), points)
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
        return orders


@dataclass(frozen=True)
class LinearRule:
    """Orders that are linear in the surprises seen so far, or with `lifting` piecewise linear.

    Beyond the demand set the rule carries on in a straight line; the engine then clips it to the limits.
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
        return np.asarray(self.intercepts[:, state.step] + (weights * features[:, None]).sum(axis=2))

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
        noise = 1e-7 * float(np.abs(self.demand_set.centre).max() + self.demand_set.rise.max())
        constants = self.intercepts[0]
        if self.lifting is None:
            constants = constants - self.shares() @ self.demand_set.centre[0]
        return int((np.abs(constants) > noise).sum() + (np.abs(self.weights[0]) > noise).sum())
