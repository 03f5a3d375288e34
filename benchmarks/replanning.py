"""Planning again in every period, under a capacity that binds, against building the model afresh."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from unittest import mock

import cvxpy as cp
import numpy as np
from rsome import ro

from benchmarks.harness import Ratio, agree, best_of, synthetic_catalogue
from policies.affine import Affine
from policies.dro import DRO
from simengine import Problem, Rule, solver
from simengine.runs.gathering import read_catalogue
from simengine.settings import CatalogueTerms
from simengine.simulation.simulator import run
from simengine.solver.rules import closed_form
from simengine.solver.rules.inventory import InventoryLP
from simengine.solver.rules.search import solve_full

_ITEMS, _WEEKS, _CAPACITY, _SAMPLE = 200, 104, 24, 60


@dataclass
class _Recorded:
    policy: Any
    problems: list[Problem] = field(default_factory=list)

    def plan(self, problem: Problem) -> Rule:
        self.problems.append(problem)
        return self.policy.plan(problem)


def _ours(policy: Any) -> tuple[float, list[tuple[Problem, float]]]:
    """Seconds per decision, the simulation included; and a sample of the problems with their orders."""
    history = synthetic_catalogue(_ITEMS, _WEEKS, alike=True)
    batch = read_catalogue(history, CatalogueTerms(capacity=_CAPACITY)).tested_on(None).batches(_ITEMS)[0]
    trial, recorded = batch.trial(batch.schedule().window)[0], _Recorded(policy)
    ledger, seconds = best_of(lambda: run(trial, recorded, batch.schedule()), 1)
    assert (ledger.ordered == _CAPACITY).mean() > 0.2, "the capacity should bind"
    picks = np.random.default_rng(0).integers(ledger.demand.shape, size=(_SAMPLE, 2))
    asked = ledger.requested[..., 0].clip(0, _CAPACITY)
    sample = [
        (recorded.problems[period].select(np.array([lane])), asked[lane, period]) for lane, period in picks
    ]
    return seconds / ledger.demand.size, sample


def _rsome(problem: Problem, first_order: float | None = None) -> float:
    """The rolling model with a lead time of 1: each period's cost is bounded by its own worst case."""
    terms, box, periods = problem.terms, solver.box_set(problem), problem.periods
    model = ro.Model()
    z, orders, cost = model.rvar(periods), model.ldr(periods - 1), model.dvar(periods - 1)
    for period in range(1, periods - 1):
        orders[period].adapt(z[:period])
    model.minmax(cost.sum(), abs(z) <= 1)
    inflow = problem.arrivals[0] - box.centre[0] - box.rise[0] * z
    stock = problem.stock[0] + np.tri(periods)[1:] @ inflow + np.tri(periods - 1) @ orders
    model.st(cost >= terms.holding_cost[0, 1:] * stock, cost >= -terms.shortage_cost[0, 1:] * stock)
    model.st(orders >= 0, orders <= _CAPACITY)
    if first_order is not None:
        model.st(orders[0] >= first_order - 1e-6, orders[0] <= first_order + 1e-6)
    model.solve(display=False)
    return model.get()


def _cvxpy(problem: Problem) -> float:
    """The probability form of docs/methods.md, with the capacity's multipliers."""
    moments, periods = DRO().moments(problem), problem.periods
    w, later = moments.holding_cost + moments.shortage_cost, np.tri(periods).T
    p, spread = cp.Variable(periods), cp.Variable(periods)
    lower = cp.minimum(cp.vstack([p] * periods), cp.vstack([p] * periods).T)
    marginal = later @ (cp.multiply(w, p) - moments.shortage_cost)
    cones = [
        cp.square(spread[t]) + cp.square(tail @ p) <= tail @ lower @ tail
        for t, tail in enumerate(later * w / (later @ w)[:, None])
    ]
    value = problem.stock[0] * marginal[0] + (problem.arrivals[0] - moments.mean) @ marginal
    value += (moments.sd * (later @ w)) @ spread - _CAPACITY * cp.sum(cp.neg(marginal[1:]))
    model = cp.Problem(cp.Maximize(value), [p >= 0, p <= 1, *cones])
    model.solve(cp.CLARABEL)
    assert model.status == cp.OPTIMAL
    return model.value


def measure() -> Iterator[object]:
    ours, sample = _ours(Affine())
    optima, theirs = best_of(lambda: [_rsome(problem) for problem, _ in sample], 1)
    for (problem, order), optimum in zip(sample, optima, strict=True):
        model = InventoryLP(problem, solver.box_set(problem))
        agree(solve_full(model.lp).value[model.worst_case] * model.units.cost, optimum)
        agree(_rsome(problem, order), optimum)
    yield Ratio("affine per decision, against RSOME", ours, theirs / _SAMPLE, 50)
    with mock.patch.object(closed_form, "is_plain", return_value=np.zeros(1, dtype=bool)):
        yield f"  with every decision sent to the LP: ratio {theirs / _SAMPLE / _ours(Affine())[0]:.1f}"

    ours, sample = _ours(DRO())
    optima, theirs = best_of(lambda: [_cvxpy(problem) for problem, _ in sample], 1)
    for (problem, order), optimum in zip(sample, optima, strict=True):
        plan = DRO().planner(problem).plan(problem, DRO().moments(problem))
        agree(plan.cost, optimum, 1e-4)
        assert abs(plan.orders[0, 0] - order) < 0.05
    yield Ratio("dro per decision, against cvxpy", ours, theirs / _SAMPLE, 10)
