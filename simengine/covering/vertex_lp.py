"""The vertex LP (3): one solution for each vertex of a dominating simplex.

Vertex i differs from the base only in coordinate i, so its decisions before that coordinate's stage are the
base's own variables. Given those, the vertices are independent small LPs, which large problems exploit by
Benders cuts.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from simengine.arrays import Floats, Ints, ratio
from simengine.covering.problem import CoveringProblem
from simengine.errors import SolverError
from simengine.model.dominating import Simplex
from simengine.programs.backends import Highs, NoSolutionError
from simengine.programs.program import Linear, Program

_GAP = 1e-6
_MOST_ROUNDS = 2000
_SMALL_ENTRIES = 30_000


@dataclass(frozen=True)
class VertexSolution:
    cost: float
    base: Floats
    changes: Floats
    """(coordinates, decisions): each vertex's solution less the base's."""


class _Needs:
    """The right-hand side at each vertex. Rescaling by s moves every vertex towards 1 (Lemma 3).

    A negative entry of D rewards a large value, so it counts only what is certain: at vertex i, that
    xi_i >= excess / (1 - base_i).
    """

    def __init__(self, problem: CoveringProblem, simplex: Simplex) -> None:
        self.simplex, self.D = simplex, sparse.csc_array(problem.D.maximum(0))
        self.at_base = self.D @ simplex.base + problem.d
        certain = sparse.diags_array(ratio(simplex.steps, np.maximum(1 - simplex.base, 0)))
        self.extra = sparse.csc_array(
            self.D @ sparse.diags_array(simplex.steps) + problem.D.minimum(0) @ certain
        )

    def fixed(self, vertex: int | None) -> Floats:
        return np.asarray(self.at_base + (0 if vertex is None else self.extra[:, [vertex]].toarray()[:, 0]))

    def room(self, vertex: int | None) -> Floats:
        """The rescaled need is `fixed + D @ (room * s)`."""
        room = 1 - self.simplex.base
        if vertex is not None:
            room[vertex] -= self.simplex.steps[vertex]
        return room


class _Master:
    """The base vertex, the scales and the worst cost."""

    def __init__(self, problem: CoveringProblem, simplex: Simplex, rescale: bool) -> None:
        self.problem, self.needs, self.program = problem, _Needs(problem, simplex), Program()
        self.base = self.program.variables(len(problem.c))
        self.scales = self.program.variables(problem.dimension, 0, float(rescale))
        self.worst = self.program.free(1)
        self.vertices = np.flatnonzero(simplex.steps > 0)
        self.cover(self.base, None)
        self.program.require(self.worst - (self.base * problem.c).sum(), lower=0)

    def cover(self, decisions: Linear, vertex: int | None, rows: Ints | slice = slice(None)) -> None:
        needs = self.needs
        surplus = decisions.mapped(self.problem.A[rows]) - (self.scales * needs.room(vertex)).mapped(
            needs.D[rows]
        )
        self.program.require(surplus, lower=needs.fixed(vertex)[rows])

    def later(self, vertex: int) -> Ints:
        return np.flatnonzero(self.problem.decision_stages >= self.problem.uncertainty_stages[vertex])

    def objectives(self, tie_break: bool) -> list[Floats]:
        """The worst cost, and then the base's."""
        goals = [self.worst, (self.base * self.problem.c).sum()] if tie_break else [self.worst]
        return [self.program.costs(goal) for goal in goals]


def solve_vertices(
    problem: CoveringProblem,
    simplex: Simplex,
    rescale: bool = False,
    tie_break: bool = False,
    decompose: bool | None = None,
) -> VertexSolution:
    master = _Master(problem, simplex, rescale)
    if decompose is None:
        decompose = problem.A.nnz * len(master.vertices) > _SMALL_ENTRIES
    if decompose:
        return _Benders(master).solve(tie_break)
    return _whole(master, tie_break)


def _whole(master: _Master, tie_break: bool) -> VertexSolution:
    problem, program, size = master.problem, master.program, len(master.problem.c)
    solutions = {}
    for vertex in map(int, master.vertices):
        later = master.later(vertex)
        earlier = np.setdiff1d(np.arange(size), later)
        shared = master.base[earlier].summed(earlier, size)
        solutions[vertex] = own = shared + program.variables(len(later)).summed(later, size)
        master.cover(own, vertex)
        program.require(master.worst - (own * problem.c).sum(), lower=0)
    backend = Highs(program)
    for costs in master.objectives(tie_break):
        values = backend.minimise(costs, "ipm").values
        cost = float(master.worst.at(values)[0])
        backend.bound_columns(master.worst.columns, -np.inf, cost + 1e-9 * (1 + abs(cost)))
    changes = np.zeros((problem.dimension, size))
    for vertex, own in solutions.items():
        changes[vertex] = (own - master.base).at(values)
    return VertexSolution(cost, master.base.at(values), changes)


