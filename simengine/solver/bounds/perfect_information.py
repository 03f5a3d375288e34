"""Lower bounds on robust lot-sizing from a planner who knows the demand in advance.

Nace, Poss and Santos, "A perfect information lower bound for robust lot-sizing problems", section 4.
Throughout, w[k, l] is the cost of serving a unit in period l from period k.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from simengine.arrays import Floats, Ints
from simengine.model.uncertainty import Budget, DemandSet, Slopes
from simengine.programs.backends import load, minimise
from simengine.programs.program import Program
from simengine.solver.bounds.lot_sizing import LotCosts, optimal_lots

_THRESHOLDS_AT_ONCE = 2_000_000

ServingCosts = Floats
"""(cases, suppliers, periods): the cost of serving all of a period from a supplier."""
Run = tuple[int, int, int]
"""The first period that a lot serves, its supplier, and the period after its last."""


@dataclass(frozen=True)
class Bound:
    value: float
    path: Floats
    """The demand that attains it."""
    proven_best: bool = True
    """False if time ran out; `value` is then a weaker bound, but still a bound."""


def without_setups(costs: LotCosts, demand: DemandSet) -> Bound:
    """Theorem 1: every unit has a cheapest supplier whatever the demand, so the cost is linear."""
    cheapest = costs.cheapest_units()[0]
    path = demand.path(demand.shape.extreme(cheapest * demand.rise[0]))[0]
    return Bound(float(cheapest @ path), path)


def _suppliers(costs: LotCosts) -> tuple[Floats, Floats]:
    """w and the setup costs for the periods that can supply; the last may be "never"."""
    w = costs.unit_matrix()
    able = np.flatnonzero(np.isfinite(w[:, 0]))
    return w[able], np.append(costs.setup_cost[0], 0)[able]


def _cost_scale(w: Floats, demand: DemandSet) -> float:
    return float(np.abs(w).max() * (demand.centre + demand.rise).max()) or 1.0


def _against(w: Floats, setups: Floats, demand: DemandSet) -> Bound:
    """The worst case once all of these suppliers are set up."""
    cheapest = w.min(axis=0)
    path = demand.path(demand.shape.extreme(cheapest * demand.rise[0]))[0]
    return Bound(float(setups.sum() + cheapest @ path), path)


def fixed_setups(costs: LotCosts, demand: DemandSet, seconds: float = math.inf) -> Bound:
    """Corollary 2: facility location, with the worst case dualised by the set's own support function."""
    w, setups = _suppliers(costs)
    scale = _cost_scale(w, demand)
    supplier, served = np.divmod(np.arange(w.size), w.shape[1])
    program = Program()
    share, opened = program.variables(w.size), program.variables(len(w), 0, 1, integer=True)
    program.equal(share.summed(served, w.shape[1]), 1)
    program.require(share - opened[supplier], upper=0)
    unit_cost = (share * (w.ravel() / scale)).summed(served, w.shape[1])
    worst = demand.shape.support(program, Slopes.full(1, w.shape[1], unit_cost * demand.rise[0]))
    objective = (opened * (setups / scale)).sum() + (unit_cost * demand.centre[0]).sum() + worst
    solution = load(program).minimise(program.costs(objective), seconds=seconds)
    chosen = solution.values[opened.columns] > 0.5
    found = _against(w[chosen], setups[chosen], demand)
    if found.value <= solution.bound * scale * (1 + 1e-6):
        return found
    return Bound(solution.bound * scale, found.path, proven_best=False)


