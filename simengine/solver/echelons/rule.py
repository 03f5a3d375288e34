"""The echelon base-stock rule, and its levels for a problem."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from simengine.arrays import Flags, Floats, Ints, ratio, sums_until
from simengine.contract import NetworkProblem, NetworkState, Targets
from simengine.model.distributions import NormalFamily
from simengine.solver.echelons.horizon import levels_over_horizon
from simengine.solver.echelons.ladder import EchelonLevels, holding_above, shortage_costs
from simengine.solver.echelons.myopic import myopic_levels

_HALVINGS = 20
# Stock limits are kept against demand that is this many sds from its mean.
_MARGIN = 2


@dataclass(frozen=True)
class EchelonOrderUpTo:
    """Raise each echelon's position to its level.

    Where a parent has too little, its children's levels fall until their last units are worth the same.
    """

    ladder: EchelonLevels
    reorder_points: Floats
    """(locations, periods)"""

    def targets(self, state: NetworkState) -> Targets:
        stranded, step = self._stranded(state), state.step
        return Targets(
            self.ladder.levels[:, step, None] + stranded, self.reorder_points[:, step, None] + stranded
        )

    def _has_rivals(self, problem: NetworkProblem) -> bool:
        """Some location's stock has several claims on it."""
        return not problem.network.is_chain or bool(self.ladder.kept.any())

    def _stranded(self, state: NetworkState) -> Floats:
        """A surplus at one location is no reason to buy less for the others."""
        problem, levels = state.problem, self.ladder.levels[:, state.step]
        if not self._has_rivals(problem):
            return np.zeros(state.stock.shape)
        flows, lot = (
            problem.flows(state.step),
            problem.each(lambda each: each.terms.smallest_order[:, state.step, 0]),
        )
        spare = np.maximum(levels - flows.demand_until(flows.covered), 0) + lot
        return flows.stranded(state.echelon_position, np.where(np.isfinite(levels), spare, np.inf))

    def _lost(self, state: NetworkState) -> Floats | float:
        """What the forecast says will be lost before an order is on the shelves needs no stock."""
        problem = state.problem
        if "lost sales" not in problem.features:
            return 0.0
        waits = problem.each(lambda each: not each.system.stock.lost_sales) * problem.mean.any(axis=1)
        is_lost = problem.network.echelon(waits)[:, None] == 0
        return np.asarray(is_lost * problem.flows(state.step).short_before(state.stock, state.due))

    def words(self, period: int, location: int) -> str:
        level, point = self.ladder.levels[location, period], self.reorder_points[location, period]
        if not np.isfinite(level):
            return "take all there is" if level > 0 else "no order"
        text = f"order up to an echelon position of {level:,.6g}"
        return f"{text} if at or below {point:,.6g}" if point < level else text

    def order(self, state: NetworkState) -> Floats:
        problem, network, step = state.problem, state.problem.network, state.step
        position = state.echelon_position - self._stranded(state) + self._lost(state)
        is_due = position <= self.reorder_points[:, step, None]
        orders = np.where(is_due, np.maximum(self.ladder.levels[:, step, None] - position, 0), 0)
        is_whole = problem.each(lambda each: each.system.whole_units)[:, None] > 0
        orders = np.where(is_whole, np.floor(orders + 0.5), orders)
        for tier in network.tiers[1:]:
            is_settled = (network.depth < network.depth[tier[0]]) & (problem.lead_times == 0)
            comes_at_once = np.where(is_settled[:, None], np.minimum(orders, state.capacity), 0)
            available = np.maximum(state.stock + comes_at_once, 0)
            wanted = np.zeros(orders.shape)
            wanted[tier] = np.minimum(np.minimum(orders, state.capacity), network.of_parent(available))[tier]
            if self._has_rivals(problem):
                wanted = self._balanced(state, position, wanted, available, is_whole)
            orders[tier] = wanted[tier]
        return orders

    def _balanced(
        self, state: NetworkState, position: Floats, wanted: Floats, available: Floats, is_whole: Flags
    ) -> Floats:
        """(locations, paths): the transfers at the price at which they come to what is available."""
        network, step = state.problem.network, state.step
        at_prices = self.ladder.rungs[:, step, None] - position[..., None]
        claims = np.concatenate([wanted[..., None], at_prices.clip(0, wanted[..., None])], axis=2)
        claims = np.pad(claims, ((0, 0), (0, 0), (0, 1)))
        kept = np.pad(np.pad(self.ladder.kept[:, step], ((0, 0), (1, 0)), "edge"), ((0, 0), (0, 1)))
        excess = network.of_children(claims) + kept[:, None] - available[..., None]
        # The last price is beyond all claims, so there is always one that fits.
        fits = np.maximum((excess <= 0).argmax(axis=2), 1)[..., None]
        over, under = (np.take_along_axis(excess, fits - back, axis=2)[..., 0] for back in (1, 0))
        share = network.of_parent(ratio(np.maximum(over, 0), over - under))
        fits = np.maximum(network.of_parent(fits.astype(float)), 1).astype(np.int64)
        more, less = (np.take_along_axis(claims, fits - back, axis=2)[..., 0] for back in (1, 0))
        given = more + share * (less - more)
        whole = np.floor(given + 1e-9)
        left = np.floor(network.of_children(given - whole) + 0.5)
        units = network.first_that_fit((given > whole).astype(float), given - whole, left)
        return np.asarray(np.where(is_whole, whole + units, given))


