"""Uncapacitated lot-sizing with backlog, for known demand. Arrays are (lanes, periods)."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, Ints, tail_sums

_NO_LOT = -1


@dataclass(frozen=True)
class LotCosts:
    """Prices and setups belong to the period in which an order arrives; an infinite price means none can."""

    unit_cost: Floats
    setup_cost: Floats
    holding_cost: Floats
    shortage_cost: Floats
    unserved_cost: float = np.inf
    """Per unit still backlogged after the last period."""

    def unit_matrix(self) -> Floats:
        """(supplying period, period served) for the first lane; a last row stands for never serving."""
        held, short = (np.append(0, np.cumsum(cost[0])) for cost in (self.holding_cost, self.shortage_cost))
        carried = np.maximum(held[:-1] - held[:, None], short[:, None] - short[:-1])
        return np.asarray(np.append(self.unit_cost[0], self.unserved_cost)[:, None] + carried)

    def cheapest_units(self, backlog: bool = True) -> Floats:
        """The least cost of serving a unit in each period, setups aside."""
        held = np.cumsum(self.holding_cost, axis=1) - self.holding_cost
        early = np.minimum.accumulate(self.unit_cost - held, axis=1) + held
        if not backlog:
            return np.minimum(early, self.shortage_cost)
        waiting = tail_sums(self.shortage_cost)
        later = np.flip(np.minimum.accumulate(np.flip(self.unit_cost - waiting, 1), axis=1), 1)
        return np.asarray(np.minimum(early, waiting + np.minimum(later, self.unserved_cost)))


def optimal_lots(demand: Floats, costs: LotCosts) -> tuple[Floats, Floats]:
    """The least cost and the arrivals that attain it. Demand must not be negative.

    Zangwill's recursion: each lot serves a run of periods around its own, those before it from backlog.
    """
    lanes, periods = demand.shape
    held, short, total = _running(costs.holding_cost), _running(costs.shortage_cost), _running(demand)
    held_demand, short_demand = _running(held[:, :-1] * demand), _running(short[:, :-1] * demand)
    # A lot after the last period stands for never serving.
    price = np.hstack([costs.unit_cost, np.full((len(costs.unit_cost), 1), costs.unserved_cost)])
    closed = np.isinf(price)
    setup = np.where(closed, np.inf, np.pad(costs.setup_cost, ((0, 0), (0, 1))))
    price = np.where(closed, 0, price)
    # best[j] serves the periods before j; opened[k] serves those before k and has paid for a lot in k.
    best, opened = np.zeros((2, lanes, periods + 1))
    run_start, supplier = np.zeros((2, lanes, periods + 1), dtype=np.int64)
    for period in range(periods + 1):
        now, after, so_far = [period], [period + 1], slice(period + 1)
        # A lot now clears the backlog since some earlier period.
        backlog = total[:, now] - total[:, so_far]
        late_cost = (price[:, now] + short[:, now]) * backlog - short_demand[:, now] + short_demand[:, so_far]
        by_start = best[:, so_far] + late_cost
        run_start[:, period] = by_start.argmin(axis=1)
        opened[:, period] = by_start.min(axis=1) + setup[:, period]
        if period == periods:
            break
        # Some lot so far lasts through this period.
        carried = total[:, after] - total[:, so_far]
        early_cost = (price[:, so_far] - held[:, so_far]) * carried
        by_lot = opened[:, so_far] + early_cost + held_demand[:, after] - held_demand[:, so_far]
        cheapest = by_lot.min(axis=1)
        needs_no_lot = (demand[:, period] == 0) & (best[:, period] <= cheapest)
        best[:, period + 1] = np.where(needs_no_lot, best[:, period], cheapest)
        supplier[:, period + 1] = np.where(needs_no_lot, _NO_LOT, by_lot.argmin(axis=1))

    served_until = np.where(opened[:, -1] < best[:, -1], run_start[:, -1], periods)
    return np.minimum(best[:, -1], opened[:, -1]), _lots(total, supplier, run_start, served_until)


def _running(values: Floats) -> Floats:
    """Entry t is the sum over the periods before t."""
    return np.hstack([np.zeros((len(values), 1)), np.cumsum(values, axis=1)])


def _lots(total: Floats, supplier: Ints, run_start: Ints, end: Ints) -> Floats:
    """Follow the recursion's choices back from `end`, one run of periods at a time."""
    lane = np.arange(len(total))
    arrivals = np.zeros_like(total[:, 1:])
    while end.any():
        lot = supplier[lane, end]
        is_idle = (lot == _NO_LOT) | (end == 0)
        start = np.where(is_idle, np.maximum(end - 1, 0), run_start[lane, lot])
        arrivals[lane, lot] += total[lane, end] - total[lane, start]
        end = start
    return arrivals
