"""Lower bounds on the worst-case cost that any policy can guarantee, for a whole problem."""

from dataclasses import replace

import numpy as np

from simengine.arrays import Floats
from simengine.contract import Problem
from simengine.errors import SolverError
from simengine.model.trial import Luck, Trial
from simengine.model.uncertainty import Budget, DemandSet
from simengine.programs.backends import NoSolutionError, OutOfTimeError
from simengine.solver.bounds import perfect_information as informed
from simengine.solver.bounds.dual_affine import relaxed_set
from simengine.solver.bounds.hindsight import hindsight, is_lot_sizing, lot_costs
from simengine.solver.bounds.lot_sizing import LotCosts
from simengine.solver.bounds.tree import tree_optimum, vertices
from simengine.solver.rules.inventory import InventoryLP
from simengine.solver.rules.search import solve_full

_LARGEST_TREE_WITH_SETUPS = 100


def has_exact_model(problem: Problem) -> bool:
    system = problem.system
    return not (system.has_random_supply or system.stock.lost_sales or system.stock.shelf_life)


def _on_paths(problem: Problem, paths: Floats) -> Trial:
    nothing = (None,) * problem.terms.sources
    return Trial(
        problem.terms,
        paths,
        np.empty((1, 0)),
        problem.stock,
        problem.arrivals,
        problem.forecast.window,
        Luck(nothing, nothing),
    )


def as_lot_sizing(problem: Problem, demand: DemandSet) -> tuple[LotCosts, DemandSet] | None:
    """The paper's problem, if this is one: no limits, and any opening stock gone within the first period."""
    terms, lead_time = problem.terms, problem.system.lead_times[0]
    net = demand.centre.copy()
    net[:, 0] -= problem.stock[0]
    lowest = net - demand.rise * demand.shape.reach(problem.periods)
    if (
        not has_exact_model(problem)
        or problem.arrivals.any()
        or not is_lot_sizing(_on_paths(problem, lowest))[0]
    ):
        return None
    costs, shut = lot_costs(terms.window(0, terms.periods - lead_time), terms), ((0, 0), (lead_time, 0))
    arriving = replace(
        costs,
        unit_cost=np.pad(costs.unit_cost, shut, constant_values=np.inf),
        setup_cost=np.pad(costs.setup_cost, shut),
    )
    return arriving, replace(demand, centre=net)


def perfect_information(
    problem: Problem, demand: DemandSet, notes: list[str], seconds: float
) -> dict[str, informed.Bound]:
    lots = as_lot_sizing(problem, demand)
    if lots is None:
        notes.append(
            "with limits, several sources or opening stock the worst path is hard to find; "
            "perfect_information is the worst of several extreme paths, and still a bound"
        )
        return {"perfect_information": _worst_of_extremes(problem, demand)}
    costs, net = lots
    if not costs.setup_cost.any():
        found = {"perfect_information": informed.without_setups(costs, net)}
    else:
        found = {"perfect_information": informed.adjustable_setups(costs, net)}
    if costs.setup_cost.any() and seconds:
        try:
            if isinstance(net.shape, Budget) and problem.periods <= 100:
                fixed = informed.fixed_setups_by_thresholds(costs, net)
            else:
                fixed = informed.fixed_setups(costs, net, seconds)
            found["perfect_information_fixed_setups"] = fixed
            if not fixed.proven_best:
                notes.append("time ran out on the bound with fixed setups, so it is weaker than it could be")
        except SolverError as error:
            notes.append(f"no bound with fixed setups: {error}")
    return {
        name: replace(bound, path=bound.path + (demand.centre - net.centre)[0])
        for name, bound in found.items()
    }


def _worst_of_extremes(problem: Problem, demand: DemandSet) -> informed.Bound:
    """High then low, or low then high, switching at each of several periods."""
    period = np.arange(problem.periods)
    switches = np.unique(np.linspace(0, problem.periods, 9).astype(int))
    weight = demand.rise[0] * (1 + problem.terms.unit_cost[0].min(axis=1))
    directions = [sign * np.where(period < switch, 1, -1) * weight for switch in switches for sign in (1, -1)]
    paths = demand.path(np.array([demand.shape.extreme(direction) for direction in directions]))
    costs = hindsight(_on_paths(problem, paths), operating=False).cost
    return informed.Bound(float(costs.max()), paths[costs.argmax()], proven_best=False)


def dual_affine(problem: Problem, demand: DemandSet, notes: list[str], seconds: float) -> float | None:
    shape = relaxed_set(demand.shape, problem.periods)
    if shape is None:
        notes.append(
            "the dual affine bound needs a box, a budget or an ellipsoid, and a lower triangular "
            "deviation matrix"
        )
        return None
    model = InventoryLP(problem, demand, tie_break=False)
    lp = replace(model.lp, structure=replace(model.lp.structure, uncertainty=shape))
    try:
        solution = solve_full(lp, seconds)
    except OutOfTimeError:
        notes.append("time ran out on the dual affine bound; raise --time-limit")
        return None
    if not solution.feasible:
        raise NoSolutionError
    if solution.gap:
        notes.append("time ran out on the dual affine bound, so it is weaker than it could be")
    value = float(solution.value[model.worst_case])
    return (value - abs(value) * (solution.gap or 0)) * model.units.cost + model.fixed_cost


def scenario_tree(problem: Problem, demand: DemandSet, worst_path: Floats) -> float | None:
    points = vertices(demand.shape, problem.periods)
    if points is None or (problem.terms.setup_cost.any() and len(points) > _LARGEST_TREE_WITH_SETUPS):
        return None
    # With setups the worst path need not be a vertex.
    points = np.unique(np.vstack([points, demand.deviations(worst_path[None]).round(12)]), axis=0)
    model = InventoryLP(problem, demand, tie_break=False, adjustable_setups=True)
    return tree_optimum(model.lp, points) * model.units.cost + model.fixed_cost
