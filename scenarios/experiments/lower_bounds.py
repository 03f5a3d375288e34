"""Nace, Poss and Santos, "A perfect information lower bound for robust lot-sizing problems", section 5."""

from itertools import product

import numpy as np
import pandas as pd

from policies.affine import Affine
from scenarios import instances
from scenarios.experiments import timed
from simengine import SolverError
from simengine.contract import Problem, promise_of
from simengine.solver.bounds.worst_case import dual_affine, perfect_information
from simengine.studies.reproduce import Curves, Findings

BUDGETS = {10: 5, 20: 7, 30: 8, 40: 9, 50: 10, 60: 11, 70: 12, 80: 12, 90: 13, 100: 14}
"""The first column of the paper's Table 1."""
_SECONDS = 60


def _measure(family: str, periods: int, setups: bool) -> dict[str, object]:
    problem = Problem.opening(instances.lot_sizing(family, periods, BUDGETS[periods], setups))
    demand, notes = problem.forecast.stated_set, list[str]()
    assert demand is not None
    bounds, bound_seconds = timed(perfect_information, problem, demand, notes, _SECONDS)
    dual, dual_seconds = timed(dual_affine, problem, demand, notes, _SECONDS)
    row = {"family": family, "periods": periods, "bound_seconds": bound_seconds, "dual_seconds": dual_seconds}
    try:
        rule, row["affine_seconds"] = timed(Affine(tie_break=False, time_limit=_SECONDS).plan, problem)
    except SolverError:
        return row | {"timed_out": True}
    promise = promise_of(rule)
    assert promise.worst_case_cost is not None
    return row | {
        "bound_gap_%": round(100 * (1 - max(b.value for b in bounds.values()) / promise.worst_case_cost), 4),
        "dual_gap_%": round(100 * (1 - (dual or np.nan) / promise.worst_case_cost), 4),
        "timed_out": bool(notes or promise.gap),
    }


def _experiment(sizes: tuple[int, ...], setups: bool, claim: str) -> Findings:
    table = pd.DataFrame(_measure(family, n, setups) for family, n in product(("DOWN", "DYN"), sizes))
    gaps = table[~table["timed_out"]].groupby("family")["bound_gap_%"].max().abs()
    return Findings(
        claim,
        "The affine rule is above the bound by at most "
        + " and ".join(f"{gap:.2f}% on {family}" for family, gap in gaps.items())
        + ".",
        {
            "gaps_to_the_affine_rule": table[["family", "periods", "bound_gap_%", "dual_gap_%", "timed_out"]],
            "times": table.filter(regex="family|periods|seconds"),
            "times_on_down": table[table["family"] == "DOWN"].filter(regex="periods|seconds"),
        },
        Curves("times_on_down", "periods", ("bound_seconds", "dual_seconds", "affine_seconds"), log=True),
        (
            "with the printed data the gaps on DOWN are far smaller than those that the paper reports",
            f"each solve has {_SECONDS} seconds; where one timed out the gaps are overstated",
        ),
    )


def without_setups(full: bool) -> Findings:
    """Nace, Poss and Santos: gaps and times of the lower bounds, without setup costs."""
    claim = "the affine rule is about 8% above the perfect-information bound on DOWN, and 0% on DYN"
    return _experiment((10, 20, 30, 50, 70, 100) if full else (10, 20, 30), False, claim)


def with_setups(full: bool) -> Findings:
    """Nace, Poss and Santos: gaps and times of the lower bounds, with setup costs."""
    claim = "the affine rule is about 11% above the perfect-information bound on DOWN, and 1% on DYN"
    return _experiment((10, 20, 30, 50, 100) if full else (10,), True, claim)
