"""Lu and Sturt, "On the Sparsity of Optimal Linear Decision Rules in Robust Optimization",
sections 5 and 6.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from policies.affine import Affine
from policies.sparse_ldr import SparseLDR
from scenarios import instances
from scenarios.experiments import timed
from scenarios.experiments.textbook_lp import TextbookLP
from simengine import Scenario, solve
from simengine.programs.backends import minimise
from simengine.studies.reproduce import Curves, Findings

_FACTORIES = 3
_SECONDS = 60
_FAMILIES = {"production": instances.production, "shutdowns": instances.shutdowns}


def _coefficients(periods: int, factories: int) -> int:
    return factories * periods * (periods + 1) // 2


def _production_bound(periods: int, factories: int) -> int:
    """Theorem 1."""
    return 2 + 8 * factories + 10 * periods + 6 * factories * periods


def _count_nonzeros(periods: int, factories: int) -> dict[str, float]:
    found = solve(instances.production(periods, factories), SparseLDR(tie_break=False)).values
    return {
        "periods": periods,
        "coefficients": _coefficients(periods, factories),
        "bound": _production_bound(periods, factories),
        "nonzeros": found["nonzeros"],
        "worst_case_cost": found["worst_case_cost"],
        "nonzeros_%": round(100 * found["nonzeros"] / _coefficients(periods, factories), 2),
    }


def sparsity(full: bool) -> Findings:
    """Lu and Sturt: the nonzeros of optimal linear rules against their bound, as the horizon grows."""
    horizons = range(24, 241 if full else 97, 24)
    rows = [_count_nonzeros(periods, _FACTORIES) for periods in horizons]
    more = {
        f"with_{factories}_factories": pd.DataFrame(
            _count_nonzeros(periods, factories) for periods in horizons
        )
        for factories in (4, 5)
    }
    last = rows[-1]
    return Findings(
        "some optimal rule has at most 2 + 8E + 10T + 6ET nonzeros, for E factories and T periods",
        f"With {last['periods']} periods an optimal rule has {last['nonzeros']:,} nonzeros, against a bound "
        f"of {last['bound']:,} and {last['coefficients']:,} coefficients in all.",
        {"nonzeros": pd.DataFrame(rows), **more},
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


def many_factories(full: bool) -> Findings:
    """Lu and Sturt: the active-set method's cost against time, with up to 50 factories."""
    periods, counts = (240, range(10, 51, 10)) if full else (48, (10, 20))
    rows, curves = [], {name: list[pd.DataFrame]() for name in _FAMILIES}
    for (name, family), factories in product(_FAMILIES.items(), counts):
        solved, seconds = timed(solve, family(periods, factories), SparseLDR(False, time_limit=_SECONDS))
        progress, cost = pd.DataFrame(solved.values["progress"]), solved.values["worst_case_cost"]
        curves[name].append(progress.assign(factories=f"{factories} factories"))
        rows.append(
            {
                "problem": name,
                "factories": factories,
                "first_cost": progress["worst_case_cost"].iloc[0],
                "cost": cost,
                "saving_%": round(100 * (1 - cost / progress["worst_case_cost"].iloc[0]), 4),
                "unproven_%": 100 * solved.values["solver_gap"],
                "LPs": len(progress),
                "seconds": seconds,
            }
        )
    table = pd.DataFrame(rows)
    # A search keeps its last rule, so each curve stays level between its steps.
    over_time = {
        f"{name}_over_time": pd.concat(steps)
        .pivot_table("worst_case_cost", "seconds", "factories")
        .ffill()
        .rename_axis(columns=None)
        .reset_index()
        for name, steps in curves.items()
    }
    savings = table.groupby("problem", sort=False)["saving_%"].max().abs()
    return Findings(
        "at 240 periods and 10 to 50 factories the method goes on improving the Markovian rule",
        f"At {periods} periods it improves the Markovian rule by at most "
        + ", ".join(f"{saving:.2f}% ({name})" for name, saving in savings.items())
        + ".",
        {"costs": table, **over_time},
        Curves("shutdowns_over_time", "seconds", tuple(f"{factories} factories" for factories in counts)),
        (f"each search has {_SECONDS} seconds; `unproven_%` is the most that a better rule could save",),
    )


class SparseCase(NamedTuple):
    """A problem from a theorem's class, with that theorem's bound on the nonzeros."""

    theorem: int
    name: str
    scenario: Scenario
    bound: int
    spared: int | None = None


def sparse_cases(periods: int, factories: int = _FACTORIES) -> list[SparseCase]:
    """Two for each theorem. Every bound is below the number of coefficients from 36 periods on."""
    cases, on_a_box = [], _production_bound(periods, factories)
    for shortest in (2, periods // 4):
        delayed = instances.production_with_lead_times(periods, factories, shortest)
        cases.append(
            SparseCase(2, f"lead times from {shortest}", delayed, on_a_box - 6 * factories * shortest)
        )
    for seed in (0, 1):
        newsvendor = instances.dynamic_newsvendor(periods, seed)
        cases.append(SparseCase(3, f"newsvendor, seed {seed}", newsvendor, 10 + 12 * periods))
    for spared in (1, 2):
        budgeted = instances.production_on_a_budget(periods, factories, spared)
        cases.append(
            SparseCase(4, f"budget, k = {spared}", budgeted, on_a_box + 12 * spared * periods, spared)
        )
    return cases


def _against_the_full_lp(case: SparseCase) -> dict[str, object]:
    found = solve(case.scenario, SparseLDR(tie_break=False)).values
    textbook = TextbookLP(case.scenario, case.spared)
    cost, values = minimise(textbook.program, textbook.worst_case_cost, "ipm")
    return {
        "theorem": case.theorem,
        "problem": case.name,
        "periods": case.scenario.periods,
        "coefficients": _coefficients(case.scenario.periods, len(case.scenario.system.sources)),
        "bound": case.bound,
        "nonzeros": found["nonzeros"],
        "full_LP_nonzeros": int((np.abs(textbook.orders.at(values)) > 1e-7).sum()),
        "cost": found["worst_case_cost"],
        "full_LP_cost": cost,
    }


def sparsity_extensions(full: bool) -> Findings:
    """Lu and Sturt: sparsity with lead times, with holding and backlog costs, and on a budget."""
    if full:
        cases = [case for periods in (36, 48, 72, 96) for case in sparse_cases(periods)]
    else:
        cases = sparse_cases(30)[::2]
    table = pd.DataFrame(map(_against_the_full_lp, cases))
    difference = (table["cost"] / table["full_LP_cost"] - 1).abs().max()
    shares = table.assign(
        share=100 * table["nonzeros"] / table["bound"], of="theorem " + table["theorem"].astype(str)
    )
    used = shares.pivot_table("share", "periods", "of", "max").rename_axis(columns=None)
    return Findings(
        "some optimal rule has nonzeros linear in T with lead times, for a newsvendor, and on a budget",
        f"{(table['nonzeros'] <= table['bound']).sum()} of {len(table)} optimal rules keep their theorem's "
        f"bound, and use at most {shares['share'].max():.0f}% of it. Their costs differ "
        f"from the full LP's by at most {difference:.0e}.",
        {"nonzeros": table, "percent_of_the_bound": used.reset_index()},
        Curves("percent_of_the_bound", "periods", tuple(used.columns)),
        ("the paper gives no data for these classes, so the problems are synthetic",),
    )
