"""Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts",
sections 5 and 6.
"""

from itertools import product

import numpy as np
import pandas as pd

from policies.advance_purchase import AdvancePurchase
from scenarios import instances
from scenarios.experiments import timed
from simengine import discount, solve, stress
from simengine.studies.reproduce import Curves, Findings

# Each with the crossover that the paper prints.
_STRESSED = {
    "rare surge": (instances.two_point(30, 70, 0.3, 8, 1, 3), 0.1185),
    "rare drop": (instances.two_point(30, 70, 0.7, 3, 3, 1), 0.3478),
}


def stress_tests(full: bool) -> Findings:
    """Xue, Li and Rujeerapaiboon: both stress tests, for committed and for adaptive policies."""
    rows, curves = [], {}
    for name, (scenario, printed) in _STRESSED.items():
        result = stress(scenario)
        shares = {"paper": printed, "committed": result.crossover, "adaptive": result.adaptive_crossover}
        rows.append(
            {"demand": name, **{f"{key}_%": 100 * (share or np.nan) for key, share in shares.items()}}
        )
        costs = result.costs.pivot(index="contamination", columns="policy", values="cost")
        curves[name.replace(" ", "_")] = costs.iloc[:: 1 if full else 4].reset_index()
    surge, drop = (row["committed_%"] for row in rows)
    return Findings(
        "the robust plan wins from 11.85% contamination for a rare surge, and from 34.78% for a rare drop",
        f"The robust plan wins from {surge:.2f}% for a rare surge, and from {drop:.2f}% for a rare drop.",
        {"crossovers": pd.DataFrame(rows), **curves},
        Curves("rare_drop", "contamination", ("stochastic-plan", "advance-purchase", "base-stock", "dro")),
        ("for a rare surge many plans are robustly optimal, and the crossover depends on which is chosen",),
    )


def approximations(full: bool) -> Findings:
    """Xue, Li and Rujeerapaiboon: how far each approximation is from the exact value, by horizon."""
    random, rows = np.random.default_rng(0), []
    methods = ("progressive", "q-conservative", "l-conservative", "mad")
    for periods, _ in product(range(10, 51 if full else 31, 10), range(50 if full else 4)):
        scenario = instances.advance_purchase(periods, *random.uniform(0, (1, 1, 2)))
        exact, seconds = timed(solve, scenario, "advance-purchase")
        row = {"periods": periods, "exact_seconds": seconds}
        for method in methods:
            value = solve(scenario, f"advance-purchase,method={method}").values["worst_case_cost"]
            row[method] = round(100 * (value / exact.values["worst_case_cost"] - 1), 4)
        rows.append(row)
    table = pd.DataFrame(rows)
    return Findings(
        "Q is nearly exact, L is a little worse, and the mean absolute deviation much worse",
        "On average the values lie above the exact one by "
        + ", ".join(f"{round(table[method].mean(), 2) + 0.0:.2f}% ({method})" for method in methods)
        + ".",
        {"percent_above_exact": table.groupby("periods", as_index=False).mean()},
        Curves("percent_above_exact", "periods", methods),
        ("the paper has no exact value from 20 periods on, and bounds the gap instead",),
    )


