"""Iancu, Sharma and Sviridenko, "Supermodularity and Affine Policies in Dynamic Robust Optimization",
sections 3.1, 3.2 and 4: the general results, on synthetic problems.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Self

import numpy as np
import pandas as pd
from scipy import optimize

from simengine import SolverError
from simengine.arrays import Floats
from simengine.programs.backends import minimise
from simengine.programs.program import Program
from simengine.solver import lattice_rule
from simengine.solver.rules.supermodular import Edges, concave_envelope, lattice_vertices, maximise_polynomial
from simengine.studies.reproduce import Curves, Findings

# With three coordinates the star is the paper's Figure 1.
_LATTICES: dict[str, Callable[[int], Edges]] = {
    "cube": lambda size: [],
    "star": lambda size: [(0, other) for other in range(1, size)],
    "tree": lambda size: [((child - 1) // 2, child) for child in range(1, size)],
    "chain": lambda size: list(pairwise(range(size))),
}


@dataclass(frozen=True)
class Surges:
    """A problem of Lemma 3. Customer i takes w[i] of a surge and pays for it, and then one order is placed.

    The order's cost is quadratic, so no LP would find the rule. Each unit over or short costs 2.
    """

    surge: Floats
    revenue: Floats
    capacity: float

    @classmethod
    def drawn(cls, size: int, random: np.random.Generator) -> Self:
        surge = random.uniform(1, 3, size)
        # Some pay more than a shortage costs, so the worst vertex need not be that everyone comes.
        return cls(surge, revenue=surge * random.uniform(0, 2.5, size), capacity=0.3 * surge.sum())

    def cost(self, w: Floats, order: Floats) -> float:
        if not -1e-9 <= order[0] <= self.capacity + 1e-9:
            return np.inf
        closing = order[0] - self.surge @ w
        return float(order[0] ** 2 / self.surge.sum() + 2 * abs(closing) - self.revenue @ w)

    def response(self, w: Floats) -> float:
        """Within the capacity, one more unit always costs less than a shortage."""
        return min(float(self.surge @ w), self.capacity)

    def least_worst_case(self, points: Floats) -> float:
        """Of one order for all the points, by a search that does not use `response`."""

        def worst(order: float) -> float:
            return max(self.cost(w, np.array([order])) for w in points)

        found = optimize.minimize_scalar(worst, bounds=(0, self.capacity), options={"xatol": 1e-10})
        if not found.success:
            raise SolverError(f"the search for the best order failed: {found.message}")
        # The search never tries the ends themselves.
        return min(float(found.fun), worst(0), worst(self.capacity))


def _compare_rule(size: int, edges: Edges, random: np.random.Generator) -> dict[str, float]:
    problem, corners = Surges.drawn(size, random), lattice_vertices(size, edges)
    rule = lattice_rule(problem.cost, problem.response, size, edges)
    inside = random.dirichlet(np.full(len(corners), 0.2), 50) @ corners
    shares = rule.matrix[0] / problem.surge
    return {
        "any_policy": max(problem.least_worst_case(w[None]) for w in corners),
        "affine_rule": max(problem.cost(w, rule(w)) for w in np.vstack([corners, inside])),
        "fixed_order": problem.least_worst_case(corners),
        "least_share": shares.min(),
        "largest_share": shares.max(),
    }


def _envelope_error(size: int, edges: Edges, random: np.random.Generator) -> float:
    """Lemma 1, against the dearest mixture of vertices that averages to a random point."""
    problem, corners = Surges.drawn(size, random), lattice_vertices(size, edges)

    def optimal_cost(w: Floats) -> float:
        return problem.cost(w, np.array([problem.response(w)]))

    point = (random.dirichlet(np.ones(len(corners))) @ corners).clip(0, 1)
    program = Program()
    weights = program.variables(len(corners))
    program.equal(weights.sum(), 1)
    program.equal(weights.mapped(corners.T), point)
    dearest = -minimise(program, -(weights * [optimal_cost(w) for w in corners]).sum())[0]
    return abs(concave_envelope(optimal_cost, point, edges) - dearest)


def _compare_polynomial(size: int, random: np.random.Generator) -> dict[str, float]:
    """Corollary 1, for a cubic whose linear terms are negative."""
    terms: dict[tuple[int, ...], float] = {(j,): -random.uniform(0, 1.5) for j in range(size)}
    for _ in range(2 * size):
        terms[tuple(random.integers(size, size=random.integers(2, 4)).tolist())] = random.random()
    corners = lattice_vertices(size)
    values = np.sum([weight * corners[:, used].prod(axis=1) for used, weight in terms.items()], axis=0)
    return {"variables": size, "LP": maximise_polynomial(terms), "enumeration": values.max()}


def supermodular(full: bool) -> Findings:
    """Iancu, Sharma and Sviridenko: the construction of an optimal affine rule on a lattice."""
    random = np.random.default_rng(0)
    sizes, repeats = (range(2, 9), 10) if full else (range(2, 6), 3)
    rows = []
    for name, size, _ in product(_LATTICES, sizes, range(repeats)):
        edges = _LATTICES[name](size)
        found = _compare_rule(size, edges, random) | {"envelope_error": _envelope_error(size, edges, random)}
        rows.append({"lattice": name, "coordinates": size, **found})
    each = pd.DataFrame(rows)
    each["rule_error"] = (each["affine_rule"] - each["any_policy"]).abs()
    costs = ["any_policy", "affine_rule", "fixed_order"]
    checks = {"rule_error": "max", "envelope_error": "max", "least_share": "min", "largest_share": "max"}
    polynomials = pd.DataFrame(_compare_polynomial(size, random) for size in range(4, 17 if full else 11, 2))
    fixed_is_worse = each["fixed_order"] > each["any_policy"] + 1e-6
    return Findings(
        "on a lattice, with a convex and supermodular cost, some affine rule has the best worst case",
        f"On {len(each)} synthetic problems the constructed rule is within {each['rule_error'].max():.0e} of "
        f"the best worst case of any policy. A fixed order is worse on {fixed_is_worse.sum()} of them.",
        {
            "mean_worst_case_costs": each.groupby("coordinates", as_index=False)[costs].mean(),
            "checks": each.groupby("lattice", as_index=False, sort=False).agg(checks),
            "maxima_of_polynomials": polynomials,
        },
        Curves("mean_worst_case_costs", "coordinates", tuple(costs)),
        (
            "the best worst case comes from searching for the best order at every vertex",
            "a share is the part of a surge that the rule orders, which Lemma 3 puts between 0 and 1",
        ),
    )
