"""Covering problems: the reference table, the dominating sets, and each rule's guarantee."""

from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from scenarios import instances
from simengine import InfeasibleError, InputError
from simengine.covering import (
    RULES,
    Budget,
    CorrelatedEllipsoid,
    CoveringProblem,
    NormBall,
    Packing,
    Sphere,
    TwoBalls,
    solve,
)
from simengine.covering.vertex_lp import solve_vertices
from simengine.solver.bounds.tree import tree_optimum
from tests.support import rising

SIZE = 6
SETS = [
    Sphere(),
    Budget(2),
    Budget(2.5),
    Budget(4),
    CorrelatedEllipsoid(0.3),
    NormBall(1),
    NormBall(1.5),
    NormBall(4),
    TwoBalls(3, 1, 2),
    Packing(np.random.default_rng(0).uniform(0, 0.6, (3, SIZE))),
]
seeds = st.integers(0, 10**6)


@pytest.mark.parametrize(
    ("uncertainty", "alpha", "costs"),
    [
        (Sphere(), 0, (3.6364, 2.2134, 1.6805, 1.6765, 1.6656)),
        (Sphere(), 5, (8.8788, 7.3943, 7.1557, 6.8237, 6.7025)),
        (Budget(4), 0, (3.6364, 3.0824, 3.3611, 3.1993, 3.0824)),
        (Budget(4), 5, (8.8788, 8.8365, 14.3114, 8.8604, 8.8365)),
    ],
)
def test_the_reference_table(uncertainty, alpha, costs):
    i, j = np.indices((16, 16))
    A, index = np.eye(16) + (7 * i + 13 * j + i * j) % 17 / 40, np.arange(16)
    c = 1 + alpha * (5 * index % 9) / 5
    problem = CoveringProblem(c, A, np.eye(16), 0, index // 4, index // 4, uncertainty)
    found = [
        solve(problem, rule).worst_case_cost for rule in ("box", "affine", "pap", "rescaled-pap", "lifted")
    ]
    assert found == pytest.approx(costs, abs=1e-4)


def random_problem(seed, uncertainty, size=SIZE, least=0.0):
    random, stages = np.random.default_rng(seed), np.arange(size) // 2
    A = np.eye(size) + random.random((size, size)) * (random.random((size, size)) < 0.6)
    D = np.eye(size) + random.uniform(least, 0.5, (size, size)) * (random.random((size, size)) < 0.3)
    return CoveringProblem(
        random.uniform(1, 4, size), A, D, random.random(size) / 4, stages, stages, uncertainty
    )


def points_of(uncertainty, size=SIZE):
    """On the boundary, where every subset of equal coordinates is among them, and inside."""
    random = np.random.default_rng(0)
    rays = np.vstack([list(product((0, 1), repeat=size))[1:], random.random((400, size)) ** 3])
    boundary = rays / uncertainty.gauge(rays)[:, None]
    return np.vstack([boundary, boundary * random.random((len(rays), 1)), np.zeros(size)])


@pytest.mark.parametrize("uncertainty", SETS, ids=lambda s: repr(s)[:30])
def test_each_simplex_dominates_its_set_and_shrinks_into_it(uncertainty):
    simplex = uncertainty.simplex(SIZE)
    excess = np.maximum(points_of(uncertainty) - simplex.base, 0)
    assert (excess.sum(axis=1) <= simplex.steps[0] + 1e-7).all()
    assert uncertainty.contains((simplex.base + np.diag(simplex.steps)) / simplex.factor).all()
    assert 1 - 1e-9 <= simplex.factor <= 2 * np.sqrt(SIZE)


def assert_guarantee(rule):
    problem = rule.problem
    xi = points_of(problem.uncertainty, problem.dimension)
    decided = rule.evaluate(xi)
    assert not decided.outside.any()
    assert (problem.D @ xi.T + problem.d[:, None] - 1e-5 <= problem.A @ decided.x.T).all()
    assert rising(decided.cost.max(), rule.worst_case_cost)
    too_early = problem.uncertainty_stages[:, None] > problem.decision_stages
    assert not rule.below[too_early].any()
    assert not rule.above[too_early].any()


@settings(max_examples=3)
@pytest.mark.parametrize("uncertainty", SETS, ids=lambda s: repr(s)[:30])
@given(seeds)
def test_every_rule_keeps_its_guarantee_and_they_rank_as_proved(uncertainty, seed):
    rules = {name: solve(random_problem(seed, uncertainty), name) for name in RULES}
    for rule in rules.values():
        assert_guarantee(rule)
    cost = {name: rule.worst_case_cost for name, rule in rules.items()}
    assert rising(cost["rescaled-pap"], min(cost["pap"], cost["box"]))
    assert rising(cost["lifted"], min(cost["pap"], cost["affine"]))
    if uncertainty in (Budget(2), Budget(4)):
        assert rising(cost["affine"], cost["pap"])


@settings(max_examples=10)
@given(seeds, st.sampled_from([1, 2, 3]))
def test_the_approximation_factor_against_the_scenario_tree(seed, budget):
    problem = random_problem(seed, Budget(budget), size=5)
    corners = np.array([p for p in product((0.0, 1.0), repeat=5) if sum(p) <= budget])
    optimum = tree_optimum(problem.lower(problem.uncertainty)[0], corners)
    for name in ("pap", "rescaled-pap", "lifted", "ben-tal", "box"):
        rule = solve(problem, name)
        assert rising(optimum, rule.worst_case_cost, rule.factor * optimum)


def test_box_is_the_plain_lp():
    problem = random_problem(0, Sphere())
    plain = linprog(problem.c, A_ub=-problem.A, b_ub=-problem.D @ np.ones(SIZE) - problem.d)
    assert solve(problem, "box").worst_case_cost == pytest.approx(plain.fun)


@pytest.mark.parametrize("rescale", [False, True])
@pytest.mark.parametrize(
    "problem", [instances.gaussian(16), instances.gaussian(16, 5, "budget"), instances.demand_covering(2, 1)]
)
def test_the_decomposition_equals_the_whole_vertex_lp(problem, rescale):
    simplex = problem.uncertainty.simplex(problem.dimension)
    whole, split = (solve_vertices(problem, simplex, rescale, decompose=way).cost for way in (False, True))
    assert split == pytest.approx(whole, rel=1e-5)


@settings(max_examples=8)
@given(seeds, st.sampled_from(SETS[:3]), st.sampled_from(RULES))
def test_negative_entries_of_d_are_handled_without_a_factor(seed, uncertainty, name):
    problem = random_problem(seed, uncertainty, least=-1.5)
    assume(problem.D.min() < 0)
    rule = solve(problem, name)
    assert_guarantee(rule)
    assert rule.factor is None


@pytest.mark.parametrize("loadings", [np.arange(1, 7), np.tril(np.ones((SIZE, SIZE)))])
def test_scaled_sets_and_factor_models(loadings):
    problem = random_problem(1, Sphere())
    rule = solve(problem.with_factors(loadings, offset=0.5))
    factors = points_of(Sphere())
    xi = factors @ (np.diag(loadings) if loadings.ndim == 1 else loadings).T + 0.5
    assert (problem.D @ xi.T + problem.d[:, None] - 1e-5 <= problem.A @ rule.evaluate(factors).x.T).all()
    assert rule.factor == solve(problem).factor


@pytest.mark.parametrize("name", RULES)
def test_a_realisation_outside_the_set_is_flagged(name):
    decided = solve(random_problem(0, Sphere()), name).evaluate([[9] * SIZE, [-3] * SIZE, [0.1] * SIZE])
    assert decided.outside.tolist() == [True, True, False]
    assert (decided.x >= 0).all()


def test_refusals_give_the_reason():
    with pytest.raises(InputError, match="A has 2 rows and D has 1"):
        CoveringProblem(1, np.eye(2), [[1, 1]], 0, 0, 0, Sphere())
    with pytest.raises(InfeasibleError, match="covers every realisation"):
        solve(CoveringProblem(1, [[-1]], [[1]], 0, 0, 0, Sphere()))
