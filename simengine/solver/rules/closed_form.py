"""The robust LP's first order in closed form, for one source in a rolling window. See docs/methods.md."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simengine.arrays import Flags, Floats
from simengine.contract import Problem
from simengine.model.uncertainty import Box, Budget, DemandSet
from simengine.solver.plain import is_plain


def closed_form(problem: Problem, demand: DemandSet) -> tuple[Floats, Flags]:
    """The first order in each lane, and the lanes in which it is the LP's."""
    plain, covered = is_plain(problem, isinstance(demand.shape, Box)), problem.system.protection_interval
    if problem.span > 1 or not plain.any() or not isinstance(demand.shape, Box | Budget):
        return np.zeros(1), np.zeros(1, dtype=bool)
    budget = demand.shape.budget if isinstance(demand.shape, Budget) else covered
    service = problem.critical_ratio[:, None]
    levels = _own_levels(demand, covered, budget, service)
    later = levels.shape[1] - 1
    least_demand = (demand.centre - demand.fall * min(budget, 1))[:, :later]
    reachable = (np.diff(levels, axis=1) + least_demand >= -1e-9 * np.abs(levels[:, :1])).all(axis=1)
    # An opening order that is due beyond the lead time may leave a later period with too much.
    undisturbed = ~problem.arrivals[:, covered:].any(axis=1)
    level, exact = levels[:, 0], (reachable & undisturbed) | (service[:, 0] > later * (1 - service[:, 0]))
    position = problem.stock + problem.arrivals[:, :covered].sum(axis=1)
    capacity = problem.terms.capacity[:, : later + 1, 0]
    limited = np.isfinite(capacity).any(axis=1)
    if limited.any():
        ahead, unique = _built_ahead(levels, demand, capacity[:, 1:], service)
        can_react = (capacity[:, 1:] >= (demand.rise + demand.fall)[:, :later]).all(axis=1)
        level = np.where(limited, ahead, level)
        exact = np.where(limited, reachable & undisturbed & can_react & unique, exact)
    return np.clip(level - position, 0, capacity[:, 0]), plain & (exact | (~limited & (position >= level)))


def _own_levels(demand: DemandSet, covered: int, budget: float, service: Floats) -> Floats:
    """A period's own worst case is least at (b x highest + h x lowest) / (b + h) of lead-time demand."""
    spent = np.clip(budget - np.arange(covered), 0, 1)[::-1]
    centre, rise, fall = (
        sliding_window_view(values, covered, axis=1) for values in (demand.centre, demand.rise, demand.fall)
    )
    highest, lowest = ((np.sort(side) * spent).sum(axis=2) for side in (rise, fall))
    return np.asarray(centre.sum(axis=2) + service * highest - (1 - service) * lowest)


def _built_ahead(
    levels: Floats, demand: DemandSet, capacity: Floats, service: Floats
) -> tuple[Floats, Flags]:
    """The level under later capacities, and whether it is the only optimal one.

    A period's need is the level today from which full orders reach its own level if demand stays high. The
    best level is the largest critical quantile of the first k needs.
    """
    shortfall = np.cumsum((demand.centre + demand.rise)[:, : capacity.shape[1]] - capacity, axis=1)
    needs = levels + np.pad(shortfall, ((0, 0), (1, 0)))
    lanes, ends = np.arange(len(needs)), np.full((2, len(needs)), -np.inf)
    for count in range(1, needs.shape[1] + 1):
        ranks = np.ceil(service[:, 0] * count + [[-1e-9], [1e-9]]).clip(1, count).astype(int) - 1
        ends = np.maximum(ends, np.sort(needs[:, :count])[lanes, ranks])
    return ends[0], (ends[0] == ends[1]) & (service[:, 0] > 0) & (service[:, 0] < 1)
