"""How long a supplier's order should last, and up to which levels its items are then ordered.

With one order cost for all items, each order takes them all back to their levels, so the stock renews itself.
It pays to wait while the coming period costs less than the average one of a cycle, order cost included. For
one item that is the optimal (s, S) of Zheng and Federgruen, "Finding Optimal (s, S) Policies Is About as
Simple as Evaluating a Single Policy". The levels and that average are improved in turn, on sampled demand.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simengine.arrays import Flags, Floats, Ints, ratio, sums_until
from simengine.model.demand import planning_stream
from simengine.model.suppliers import Suppliers
from simengine.sharing.columns import Columns
from simengine.sharing.curves import Curve

Draws = Floats
"""(items or suppliers, paths, steps)"""
_MOST_STEPS, _LONGEST_CYCLE = 24, 400
# A cycle is followed for this many times its usual length.
_REACH = 2.5
_ROUNDS = 4
_FEW_UNITS = 10
_ITEM_PATHS, _FEWEST_PATHS, _MOST_PATHS = 20_000, 32, 400
# The overshoot of a normal random walk, in sds (Siegmund, "Corrected Diffusion Approximations in Certain
# Random Walk Problems").
_OVERSHOOT = 0.583


@dataclass(frozen=True)
class Outlook(Columns):
    """Of the items that have a supplier, with those of one supplier side by side. Time is in reviews."""

    supplier: Ints
    cost: Curve
    """Of one review's periods."""
    lost_before: Curve
    """What a cycle costs once more, in sales that are lost before its order arrives."""
    means: Floats
    variances: Floats
    """(items, reviews): the demand that each later review adds to what the position must cover."""
    price: Floats
    holding_cost: Floats
    setup_cost: Floats
    is_whole: Flags
    cost_if_empty: Floats
    """Of a review's sales, where they would be lost; otherwise 0."""


@dataclass(frozen=True)
class Cycle:
    """Arrays are by item, but for `order_cost`."""

    single_level: Floats
    """The best position if an order could follow at the next review, for nothing."""
    level: Floats
    """The best position for an order that keeps no minimum value or capacity."""
    average_cost: Floats
    """Per review."""
    order_cost: Floats
    """For each supplier, per review."""
    cost: Curve
    """Until the next order, when those limits are kept."""
    demand: Floats
    """Until then."""
    is_long: Flags
    """That cost is not simply the coming review's."""
    surplus_cost: Floats
    """Per square unit that is left beyond the level by then."""
    period_cost: Curve
    cost_if_empty: Floats
    """As in the outlook."""


def best_cycle(outlook: Outlook, suppliers: Suppliers) -> Cycle:
    return _Renewal(outlook, suppliers).solved()


