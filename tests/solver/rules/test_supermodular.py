"""The general results of Iancu, Sharma and Sviridenko against vertex enumeration."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from simengine import InputError
from simengine.solver import lattice_rule
from simengine.solver.rules.supermodular import concave_envelope, lattice_vertices, maximise_polynomial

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

    rule = lattice_rule(cost, response, 4, edges)
    corners = lattice_vertices(4, edges)
    optimum = max(cost(w, response(w)) for w in corners)
    assert max(cost(w, rule(w)) for w in corners) == pytest.approx(optimum, abs=1e-6)
    assert rule.worst_case_cost == cost(rule.worst_vertex, response(rule.worst_vertex)) == optimum


def test_two_simplices_must_be_mixed():
    """Demand is w0 + w1, orders stop at 1, and each w earns 0.4. The optimal costs are 0, -0.4, -0.4 and 0.2.

    Either simplex alone replaces one demand and ignores the other, which costs 0.6 when only that one comes.
    """

    def cost(w, u):
        return abs(w.sum() - u[0]) - 0.4 * w.sum()

    rule = lattice_rule(cost, lambda w: min(w.sum(), 1), 2)
    assert (rule.worst_case_cost, rule.worst_vertex.tolist()) == (pytest.approx(0.2), [1, 1])
    assert rule.constant == [0]
    assert rule.matrix.sum() == pytest.approx(1)
    assert 0.4 - 1e-6 <= rule.matrix[0, 0] <= 0.6 + 1e-6


def test_a_response_may_have_several_entries():
    rule = lattice_rule(lambda w, u: abs(u - [w[0], 1 - w[2]]).sum() + w.sum(), lambda w: [w[0], 1 - w[2]], 3)
    assert rule.matrix == pytest.approx(np.array([[1, 0, 0], [0, 0, -1]]))
    assert rule([0.5, 0, 0.25]) == pytest.approx([0.5, 0.75])


def test_the_vertices_of_the_papers_figure_1():
    corners = lattice_vertices(3, [(0, 1), (0, 2)])
    assert corners.tolist() == [[0, 0, 0], [1, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cost": 3}, "must be functions"),
        ({"dimension": 0}, "dimension must be 1 or more"),
        ({"dimension": 2.5}, "dimension must be a whole number"),
        ({"dimension": 17}, "too many vertices"),
        ({"edges": [(0, 2)]}, "pairs of coordinates, from 0 to 1"),
        ({"edges": [(0, -1)]}, "pairs of coordinates"),
        ({"edges": (0, 1)}, "pairs of coordinates"),
        ({"edges": [(0, 1, 1)]}, "pairs of coordinates"),
        ({"edges": None}, "pairs of coordinates"),
        ({"edges": [(0, 1), (1, 0)]}, "cycle"),
        ({"response": lambda w: np.nan}, "must give a finite number"),
        ({"response": lambda w: [0] * int(1 + w.sum())}, "equally many"),
        ({"cost": lambda w, u: w}, "must give one number"),
        ({"cost": lambda w, u: np.nan}, "must give one number"),
        ({"cost": lambda w, u: None}, "must give one number"),
        ({"cost": lambda w, u: np.inf}, "finite cost at every vertex"),
        # Only w0 x w1 costs nothing, and no affine rule equals that at all four vertices.
        ({"cost": lambda w, u: abs(u[0] - w.prod()), "response": np.prod}, "above the response's worst case"),
    ],
)
def test_what_the_construction_cannot_take_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        lattice_rule(**{"cost": lambda w, u: w.sum(), "response": lambda w: 0, "dimension": 2} | arguments)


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
