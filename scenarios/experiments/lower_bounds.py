"""Nace, Poss and Santos, "A perfect information lower bound for robust lot-sizing problems", section 5."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd

from policies.affine import Affine
from scenarios import instances
from scenarios.experiments import timed
from simengine import Scenario
from simengine.arrays import Floats
from simengine.contract import Problem, promise_of
from simengine.programs.backends import OutOfTimeError
from simengine.solver.bounds.lot_sizing import optimal_lots
from simengine.solver.bounds.worst_case import as_lot_sizing, dual_affine, perfect_information
from simengine.studies.reproduce import Curves, Findings

FAMILIES = ("DOWN", "DYN")
BUDGETS = {
    10: (5, 8), 20: (7, 11), 30: (8, 14), 40: (9, 16), 50: (10, 17),
    60: (11, 19), 70: (12, 20), 80: (12, 22), 90: (13, 23), 100: (14, 24),
}  # fmt: skip
"""The paper's Table 1: two budgets for each horizon."""


def gap_percent(affine: float, bound: float) -> float:
    """The paper's gap, which is a share of the affine rule's cost (section 5.2)."""
    return round(100 * (affine - bound) / affine, 4) + 0.0


def _affine(scenario: Scenario, seconds: float | None = None) -> tuple[float, bool]:
    """The worst case of the best affine rule that was found, and whether none is better."""
    try:
        promise = promise_of(Affine(tie_break=False, time_limit=seconds).plan(Problem.opening(scenario)))
    except OutOfTimeError:
        return np.inf, False
    assert promise.worst_case_cost is not None
    return promise.worst_case_cost, promise.gap == 0


def affine_with_setups_for(scenario: Scenario, path: Floats) -> float:
    """The worst case of the best affine rule that sets up when hindsight would on one path. It is an LP."""
    problem, (source,) = Problem.opening(scenario), scenario.system.sources
    assert problem.forecast.stated_set is not None
    lots = as_lot_sizing(problem, problem.forecast.stated_set)
    assert lots is not None
    costs, _ = lots
    is_set_up = optimal_lots(path[None], costs)[1][0] > 0
    opened = source.replace(setup_cost=0, capacity=np.where(is_set_up, np.inf, 0))
    running, _ = _affine(scenario.replace(system=scenario.system.replace(sources=(opened,))))
    return running + float(costs.setup_cost[0] @ is_set_up)


def _measure(family: str, periods: int, budget: int, setups: bool, seconds: float) -> dict[str, object]:
    scenario = instances.lot_sizing(family, periods, budget, setups)
    problem = Problem.opening(scenario)
    demand, notes = problem.forecast.stated_set, list[str]()
    assert demand is not None
    bounds, bound_seconds = timed(perfect_information, problem, demand, notes, seconds)
    bound = max(bounds.values(), key=lambda found: found.value)
    dual, dual_seconds = timed(dual_affine, problem, demand, notes, seconds)
    (affine, is_proven), affine_seconds = timed(_affine, scenario, seconds)
    if setups and not is_proven:
        affine = min(affine, affine_with_setups_for(scenario, bound.path))
    return {
        "family": family,
        "periods": periods,
        "budget": budget,
        "bound_seconds": bound_seconds,
        "dual_seconds": dual_seconds,
        "affine_seconds": affine_seconds,
        "bound_gap_%": gap_percent(affine, bound.value),
        "dual_gap_%": gap_percent(affine, dual or np.nan),
        "timed_out": bool(notes) or not is_proven,
        "affine_proven": is_proven,
    }


def _experiment(sizes: Iterable[int], setups: bool, seconds: float, claim: str) -> Findings:
    table = pd.DataFrame(
        _measure(family, periods, budget, setups, seconds)
        for family, periods in product(FAMILIES, sizes)
        for budget in BUDGETS[periods]
    )
    gaps = table.groupby("family")["bound_gap_%"].max()
    smaller_budget_on_down = table[table["family"] == "DOWN"].drop_duplicates("periods")
    return Findings(
        claim,
        "Over both budgets the affine rule is above the bound by at most "
        + " and ".join(f"{gap:.2f}% on {family}" for family, gap in gaps.items())
        + ".",
        {
            "gaps_to_the_affine_rule": table.drop(columns=table.filter(like="seconds").columns),
            "times": table.filter(regex="family|periods|budget|seconds"),
            "times_on_down": smaller_budget_on_down.filter(regex="periods|seconds"),
        },
        Curves("times_on_down", "periods", ("bound_seconds", "dual_seconds", "affine_seconds"), log=True),
        (
            "with the printed data the gaps on DOWN are far smaller than those that the paper reports; "
            "`simengine reproduce lower-bounds-readings` tries other readings",
            f"each solve has {seconds} seconds; where one timed out the gaps are overstated",
        ),
    )


def without_setups(full: bool) -> Findings:
    """Nace, Poss and Santos: gaps and times of the lower bounds, without setup costs."""
    claim = "the affine rule is about 8% above the perfect-information bound on DOWN, and 0% on DYN"
    return _experiment(BUDGETS if full else (10, 20, 30), False, 120, claim)


def with_setups(full: bool) -> Findings:
    """Nace, Poss and Santos: gaps and times of the lower bounds, with setup costs."""
    claim = "the affine rule is about 11% above the perfect-information bound on DOWN, and 1% on DYN"
    return _experiment((10, 20, 30, 40, 50) if full else (10,), True, 25, claim)
