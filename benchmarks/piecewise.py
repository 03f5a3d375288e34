"""PAP against the affine rule, the largest covering problem, and the two variants of the `pap` policy."""

from collections.abc import Iterator

import pandas as pd

import simengine
from benchmarks.harness import Ratio, best_of, python, synthetic_catalogue
from scenarios import instances
from simengine.covering import solve


def measure() -> Iterator[object]:
    for seed in range(3):
        problem = instances.gaussian(100, seed=seed)
        pap, ours = best_of(lambda problem=problem: solve(problem, "pap", tie_break=False))
        affine, theirs = best_of(lambda problem=problem: solve(problem, "affine", tie_break=False), 1)
        share = pap.worst_case_cost / affine.worst_case_cost
        yield Ratio(
            f"Gaussian sphere m=100, seed {seed}: PAP at {share:.3f} of affine's cost", ours, theirs, 20
        )

    code = (
        "from scenarios.instances import demand_covering; from simengine.covering import solve;"
        "solve(demand_covering(10, 7), 'pap', tie_break=False)"
    )
    yield "demand covering, 1,120 uncertain values: {:.3g} s, {:.2f} GB".format(*python("-c", code))

    problems = {
        "demo": (None, {}),
        "synthetic catalogue, capacity 24": (synthetic_catalogue(10, 90, alike=True), {"capacity": 24}),
        "commitments": (instances.flexible_commitments(12, 30), {}),
        "DOWN 20": (instances.lot_sizing("DOWN", 20, 7, setups=False), {}),
    }
    rows = []
    for name, (data, options) in problems.items():
        row = {"problem": name}
        for variant in ("lifted", "paper"):
            result, row[f"{variant} seconds"] = best_of(
                lambda d=data, v=variant, o=options: simengine.backtest(d, f"pap,variant={v}", **o), 1
            )
            row[f"{variant} cost"] = result.summary()[result.ranked_by][0]
        rows.append(row)
    yield pd.DataFrame(rows)