def echelon_rule(problem: NetworkProblem, reserve: float = 0.0, shift: float = 0.0) -> EchelonOrderUpTo:
    """The echelon levels of least expected cost, which for a chain with backlog are exact.

    `reserve` makes stock dearer below a depot, by that share of the depot's holding cost, so that more is
    kept back. `shift` moves the levels of the locations that buy, in sds of the demand that they cover.
    """
    solve = levels_over_horizon if problem.covers_horizon else myopic_levels
    ladder = problem.recall(lambda: solve(problem, reserve), ("echelon levels", reserve))
    spread = _spread(problem)[:, : ladder.levels.shape[1]]
    levels = ladder.levels + shift * spread * problem.network.buys_outside[:, None]
    if "stock limits" in problem.features:
        levels = _within_limits(problem, levels)
    if not problem.features & {"lots", "setups"}:
        return EchelonOrderUpTo(replace(ladder, levels=levels), levels)
    levels, points = _in_lots(problem, levels, spread, reserve)
    return EchelonOrderUpTo(replace(ladder, levels=levels), points)


def _spread(problem: NetworkProblem) -> Floats:
    """(locations, periods): the sd of each echelon's demand until an order has reached the customers."""
    return np.asarray(problem.echelon_sd * np.sqrt(problem.flows().covered)[:, None])


def _within_limits(problem: NetworkProblem, levels: Floats) -> Floats:
    """A location's closing stock is its level, less the demand until then and the levels of those below."""
    network, levels = problem.network, levels.copy()
    period, periods = np.arange(levels.shape[1]), problem.periods
    arrival = np.minimum(period + problem.lead_times[:, None], periods - 1)
    is_depot = (network.children > 0)[:, None]

    def until(values: Floats, stop: Ints) -> Floats:
        return sums_until(values, stop) - sums_until(values, period + 0 * stop)

    def position_for(limit: Floats, stop: Ints, side: int) -> Floats:
        demand = until(network.echelon(problem.mean), stop)
        margin = _MARGIN * np.sqrt(until(problem.echelon_sd**2, stop).clip(0))
        return np.asarray(np.take_along_axis(limit, arrival, axis=1) + np.maximum(demand + side * margin, 0))

    most = position_for(problem.each(lambda each: each.terms.maximum), arrival + ~is_depot, -1)
    least = position_for(
        problem.each(lambda each: each.terms.minimum), arrival + ~is_depot * problem.review_period, 1
    )
    for tier in reversed(network.tiers):
        below = network.of_children(np.where(np.isfinite(levels), levels, 0))
        levels[tier] = np.minimum(np.maximum(levels, least + below), most + below)[tier]
    return levels


def _in_lots(
    problem: NetworkProblem, levels: Floats, spread: Floats, reserve: float
) -> tuple[Floats, Floats]:
    """Levels and reorder points. A lot keeps the position in a range that has the level's risk on average.

    Chen, "Optimal Policies for Multi-Echelon Inventory Problems with Batch Ordering".
    """
    network, used = problem.network, slice(levels.shape[1])
    rate = np.maximum(network.echelon(problem.mean).mean(axis=1, keepdims=True), 0)
    weights = np.maximum(problem.mean.mean(axis=1, keepdims=True), 0)
    shortage = ratio(network.echelon(weights * shortage_costs(problem)), network.echelon(weights))[:, used]
    holding = problem.each(lambda each: each.terms.holding_cost)
    own_holding = np.maximum(holding - holding_above(problem, reserve), 0.1 * holding)[:, used]
    risk = ratio(own_holding, holding[:, used] + shortage, 0.05).clip(1e-4, 0.5)
    setup, smallest, pack = (
        problem.each(figure)[:, used, 0]
        for figure in (
            lambda p: p.terms.setup_cost,
            lambda p: p.terms.smallest_order,
            lambda p: p.terms.pack_size,
        )
    )
    economic = np.minimum(
        np.sqrt(2 * ratio(setup * rate, own_holding, np.inf)), rate * max(problem.periods, 100)
    )
    lot = np.maximum(smallest, np.where(setup > 0, economic, 0))
    points = levels - _slack(lot, spread, risk)
    is_lost = network.echelon(problem.each(lambda each: each.system.stock.lost_sales))[:, None] > 0
    # No backlog builds up there, so an empty echelon must be low enough.
    points = np.where(is_lost & (levels > 0), np.maximum(points, 0), points)
    # The position is about half a review's demand below the reorder point by the time that it is seen.
    undershoot = np.minimum(rate * problem.review_period, lot) / 4 * (lot > smallest)
    up_to = np.where(
        lot > smallest, points + lot - undershoot - pack / 2, levels - _slack(pack, spread, risk)
    )
    least = np.where(problem.each(lambda each: each.system.whole_units)[:, None] > 0, 1.0, 1e-3 * lot)
    points = points + undershoot
    return np.where(lot > 0, np.maximum(up_to, points + least), levels), np.where(lot > 0, points, levels)


def _slack(lot: Floats, spread: Floats, risk: Floats) -> Floats:
    """How far below the level a lot is ordered, for normal demand."""
    family, level = NormalFamily(), -special.ndtri(risk) * spread
    low, high = np.zeros(lot.shape), lot
    for _ in range(_HALVINGS):
        point = level - (low + high) / 2
        is_too_low = (
            family.loss(0 * lot, spread, point) - family.loss(0 * lot, spread, point + lot) > risk * lot
        )
        low, high = np.where(is_too_low, low, (low + high) / 2), np.where(is_too_low, (low + high) / 2, high)
    return low
