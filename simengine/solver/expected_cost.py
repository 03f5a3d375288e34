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
from simengine.programs.program import Program
from simengine.solver.committed import OrderBlock, Shape, expected_stock, ordering_cost
from simengine.solver.demand_sets import stock_margin
from simengine.solver.units import Units, largest_useful_order

_MOST_KNOTS = {Precision.QUICK: 40, Precision.FINE: 800}


@dataclass(frozen=True)
class _Total:
    """Demand up to a period, less its mean."""

    knots: Floats
    loss: Callable[[Floats], Floats]


def expected_cost_plan(problem: Problem) -> FixedOrders:
    """The orders, all fixed now, of least expected cost under the forecast's own distribution."""
    exact = problem.note_approximations(
        ("sources", "setups", "cumulative limits", "surcharges", "dependence")
    )
    if problem.forecast.paths is not None:
        problem.notes.add(f"plans for a sample of {len(problem.forecast.paths):,} paths")
    lanes, which = problem.distinct()
    orders, costs = zip(*map(_best_plan, lanes), strict=True)
    promise = Promise(expected_cost=costs[0]) if exact and len(lanes) == 1 else None
    return FixedOrders(np.array(orders)[which], promise)


def _best_plan(problem: Problem) -> tuple[Floats, float]:
    terms, mean = problem.terms, problem.forecast.mean[0]
    holding, shortage = terms.holding_cost[0], terms.shortage_cost[0]
    totals = _totals(problem.forecast, _MOST_KNOTS[problem.ending.precision])
    units, program = Units.of(problem, mean, problem.forecast.sd), Program()
    block = OrderBlock(program, Shape.of(problem))

    def cost_at(period: int, stock: Floats) -> Floats:
        return np.asarray(holding[period] * stock + (holding + shortage)[period] * totals[period].loss(stock))

    # Stock climbs from its lowest knot through pieces of rising slope.
    widths = [np.append(np.diff(total.knots), np.inf) for total in totals]
    slopes = [
        np.append(np.diff(cost_at(t, total.knots)) / np.diff(total.knots), holding[t])
        for t, total in enumerate(totals)
    ]
    owner = np.repeat(np.arange(problem.periods), [len(width) for width in widths])
    climb, below = (
        program.variables(len(owner), 0, np.concatenate(widths) / units.quantity),
        program.variables(problem.periods),
    )
    lowest = np.array([total.knots[0] for total in totals]) / units.quantity
    program.equal(block.stock - climb.summed(owner, problem.periods) + below, lowest)
    objective = (climb * np.concatenate(slopes)).sum() + (below * shortage).sum()
    setup_costs = terms.setup_cost[0].ravel()
    if setup_costs.any():
        setups = program.variables(len(setup_costs), 0, 1, integer=True)
        largest = largest_useful_order(problem, np.abs(mean).sum() + max(total.knots[-1] for total in totals))
        program.require(block.orders - setups * (largest / units.quantity), upper=0)
        objective += (setups * (setup_costs / units.quantity)).sum()
    backend = Highs(program)
    costs = (
        block.set_data(backend, problem, mean, units, stock_margin(problem))
        + program.costs(objective) / units.price
    )
    orders = block.quantities(backend.minimise(costs).values, units)
    orders = np.where(orders > 1e-7 * units.quantity, orders, 0)
    stock = expected_stock(problem, orders)
    return orders, ordering_cost(problem, orders) + sum(
        float(cost_at(t, stock[[t]])[0]) for t in range(problem.periods)
    )


def _totals(forecast: Forecast, most_knots: int) -> list[_Total]:
    mean = np.cumsum(forecast.mean[0])
    if forecast.paths is not None:
        weights = np.full(len(forecast.paths), 1 / len(forecast.paths))
        sums = np.cumsum(forecast.paths, axis=1) - mean
        return [_discrete(np.sort(values), weights, most_knots) for values in sums.T]
    if isinstance(forecast.family, NormalFamily):
        scores = special.ndtri(np.linspace(1e-6, 1 - 1e-6, most_knots))
        spreads = np.sqrt(np.cumsum(forecast.sd[0] ** 2))
        return [
            _Total(np.unique(sd * scores), partial(NormalFamily().loss, np.zeros(1), np.array([sd])))
            for sd in spreads
        ]
    low, high = forecast.family.span(forecast.mean, forecast.sd)
    finest = (high.max() - min(low.min(), 0)) / (2 * most_knots) or 1.0
    step = forecast.family.lattice if forecast.family.lattice >= finest else finest
    first = int(np.floor(min(low.min(), 0) / step))
    masses = forecast.family.masses(
        forecast.mean, forecast.sd, np.array([step]), first, int(high.max() / step) + 2 - first
    )
    totals, total, start = [], np.ones(1), 0
    for period, mass in enumerate(masses[0]):
        total, start = np.convolve(total, mass), start + first
        likely = np.flatnonzero(total > 1e-14)
        total, start = total[likely[0] : likely[-1] + 1], start + likely[0]
        likely -= likely[0]
        totals.append(_discrete(step * (start + likely) - mean[period], total[likely], most_knots))
    return totals


def _discrete(values: Floats, probabilities: Floats, most_knots: int) -> _Total:
    family, nothing = DiscreteFamily(values[None], probabilities), np.zeros((1, 1))
    knots = values
    if len(values) > most_knots:
        quantiles = np.searchsorted(np.cumsum(probabilities), np.linspace(0, 1, most_knots))
        knots = values[np.minimum(quantiles, len(values) - 1)]
    knots = knots[np.append(True, np.diff(knots) > 1e-9 * np.ptp(knots))]
    return _Total(knots, lambda stock: family.loss(nothing, nothing, stock)[0, 0])
