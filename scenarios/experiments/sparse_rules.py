"""Lu and Sturt, "On the Sparsity of Optimal Linear Decision Rules in Robust Optimization", section 5."""

import pandas as pd

from policies.affine import Affine
from policies.sparse_ldr import SparseLDR
from scenarios import instances
from scenarios.experiments import timed
from simengine import solve
from simengine.studies.reproduce import Curves, Findings

_FACTORIES = 3


def sparsity(full: bool) -> Findings:
    """Lu and Sturt: the nonzeros of optimal linear rules against their bound, as the horizon grows."""
    rows = []
    for periods in range(24, 241 if full else 97, 24):
        found = solve(instances.production(periods, _FACTORIES), SparseLDR(tie_break=False)).values
        rows.append(
            {
                "periods": periods,
                "coefficients": _FACTORIES * periods * (periods + 1) // 2,
                "bound": 2 + 8 * _FACTORIES + 10 * periods + 6 * _FACTORIES * periods,
                "nonzeros": found["nonzeros"],
                "worst_case_cost": found["worst_case_cost"],
            }
        )
    last = rows[-1]
    return Findings(
        "some optimal rule has at most 2 + 8E + 10T + 6ET nonzeros, for E factories and T periods",
        f"With {last['periods']} periods an optimal rule has {last['nonzeros']:,} nonzeros, against a bound "
        f"of {last['bound']:,} and {last['coefficients']:,} coefficients in all.",
        {"nonzeros": pd.DataFrame(rows)},
        Curves("nonzeros", "periods", ("coefficients", "bound", "nonzeros"), log=True),
    )


def active_set(full: bool) -> Findings:
    """Lu and Sturt: the gap of the active-set method against time."""
    periods, rows, steps = 96 if full else 48, [], {}
    for family in (instances.production, instances.shutdowns):
        scenario = family(periods, 5)
        sparse, seconds = timed(solve, scenario, SparseLDR(tie_break=False))
        progress = pd.DataFrame(sparse.values["progress"])
        progress["gap_percent"] = (
            100 * (progress["worst_case_cost"] / sparse.values["worst_case_cost"] - 1)
        ).round(6)
        steps[f"{family.__name__}_steps"] = progress
        whole, whole_seconds = timed(solve, scenario, Affine(tie_break=False))
        rows.append(
            {
                "problem": scenario.name,
                "cost": sparse.values["worst_case_cost"],
                "full_LP_cost": whole.values["worst_case_cost"],
                "seconds_to_1%": progress["seconds"][progress["gap_percent"] <= 1].iloc[0],
                "seconds_to_proof": seconds,
                "full_LP_seconds": whole_seconds,
            }
        )
    ratios = [row["full_LP_seconds"] / row["seconds_to_1%"] for row in rows]
    return Findings(
        "at 240 periods the method comes within 1% of the optimum 32 times faster than the full LP",
        f"At {periods} periods it comes within 1% {ratios[0]:.0f} times faster than the full LP on the "
        f"paper's problem, and {ratios[1]:.0f} times faster with shutdowns.",
        {"times": pd.DataFrame(rows), **steps},
        Curves("shutdowns_steps", "seconds", ("gap_percent",)),
        ("`python -m benchmarks sparse` measures 240 periods",),
    )
