"""The robust LP's first order in closed form, for one source in a rolling window. See docs/methods.md."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simengine.arrays import Flags, Floats
from simengine.contract import Problem
from simengine.model.uncertainty import Box, Budget, DemandSet
from simengine.solver.plain import is_plain

Windows = Floats
"""(lanes, orders, periods that the order covers)"""
_ROUNDING = 1e-9


def closed_form(problem: Problem, demand: DemandSet) -> tuple[Floats, Flags]:
    """The first order in each lane, and the lanes in which it is the LP's."""
    plain = is_plain(problem, capacity=isinstance(demand.shape, Box))
    if problem.span > 1 or not plain.any() or not isinstance(demand.shape, Box | Budget):
        return np.zeros(1), np.zeros(1, dtype=bool)
    covered, service = problem.system.protection_interval, problem.critical_ratio
    budget = demand.shape.budget if isinstance(demand.shape, Budget) else covered
    levels = _own_levels(demand, covered, budget, service[:, None])
    level, later_orders = levels[:, 0], levels.shape[1] - 1
    position = problem.stock + problem.arrivals[:, :covered].sum(axis=1)

    # An opening order that is due beyond the lead time may leave a later period with too much.
    undisturbed = ~problem.arrivals[:, covered:].any(axis=1)
    holds_every_level = _never_overstocked(levels, demand, budget) & undisturbed
    # A unit less would cost b now, and save at most h in each later period.
    shortage_outweighs = service > later_orders * (1 - service)
    exact = holds_every_level | shortage_outweighs | (position >= level)

    capacity = problem.terms.capacity[:, : later_orders + 1, 0]
    capacity_now, capacity_later = capacity[:, 0], capacity[:, 1:]
    limited = np.isfinite(capacity).any(axis=1)
    if limited.any():
        level_ahead, unique = _built_ahead(levels, demand, capacity_later, service)
        demand_range = (demand.rise + demand.fall)[:, :later_orders]
        can_replace_surprises = (capacity_later >= demand_range).all(axis=1)
        level = np.where(limited, level_ahead, level)
        exact = np.where(limited, holds_every_level & can_replace_surprises & unique, exact)
    orders, solved = np.clip(level - position, 0, capacity_now), plain & exact
    # Lanes may differ in nothing but what keeps some of them from the closed form.
    return np.broadcast_to(orders, solved.shape).copy(), solved


def robust_level(problem: Problem, demand: DemandSet) -> Floats:
    """(lanes,): the level of least worst-case cost in the last period that today's order has to cover."""
    covered = min(problem.system.protection_interval, problem.periods)
    budget = demand.shape.budget if isinstance(demand.shape, Budget) else covered
    return _own_levels(demand, covered, budget, problem.critical_ratio[:, None])[:, 0]


def _own_levels(demand: DemandSet, covered: int, budget: float, service: Floats) -> Floats:
    """(lanes, orders that arrive within the window): the level that is best for each order's period alone.

    A period's own worst case is least at (b x highest + h x lowest) / (b + h) of lead-time demand.
    """

    def windows(values: Floats) -> Windows:
        return sliding_window_view(values, covered, axis=1)

    # The budget is spent on the largest deviations, which sorting puts last.
    spent = np.clip(budget - np.arange(covered), 0, 1)[::-1]
    largest_rise = (np.sort(windows(demand.rise)) * spent).sum(axis=2)
    largest_fall = (np.sort(windows(demand.fall)) * spent).sum(axis=2)
    centre = windows(demand.centre).sum(axis=2)
    return np.asarray(centre + service * largest_rise - (1 - service) * largest_fall)


def _never_overstocked(levels: Floats, demand: DemandSet, budget: float) -> Flags:
    """The lanes in which even the least demand takes the position from each level down to the next."""
    least_demand = demand.centre - demand.fall * min(budget, 1)
    level_changes = np.diff(levels, axis=1)
    least_orders = level_changes + least_demand[:, : level_changes.shape[1]]
    return np.asarray((least_orders >= -_ROUNDING * np.abs(levels[:, :1])).all(axis=1))


def _built_ahead(
    levels: Floats, demand: DemandSet, capacity: Floats, service: Floats
) -> tuple[Floats, Flags]:
    """The level under later capacities, and whether it is the only optimal one.

    A period's need is the level today from which full orders reach its own level if demand stays high. The
    best level is the largest critical quantile of the first k needs.
    """
    highest_demand = (demand.centre + demand.rise)[:, : capacity.shape[1]]
    shortfall = np.cumsum(highest_demand - capacity, axis=1)
    needs = levels + np.pad(shortfall, ((0, 0), (1, 0)))
    lanes = np.arange(len(needs))
    # Where service x k is a whole number, all between two needs is a quantile. So both ends are followed.
    nudges = np.array([[-_ROUNDING], [_ROUNDING]])
    ends = np.full((len(nudges), len(needs)), -np.inf)
    for count in range(1, needs.shape[1] + 1):
        ranks = np.ceil(service * count + nudges).clip(1, count).astype(int)
        ends = np.maximum(ends, np.sort(needs[:, :count])[lanes, ranks - 1])
    lowest, highest = ends
    has_both_costs = (service > 0) & (service < 1)
    return lowest, (lowest == highest) & has_both_costs
