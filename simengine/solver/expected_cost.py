"""The best plan that is committed in advance, when the demand distribution is known.

Each period's expected cost depends only on its expected closing stock and on the distribution of demand so
far, and is convex. So the plan is an LP in piecewise linear costs, exact for discrete demand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from simengine.arrays import Floats
from simengine.contract import Precision, Problem, Promise
from simengine.contract.rules import FixedOrders
from simengine.model.demand import Forecast
from simengine.model.distributions import DiscreteFamily, NormalFamily
from simengine.programs.backends import Highs
from simengine.programs.program import Linear, Program
from simengine.solver.committed import OrderBlock, Shape, expected_stock, ordering_cost
from simengine.solver.demand_sets import stock_margin
from simengine.solver.units import Units, largest_useful_order

_HANDLED = ("sources", "setups", "cumulative limits", "surcharges", "dependence")
_MOST_KNOTS = {Precision.QUICK: 40, Precision.FINE: 800}
_NORMAL_TAIL = 1e-6
_NEGLIGIBLE_MASS = 1e-14
# Shares of the solver's unit of quantity, and of the knots' range.
_SOLVER_NOISE, _SAME_KNOT = 1e-7, 1e-9


@dataclass(frozen=True)
class _Total:
    """Demand up to a period, less its mean."""

    knots: Floats
    """The stocks, in rising order, between which the expected cost is taken to be linear."""
    loss: Callable[[Floats], Floats]
    """The expected backlog at each stock."""


@dataclass(frozen=True)
class _StockCost:
    """One period's expected holding and backlog cost, by its expected closing stock."""

    demand: _Total
    holding: float
    shortage: float

    def at(self, stock: Floats) -> Floats:
        return self.holding * stock + (self.holding + self.shortage) * self.demand.loss(stock)

    def pieces(self) -> tuple[Floats, Floats]:
        """Widths and slopes from the lowest knot up. Beyond the highest, every further unit is held."""
        widths = np.diff(self.demand.knots)
        slopes = np.diff(self.at(self.demand.knots)) / widths
        return np.append(widths, np.inf), np.append(slopes, self.holding)


def expected_cost_plan(problem: Problem) -> FixedOrders:
    """The orders, all fixed now, of least expected cost under the forecast's own distribution."""
    exact = problem.note_approximations(_HANDLED, rounds_to_lots=True)
    if problem.forecast.paths is not None:
        problem.notes.add(f"plans for a sample of {len(problem.forecast.paths):,} paths")
    lanes, which = problem.distinct()
    orders, costs = zip(*map(_best_plan, lanes), strict=True)
    promise = Promise(expected_cost=costs[0]) if exact and len(lanes) == 1 else None
    return FixedOrders(np.array(orders)[which], promise).in_lots(problem)


def _best_plan(problem: Problem) -> tuple[Floats, float]:
    """One lane's orders as (periods, sources), and their expected cost."""
    terms, mean = problem.terms, problem.forecast.mean[0]
    totals = _totals(problem.forecast, _MOST_KNOTS[problem.ending.precision])
    stock_costs = list(map(_StockCost, totals, terms.holding_cost[0], terms.shortage_cost[0]))
    units, program = Units.of(problem, mean, problem.forecast.sd), Program()
    block = OrderBlock(program, Shape.of(problem))
    objective = _charge_stock(program, block.stock, stock_costs, units)
    if terms.setup_cost.any():
        most_demand = np.abs(mean).sum() + max(total.knots[-1] for total in totals)
        objective += _charge_setups(program, block.orders, problem, most_demand, units)

    backend = Highs(program)
    ordering_costs = block.set_data(backend, problem, mean, units, stock_margin(problem))
    solution = backend.minimise(ordering_costs + program.costs(objective) / units.price)
    orders = block.quantities(solution.values, units)
    orders = np.where(orders > _SOLVER_NOISE * units.quantity, orders, 0)

    stock = expected_stock(problem, orders)
    stock_cost = sum(cost.at(stock[[period]]).item() for period, cost in enumerate(stock_costs))
    return orders, ordering_cost(problem, orders) + stock_cost