def fixed_setups_by_thresholds(costs: LotCosts, demand: DemandSet) -> Bound:
    """Theorem 3, for a budget set: one shortest path for each value that the budget's price can take."""
    assert isinstance(demand.shape, Budget)
    w, setups = _suppliers(costs)
    swings = w * demand.rise[0]
    thresholds = np.unique(np.append(swings, 0))
    best, chosen = np.inf, np.zeros(0, dtype=np.int64)
    for chunk in np.array_split(thresholds, 1 + len(thresholds) * w.size // _THRESHOLDS_AT_ONCE):
        serving = w * demand.centre[0] + np.maximum(swings - chunk[:, None, None], 0)
        totals, supplier, start = _shortest_paths(serving, setups)
        totals = totals[:, -1] + demand.shape.budget * chunk
        if totals.min() < best:
            best, winner = totals.min(), totals.argmin()
            chosen = np.array([k for _, k, _ in _runs(supplier[winner], start[winner], w.shape[1])])
    return _against(w[chosen], setups[chosen], demand)


def _shortest_paths(
    serving: ServingCosts, setups: Floats, known: Floats | None = None
) -> tuple[Floats, Ints, Ints]:
    """Lemma 3 for each (suppliers, periods) table of costs: the cost of the first j periods, and its last
    lot.

    With `known`, earlier periods are taken to cost that much, which finds the LP's most violated rows.
    """
    cases, suppliers, periods = serving.shape
    sums = np.concatenate([np.zeros((cases, suppliers, 1)), np.cumsum(serving, axis=2)], axis=2)
    best, opened = np.zeros((cases, periods + 1)), np.full((cases, suppliers), np.inf)
    supplier, start = np.zeros((2, cases, periods + 1), dtype=np.int64)
    since = np.zeros((cases, suppliers), dtype=np.int64)
    for end in range(1, periods + 1):
        # Any supplier may serve any run; a run that does not reach its supplier is only dearer.
        fresh = (best[:, [end - 1]] if known is None else known[end - 1]) + setups - sums[:, :, end - 1]
        since, opened = np.where(fresh < opened, end - 1, since), np.minimum(fresh, opened)
        options = opened + sums[:, :, end]
        best[:, end], supplier[:, end] = options.min(axis=1), options.argmin(axis=1)
        start[:, end] = since[np.arange(cases), supplier[:, end]]
    return best, supplier, start


def _runs(supplier: Ints, start: Ints, end: int) -> list[Run]:
    runs = []
    while end > 0:
        runs.append((int(start[end]), int(supplier[end]), end))
        end = int(start[end])
    return runs


def adjustable_setups(costs: LotCosts, demand: DemandSet) -> Bound:
    """Theorem 4: the recursion as an LP with demand as a variable. Its O(n^3) rows are added as needed."""
    w, setups = _suppliers(costs)
    scale = _cost_scale(w, demand)
    path, claimed, runs = demand.centre[0], None, set[Run]()
    while True:
        runs_before = len(runs)
        runs |= _last_runs(w * path, setups)
        if claimed is not None:
            runs |= _last_runs(w * path, setups, claimed, tolerance=1e-8 * scale)
        attained = float(optimal_lots(np.maximum(path, 0)[None], costs)[0][0])
        if claimed is not None and (claimed[-1] <= attained + 1e-7 * scale or len(runs) == runs_before):
            return Bound(attained, path)
        path, claimed = _worst_path(w, setups, demand, runs, scale)


def _last_runs(
    serving: Floats, setups: Floats, claimed: Floats | None = None, tolerance: float = 0.0
) -> set[Run]:
    """The best run to end at each period; with `claimed`, only those that undercut the claimed cost."""
    best, supplier, start = (part[0] for part in _shortest_paths(serving[None], setups, claimed))
    ends = [end for end in range(1, len(best)) if claimed is None or claimed[end] > best[end] + tolerance]
    return {(int(start[end]), int(supplier[end]), end) for end in ends}


def _worst_path(
    w: Floats, setups: Floats, demand: DemandSet, runs: set[Run], scale: float
) -> tuple[Floats, Floats]:
    """The dearest demand for a planner who has only these runs, and the cost of its first j periods."""
    periods = w.shape[1]
    start, supplier, end = np.array(sorted(runs)).T
    program = Program()
    cost = program.variables(periods + 1, -np.inf, np.append(0, np.full(periods, np.inf)))
    path = demand.shape.point(program, periods) * demand.rise[0] + demand.centre[0]
    in_run = (np.arange(periods) >= start[:, None]) & (np.arange(periods) < end[:, None])
    serving = path.mapped(sparse.csr_array(np.where(in_run, w[supplier], 0.0) / scale))
    program.require(cost[end] - cost[start] - serving, upper=setups[supplier] / scale)
    _, values = minimise(program, -cost[periods])
    return path.at(values), cost.at(values) * scale
