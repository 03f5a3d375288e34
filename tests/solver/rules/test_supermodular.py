"""The general results of Iancu, Sharma and Sviridenko against vertex enumeration."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from simengine import InputError
from simengine.solver.rules.supermodular import (
    concave_envelope,
    lattice_vertices,
    maximise_polynomial,
    worst_case_affine_rule,
)

generators = st.integers(0, 10**6).map(np.random.default_rng)
edge_sets = st.sampled_from([(), ((0, 1),), ((0, 1), (1, 2)), ((0, 2), (1, 2), (1, 3))])


@given(generators, edge_sets)
def test_the_lovasz_extension_is_the_concave_envelope(random, edges):
    weights, shift = random.random((3, 4)), random.random(3)

    def function(w):
        return ((weights @ w - shift) ** 2).sum()

    corners = lattice_vertices(4, edges)
    point = (random.dirichlet(np.ones(len(corners))) @ corners).clip(0, 1)
    best_mixture = linprog(
        [-function(w) for w in corners], A_eq=np.vstack([corners.T, np.ones(len(corners))]), b_eq=[*point, 1]
    )
    assert concave_envelope(function, point, edges) == pytest.approx(-best_mixture.fun, abs=1e-7)


@given(generators, edge_sets)
def test_the_constructed_rule_has_the_optimal_worst_case(random, edges):
    weights, target = 3 * random.random(4), 4 * random.random()

    def cost(w, u):
        return float(u[0] ** 2 + 2 * (u[0] + target - weights @ w) ** 2)

    def response(w):
        return [np.clip(2 * (weights @ w - target) / 3, 0, 1.5)]

    matrix, constant = worst_case_affine_rule(cost, response, 4, edges)
    corners = lattice_vertices(4, edges)
    optimum = max(cost(w, response(w)) for w in corners)
    assert max(cost(w, matrix @ w + constant) for w in corners) == pytest.approx(optimum, abs=1e-6)


@given(generators)
def test_corollary_1(random):
    terms = {(j,): random.normal(-1, 1) for j in range(5)}
    terms |= {
        tuple(random.integers(5, size=random.integers(2, 4)).tolist()): random.random() for _ in range(6)
    }
    best = max(
        sum(weight * np.prod([w[j] for j in names]) for names, weight in terms.items())
        for w in product((0, 1), repeat=5)
    )
    assert maximise_polynomial(terms) == pytest.approx(best, abs=1e-7)


def test_assumptions_are_checked():
    with pytest.raises(InputError, match="negative coefficient"):
        maximise_polynomial({(0, 1): -1})
    with pytest.raises(InputError, match="outside the set"):
        concave_envelope(sum, [0.2, 0.9], [(0, 1)])
