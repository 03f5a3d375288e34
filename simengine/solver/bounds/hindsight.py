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
        list_price = terms.unit_cost[..., :1]
        terms = replace(terms, unit_cost=terms.unit_cost - list_price)
    if lengths is not None and (lengths < periods).any():
        terms = _free_after(terms, lengths)
    if trial.is_unknown is not None:
        terms = _stock_free_in(terms, trial.is_unknown)
    trial = replace(trial, terms=terms)

    cost, is_simple = np.empty(lanes), is_lot_sizing(trial)
    if is_simple.any():
        cost[is_simple] = _by_lot_sizing(trial.select(np.flatnonzero(is_simple)))
    cost[~is_simple] = _by_lp(trial, np.flatnonzero(~is_simple))
    still_on_order = trial.opening_pipeline[:, periods:].sum(axis=1)
    cost -= terms.system.stock.terminal_value * still_on_order
    return Hindsight(cost, _relaxed(trial, by_lp=not is_simple.all()))


def _free_after(terms: Terms, lengths: Ints) -> Terms:
    """Without costs or stock limits in each lane's periods from its length on."""
    counted = np.arange(terms.periods) < lengths[:, None]
    return replace(
        _stock_free_in(terms, ~counted),
        shortage_cost=np.where(counted, terms.shortage_cost, 0.0),
        unit_cost=np.where(counted[..., None], terms.unit_cost, 0.0),
        setup_cost=np.where(counted[..., None], terms.setup_cost, 0.0),
    )


