"""Uncapacitated lot-sizing with backlog, for known demand. Arrays are (lanes, periods)."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, tail_sums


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

    def running(values: Floats) -> Floats:
        return np.hstack([np.zeros((len(values), 1)), np.cumsum(values, axis=1)])

    held, short, total = running(costs.holding_cost), running(costs.shortage_cost), running(demand)
    held_demand, short_demand = running(held[:, :-1] * demand), running(short[:, :-1] * demand)
    price = np.hstack([costs.unit_cost, np.full((len(costs.unit_cost), 1), costs.unserved_cost)])
    closed = np.isinf(price)
    setup = np.where(closed, np.inf, np.pad(costs.setup_cost, ((0, 0), (0, 1))))
    price = np.where(closed, 0, price)
    # best[j] serves the periods before j; opened[k] serves those before k and has paid for a lot in k.
    best, opened = np.zeros((2, lanes, periods + 1))
    run_start, supplier = np.zeros((2, lanes, periods + 1), dtype=np.int64)
    for k in range(periods + 1):
        upto = slice(k + 1)
        late = (
            (price[:, [k]] + short[:, [k]]) * (total[:, [k]] - total[:, upto])
            - short_demand[:, [k]]
            + short_demand[:, upto]
        )
        options = best[:, upto] + late
        run_start[:, k], opened[:, k] = options.argmin(axis=1), options.min(axis=1) + setup[:, k]
        if k < periods:
            early = (price[:, upto] - held[:, upto]) * (total[:, [k + 1]] - total[:, upto])
            options = opened[:, upto] + early + held_demand[:, [k + 1]] - held_demand[:, upto]
            idle = (demand[:, k] == 0) & (best[:, k] <= options.min(axis=1))
            best[:, k + 1] = np.where(idle, best[:, k], options.min(axis=1))
            supplier[:, k + 1] = np.where(idle, -1, options.argmin(axis=1))

    end = np.where(opened[:, -1] < best[:, -1], run_start[:, -1], periods)
    arrivals, lane = np.zeros((lanes, periods)), np.arange(lanes)
    while end.any():
        lot = supplier[lane, end]
        start = np.where((lot < 0) | (end == 0), np.maximum(end - 1, 0), run_start[lane, lot])
        arrivals[lane, lot] += total[lane, end] - total[lane, start]
        end = start
    return np.minimum(best[:, -1], opened[:, -1]), arrivals
