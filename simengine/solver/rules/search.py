"""Solving a robust LP in linear rules: all coefficients at once, or by the active-set method."""

import math
import threading
import time
from dataclasses import dataclass, field

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import SolverError
from simengine.model.uncertainty import Box
from simengine.programs.backends import Method, NoSolutionError, OutOfTimeError
from simengine.programs.program import Solution
from simengine.solver.rules.counterpart import Counterpart
from simengine.solver.rules.pricing import Pricing
from simengine.solver.rules.robust_lp import RobustLP

VIOLATION = -1
"""The objective that comes first when no rule keeps the soft rows."""
UNFINISHED_TIE_BREAK = "the worst case is optimal, but the tie-break did not finish"
_TOLERANCE = 1e-7
# Below this many columns the simplex method wins, and a counterpart is worth keeping.
_SMALL = 3000
_KEPT = 64
# Holding an earlier objective at its very optimum can stall a solver, or look infeasible.
_EASES = (0, 1e-8, 1e-6)
_local = threading.local()


@dataclass(frozen=True)
class Step:
    """One LP of the active-set method."""

    seconds: float
    objective: int
    value: float
    active: int


@dataclass(frozen=True)
class LinearSolution:
    """Each node is `value + coefficients @ z`."""

    value: Floats
    coefficients: Floats
    above: Floats
    below: Floats
    """How far each soft row gives way."""
    gap: float | None
    """0 if proven optimal; None if time ran out before there was a bound."""
    tie_broken: bool
    steps: tuple[Step, ...]

    @property
    def feasible(self) -> bool:
        return bool((self.above + self.below).sum() <= 10 * _TOLERANCE)


def solve_full(lp: RobustLP, seconds: float = math.inf, active: Flags | None = None) -> LinearSolution:
    """The best rule that uses every coefficient, or only the given ones."""
    return _Search(lp, lp.structure.allowed() if active is None else active, seconds, grow=False).run()


def can_price(lp: RobustLP) -> bool:
    return isinstance(lp.structure.uncertainty, Box) and not lp.structure.integer.any()


def solve_sparse(lp: RobustLP, seconds: float = math.inf) -> LinearSolution:
    """The active-set method of Lu and Sturt, sections 4.3 and 4.4. Needs `can_price`."""
    return _Search(lp, lp.structure.markovian(), seconds, grow=True).run()


