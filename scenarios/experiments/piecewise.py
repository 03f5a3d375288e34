"""Thomä, Walther and Schiffer, "Designing Tractable Piecewise Affine Policies for Multi-Stage Adjustable
Robust Optimization", section 5.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from scenarios import instances
from scenarios.experiments import timed
from simengine.covering import RULES, CoveringProblem, solve
from simengine.studies.reproduce import Curves, Findings

# Beyond these sizes one affine or lifted rule takes minutes.
_LARGEST = {"sphere": {"affine": 100, "lifted": 50}, "budget": {"affine": 50, "lifted": 50}}
_SETS = ("sphere", "budget")
_ASYMMETRIES = (0, 5)
_CHARTED = ("affine", "ben-tal", "pap", "rescaled-pap")


def _compare(problem: CoveringProblem, **labels: Any) -> list[dict[str, object]]:
    size = problem.dimension
    draws = np.abs(np.random.default_rng(0).normal(0, size**-0.5, (500, size)))
    draws /= np.maximum(problem.uncertainty.gauge(draws), 1)[:, None]
    box, rows = solve(problem, "box").worst_case_cost, []
    for name in (name for name in RULES if size <= _LARGEST[labels["set"]].get(name, size)):
        rule, seconds = timed(solve, problem, name)
        costs = {"worst_case": rule.worst_case_cost, "simulated": rule.evaluate(draws).cost.mean()}
        rows.append(labels | {"rule": name, "seconds": seconds} | {key: costs[key] / box for key in costs})
    return rows


def _tables(rows: list[dict[str, object]], *keys: str) -> dict[str, pd.DataFrame]:
    titles = {"worst_case": "worst_case_over_box", "simulated": "simulated_over_box", "seconds": "seconds"}
    return {
        title: pd.DataFrame(rows).pivot_table(value, list(keys), "rule", sort=False).reset_index()
        for value, title in titles.items()
    }


_NOTES = (
    "simulated costs are means over 500 half-normal draws, shrunk into the set where they leave it",
    "times include the tie-break; above 50 uncertain values affine and lifted are mostly left out",
)


def gaussian(full: bool) -> Findings:
    """Thomä, Walther and Schiffer: cost and solve time of each rule on Gaussian covering problems."""
    sizes = (10, 30, 50, 100) if full else (10, 15, 20)
    rows = []
    for name, alpha, size in product(_SETS, _ASYMMETRIES, sizes):
        for seed in range(3 if full and size < 50 else 1):
            rows += _compare(instances.gaussian(size, alpha, name, seed), set=name, alpha=alpha, size=size)
    tables = _tables(rows, "set", "alpha", "size")
    tables["symmetric_sphere"] = tables["worst_case_over_box"][: len(sizes)]
    cost, seconds = (tables[key].iloc[len(sizes) - 1] for key in ("worst_case_over_box", "seconds"))
    return Findings(
        "on a symmetric sphere of size 100, PAP costs about half of affine and solves 100 times faster",
        f"On a symmetric sphere of size {sizes[-1]}, PAP costs {cost['pap'] / cost['affine']:.2f} of affine, "
        f"and affine takes {seconds['affine'] / seconds['pap']:.1f} times as long.",
        tables,
        Curves("symmetric_sphere", "size", _CHARTED),
        _NOTES,
    )


def demand_covering(full: bool) -> Findings:
    """Thomä, Walther and Schiffer: cost and solve time of each rule on demand covering problems."""
    shapes = [(2, 1), (3, 1), (2, 3), (6, 3), (10, 7)] if full else [(1, 1), (2, 1)]
    rows = []
    for name, (locations, days) in product(_SETS, shapes):
        problem = instances.demand_covering(locations, days, uncertainty=name)
        rows += _compare(problem, set=name, locations=locations, days=days, size=problem.dimension)
    tables = _tables(rows, "set", "locations", "days", "size")
    costs = tables["worst_case_over_box"]
    tables["sphere"] = costs[costs["set"] == "sphere"]
    over_affine = (costs["rescaled-pap"] / costs["affine"]).groupby(costs["set"]).mean()
    return Findings(
        "PAP is about as good as affine on a sphere and worse on a budget, and solves far larger problems",
        f"Rescaled PAP costs {over_affine['sphere']:.2f} of affine on a sphere, and "
        f"{over_affine['budget']:.2f} on a budget.",
        tables,
        Curves("sphere", "size", _CHARTED),
        _NOTES,
    )
