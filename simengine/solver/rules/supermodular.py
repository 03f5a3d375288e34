"""The general results of Iancu, Sharma and Sviridenko, "Supermodularity and Affine Policies in Dynamic Robust
Optimization", on the set W of points of [0, 1]^n with w_i >= w_j for each edge (i, j). Indices start at 0.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import islice, product

import numpy as np
from numpy.typing import ArrayLike

from simengine.arrays import Floats
from simengine.errors import InputError
from simengine.programs.backends import NoSolutionError, minimise
from simengine.programs.program import Linear, Program

Edges = Sequence[tuple[int, int]]
_MOST_DIMENSIONS = 16
_MOST_ORDERS = 50_000


def lattice_vertices(dimension: int, edges: Edges = ()) -> Floats:
    if dimension > _MOST_DIMENSIONS:
        raise InputError(
            f"{dimension} coordinates have too many vertices to list; use at most {_MOST_DIMENSIONS}"
        )
    corners = product((0.0, 1.0), repeat=dimension)
    return np.array([corner for corner in corners if all(corner[i] >= corner[j] for i, j in edges)])


def _chain(order: Sequence[int]) -> Floats:
    """The vertices of a Kuhn simplex: coordinates switch on one by one."""
    return np.vstack([np.zeros(len(order)), np.cumsum(np.eye(len(order))[list(order)], axis=0)])


def _ranks(dimension: int, edges: Edges) -> list[int]:
    try:
        order = list(
            TopologicalSorter({j: [i for i, to in edges if to == j] for j in range(dimension)}).static_order()
        )
    except CycleError:
        raise InputError("the edges form a cycle, which makes its coordinates equal; merge them") from None
    return [order.index(j) for j in range(dimension)]


def concave_envelope(function: Callable[[Floats], float], point: ArrayLike, edges: Edges = ()) -> float:
    """Lemma 1: for a convex function that is supermodular on the vertices, the Lovász extension."""
    w = np.asarray(point, dtype=float)
    if w.min() < 0 or w.max() > 1 or any(w[i] < w[j] - 1e-12 for i, j in edges):
        raise InputError("the point lies outside the set; keep it within [0, 1] and in the edges' order")
    order = np.lexsort((np.array(_ranks(len(w), edges)), -w))
    values = [function(vertex) for vertex in _chain(order.tolist())]
    return float(values[0] + np.diff(values) @ w[order])


def _orders_through(vertex: Floats, edges: Edges, placed: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    """The orders that respect the edges and whose chain passes through the vertex."""
    left = [j for j in range(len(vertex)) if j not in placed]
    if not left:
        yield placed
    for j in left:
        if vertex[j] == vertex[left].max() and not any(to == j and i in left for i, to in edges):
            yield from _orders_through(vertex, edges, (*placed, j))


def worst_case_affine_rule(
    cost: Callable[[Floats, Floats], float],
    response: Callable[[Floats], ArrayLike],
    dimension: int,
    edges: Edges = (),
) -> tuple[Floats, Floats]:
    """Theorem 1: Q and q such that u = Q w + q has the same worst case as the optimal `response`.

    The response is interpolated on each simplex that holds the worst vertex, and the interpolants are mixed
    so that no direction from that vertex raises the cost (Lemma 2).
    """
    _ranks(dimension, edges)
    corners = lattice_vertices(dimension, edges)
    answers = {tuple(w): np.atleast_1d(np.asarray(response(w), dtype=float)) for w in corners}
    values = {w: cost(np.array(w), answer) for w, answer in answers.items()}
    worst = np.array(max(values, key=lambda w: values[w]))
    orders = list(islice(_orders_through(worst, edges), _MOST_ORDERS + 1))
    if len(orders) > _MOST_ORDERS:
        raise InputError(
            f"more than {_MOST_ORDERS:,} simplices hold the worst vertex; use fewer coordinates or more edges"
        )

    def slopes(table: Mapping[tuple[float, ...], ArrayLike], order: tuple[int, ...]) -> Floats:
        return np.asarray(
            np.diff(np.array([table[tuple(w)] for w in _chain(order)]), axis=0)[np.argsort(order)]
        )

    gradients = np.array([slopes(values, order) for order in orders])
    program = Program()
    weights = program.variables(len(orders))
    program.equal(weights.sum(), 1)
    program.require(
        weights.mapped(gradients.T / (np.abs(gradients).max() or 1)).mapped(corners - worst), upper=1e-9
    )
    try:
        mix = weights.at(minimise(program, weights.sum())[1])
    except NoSolutionError:
        raise InputError(
            "the optimal cost is not supermodular on the vertices, so Theorem 1 does not apply"
        ) from None
    matrix = np.sum(
        [weight * slopes(answers, order) for weight, order in zip(mix, orders, strict=True) if weight], axis=0
    )
    return matrix.T, answers[(0.0,) * dimension]


def maximise_polynomial(terms: Mapping[tuple[int, ...], float]) -> float:
    """Corollary 1: the maximum on [0, 1]^n, by an LP. Keys list a monomial's variables, with repeats for
    powers.

    Each monomial of degree two or more, whose coefficient must not be negative, gets an affine upper bound.
    """
    if any(len(variables) > 1 and coefficient < 0 for variables, coefficient in terms.items()):
        raise InputError(
            "a monomial of degree two or more has a negative coefficient, so Corollary 1 does not apply"
        )
    dimension = 1 + max((max(variables, default=0) for variables in terms), default=0)
    program = Program()
    total, slope = (
        Linear.of(terms.get((), 0.0), 1),
        Linear.of([terms.get((j,), 0.0) for j in range(dimension)], dimension),
    )
    for variables, coefficient in terms.items():
        if len(variables) > 1:
            used = np.unique(variables)
            corners = lattice_vertices(len(used))
            level, tilt = program.free(1), program.free(len(used))
            program.require(tilt.mapped(corners) + level, lower=coefficient * corners.prod(axis=1))
            total, slope = total + level, slope + tilt.summed(used, dimension)
    gain = program.variables(dimension)
    program.require(gain - slope, lower=0)
    return minimise(program, total + gain.sum())[0]