def correlations(full: bool) -> Findings:
    """Xue, Li and Rujeerapaiboon: the correlations of demand in the worst-case distribution."""
    rows, with_first = [], {"period": np.arange(1.0, 21)}
    for variance in (0.001, 0.005, 0.025):
        scenario = instances.advance_purchase(20, 1, 1 / 3, variance**0.5)
        worst = solve(scenario, AdvancePurchase("q-conservative" if full else "exact")).worst_case_demand()
        matrix = np.cov(np.array(worst.paths).T, aweights=worst.probabilities, ddof=0) / variance
        split = max(range(1, 20), key=lambda t: min(matrix[:t, :t].mean(), matrix[t:, t:].mean()))
        rows.append(
            {
                "variance": variance,
                "break_after_period": split,
                "before": matrix[:split, :split].mean(),
                "after": matrix[split:, split:].mean(),
                "across": matrix[:split, split:].mean(),
            }
        )
        with_first[f"variance {variance}"] = matrix[0].round(4)
    table = pd.DataFrame(rows)
    return Findings(
        "demands are almost perfectly correlated before some period, and again after it",
        f"Within each block the mean correlation is at least {table[['before', 'after']].min().min():.2f}; "
        f"across the break it is at most {table['across'].max():.2f}.",
        {"mean_correlations": table, "correlation_with_period_1": pd.DataFrame(with_first)},
        Curves("correlation_with_period_1", "period", tuple(with_first)[1:]),
        ("the quick size takes the exact plan; the full one takes the Q plan, as the paper does",),
    )


def ordering_patterns(full: bool) -> Findings:
    """Xue, Li and Rujeerapaiboon: what the robust and the stochastic plan order, and when."""
    tables = {}
    for key in ("holding_cost", "shortage_cost"):
        rows = []
        for cost in np.linspace(0, 1, 11 if full else 6).round(1):
            costs = {"holding_cost": 0.5, "shortage_cost": 0.5, key: cost}
            row, scenario = {key: cost}, instances.advance_purchase(20, sd=0.5, **costs)
            for name, policy in (("robust", "advance-purchase"), ("stochastic", "stochastic-plan")):
                orders = np.array(solve(scenario, policy).values["orders"])
                row |= {name: orders.sum(), f"{name}_first_half": orders[:10].sum()}
            rows.append(row)
        tables[f"orders_by_{key}"] = pd.DataFrame(rows)
    totals = pd.concat(tables.values()).sum()
    robust, stochastic = (totals[f"{name}_first_half"] / totals[name] for name in ("robust", "stochastic"))
    return Findings(
        "both plans order at least half in the first half of the horizon, and the robust one clearly more",
        f"The first half takes {robust:.0%} of robust orders and {stochastic:.0%} of stochastic ones.",
        tables,
        Curves("orders_by_holding_cost", "holding_cost", ("robust", "stochastic")),
    )


def discount_tables(full: bool) -> Findings:
    """Xue, Li and Rujeerapaiboon: each side's gain by discount, on synthetic two-point demand."""
    chances, holding, shortage = (0.1, 0.25, 0.5, 0.8), (0.05, 0.2), (0.3, 0.6, 1.2)
    products = list(
        product(chances, holding, shortage) if full else product(chances, holding[:1], shortage[:1])
    )
    frames, both_gain = [], 0
    for chance, holding_cost, shortage_cost in products:
        result = discount(
            instances.two_point(0, 1, chance, 1, holding_cost, shortage_cost), baseline="base-stock"
        )
        gains = {
            "supplier": 100 * result.levels["supplier_gain"] / result.baseline["supplier_revenue"],
            "buyer": 100 * result.levels["buyer_gain"] / result.baseline["buyer_cost"],
        }
        frames.append(
            pd.DataFrame({"discount": result.levels["discount"], "chance": f"p = {chance}", **gains})
        )
        both_gain += bool(result.win_win_ranges)
    tables = {
        f"{side}_gain_in_percent": pd.concat(frames)
        .pivot_table(side, "discount", "chance")
        .round(2)
        .reset_index()
        for side in ("supplier", "buyer")
    }
    return Findings(
        "both sides gain at some discount on 33 of 79 products; the supplier gains most where sales are rare",
        f"Both sides gain at some discount on {both_gain} of {len(products)} synthetic products.",
        tables,
        Curves("supplier_gain_in_percent", "discount", tuple(f"p = {chance}" for chance in chances)),
        (
            "the paper's products are not public; these have price 1, and sell a unit with probability p",
            "holding is dearer here than the paper's tables imply; `discount-products` shows what that does",
        ),
    )
