"""The least that each path could have cost, had its demand, lead times and outages been known."""

from dataclasses import dataclass, replace

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.contract import Problem
from simengine.model.demand import Forecast
from simengine.model.terms import Terms
from simengine.model.trial import Trial
from simengine.programs.backends import Highs, UnboundedError
from simengine.programs.program import Program
from simengine.solver.bounds.lot_sizing import LotCosts, optimal_lots
from simengine.solver.committed import OrderBlock, Shape
from simengine.solver.units import Units, largest_useful_order


@dataclass(frozen=True)
class Hindsight:
    cost: Floats
    """(lanes,); -inf where buying without end would pay."""
    relaxed: tuple[str, ...]
    """What was left out. If anything was, `cost` is a lower bound on the optimum."""


def hindsight(trial: Trial, operating: bool, lengths: Ints | None = None) -> Hindsight:
    """Total cost, or with `operating` the cost net of list price. Periods from `lengths` on are free."""
    lanes, periods = trial.demand.shape
    terms = trial.terms.window(0, periods)
    if operating:
        terms = replace(terms, unit_cost=terms.unit_cost - terms.unit_cost[..., :1])
    if lengths is not None and (lengths < periods).any():
        counted = np.arange(periods) < lengths[:, None]
        stock = {
            key: getattr(terms, key) * counted for key in ("holding_cost", "shortage_cost", "waste_cost")
        }
        stock |= {
            key: np.where(counted, getattr(terms, key), sign * np.inf)
            for key, sign in (("minimum", -1), ("maximum", 1))
        }
        stock |= {key: getattr(terms, key) * counted[..., None] for key in ("unit_cost", "setup_cost")}
        terms = replace(terms, **stock)
    trial = replace(trial, terms=terms)
    cost, simple = np.empty(lanes), is_lot_sizing(trial)
    if simple.any():
        cost[simple] = _uncapacitated(trial.select(np.flatnonzero(simple)))
    model = None
    for lane in np.flatnonzero(~simple):
        one = trial.select(np.array([lane]))
        if model is None or any(delays is not None for delays in trial.luck.delays):
            model = _PathLP(one, Shape.of(_problem(replace(one, terms=terms))))
        cost[lane] = model.solve(one)
    value = terms.system.stock.terminal_value
    return Hindsight(
        cost - value * (trial.opening_pipeline[:, periods:].sum(axis=1)), _relaxed(trial, not simple.all())
    )


def _relaxed(trial: Trial, by_lp: bool) -> tuple[str, ...]:
    terms, system = trial.terms, trial.terms.system
    features = {
        "minimum orders and packs": terms.minimum_order.any() or terms.pack_size.any(),
        "whole units": system.whole_units
        and ((trial.demand % 1).any() or (terms.capacity[np.isfinite(terms.capacity)] % 1).any()),
        "the contract": system.commitment,
        "shelf life": system.stock.shelf_life,
        "setups": by_lp and terms.setup_cost.any(),
        "surcharges on stock": system.stock.holding_surcharges or system.stock.shortage_surcharges,
        "first-come service": system.stock.lost_sales and (np.diff(terms.shortage_cost) > 0).any(),
    }
    return tuple(name for name, present in features.items() if present)


def is_lot_sizing(trial: Trial) -> Flags:
    """The lanes that are plain lot-sizing problems once the lead time has passed."""
    terms, system = trial.terms, trial.terms.system
    stock, lead_time = system.stock, system.lead_times[0]
    lost_is_simple = (
        not terms.setup_cost.any()
        and not np.ptp(terms.unit_cost, axis=1).any()
        and (np.diff(terms.shortage_cost) <= 0).all()
    )
    limited = (
        ((terms.capacity > 0) & np.isfinite(terms.capacity)).any()
        or terms.floor.any()
        or terms.has_cumulative_limits
    )
    random = any(draws is not None for draws in trial.luck.delays + trial.luck.outages)
    bounded = bool(
        np.isfinite(terms.minimum[:, :-1]).any()
        or np.isfinite(terms.maximum).any()
        or (terms.minimum[:, -1] > 0).any()
    )
    bounded = bounded or bool(
        np.isfinite(terms.minimum).any()
        and not ((terms.minimum[:, -1] == 0).all() and terms.capacity[:, : terms.periods - lead_time].any())
    )
    others = terms.sources > 1 or system.sources[0].surcharges or stock.shelf_life or stock.terminal_value
    if (
        limited
        or random
        or bounded
        or others
        or lead_time >= terms.periods
        or (stock.lost_sales and not lost_is_simple)
    ):
        return np.zeros(len(trial.demand), dtype=bool)
    return np.asarray(
        (trial.demand >= 0).all(axis=1) & ~trial.opening_pipeline[:, lead_time + 1 :].any(axis=1)
    )


