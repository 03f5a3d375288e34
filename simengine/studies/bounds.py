"""What is the least worst-case cost that any policy could guarantee?"""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from simengine.contract import Problem
from simengine.errors import InfeasibleError, InputError, SolverError
from simengine.model.scenario import Scenario
from simengine.model.trial import Luck, Trial
from simengine.model.uncertainty import Budget, DemandSet
from simengine.model.validation import checked, number
from simengine.programs.backends import NoSolutionError, OutOfTimeError
from simengine.report.result import Result
from simengine.runs.provenance import provenance
from simengine.solver.bounds import perfect_information as informed
from simengine.solver.bounds.dual_affine import relaxed_set
from simengine.solver.bounds.hindsight import hindsight, is_lot_sizing, lot_costs
from simengine.solver.bounds.lot_sizing import LotCosts
from simengine.solver.bounds.tree import tree_optimum, vertices
from simengine.solver.rules.inventory import InventoryLP
from simengine.solver.rules.search import solve_full
from simengine.studies.options import CostOptions, PathLike, given, scenario_of

_MEANINGS = {
    "perfect_information": "every policy",
    "perfect_information_fixed_setups": "policies that fix their setups in advance",
    "dual_affine": "every policy",
    "scenario_tree": "every policy",
}
_LARGEST_TREE_WITH_SETUPS = 100


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class BoundsResult(Result):
    command = "bounds"
    values: dict[str, float | None]
    """None where a bound does not apply; a note says why."""
    paths: pd.DataFrame
    """The worst demand path of each perfect-information bound."""
    _meanings: dict[str, str]

    def summary(self) -> pd.DataFrame:
        rows = [
            (name, value, self._meanings[name]) for name, value in self.values.items() if value is not None
        ]
        return pd.DataFrame(rows, columns=["bound", "value", "holds_for"])

    def _figures(self) -> dict[str, Any]:
        return {**self.values, "worst_case_paths": self.paths.drop(columns="period").to_dict("list")}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"summary": self.summary(), "paths": self.paths}


def bounds(
    scenario: Scenario | PathLike,
    *,
    time_limit: float = 60,
    out: PathLike | None = None,
    **options: Unpack[CostOptions],
) -> BoundsResult:
    """Lower bounds on the worst-case cost over the scenario's uncertainty set. `time_limit` is per bound."""
    described = scenario_of(scenario, given(options, CostOptions))
    seconds, problem = checked("--time-limit", number, time_limit), Problem.opening(described)
    demand = problem.forecast.stated_set
    if demand is None:
        raise InputError(f"{described.source}: bounds need an uncertainty set; add deviation to [demand]")
    notes: list[str] = []
    found = perfect_information(problem, demand, notes, seconds)
    values: dict[str, float | None] = {name: bound.value for name, bound in found.items()}
    meanings = dict(_MEANINGS)
    values["dual_affine"] = None
    if has_exact_model(problem):
        try:
            values["dual_affine"] = dual_affine(problem, demand, notes, seconds)
            if (tree := _tree(problem, demand, found["perfect_information"].path)) is not None:
                values["scenario_tree"] = tree
        except NoSolutionError:
            raise InfeasibleError(
                f"{described.source}: no policy keeps the limits; `simengine solve` names those that conflict"
            ) from None
    else:
        notes.append("the dual affine bound needs backlog, fixed lead times and no shelf life or outages")
    if problem.terms.setup_cost.any():
        meanings["dual_affine"] = meanings["perfect_information_fixed_setups"]
    general = max(
        value for name, value in values.items() if value is not None and meanings[name] == "every policy"
    )
    result = BoundsResult(
        heading=f"{described.source}: {problem.periods:,} periods",
        verdict=f"No policy can guarantee a cost below {general:,.2f}.",
        notes=tuple(notes),
        provenance=provenance(described, scenario, {**options, "time_limit": time_limit}),
        values=values,
        paths=pd.DataFrame(
            {
                "period": np.arange(1, problem.periods + 1),
                **{name: bound.path for name, bound in found.items()},
            }
        ),
        _meanings=meanings,
    )
    return result.saved(out)


def has_exact_model(problem: Problem) -> bool:
    system = problem.system
    lucky = any(source.random_lead_time or source.outage_probability for source in system.sources)
    return not (lucky or system.stock.lost_sales or system.stock.shelf_life)


def _on_paths(problem: Problem, paths: np.typing.NDArray[np.float64]) -> Trial:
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
    net = demand.centre - problem.stock[0] * (np.arange(problem.periods) == 0)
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
            notes += ["time ran out on the bound with fixed setups, so it is weaker than it could be"] * (
                not fixed.proven_best
            )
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
    notes += ["time ran out on the dual affine bound, so it is weaker than it could be"] * bool(solution.gap)
    value = float(solution.value[model.worst_case])
    return (value - abs(value) * (solution.gap or 0)) * model.units.cost + model.fixed_cost


def _tree(problem: Problem, demand: DemandSet, worst_path: np.typing.NDArray[np.float64]) -> float | None:
    points = vertices(demand.shape, problem.periods)
    if points is None or (problem.terms.setup_cost.any() and len(points) > _LARGEST_TREE_WITH_SETUPS):
        return None
    # With setups the worst path need not be a vertex.
    points = np.unique(np.vstack([points, demand.deviations(worst_path[None]).round(12)]), axis=0)
    model = InventoryLP(problem, demand, tie_break=False, adjustable_setups=True)
    return tree_optimum(model.lp, points) * model.units.cost + model.fixed_cost