def _charge_stock(program: Program, stock: Linear, costs: list[_StockCost], units: Units) -> Linear:
    """Each period's stock climbs from its lowest knot through pieces of rising slope, or lies below it."""
    periods = len(costs)
    widths, slopes = zip(*(cost.pieces() for cost in costs), strict=True)
    period_of_piece = np.repeat(np.arange(periods), [len(pieces) for pieces in widths])
    climbed = program.variables(len(period_of_piece), 0, np.concatenate(widths) / units.quantity)
    below = program.variables(periods)
    lowest = np.array([cost.demand.knots[0] for cost in costs]) / units.quantity
    program.equal(stock - climbed.summed(period_of_piece, periods) + below, lowest)
    shortage = np.array([cost.shortage for cost in costs])
    return (climbed * np.concatenate(slopes)).sum() + (below * shortage).sum()


def _charge_setups(
    program: Program, orders: Linear, problem: Problem, most_demand: float, units: Units
) -> Linear:
    setup_costs: Floats = problem.terms.setup_cost[0].ravel()
    is_placed = program.variables(len(setup_costs), 0, 1, integer=True)
    largest = largest_useful_order(problem, most_demand)
    program.require(orders - is_placed * (largest / units.quantity), upper=0)
    return (is_placed * (setup_costs / units.quantity)).sum()


def _totals(forecast: Forecast, most_knots: int) -> list[_Total]:
    if forecast.paths is not None:
        return _sampled_totals(forecast.paths, forecast.mean[0], most_knots)
    if isinstance(forecast.family, NormalFamily):
        return _normal_totals(forecast.sd[0], most_knots)
    return _convolved_totals(forecast, most_knots)


def _sampled_totals(paths: Floats, mean: Floats, most_knots: int) -> list[_Total]:
    probabilities = np.full(len(paths), 1 / len(paths))
    surprises = np.cumsum(paths, axis=1) - np.cumsum(mean)
    return [_discrete(np.sort(values), probabilities, most_knots) for values in surprises.T]


def _normal_totals(sd: Floats, most_knots: int) -> list[_Total]:
    scores = special.ndtri(np.linspace(_NORMAL_TAIL, 1 - _NORMAL_TAIL, most_knots))
    return [
        _Total(np.unique(spread * scores), partial(NormalFamily().loss, np.zeros(1), np.array([spread])))
        for spread in np.sqrt(np.cumsum(sd**2))
    ]


def _convolved_totals(forecast: Forecast, most_knots: int) -> list[_Total]:
    """Put each period's demand on one grid, and add the periods up as independent."""
    family = forecast.family
    low, high = family.span(forecast.mean, forecast.sd)
    lowest, highest = min(low.min(), 0), high.max()
    finest = (highest - lowest) / (2 * most_knots) or 1.0
    step = max(family.lattice, finest)
    first_point, last_point = int(np.floor(lowest / step)), int(highest / step) + 1
    points = last_point - first_point + 1
    masses = family.masses(forecast.mean, forecast.sd, np.array([step]), first_point, points)[0]

    totals = []
    # `so_far` holds the probabilities of total demand, on the grid from the point `start` up.
    so_far, start = np.ones(1), 0
    for period_masses, mean_so_far in zip(masses, np.cumsum(forecast.mean[0]), strict=True):
        so_far, start = np.convolve(so_far, period_masses), start + first_point
        likely = np.flatnonzero(so_far > _NEGLIGIBLE_MASS)
        totals.append(_discrete(step * (start + likely) - mean_so_far, so_far[likely], most_knots))
        so_far, start = so_far[likely[0] : likely[-1] + 1], start + likely[0]
    return totals


def _discrete(values: Floats, probabilities: Floats, most_knots: int) -> _Total:
    """`values` are in rising order. If they are too many, the knots are evenly spaced quantiles."""
    knots = values
    if len(values) > most_knots:
        quantiles = np.searchsorted(np.cumsum(probabilities), np.linspace(0, 1, most_knots))
        knots = values[np.minimum(quantiles, len(values) - 1)]
    is_new = np.append(True, np.diff(knots) > _SAME_KNOT * np.ptp(knots))
    family, unused_moment = DiscreteFamily(values[None], probabilities), np.zeros((1, 1))
    return _Total(knots[is_new], lambda stock: family.loss(unused_moment, unused_moment, stock).ravel())
