"""The general results of Iancu, Sharma and Sviridenko, "Supermodularity and Affine Policies in Dynamic Robust
Optimization", on the set W of points of [0, 1]^n with w_i >= w_j for each edge (i, j). Indices start at 0.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import islice, product

import numpy as np
from numpy.typing import ArrayLike

from simengine.arrays import Floats
from simengine.checks import is_list, numbers, whole
from simengine.errors import InputError
from simengine.model.validation import checked
from simengine.programs.backends import NoSolutionError, minimise
from simengine.programs.program import Linear, Program

Edges = Sequence[tuple[int, int]]
Vertex = tuple[float, ...]
Order = tuple[int, ...]
"""Names a simplex: the order in which the coordinates switch on."""
_TOLERANCE = 1e-6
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


def _orders_through(vertex: Floats, edges: Edges, placed: Order = ()) -> Iterator[Order]:
    """The orders that respect the edges and whose chain passes through the vertex."""
    left = [j for j in range(len(vertex)) if j not in placed]
    if not left:
        yield placed
    for j in left:
        if vertex[j] == vertex[left].max() and not any(to == j and i in left for i, to in edges):
            yield from _orders_through(vertex, edges, (*placed, j))


@dataclass(frozen=True)
class LatticeRule:
    """The response `matrix @ w + constant`."""

    matrix: Floats
    constant: Floats
    worst_case_cost: float
    worst_vertex: Floats

    def __call__(self, w: ArrayLike) -> Floats:
        return np.asarray(self.matrix @ np.asarray(w, dtype=float) + self.constant)


def lattice_rule(
    cost: Callable[[Floats, Floats], float],
    response: Callable[[Floats], ArrayLike],
    dimension: int,
    edges: Edges = (),
) -> LatticeRule:
    """An affine rule with the same worst `cost(w, u)` as the optimal `response(w)`, by Theorem 1.

    w has `dimension` coordinates from 0 to 1, with w[i] >= w[j] for each (i, j) in `edges`. The rule is
    checked at every vertex, which covers the whole set if `cost` is convex.
    """
    if not (callable(cost) and callable(response)):
        raise InputError("cost and response must be functions: cost(w, u) and response(w)")
    dimension = checked("dimension", whole, dimension, 1)
    edges = _checked_edges(edges, dimension)
    corners = lattice_vertices(dimension, edges)
    answers = _answers(response, corners)
    values = {w: _cost_at(cost, np.array(w), answer) for w, answer in answers.items()}
    if not np.isfinite(list(values.values())).all():
        raise InputError("the response must have a finite cost at every vertex")

    worst = np.array(max(values, key=lambda w: values[w]))
    matrix = sum(weight * _slopes(answers, order) for order, weight in _mixture(values, worst, edges).items())
    rule = LatticeRule(np.transpose(matrix), answers[(0.0,) * dimension], max(values.values()), worst)

    allowed = rule.worst_case_cost + _TOLERANCE * max(map(abs, values.values()))
    for w in corners:
        if (reached := _cost_at(cost, w, rule(w))) > allowed:
            raise InputError(
                f"at {w.tolist()} the affine rule costs {reached:g}, above the response's worst case of "
                f"{rule.worst_case_cost:g}; Theorem 1 needs a cost that is convex and supermodular under it"
            )
    return rule


def _checked_edges(edges: object, dimension: int) -> Edges:
    refusal = InputError(f"edges must be a list of pairs of coordinates, from 0 to {dimension - 1}")
    if not is_list(edges):
        raise refusal
    try:
        pairs = [[whole(end, 0, dimension - 1) for end in numbers(edge)] for edge in edges]
        checked_edges = [(i, j) for i, j in pairs]
    except ValueError:
        raise refusal from None
    _ranks(dimension, checked_edges)
    return checked_edges


def _answers(response: Callable[[Floats], ArrayLike], corners: Floats) -> dict[Vertex, Floats]:
    given = [response(w.copy()) for w in corners]
    refusal = InputError("response(w) must give a finite number, or equally many of them at every vertex")
    try:
        answers = np.array([np.atleast_1d(answer) for answer in given], dtype=float)
    except (TypeError, ValueError):
        raise refusal from None
    if answers.ndim != 2 or not np.isfinite(answers).all():
        raise refusal
    return dict(zip(map(tuple, corners), answers, strict=True))


def _cost_at(cost: Callable[[Floats, Floats], float], w: Floats, u: Floats) -> float:
    """Infinity stands for a response that is not allowed."""
    value = np.asarray(cost(w.copy(), u.copy()))
    if value.size != 1 or value.dtype.kind not in "iuf" or np.isnan(value):
        raise InputError(f"cost(w, u) must give one number, but at {w.tolist()} it gave {value.tolist()!r}")
    return float(value.item())


def _slopes(table: Mapping[Vertex, ArrayLike], order: Order) -> Floats:
    """Of the affine function that equals the table on one simplex: a row for each coordinate."""
    steps = np.diff(np.array([table[tuple(w)] for w in _chain(order)]), axis=0)
    return np.asarray(steps[np.argsort(order)])


def _mixture(values: Mapping[Vertex, float], worst: Floats, edges: Edges) -> dict[Order, float]:
    """Lemma 2: weights on the simplices at the worst vertex, whose mean gradient rises in no direction."""
    orders = list(islice(_orders_through(worst, edges), _MOST_ORDERS + 1))
    if len(orders) > _MOST_ORDERS:
        raise InputError(
            f"more than {_MOST_ORDERS:,} simplices hold the worst vertex; use fewer coordinates or more edges"
        )
    gradients = np.array([_slopes(values, order) for order in orders])
    program = Program()
    weights = program.variables(len(orders))
    program.equal(weights.sum(), 1)
    gradient = program.free(len(worst))
    program.equal(gradient - weights.mapped(gradients.T / (np.abs(gradients).max() or 1)))
    program.require(gradient.mapped(np.array(list(values)) - worst), upper=1e-9)
    try:
        mix = weights.at(minimise(program, weights.sum())[1])
    except NoSolutionError:
        raise InputError(
            "the optimal cost is not supermodular on the vertices, so Theorem 1 does not apply"
        ) from None
    return {order: float(weight) for order, weight in zip(orders, mix, strict=True) if weight}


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
