"""The active-set method against RSOME and against our own full LP. Neither side has a tie-break."""

import math
from collections.abc import Iterator

import numpy as np
from rsome import ro

from benchmarks.harness import Ratio, agree, best_of, python
from policies.affine import Affine
from policies.sparse_ldr import SparseLDR
from scenarios import instances
from simengine import Scenario, SolverError
from simengine.contract import Problem, Promise
from simengine.solver.rules.inventory import InventoryLP

_CAP = 120


def _plan(scenario: Scenario, policy: Affine | SparseLDR) -> Promise:
    return policy.plan(Problem.opening(scenario)).promise


def _rsome(scenario: Scenario) -> float:
    terms, periods = scenario.terms(), scenario.periods
    mean, half = np.array(scenario.demand.mean), np.array(scenario.demand.deviation)
    model = ro.Model()
    demand, made = model.rvar(periods), model.ldr((periods, terms.sources))
    for period in range(1, periods):
        made[period].adapt(demand[:period])
    model.minmax((terms.unit_cost[0] * made).sum(), (demand >= mean - half, demand <= mean + half))
    model.st(made >= 0, made <= terms.capacity[0], made.sum(axis=0) <= terms.cumulative_maximum[0, -1])
    stock = scenario.system.stock.initial + np.tri(periods) @ (made.sum(axis=1) - demand)
    model.st(stock >= terms.minimum[0], stock <= terms.maximum[0])
    model.solve(display=False)
    return model.get()


def _full_lp(scenario: Scenario) -> float:
    try:
        return _plan(scenario, Affine(tie_break=False, time_limit=_CAP)).worst_case_cost
    except SolverError:
        return math.nan


def measure() -> Iterator[object]:
    sparse, small = SparseLDR(tie_break=False), instances.production(48, 5)
    # Once only: a second run would find the model already built.
    _plan(instances.production(24, 3), sparse)
    promise, ours = best_of(lambda: _plan(small, sparse), 1)
    cost, rsome = best_of(lambda: _rsome(small), 1)
    agree(promise.worst_case_cost, cost)
    yield Ratio("production 48x5 to proven optimality, against RSOME", ours, rsome, 300)

    for scenario in (instances.production(240, 5), instances.shutdowns(240, 5)):
        promise, proven = best_of(lambda scenario=scenario: _plan(scenario, sparse), 1)
        near = next(s for s in promise.progress if s["worst_case_cost"] <= 1.01 * promise.worst_case_cost)
        # The steps' clock starts after the lowering, so all time outside it is charged too.
        problem = Problem.opening(scenario)
        lowering = best_of(
            lambda problem=problem: InventoryLP(problem, problem.forecast.stated_set, tie_break=False), 1
        )[1]
        cost, full = best_of(lambda scenario=scenario: _full_lp(scenario), 1)
        capped = " (stopped at its cap, so the ratio is a lower bound)" * math.isnan(cost)
        agree(promise.worst_case_cost, promise.worst_case_cost if capped else cost)
        yield Ratio(
            f"{scenario.name} to within 1%, against the full LP{capped}", near["seconds"] + lowering, full, 32
        )
        yield f"  proven {promise.worst_case_cost:,.3f} after {proven:.3g} s and {len(promise.progress)} LPs"

    code = (
        "import simengine; from scenarios.instances import production;"
        "assert simengine.solve(production(240, 50), 'sparse-ldr,tie_break=false').values['solver_gap'] == 0"
    )
    seconds, gigabytes = python("-c", code)
    yield Ratio(f"production 240x50 in {gigabytes:.2f} GB, against RSOME on 48x5", seconds, rsome, 1)
