"""Joint orders for two or three items with Poisson demand: ours in the simulator, and the optimum."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import stats

from simengine import Source, Stock, System
from simengine.contract import Policy
from simengine.model.demand import Forecast
from simengine.model.distributions import CountFamily
from simengine.model.suppliers import Suppliers
from simengine.model.trial import Luck, Trial
from simengine.runs.batch import terms_of
from simengine.sharing.cycles import Cycle
from simengine.sharing.desk import Desk, SharedTerms
from simengine.sharing.needs import Need
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import Part, run_together

_WARM_UP = 30


@dataclass(frozen=True)
class Case:
    means: tuple[float, ...]
    holding: tuple[float, ...]
    shortage: tuple[float, ...]
    prices: tuple[float, ...]
    order_cost: float = 0
    minimum_value: float = 0
    capacity: float = np.inf
    lead_time: int = 0
    lost_sales: bool = False
    """Only without a lead time, where the position is still the whole state."""
    setups: tuple[float, ...] | float = 0
    packs: tuple[int, ...] | int = 1
    positions: tuple[int, int] = (-12, 30)

    def each(self, values: tuple[float, ...] | float) -> np.ndarray:
        return np.zeros(len(self.means)) + values


class _SteadyDesk(Desk):
    """The forecast never changes, so every period would find the first one's cycle again."""

    def _cycle(self, period: int, needs: Sequence[Need], listed: np.ndarray, item: np.ndarray) -> Cycle:
        return super()._cycle(0, needs, listed, item)


def optimal_cost(case: Case) -> float:
    """Per period, by relative value iteration over the items' positions."""
    low, high = (0 if case.lost_sales else case.positions[0]), case.positions[1]
    levels, demands, items = np.arange(low, high + 1), np.arange(200), len(case.means)
    period_cost, moves = np.zeros((len(levels),) * items), []
    for item, mean in enumerate(case.means):
        left = levels[:, None] - demands
        cost = np.maximum(case.holding[item] * left, -case.shortage[item] * left)
        cost = cost @ stats.poisson.pmf(demands, mean * (case.lead_time + 1))
        period_cost += np.expand_dims(cost, [axis for axis in range(items) if axis != item])
        move = np.zeros((len(levels),) * 2)
        np.add.at(
            move, (levels[:, None] - low, np.maximum(left, low) - low), stats.poisson.pmf(demands, mean)
        )
        moves.append(move)
    orders = np.array(list(product(*(range(0, len(levels), int(pack)) for pack in case.each(case.packs)))))[
        1:
    ]
    orders = orders[(orders @ case.prices >= case.minimum_value) & (orders.sum(axis=1) <= case.capacity)]

    values, change = np.zeros(period_cost.shape), np.array([0, np.inf])
    while np.ptp(change) > 1e-4 * change.min():
        after = values
        for item, move in enumerate(moves):
            after = np.moveaxis(np.tensordot(move, after, (1, item)), 0, item)
        after = after + period_cost
        best = after.copy()
        for order in orders:
            start = best[tuple(slice(len(levels) - units) for units in order)]
            fixed = case.order_cost + case.each(case.setups) @ (order > 0)
            np.minimum(start, fixed + after[tuple(slice(units, None) for units in order)], out=start)
        change = best - values
        # Half a step, since order cycles would make whole ones oscillate.
        values = values + change / 2 - change.flat[0] / 2
    return float(change.mean())


def simulated_cost(case: Case, policy: Policy, copies: int = 60, periods: int = 230) -> tuple[float, float]:
    """Per period, with its standard error. Each copy of the items has a supplier of its own."""
    items = len(case.means)
    mean = np.tile(case.means, copies).astype(float)[:, None]
    system = System(
        stock=Stock(lost_sales=case.lost_sales), sources=(Source(lead_time=case.lead_time),), whole_units=True
    )
    figures = {"holding_cost": case.holding, "shortage_cost": case.shortage, "unit_cost": case.prices}
    figures |= {"setup_cost": case.setups, "pack_size": np.where(case.each(case.packs) > 1, case.packs, 0)}
    terms = terms_of(
        system, {key: np.tile(case.each(each), copies) for key, each in figures.items()}, periods + 40
    )

    def forecast(start: int, stop: int) -> Forecast:
        means = np.repeat(mean, stop - start, axis=1)
        return Forecast(means, np.sqrt(means), CountFamily(), nonnegative=True)

    demand = np.random.default_rng(0).poisson(mean, (len(mean), periods)).astype(float)
    stock, luck = (mean[:, 0] * (case.lead_time + 1)).round(), Luck.draw(system, periods, 0, [])
    trial = Trial(terms, demand, np.empty((1, 0)), stock, np.zeros((1, 0)), forecast, luck, is_history=True)
    shared = (np.full(copies, float(each)) for each in (case.order_cost, case.minimum_value, case.capacity))
    suppliers = Suppliers(tuple(map(str, range(copies))), *shared, np.repeat(np.arange(copies), items))
    desk = _SteadyDesk(SharedTerms(None, suppliers, np.full(len(mean), periods)), [np.arange(len(mean))])
    (ledger,) = run_together([Part(trial, policy, Schedule.rolling(system, Schedule()))], desk)
    costs = ledger.costs()["operating_cost"][:, _WARM_UP:].reshape(copies, items, -1).sum(axis=1).mean(axis=1)
    return float(costs.mean()), float(stats.sem(costs))