@dataclass
class _Search:
    lp: RobustLP
    active: Flags
    seconds: float
    grow: bool
    ceilings: dict[int, float] = field(default_factory=lambda: {VIOLATION: 0.0})
    steps: list[Step] = field(default_factory=list)
    started: float = field(default_factory=time.perf_counter)
    counterpart: Counterpart | None = None
    pricing: Pricing | None = None
    best: tuple[Counterpart, Solution] | None = None
    gap: float | None = None

    def run(self) -> LinearSolution:
        first, *tie_breaks = self.lp.objectives
        finished = False
        try:
            try:
                solution = self.optimise(first)
            except NoSolutionError:
                # Pricing on the violation finds the coefficients that a feasible rule needs.
                del self.ceilings[VIOLATION]
                self.optimise(VIOLATION)
                solution = self.optimise(first)
            self.gap = _gap(solution.objective, solution.bound)
            for objective in tie_breaks:
                self.optimise(objective)
            finished = True
        except SolverError as error:
            # A tie-break that fails still leaves a rule with the optimal worst case.
            if self.best is None or not (isinstance(error, OutOfTimeError) or first in self.ceilings):
                raise
        return self.solution(finished)

    def optimise(self, objective: int) -> Solution:
        """Minimise one objective over all linear rules, and hold it there from then on."""
        entered, bound = np.where(self.active, -np.inf, np.inf), -np.inf
        while True:
            counterpart, solution = self.solve(objective)
            if objective != VIOLATION:
                self.best = counterpart, solution
            step = Step(
                time.perf_counter() - self.started, objective, solution.objective, int(self.active.sum())
            )
            self.steps.append(step)
            if not self.grow or (objective == VIOLATION and solution.objective <= _TOLERANCE / 10):
                break
            slopes, size = counterpart.coefficients(solution), 1 + abs(solution.objective)
            self.pricing = self.pricing or counterpart.pricing
            entering, saving = self.pricing.improvements(
                self.lp, counterpart.tightness(solution), slopes, self.active
            )
            bound = max(bound, solution.objective - saving)
            if objective == self.lp.objectives[0]:
                self.gap = _gap(solution.objective, bound)
            if not entering.any() or solution.objective - bound <= _TOLERANCE * size:
                break
            # Deletion rule: drop only zeros that entered at a worse objective, so that no set recurs.
            stale = entered > solution.objective + _TOLERANCE * size
            unused = stale & (np.abs(slopes) < 1e-11)
            self.active, self.counterpart = (self.active & ~unused) | entering, None
            entered[entering] = solution.objective
        give = 1e-7 if counterpart.program.cones else 1e-9
        self.ceilings[objective] = solution.objective + give * (1 + abs(solution.objective))
        return solution

    def solve(self, objective: int) -> tuple[Counterpart, Solution]:
        fresh = self.counterpart is None
        if self.counterpart is None:
            self.counterpart = _counterpart(self.lp, self.active)
            self.counterpart.set_data(self.lp)
            self.counterpart.backend.forget()
        counterpart = self.counterpart
        columns = np.append(counterpart.value.columns, counterpart.violation.columns)
        costs = np.zeros(counterpart.program.width)
        costs[columns[objective]] = 1
        method = _method(counterpart, fresh)
        for ease in _EASES:
            self.hold_objectives(counterpart, columns, ease)
            left = self.seconds - (time.perf_counter() - self.started)
            if left <= 0:
                raise OutOfTimeError("the time limit came before any feasible plan; allow more time")
            try:
                return counterpart, counterpart.backend.minimise(costs, method, left)
            except SolverError as error:
                if not self.steps or ease == _EASES[-1] or isinstance(error, OutOfTimeError):
                    raise
        raise AssertionError("unreachable")

    def hold_objectives(self, counterpart: Counterpart, columns: Ints, ease: float) -> None:
        """Keep each objective below its ceiling. A ceiling of zero is never eased."""
        for node in (VIOLATION, *self.lp.objectives):
            ceiling = self.ceilings.get(node, np.inf)
            if ease and ceiling:
                ceiling += ease * (1 + abs(ceiling))
            floor = 0 if node == VIOLATION else -np.inf
            counterpart.backend.bound_columns(columns[[node]], floor, ceiling)

    def solution(self, tie_broken: bool) -> LinearSolution:
        assert self.best is not None
        counterpart, solution = self.best
        above, below = np.zeros((2, self.lp.structure.nodes))
        above[counterpart.soft_nodes] = solution.values[counterpart.above.columns]
        below[counterpart.soft_nodes] = solution.values[counterpart.below.columns]
        value, coefficients = solution.values[counterpart.value.columns], counterpart.coefficients(solution)
        return LinearSolution(value, coefficients, above, below, self.gap, tie_broken, tuple(self.steps))


def _method(counterpart: Counterpart, fresh: bool) -> Method:
    if counterpart.program.width > _SMALL:
        return "ipm"
    # A new objective leaves the last basis feasible, which suits the primal simplex method.
    return "simplex" if fresh else "primal"


def _gap(value: float, bound: float) -> float:
    gap = (value - bound) / max(abs(value), 1e-9)
    return gap if gap > 10 * _TOLERANCE else 0.0


def _counterpart(lp: RobustLP, active: Flags) -> Counterpart:
    """Small counterparts are kept, since re-planning a catalogue meets the same structure again and again."""
    kept: dict[object, Counterpart] = _local.__dict__.setdefault("kept", {})
    key = (lp.structure.key, active.tobytes())
    counterpart = kept.pop(key, None) or Counterpart(lp.structure, active)
    if counterpart.program.width <= _SMALL:
        kept[key] = counterpart
        if len(kept) > _KEPT:
            del kept[next(iter(kept))]
    return counterpart
