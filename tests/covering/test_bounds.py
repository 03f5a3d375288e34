"""The numbered bounds of Thomä, Walther and Schiffer, against their printed formulas."""

import numpy as np
import pytest

from scenarios import instances
from simengine.covering import Budget, CoveringProblem, Sphere, solve
from simengine.covering.sets import CorrelatedEllipsoid, CoveringSet, NormBall, Packing, TwoBalls
from simengine.solver.bounds.tree import tree_optimum

M = 16


@pytest.mark.parametrize(
    ("uncertainty", "factor"),
    [
        (Sphere(), np.sqrt((np.sqrt(M) + 1) / 2)),
        *((Budget(k), k * (M - 1) / (M + k * (k - 2))) for k in (2, 4, 9)),
    ],
)
def test_the_sphere_and_the_budget_have_the_least_factor(uncertainty, factor):
    """Propositions 2 and 4, against the search over the base that serves any symmetric set (Lemma 2)."""
    assert uncertainty.simplex(M).factor == pytest.approx(factor)
    assert CoveringSet.simplex(uncertainty, M).factor == pytest.approx(factor, rel=1e-5)


@pytest.mark.parametrize(
    ("uncertainty", "printed"),
    [
        (CorrelatedEllipsoid(0.3), 1 / (0.3 / 2 + np.sqrt(0.7) / (0.3 * M**2 + 0.7 * M) ** 0.25)),
        (NormBall(3), 2 / 3 * 2 ** (2 / 3) * M ** (2 / 9)),
        (TwoBalls(3, 2, 1.3), min(1.3 ** (-2 / 3) * M ** (2 / 6), 1.3 ** (1 / 2) * M ** (1 / 4))),
        (Packing(np.random.default_rng(0).uniform(0, 0.5, (2, M))), 2 * np.sqrt(M) + 1),
    ],
    ids=["III", "IV", "V", "VI"],
)
def test_the_other_sets_keep_the_factors_of_table_1(uncertainty, printed):
    assert 1 < uncertainty.simplex(M).factor <= printed


def test_the_vertex_lp_is_the_best_policy_on_the_simplex():
    """Lemma 1, against the scenario tree of the simplex's vertices and some of their mixtures."""
    problem = instances.gaussian(6, asymmetry=1)
    simplex = problem.uncertainty.simplex(6)
    corners = np.vstack([simplex.base, simplex.base + np.diag(simplex.steps)])
    points = np.vstack([corners, (corners[:-1] + corners[1:]) / 2])
    best = tree_optimum(problem.lower(problem.uncertainty)[0], points)
    assert solve(problem, "pap").worst_case_cost == pytest.approx(best)


def test_on_a_sphere_affine_rules_can_be_far_from_the_best():
    """Proposition 3, on appendix D's problem: cover all at once now for sqrt(m), or each one later for 1."""
    problem = CoveringProblem(
        c=np.append(np.sqrt(M), np.ones(M)),
        A=np.column_stack([np.ones(M), np.eye(M)]),
        D=np.eye(M),
        d=0,
        decision_stages=[0] + [1] * M,
        uncertainty_stages=[1] * M,
        uncertainty=Sphere(),
    )
    assert solve(problem, "pap").worst_case_cost == pytest.approx(M**0.25)
    assert solve(problem, "affine").worst_case_cost >= np.sqrt(M) - 1