def _stock_free_in(terms: Terms, is_free: Flags) -> Terms:
    """Without charges or limits on the stock in some periods, which have no demand that could be lost."""
    is_backlog_free = is_free & (not terms.system.stock.lost_sales)
    return replace(
        terms,
        holding_cost=np.where(is_free, 0.0, terms.holding_cost),
        shortage_cost=np.where(is_backlog_free, 0.0, terms.shortage_cost),
        waste_cost=np.where(is_free, 0.0, terms.waste_cost),
        minimum=np.where(is_free, -np.inf, terms.minimum),
        maximum=np.where(is_free, np.inf, terms.maximum),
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
    terms = trial.terms
    is_random = any(draws is not None for draws in trial.luck.delays + trial.luck.outages)
    if is_random or not (_has_plain_supply(terms) and _has_plain_stock(terms)):
        return np.zeros(len(trial.demand), dtype=bool)
    has_returns = (trial.demand < 0).any(axis=1)
    has_late_arrivals = trial.opening_pipeline[:, terms.system.lead_times[0] + 1 :].any(axis=1)
    return np.asarray(~has_returns & ~has_late_arrivals)


def _has_plain_supply(terms: Terms) -> bool:
    """One source that delivers in time, and is either shut or without limit in each period."""
    system = terms.system
    if terms.sources > 1 or system.sources[0].surcharges or system.lead_times[0] >= terms.periods:
        return False
    is_capped = ((terms.capacity > 0) & np.isfinite(terms.capacity)).any()
    return not (is_capped or terms.floor.any() or terms.has_cumulative_limits)


def _has_plain_stock(terms: Terms) -> bool:
    """Stock that keeps, is worthless at the end, and has no limit but that backlog be cleared."""
    stock = terms.system.stock
    if stock.shelf_life or stock.terminal_value or np.isfinite(terms.maximum).any():
        return False
    if np.isfinite(terms.minimum).any() and not _only_clears_backlog(terms):
        return False
    if not stock.lost_sales:
        return True
    # With lost sales, each unit must be worth serving or not by itself, and first come first served.
    has_one_price = not np.ptp(terms.unit_cost, axis=1).any()
    shortage_never_rises = bool((np.diff(terms.shortage_cost) <= 0).all())
    return has_one_price and shortage_never_rises and not terms.setup_cost.any()


def _only_clears_backlog(terms: Terms) -> bool:
    """Whether the one minimum is zero at the end, and some order can arrive in time to meet it."""
    is_last_only = not np.isfinite(terms.minimum[:, :-1]).any() and (terms.minimum[:, -1] == 0).all()
    can_order = terms.capacity[:, : terms.periods - terms.system.lead_times[0]].any()
    return bool(is_last_only and can_order)


def _by_lot_sizing(trial: Trial) -> Floats:
    terms, lead_time = trial.terms, trial.terms.system.lead_times[0]
    cost, in_hand = _before_the_first_arrival(trial)
    placed, arriving = terms.window(0, terms.periods - lead_time), terms.window(lead_time, terms.periods)
    # What is in hand is used first; orders serve the rest.
    left = in_hand[:, None] - np.cumsum(trial.demand[:, lead_time:], axis=1)
    cost += (arriving.holding_cost * np.maximum(left, 0)).sum(axis=1)
    net_demand = np.diff(np.maximum(-left, 0), axis=1, prepend=0)
    costs = lot_costs(placed, arriving)
    if costs.setup_cost.any():
        return np.asarray(cost + optimal_lots(net_demand, costs)[0])
    cheapest = costs.cheapest_units(backlog=not terms.system.stock.lost_sales)
    return np.asarray(cost + (cheapest * net_demand).sum(axis=1))


def _before_the_first_arrival(trial: Trial) -> tuple[Floats, Floats]:
    """The cost of the lead time, which no order can change, and the stock in hand after it."""
    terms, demand, lead_time = trial.terms, trial.demand, trial.terms.system.lead_times[0]
    arrivals = np.pad(trial.opening_pipeline, ((0, 0), (0, lead_time + 1)))
    stock, cost = np.zeros(len(demand)) + trial.opening_stock, np.zeros(len(demand))
    for period in range(lead_time):
        stock = stock + arrivals[:, period] - demand[:, period]
        cost += np.maximum(terms.holding_cost[:, period] * stock, -terms.shortage_cost[:, period] * stock)
        if terms.system.stock.lost_sales:
            stock = np.maximum(stock, 0)
    return cost, stock + arrivals[:, lead_time]


def lot_costs(placed: Terms, arriving: Terms) -> LotCosts:
    """`placed` and `arriving` are the same periods but for the lead time."""
    price = np.where(placed.capacity[..., 0] > 0, placed.unit_cost[..., 0], np.inf)
    unserved = np.inf if (arriving.minimum[:, -1] == 0).all() else 0.0
    return LotCosts(price, placed.setup_cost[..., 0], arriving.holding_cost, arriving.shortage_cost, unserved)


def _by_lp(trial: Trial, lanes: Ints) -> Floats:
    # Lead times are in the matrix, so only lanes with the planned ones can share an LP.
    has_delays = any(delays is not None for delays in trial.luck.delays)
    costs, model = [], None
    for lane in lanes:
        path = trial.select(np.array([lane]))
        if model is None or has_delays:
            model = _PathLP(path, Shape.of(_problem(replace(path, terms=trial.terms))))
        costs.append(model.solve(path))
    return np.array(costs)


def _problem(trial: Trial) -> Problem:
    certain = Forecast(trial.demand, np.zeros_like(trial.demand))
    return Problem.of(trial.terms, certain, trial.opening_stock, trial.opening_pipeline)


def _lead_times(path: Trial) -> Ints:
    """(periods, sources): those drawn, or else those planned."""
    by_source = zip(path.luck.delays, path.terms.system.lead_times, strict=True)
    periods = path.demand.shape[1]
    return np.column_stack(
        [np.full(periods, planned) if drawn is None else drawn[0] for drawn, planned in by_source]
    )


def _after_outages(path: Trial) -> tuple[Terms, Floats]:
    """The terms that can still be kept, and the (periods, sources) capacity that is left."""
    terms, never = path.terms, np.zeros(path.demand.shape[1], dtype=bool)
    is_down = np.column_stack([never if outages is None else outages[0] for outages in path.luck.outages])
    capacity = np.where(is_down, 0, terms.capacity[0])
    if is_down.any():
        # An outage can put a cumulative minimum out of reach, and the engine then lets it go.
        no_minimum = np.zeros_like(terms.cumulative_minimum)
        terms = replace(terms, floor=np.minimum(terms.floor, capacity), cumulative_minimum=no_minimum)
    return terms, capacity


def _setups_per_unit(problem: Problem, capacity: Floats, demand: Floats) -> Floats:
    """Each setup spread over the largest order, or nothing where buying beyond demand might pay."""
    terms = problem.terms
    largest = largest_useful_order(problem, np.maximum(demand, 0).sum())
    if largest <= 0 or terms.system.stock.terminal_value or (terms.unit_cost < 0).any():
        return np.zeros(capacity.shape)
    return np.asarray(terms.setup_cost[0] / np.where(capacity > 0, np.minimum(capacity, largest), 1))


class _PathLP:
    """One path as an LP. Stock limits hold as far as they can; a setup is spread over the largest order."""

    def __init__(self, path: Trial, shape: Shape) -> None:
        program = Program()
        self.block = OrderBlock(program, shape, _lead_times(path), losses=True)
        most_backlog = 0 if path.terms.system.stock.lost_sales else np.inf
        self.held = program.variables(shape.periods)
        self.short = program.variables(shape.periods, 0, most_backlog)
        program.equal(self.block.stock - self.held + self.short)
        self.backend = Highs(program)

    def solve(self, path: Trial) -> float:
        demand = path.demand[0]
        terms, capacity = _after_outages(path)
        problem = _problem(replace(path, terms=terms))
        units = Units.of(problem, demand)
        costs = self.block.set_data(self.backend, problem, demand, units, margin=np.zeros(1))
        costs[self.block.orders.columns] += _setups_per_unit(problem, capacity, demand).ravel() / units.price
        self._price_stock(costs, terms, units)
        self._limit(terms, capacity, demand, units)
        self.backend.forget()
        try:
            solution = self.backend.minimise(costs)
        except UnboundedError:
            return -np.inf
        breach = self.block.breach.columns
        penalty = costs[breach] @ solution.values[breach]
        # Orders and losses are priced net of the terminal value; this is the rest of the closing stock.
        left_without_orders = problem.stock[0] + problem.arrivals.sum() - demand.sum()
        leftover_value = terms.system.stock.terminal_value * left_without_orders
        return float((solution.objective - penalty) * units.cost - leftover_value)

    def _price_stock(self, costs: Floats, terms: Terms, units: Units) -> None:
        terminal_value = terms.system.stock.terminal_value
        costs[self.held.columns] = terms.holding_cost[0] / units.price
        costs[self.short.columns] = terms.shortage_cost[0] / units.price
        costs[self.block.lost.columns] = (terms.shortage_cost[0] - terminal_value) / units.price
        costs[self.block.discarded.columns] = (terms.waste_cost[0] + terminal_value) / units.price

    def _limit(self, terms: Terms, capacity: Floats, demand: Floats, units: Units) -> None:
        stock, block, backend = terms.system.stock, self.block, self.backend
        backend.bound_columns(
            block.orders.columns, terms.floor[0].ravel() / units.quantity, capacity.ravel() / units.quantity
        )
        most_lost = np.maximum(demand, 0) / units.quantity if stock.lost_sales else 0.0
        backend.bound_columns(block.lost.columns, 0, most_lost)
        backend.bound_columns(block.discarded.columns, 0, np.inf if stock.shelf_life else 0)
