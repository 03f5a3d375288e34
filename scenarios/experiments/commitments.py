"""Iancu, Sharma and Sviridenko, "Supermodularity and Affine Policies in Dynamic Robust Optimization", 3.3."""

import pandas as pd

from scenarios import instances
from simengine import solve
from simengine.studies.reproduce import Curves, Findings


def contract(full: bool) -> Findings:
    """Iancu, Sharma and Sviridenko: affine rules are optimal in a flexible commitment contract."""
    rows = []
    for deviation in range(10, 71, 10 if full else 20):
        scenario = instances.flexible_commitments(24 if full else 12, deviation)
        affine, exact = (solve(scenario, policy).values for policy in ("affine", "robust-dp"))
        in_lots = solve(instances.flexible_commitments(scenario.periods, deviation, lot_size=25)).values
        rows.append(
            {
                "deviation": deviation,
                "affine": affine["worst_case_cost"],
                "dynamic_programme": exact["worst_case_cost"],
                "in_lots_of_25": in_lots["worst_case_cost"],
                "at_mean_demand": affine["nominal_cost"],
            }
        )
    table = pd.DataFrame(rows)
    difference = (table["affine"] / table["dynamic_programme"] - 1).abs().max()
    return Findings(
        "one LP over commitments and affine rules gives the best worst case of any policy",
        f"The LP and the exact dynamic programme differ by at most {difference:.0e} of the cost.",
        {"worst_case_costs": table},
        Curves("worst_case_costs", "deviation", ("affine", "dynamic_programme", "at_mean_demand")),
        ("the dynamic programme takes the LP's commitments as given",),
    )
