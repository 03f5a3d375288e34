"""Choosing setups for a convex program by branch and bound, where no integer solver takes the cones."""

import heapq
from dataclasses import dataclass
from itertools import count, product

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.programs.backends import Backend, NoSolutionError

_OPEN, _SHUT, _UNDECIDED = 1, 0, -1


@dataclass(frozen=True)
class Choice:
    values: Floats
    objective: float
    bound: float


def choose_setups(
    backend: Backend, costs: Floats, orders: Ints, setup_costs: Floats, largest: float, most_solves: int
) -> Choice:
    """Minimise `costs` plus a setup for each column of `orders` that is used. No order exceeds `largest`."""
    floor, capacity = backend.lower[orders], np.minimum(backend.upper[orders], largest)
    solves = count()

    def relax(status: Ints) -> tuple[float, Floats]:
        """An undecided setup is paid for in proportion to the order."""
        next(solves)
        backend.bound_columns(orders, floor, np.where(status == _SHUT, 0, capacity))
        priced = costs.copy()
        priced[orders] += np.where(status == _UNDECIDED, setup_costs, 0.0) / np.maximum(capacity, 1e-9)
        try:
            solution = backend.minimise(priced)
        except NoSolutionError:
            return np.inf, costs
        return solution.objective + setup_costs[status == _OPEN].sum(), solution.values

    root = np.where(capacity <= 0, _SHUT, np.where((floor > 0) | (setup_costs == 0), _OPEN, _UNDECIDED))
    free = root == _UNDECIDED

    def fixed(used: Flags) -> Ints:
        return np.where(free, used, root)

    # A good first plan: the best regular cycle, improved one setup or one move at a time.
    period = np.arange(len(orders))
    cycles = [period % length == 0 for length in range(1, min(len(orders), 12) + 1)]
    best, values, used = min(((*relax(fixed(used)), used) for used in cycles), key=lambda found: found[0])
    improved = True
    while improved and next(solves) < most_solves // 2:
        improved = False
        for place, width in product(np.flatnonzero(free), (1, 2)):
            changed = used ^ ((period >= place) & (period < place + width))
            objective, found = relax(fixed(changed))
            if objective < best - 1e-7 * (1 + abs(objective)):
                best, values, used, improved = objective, found, changed, True

    tickets = count()
    queue = [(relax(root)[0], next(tickets), root)]
    while queue and queue[0][0] < best - 1e-7 * (1 + abs(best)) and next(solves) < most_solves:
        _, _, status = heapq.heappop(queue)
        undecided = np.flatnonzero(status == _UNDECIDED)
        if not len(undecided):
            continue
        for decision in (_OPEN, _SHUT):
            child = np.where(period == undecided[0], decision, status)
            objective, found = relax(child)
            if len(undecided) > 1:
                heapq.heappush(queue, (objective, next(tickets), child))
            elif objective < best:
                best, values = objective, found
    if not np.isfinite(best):
        raise NoSolutionError("the model is infeasible")
    return Choice(values, best, min(best, queue[0][0]) if queue else best)