class _Renewal:
    def __init__(self, outlook: Outlook, suppliers: Suppliers) -> None:
        self.outlook, self.suppliers, self.of_item = outlook, suppliers, outlook.supplier
        self.rate = outlook.means.mean(axis=1)
        holding = outlook.holding_cost * self.rate
        self.order_cost = self._with_setups(holding)
        self.usual = np.sqrt(2 * ratio(self.order_cost, self._total(holding))).clip(1, _LONGEST_CYCLE)
        self.shortest = ratio(suppliers.minimum_value, self._total(outlook.price * self.rate))
        self.longest = ratio(suppliers.capacity, self._total(self.rate), np.inf).clip(1, _LONGEST_CYCLE)
        reach = _REACH * np.maximum(self.usual, self.shortest.clip(max=_LONGEST_CYCLE))
        reach = np.where((self.order_cost > 0) | (self.shortest > 1), reach + 2, 1)
        self.stride = np.ceil(reach / _MOST_STEPS)
        self.steps = np.arange(int(np.ceil(reach / self.stride).max()))
        self.paths = int(np.clip(_ITEM_PATHS // len(self.rate), _FEWEST_PATHS, _MOST_PATHS))

    def _total(self, values: Floats) -> Floats:
        """Over each supplier's items."""
        totals = np.zeros((len(self.suppliers.names), *values.shape[1:]))
        present, starts = np.unique(self.of_item, return_index=True)
        totals[present] = np.add.reduceat(values, starts)
        return totals

    def _with_setups(self, holding: Floats) -> Floats:
        """An item's own setup is part of every order, unless its own cycle is the longer one."""
        shared, setups = self.suppliers.order_cost, self.outlook.setup_cost
        is_in_each = np.ones(len(setups), dtype=bool)
        for _ in range(_ROUNDS):
            cycle = ratio(shared + self._total(setups * is_in_each), self._total(holding * is_in_each))
            is_in_each = setups <= cycle[self.of_item] * holding
        return np.where(shared > 0, shared + self._total(setups * is_in_each), 0)

    def solved(self) -> Cycle:
        outlook, of_item = self.outlook, self.of_item
        waits = self._lasting(np.where(self.order_cost > 0, 0.7 * self.usual + 0.3, 1))
        for _ in range(_ROUNDS if self.order_cost.any() else 1):
            level = self._cost(waits).cheapest(outlook.is_whole)
            costs = outlook.cost.at(level[:, None, None] - self.draws)
            waits = self._best_waits(self._total(costs), waits)
        length = waits.sum(axis=2).mean(axis=1)
        average = (costs * waits[of_item]).sum(axis=2).mean(axis=1) / length[of_item]

        kept = np.minimum(np.maximum(length, self.shortest), self.longest)
        cost = self._cost(np.where((kept == length)[:, None, None], waits, self._lasting(kept)))
        single = replace(outlook.cost, values=outlook.cost.values + outlook.lost_before.values)
        single_level = single.cheapest(outlook.is_whole)
        # A coarser grid must not move the level of an item that waits for nothing.
        is_moved = ((length > 1) | self.shortfalls.any(axis=1))[of_item]
        level = np.where(is_moved, np.maximum(level, single_level), single_level)
        return Cycle(
            single_level=single_level,
            level=level,
            average_cost=average,
            order_cost=self.order_cost / length,
            cost=cost,
            demand=self.rate * kept[of_item],
            is_long=is_moved | (kept > 1)[of_item],
            surplus_cost=ratio(outlook.holding_cost, 2 * self.rate),
            period_cost=outlook.cost,
            cost_if_empty=outlook.cost_if_empty,
        )

    def _lasting(self, reviews: Floats) -> Draws:
        """The reviews that each step has in a cycle of a fixed length."""
        waits = (reviews[:, None] - self.stride[:, None] * self.steps).clip(0, self.stride[:, None])
        return np.broadcast_to(waits[:, None], (len(waits), self.paths, len(self.steps)))

    def _cost(self, waits: Draws) -> Curve:
        outlook, items = self.outlook, len(self.rate)
        weights = (waits / self.paths).reshape(len(waits), -1)[self.of_item]
        cost = outlook.cost.after(self.draws.reshape(items, -1), weights, outlook.is_whole)
        return replace(cost, values=cost.values + outlook.lost_before.at(cost.positions))

    def _best_waits(self, costs: Draws, waits: Draws) -> Draws:
        """Wait until a period costs more than the average, which that then lowers."""
        highest = np.full(costs.shape, -np.inf)
        highest[..., 1:] = np.maximum.accumulate(costs[..., 1:], axis=2)
        for _ in range(_ROUNDS):
            total = self.order_cost + (costs * waits).sum(axis=2).mean(axis=1)
            average = total / waits.sum(axis=2).mean(axis=1)
            waits = self.stride[:, None, None] * (highest <= average[:, None, None])
        return np.where((self.order_cost > 0)[:, None, None], waits, self._lasting(np.ones(len(waits))))

    @cached_property
    def draws(self) -> Draws:
        """The demand from an order until the middle of each step, with its exact mean and variance."""
        outlook, stride = self.outlook, self.stride[self.of_item, None]
        times = stride * self.steps + (stride - 1) / 2
        mean, variance = _until(outlook.means, times), _until(outlook.variances, times)
        more, spread = (np.diff(each, axis=1, prepend=0)[:, None] for each in (mean, variance))
        sample = _sampled(more, spread, outlook.is_whole, self.paths).cumsum(axis=2)
        scores = ratio(sample - sample.mean(axis=1, keepdims=True), sample.std(axis=1, keepdims=True))
        # The stock against a shortfall is kept where it is cheap to hold and soon sold.
        weight = ratio(self.rate, outlook.holding_cost)
        shortfalls = ratio(weight, self._total(weight)[self.of_item])[:, None] * self.shortfalls[self.of_item]
        draws = mean[:, None] + np.sqrt(variance)[:, None] * scores
        return np.where(outlook.is_whole[:, None, None], draws.round(), draws) + shortfalls[..., None]

    @cached_property
    def shortfalls(self) -> Floats:
        """(suppliers, paths): by how much the capacity leaves an order short. That is a queue's length."""
        sd = np.sqrt(self._total(self.outlook.variances.mean(axis=1)))
        spare = np.maximum(self.suppliers.capacity - self._total(self.rate), 0.1 * sd)
        usual = ratio(sd**2, 2 * spare)
        rarity = -np.log((np.arange(self.paths) + 0.5) / self.paths)
        return np.asarray(np.maximum(usual[:, None] * rarity - _OVERSHOOT * sd[:, None], 0))


def _sampled(mean: Floats, variance: Floats, is_whole: Flags, paths: int) -> Draws:
    """From (items, 1, steps): gamma demand, or for a few whole units a Poisson's with a gamma rate."""
    random, is_counted = planning_stream(), is_whole[:, None, None] & (mean < _FEW_UNITS)
    variance = np.maximum(np.where(is_counted, variance - mean, variance), 1e-6 * mean**2)
    size = (len(mean), paths, mean.shape[2])
    rate = random.gamma(ratio(mean**2, variance), ratio(variance, mean), size)
    return np.where(is_counted, random.poisson(rate * is_counted), rate)


def _until(per_review: Floats, times: Floats) -> Floats:
    """(items, steps): totals up to some times. Beyond the forecast, its average goes on."""
    reviews = per_review.shape[1]
    known = sums_until(per_review, times)
    return np.asarray(known + np.maximum(times - reviews, 0) * per_review.mean(axis=1, keepdims=True))
