"""The orders of a plan that is fixed in advance, as a block of a program."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, Ints, in_units
from simengine.contract import Problem
from simengine.model.terms import surcharge
from simengine.programs.backends import Backend
from simengine.programs.program import Program
from simengine.solver.units import Units, useful_capacity

_BREACH_PENALTY = 300.0


@dataclass(frozen=True)
class Shape:
    """What fixes the block's matrix."""

    periods: int
    lead_times: tuple[int, ...]
    surcharges: tuple[tuple[tuple[float, ...], ...], ...]
    cumulative_limits: bool
    stock_limits: bool

    @staticmethod
    def of(problem: Problem) -> "Shape":
        terms, system = problem.terms, problem.system
        surcharges = tuple(tuple(map(tuple, source.surcharges)) for source in system.sources)
        limits = terms.has_cumulative_limits, terms.has_stock_limits
        return Shape(problem.periods, tuple(system.lead_times), surcharges, *limits)


class OrderBlock:
    """Orders within the sources' limits, and the closing stock that they leave for one demand path."""

    def __init__(
        self, program: Program, shape: Shape, delays: Ints | None = None, losses: bool = False
    ) -> None:
        """`delays` (periods, sources) replaces the lead times. `losses` adds lost sales and waste."""
        self.shape, self._program = shape, program
        periods, sources = shape.periods, len(shape.lead_times)
        self.orders = program.variables(periods * sources)
        self.stock = program.free(periods)
        arrival = (np.arange(periods)[:, None] + (shape.lead_times if delays is None else delays)).ravel()
        in_time = arrival < periods
        delivered = self.orders[in_time].summed(arrival[in_time], periods)
        self.lost = program.variables(periods if losses else 0)
        self.discarded = program.variables(periods if losses else 0)
        if losses:
            delivered += self.lost - self.discarded
        self._balance = program.equal(self.stock - self.stock.previous() - delivered)
        by_source = [self.orders[place::sources] for place in range(sources)]
        if shape.cumulative_limits:
            self._totals = np.stack([program.accumulated(orders).columns for orders in by_source], axis=1)
        self._tiers = []
        for orders, steps in zip(by_source, shape.surcharges, strict=True):
            for threshold, extra in steps:
                beyond = program.variables(periods)
                self._tiers.append((beyond.columns, program.require(orders - beyond), threshold, extra))
        self.breach = program.variables(2 * periods if shape.stock_limits else 0)
        if shape.stock_limits:
            self._at_least = program.require(self.stock + self.breach[:periods])
            self._at_most = program.require(self.stock - self.breach[periods:])

    def set_data(
        self, backend: Backend, problem: Problem, demand: Floats, units: Units, margin: Floats
    ) -> Floats:
        """Load one lane; return the costs of ordering, and of coming within `margin` of a stock limit."""
        terms = problem.terms

        def quantity(values: Floats) -> Floats:
            return in_units(values, units.quantity)

        inflow = problem.arrivals[0] - demand
        inflow[0] += problem.stock[0]
        backend.bound_rows(self._balance, quantity(inflow), quantity(inflow))
        limits = quantity(terms.floor[0]).ravel(), quantity(useful_capacity(problem)).ravel()
        backend.bound_columns(self.orders.columns, *limits)
        costs = np.zeros(self._program.width)
        costs[self.orders.columns] = in_units(
            terms.unit_cost[0].ravel() - problem.terminal_value, units.price
        )
        if self.shape.cumulative_limits:
            least = np.where(terms.cumulative_minimum[0] > 0, terms.cumulative_minimum[0], -np.inf)
            backend.bound_columns(self._totals, quantity(least), quantity(terms.cumulative_maximum[0]))
        for columns, rows, threshold, extra in self._tiers:
            backend.bound_rows(rows, -np.inf, threshold / units.quantity)
            costs[columns] = extra / units.price
        if self.shape.stock_limits:
            backend.bound_rows(self._at_least, quantity(terms.minimum[0] + margin), np.inf)
            backend.bound_rows(self._at_most, -np.inf, quantity(terms.maximum[0] - margin))
            costs[self.breach.columns] = _BREACH_PENALTY
        return costs

    def quantities(self, values: Floats, units: Units) -> Floats:
        """(periods, sources)"""
        return values[self.orders.columns].reshape(self.shape.periods, -1) * units.quantity


def expected_stock(problem: Problem, orders: Floats) -> Floats:
    """Closing stock of the first lane at mean demand, for (periods, sources) orders, with backlog."""
    inflow = problem.arrivals[0] - problem.forecast.mean[0]
    for source, lead_time in enumerate(problem.system.lead_times):
        inflow[lead_time:] += orders[: max(problem.periods - lead_time, 0), source]
    return np.asarray(problem.stock[0] + np.cumsum(inflow))


def ordering_cost(problem: Problem, orders: Floats) -> float:
    """Purchases and setups, less the value of the expected closing position."""
    terms, sources = problem.terms, problem.system.sources
    cost = (terms.unit_cost[0] * orders + terms.setup_cost[0] * (orders > 0)).sum()
    cost += sum(
        np.sum(surcharge(orders[:, place], source.surcharges)) for place, source in enumerate(sources)
    )
    position = problem.position[0] + orders.sum() - problem.forecast.mean[0].sum()
    return float(cost - problem.terminal_value * position)
