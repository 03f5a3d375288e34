"""From a problem to its optimal rule: the finest grid that fits, widened until its edges do not matter."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from simengine.contract import Problem, Promise
from simengine.contract.features import APPROXIMATIONS
from simengine.contract.problem import fingerprint
from simengine.errors import UnsuitedError
from simengine.solver.stationary.chain import Chain
from simengine.solver.stationary.grid import grids
from simengine.solver.stationary.iteration import Pressure, iterate, pressure
from simengine.solver.stationary.reach import Reach
from simengine.solver.stationary.rule import TableRule
from simengine.solver.stationary.steady import Steady

MOST_STATES = 20_000_000
# The chance of leaving the grid: where entries are cheap, and where they are not.
_GENEROUS, _TIGHT = 1e-8, 1e-4
_CHEAP_CELLS, _AFFORDABLE_CELLS = 500_000, 3_000_000
# The share of reviews that may find the policy on the shelf's edge: where widening is affordable, and else.
_NEGLIGIBLE, _TOLERABLE = 2e-6, 1e-4
# An order that is cut short is made up for at the next review, so that may happen this much more often.
_LENIENCE = 20
_WIDENINGS, _LONGEST_AXIS = 6, 30_000
# A chain with the most states gets this many rounds, and a smaller one more.
_MOST_ROUNDS = 150
_AFFORDABLE_WORK = 2e8


@dataclass(frozen=True)
class _Optimum:
    rule: TableRule
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Job:
    """Equal figures are solved once: for a rehearsal and its test, and for all windows of a plan."""

    figures: bytes
    steady: Steady = field(compare=False)
    most_states: int


def optimal_rule(problem: Problem, most_states: int = MOST_STATES) -> TableRule:
    """The rule of least long-run cost. If figures change or states are too many, an `UnsuitedError`."""
    steady = _steady(problem)
    problem.note_approximations(APPROXIMATIONS.keys() - {"dependence"})
    best = _solve(_Job(fingerprint(steady.terms, steady.forecast), steady, most_states))
    for note in best.notes:
        problem.notes.add(note)
    grid = best.rule.chain.grid
    is_off_grid = not np.allclose(problem.position / grid.step, np.round(problem.position / grid.step))
    if grid.is_exact and is_off_grid and steady.terms.pack_size.all() and problem.start == 0:
        problem.notes.add(
            f"the long-run cost is for a position in multiples of {grid.step:g}, which packs may never bring "
            "this opening stock to"
        )
    if problem.ending.goes_on or problem.start:
        return TableRule(best.rule.chain)
    assert best.rule.promise is not None and best.rule.promise.long_run_bounds is not None
    low, high = best.rule.promise.long_run_bounds
    problem.notes.add(
        f"in the long run a period costs between {low:,.6g} and {high:,.6g}, purchases included"
    )
    return best.rule


def has_optimal_rule(problem: Problem, most_states: int = MOST_STATES) -> bool:
    """Whether `optimal_rule` would take the problem on. This solves nothing."""
    try:
        _first_chain(_steady(problem), most_states)
    except UnsuitedError:
        return False
    return True


def _steady(problem: Problem) -> Steady:
    lanes, _ = problem.without_stock().distinct()
    if len(lanes) > 1 and not problem.on_history:
        raise UnsuitedError("it needs the same demand and costs in every lane; use auto")
    return Steady.of(lanes[0])


def _first_chain(steady: Steady, most_states: int) -> Chain:
    """The exact grid if it fits. Otherwise the finest that is cheap, or else the coarsest."""
    chain = None
    for grid in grids(steady):
        for tail, most in (
            (_GENEROUS, _CHEAP_CELLS),
            (_TIGHT, most_states if grid.is_exact else _CHEAP_CELLS),
        ):
            reach = Reach.of(grid, tail)
            # Beyond this, even listing the orders and the periods would take long.
            if max(reach.extent, 100 * steady.system.review_period) <= _LONGEST_AXIS:
                chain = Chain(grid, reach)
                if chain.cells <= min(most, most_states):
                    return chain
    if chain is not None and chain.cells <= most_states:
        return chain
    count = "too many"
    if chain is not None:
        count = f"{chain.cells:,}" if chain.cells < 10**12 else f"over 10^{int(math.log10(chain.cells))}"
    simple = "dual-index" if len(steady.system.sources) > 1 else "projected-stock"
    raise UnsuitedError(
        f"value iteration needs {count} pairs of state and order, and the limit is {most_states:,}; "
        f"use {simple}"
    )


def _wider(chain: Chain, pressed: Pressure, allowed: float) -> Chain:
    orders = (pressed.largest_orders > _LENIENCE * allowed).tolist()
    return Chain(chain.grid, chain.reach.widened(pressed.bottom > allowed, pressed.top > allowed, orders))


@lru_cache(maxsize=2)
def _solve(job: _Job) -> _Optimum:
    chain, notes = _first_chain(job.steady, job.most_states), []
    for widening in range(_WIDENINGS + 1):
        low, high, have_met, work = iterate(chain, _MOST_ROUNDS * max(job.most_states, _AFFORDABLE_CELLS))
        pressed = pressure(chain)
        wider = _wider(chain, pressed, _NEGLIGIBLE)
        if wider.cells > min(_AFFORDABLE_CELLS, job.most_states) or work > _AFFORDABLE_WORK:
            wider = _wider(chain, pressed, _TOLERABLE)
        if wider.reach == chain.reach:
            break
        if wider.cells > job.most_states or widening == _WIDENINGS:
            if _wider(chain, pressed, _TOLERABLE).reach != chain.reach:
                notes.append(
                    "the best rule presses against the limit on states, so it and its cost are approximate"
                )
            break
        chain = wider
    if not chain.grid.is_exact:
        notes.append(
            f"counts in steps of {chain.grid.step:.4g}; the rule is optimal, and its cost exact, on that grid"
        )
    if not have_met:
        notes.append("stopped before the bounds on the long-run cost had met")
    purchases = job.steady.price * job.steady.mean
    bounds = (low + purchases, high + purchases)
    return _Optimum(TableRule(chain, Promise(long_run_bounds=bounds)), tuple(notes))