class _Stage:
    """The LP that a stage's vertices share, but for its right-hand side. Rows may give way, at a price."""

    def __init__(self, problem: CoveringProblem, later: Ints) -> None:
        self.later, self.costs = later, problem.c[later]
        self.rows = np.flatnonzero(np.diff(problem.A[:, later].indptr))
        early = sparse.diags_array(1.0 * ~np.isin(np.arange(len(problem.c)), later))
        self.early = sparse.csr_array(problem.A[self.rows] @ early)
        program = Program()
        decisions, shortfall = program.variables(len(later)), program.variables(1)
        program.require(decisions.mapped(problem.A[self.rows][:, later]) + shortfall)
        self.backend = Highs(program)

    def solve(self, needs: Floats, penalty: float) -> tuple[float, Floats, float, Floats]:
        self.backend.row_lower = needs
        solution = self.backend.minimise(np.append(self.costs, penalty))
        return solution.objective, solution.values[:-1], float(solution.values[-1]), solution.duals


class _Benders:
    def __init__(self, master: _Master) -> None:
        self.master, problem, program = master, master.problem, master.program
        stages = np.unique(problem.uncertainty_stages[master.vertices])
        self.stage_of = np.searchsorted(stages, problem.uncertainty_stages)
        self.stages = [_Stage(problem, np.flatnonzero(problem.decision_stages >= stage)) for stage in stages]
        # The cost before each stage is a variable, which keeps the cuts sparse.
        before = (master.base * problem.c).summed(
            np.searchsorted(stages, problem.decision_stages, "right"), len(stages) + 1
        )
        self.spent = program.accumulated(before)
        for vertex in map(int, master.vertices):
            settled = np.setdiff1d(
                master.needs.extra[:, [vertex]].indices, self.stages[self.stage_of[vertex]].rows
            )
            if len(settled):
                master.cover(master.base, vertex, settled)
        self.backend = Highs(program)
        self.fixed = {
            vertex: master.needs.fixed(vertex)[self.stages[self.stage_of[vertex]].rows]
            for vertex in map(int, master.vertices)
        }
        self.loadings = [sparse.csr_array(master.needs.D[stage.rows]) for stage in self.stages]
        self.changes = np.zeros((problem.dimension, len(problem.c)))
        self.penalty = 1e4

    def solve(self, tie_break: bool) -> VertexSolution:
        master = self.master
        for costs in master.objectives(tie_break):
            values, cost = self.converge(costs)
            self.backend.bound_columns(master.worst.columns, -np.inf, cost)
        return VertexSolution(cost, master.base.at(values), self.changes)

    def converge(self, costs: Floats) -> tuple[Floats, float]:
        """A round checks the vertices that were tight or violated; the last one checks them all."""
        everyone = watched = self.master.vertices
        for _ in range(_MOST_ROUNDS):
            values = self.backend.minimise(costs).values
            claimed = float(self.master.worst.at(values)[0])
            tolerance = _GAP * max(abs(claimed), 1e-3)
            worst, short = self.cut(values, watched, claimed + tolerance)
            if (worst <= claimed + tolerance).all() and len(watched) < len(everyone):
                watched = everyone
                worst, short = self.cut(values, watched, claimed + tolerance)
            if (worst > claimed + tolerance).any():
                watched = watched[worst > claimed - 0.02 * abs(claimed)]
            elif short > 1e-8:
                self.penalty *= 100
                if self.penalty > 1e9:
                    raise NoSolutionError("the model is infeasible")
            else:
                return values, float(worst.max(initial=claimed))
        raise SolverError(f"the decomposition did not converge in {_MOST_ROUNDS} rounds")

    def cut(self, values: Floats, vertices: Ints, allowed: float) -> tuple[Floats, float]:
        """Each vertex's cost and the largest shortfall, with a cut for each vertex that costs too much."""
        master = self.master
        base, scales, spent = master.base.at(values), master.scales.at(values), self.spent.at(values)
        supplied = [stage.early @ base for stage in self.stages]
        costs, short, cuts, sides = np.empty(len(vertices)), 0.0, [], []
        for place, vertex in enumerate(vertices):
            number = self.stage_of[vertex]
            stage, room, loadings = self.stages[number], master.needs.room(vertex), self.loadings[number]
            cost, later, shortfall, duals = stage.solve(
                self.fixed[vertex] + loadings @ (room * scales) - supplied[number], self.penalty
            )
            costs[place], short = spent[number] + cost, max(short, shortfall)
            self.changes[vertex, stage.later] = later - base[stage.later]
            if costs[place] > allowed:
                cut = np.zeros(master.program.width)
                cut[master.base.columns] = duals @ stage.early
                cut[master.scales.columns] = -(duals @ loadings) * room
                cut[master.worst.columns], cut[self.spent.columns[number]] = 1, -1
                cuts.append(cut)
                sides.append(duals @ self.fixed[vertex])
        if cuts:
            self.backend.add_rows(np.array(cuts), np.array(sides))
        return costs, short
