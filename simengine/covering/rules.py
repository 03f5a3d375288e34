"""Solving a covering problem in each class of rule, and evaluating the rule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from simengine.arrays import Flags, Floats, ratio
from simengine.covering.problem import CoveringProblem
from simengine.covering.sets import Budget, Split
from simengine.covering.vertex_lp import solve_vertices
from simengine.errors import InfeasibleError, InputError, suggestion
from simengine.model.dominating import Simplex
from simengine.model.uncertainty import Support
from simengine.programs.backends import NoSolutionError, UnboundedError
from simengine.solver.rules.search import UNFINISHED_TIE_BREAK, solve_full


@dataclass(frozen=True)
class Decisions:
    """One row or entry per realisation."""

    x: Floats
    cost: Floats
    outside: Flags
    """The realisation lies outside the set, so `x` is still non-negative but may not cover it."""


@dataclass(frozen=True)
class CoveringRule:
    """x = constant + min(xi, kink) @ below + max(xi - kink, 0) @ above."""

    problem: CoveringProblem
    worst_case_cost: float
    constant: Floats
    below: Floats
    above: Floats
    kink: Floats
    factor: float | None = None
    """`worst_case_cost` is at most this times that of the best policy of any form."""
    notes: tuple[str, ...] = ()

    def evaluate(self, realisations: ArrayLike) -> Decisions:
        xi = np.atleast_2d(np.asarray(realisations, dtype=float))
        if xi.shape[1:] != self.kink.shape or not np.isfinite(xi).all():
            raise InputError(f"each realisation must be {len(self.kink)} finite numbers")
        up_to_kink, beyond_kink = np.minimum(xi, self.kink), np.maximum(xi - self.kink, 0)
        x = np.maximum(self.constant + up_to_kink @ self.below + beyond_kink @ self.above, 0)
        return Decisions(x, x @ self.problem.c, ~self.problem.uncertainty.contains(xi))


def _on_simplex(
    problem: CoveringProblem, simplex: Simplex, tie_break: bool, rescale: bool = False
) -> CoveringRule:
    found = solve_vertices(problem, simplex, rescale, tie_break)
    above = ratio(found.changes, simplex.steps[:, None])
    return CoveringRule(
        problem, found.cost, found.base, np.zeros_like(above), above, simplex.base, simplex.factor
    )


def _pap(problem: CoveringProblem, tie_break: bool, rescale: bool = False) -> CoveringRule:
    return _on_simplex(problem, problem.uncertainty.simplex(problem.dimension), tie_break, rescale)


def _static(problem: CoveringProblem, point: Floats) -> CoveringRule:
    factor = float(problem.uncertainty.gauge(point[None])[0])
    return _on_simplex(problem, Simplex(point, np.zeros_like(point), factor), tie_break=False)


def _box(problem: CoveringProblem, tie_break: bool) -> CoveringRule:
    return _static(problem, np.ones(problem.dimension))


def _ben_tal(problem: CoveringProblem, tie_break: bool) -> CoveringRule:
    """The earlier construction: vertices on the axes and the diagonal, not around a common base."""
    size, uncertainty = problem.dimension, problem.uncertainty
    if isinstance(uncertainty, Budget):
        k = uncertainty.budget
        if k * k > size:
            return _box(problem, tie_break)
        return _on_simplex(problem, Simplex(np.zeros(size), np.full(size, float(k)), k), tie_break)
    # Half of a solution for twice the base, plus half of one for twice the excess over it.
    simplex = uncertainty.simplex(size)
    harmful = CoveringProblem(
        problem.c,
        problem.A,
        problem.D.maximum(0),
        problem.d,
        problem.decision_stages,
        problem.uncertainty_stages,
        uncertainty,
    )
    diagonal = _static(harmful, 2 * simplex.base)
    axes = _on_simplex(
        harmful, Simplex(np.zeros(size), 2 * simplex.steps, 2 * simplex.steps.max()), tie_break
    )
    cost = max(diagonal.worst_case_cost, axes.worst_case_cost)
    factor = max(diagonal.factor or 0, axes.factor or 0)
    return CoveringRule(
        problem, cost, (diagonal.constant + axes.constant) / 2, axes.below, axes.above, simplex.base, factor
    )


def _affine(problem: CoveringProblem, tie_break: bool) -> CoveringRule:
    return _linear(problem, problem.uncertainty, np.zeros(problem.dimension), 1, tie_break)


def _lifted(problem: CoveringProblem, tie_break: bool) -> CoveringRule:
    simplex = problem.uncertainty.simplex(problem.dimension)
    split = Split(problem.uncertainty, tuple(simplex.base), float(simplex.steps.max()))
    return replace(_linear(problem, split, simplex.base, 2, tie_break), factor=simplex.factor)


def _linear(
    problem: CoveringProblem, uncertainty: Support, kink: Floats, pieces: int, tie_break: bool
) -> CoveringRule:
    """Linear in the `pieces` that `uncertainty` has for each uncertain value."""
    lp, decisions = problem.lower(uncertainty, pieces, tie_break)
    found = solve_full(lp)
    slopes = np.split(found.coefficients[decisions].T, pieces)
    return CoveringRule(
        problem,
        worst_case_cost=float(found.value[lp.objectives[0]]),
        constant=found.value[decisions],
        below=slopes[0],
        above=slopes[-1],
        kink=kink,
        notes=() if found.tie_broken else (UNFINISHED_TIE_BREAK,),
    )


_RULES: dict[str, Callable[[CoveringProblem, bool], CoveringRule]] = {
    "box": _box,
    "affine": _affine,
    "ben-tal": _ben_tal,
    "pap": _pap,
    "rescaled-pap": partial(_pap, rescale=True),
    "lifted": _lifted,
}
RULES = tuple(_RULES)


def solve(problem: CoveringProblem, rule: str = "rescaled-pap", tie_break: bool = True) -> CoveringRule:
    """The rule of least worst-case cost in a class. `tie_break` picks, of those, the cheapest at xi = 0."""
    if rule not in _RULES:
        raise InputError(f"unknown rule {rule!r}. {suggestion(rule, _RULES)}")
    scaled, unit, price = problem.normalised()
    try:
        found = _RULES[rule](scaled, tie_break)
    except NoSolutionError:
        advice = (
            "" if rule in ("affine", "lifted") else " It plans for more than the set; try the lifted rule."
        )
        raise InfeasibleError(f"no {rule} rule covers every realisation.{advice}") from None
    except UnboundedError:
        raise InputError("the cost can fall without end; check the signs of c") from None
    notes = list(found.notes)
    if (problem.D.data < 0).any() and rule not in ("affine", "lifted"):
        notes.append(
            "D has negative entries, which count only as far as the excess over the kink proves them"
        )
    if (problem.D.data < 0).any() or (problem.d < 0).any():
        found = replace(found, factor=None)
        notes.append("the approximation factor needs D and d to be non-negative, so none is claimed")
    constant, below, above = (unit * part for part in (found.constant, found.below, found.above))
    return CoveringRule(
        problem,
        float(found.worst_case_cost * unit * price),
        constant,
        below,
        above,
        found.kink,
        found.factor,
        tuple(notes),
    )