def _uncapacitated(trial: Trial) -> Floats:
    terms, demand = trial.terms, trial.demand
    lead_time, lost = terms.system.lead_times[0], terms.system.stock.lost_sales
    arrivals = np.pad(trial.opening_pipeline, ((0, 0), (0, lead_time + 1)))
    stock, cost = np.zeros(len(demand)) + trial.opening_stock, np.zeros(len(demand))
    for period in range(lead_time):
        stock = stock + arrivals[:, period] - demand[:, period]
        cost += np.maximum(terms.holding_cost[:, period] * stock, -terms.shortage_cost[:, period] * stock)
        stock = np.maximum(stock, 0) if lost else stock
    # What is in hand is used first; orders serve the rest.
    left = (stock + arrivals[:, lead_time])[:, None] - np.cumsum(demand[:, lead_time:], axis=1)
    net = np.diff(np.maximum(-left, 0), axis=1, prepend=0)
    later, placed = terms.window(lead_time, terms.periods), terms.window(0, terms.periods - lead_time)
    cost += (later.holding_cost * np.maximum(left, 0)).sum(axis=1)
    costs = lot_costs(placed, later)
    if costs.setup_cost.any():
        return np.asarray(cost + optimal_lots(net, costs)[0])
    return np.asarray(cost + (costs.cheapest_units(backlog=not lost) * net).sum(axis=1))


def lot_costs(placed: Terms, arriving: Terms) -> LotCosts:
    """`placed` and `arriving` are the same periods but for the lead time."""
    price = np.where(placed.capacity[..., 0] > 0, placed.unit_cost[..., 0], np.inf)
    unserved = np.inf if (arriving.minimum[:, -1] == 0).all() else 0.0
    return LotCosts(price, placed.setup_cost[..., 0], arriving.holding_cost, arriving.shortage_cost, unserved)


def _problem(trial: Trial) -> Problem:
    forecast = Forecast(trial.demand, 0 * trial.demand)
    return Problem.of(trial.terms, forecast, trial.opening_stock, trial.opening_pipeline)


class _PathLP:
    """One path as an LP. Stock limits hold as far as they can; a setup is spread over the largest order."""

    def __init__(self, trial: Trial, shape: Shape) -> None:
        system = trial.terms.system
        drawn = zip(trial.luck.delays, system.lead_times, strict=True)
        self.delays = np.column_stack(
            [np.full(shape.periods, planned) if d is None else d[0] for d, planned in drawn]
        )
        program = Program()
        self.block = OrderBlock(program, shape, self.delays, losses=True)
        self.held = program.variables(shape.periods)
        self.short = program.variables(shape.periods, 0, 0 if system.stock.lost_sales else np.inf)
        program.equal(self.block.stock - self.held + self.short)
        self.backend = Highs(program)

    def solve(self, trial: Trial) -> float:
        terms, stock, demand = trial.terms, trial.terms.system.stock, trial.demand[0]
        up = np.column_stack(
            [np.ones(len(demand)) if down is None else ~down[0] for down in trial.luck.outages]
        )
        capacity = np.where(up, terms.capacity[0], 0)
        if not up.all():
            # An outage can put a cumulative minimum out of reach, and the engine then lets it go.
            terms = replace(
                terms,
                floor=np.minimum(terms.floor, capacity),
                cumulative_minimum=0 * terms.cumulative_minimum,
            )
        problem = _problem(replace(trial, terms=terms))
        units, block, backend = Units.of(problem, demand), self.block, self.backend
        costs = block.set_data(backend, problem, demand, units, np.zeros(1))
        backend.bound_columns(
            block.orders.columns, terms.floor[0].ravel() / units.quantity, capacity.ravel() / units.quantity
        )
        largest = largest_useful_order(problem, np.maximum(demand, 0).sum())
        if largest > 0 and not stock.terminal_value and (terms.unit_cost >= 0).all():
            costs[block.orders.columns] += (
                terms.setup_cost[0] / np.where(capacity > 0, np.minimum(capacity, largest), 1)
            ).ravel() / units.price
        value = stock.terminal_value
        backend.bound_columns(
            block.lost.columns, 0, np.maximum(demand, 0) / units.quantity * stock.lost_sales
        )
        backend.bound_columns(block.discarded.columns, 0, np.inf if stock.shelf_life else 0)
        costs[self.held.columns] = terms.holding_cost[0] / units.price
        costs[self.short.columns] = terms.shortage_cost[0] / units.price
        costs[block.lost.columns] = (terms.shortage_cost[0] - value) / units.price
        costs[block.discarded.columns] = (terms.waste_cost[0] + value) / units.price
        backend.forget()
        try:
            solution = backend.minimise(costs)
        except UnboundedError:
            return -np.inf
        penalty = costs[block.breach.columns] @ solution.values[block.breach.columns]
        opening = problem.stock[0] + problem.arrivals.sum() - demand.sum()
        return float((solution.objective - penalty) * units.cost - value * opening)
