"""A budget and joint orders against their optima, and what a budget costs in time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

import simengine
from benchmarks.harness import Ratio, best_of, synthetic_catalogue
from benchmarks.small_joint_orders import Case, optimal_cost, simulated_cost
from policies.base_stock import BaseStock
from policies.s_s import ReorderPoint

_ITEMS, _PERIODS, _SHARE = 200, 104, 0.7
_CASES_OF_EACH = 5


def gaps_under_budget(seed: int, spread: float, pack: int, is_told: bool) -> dict[str, float]:
    """Negative binomial items with a lead time of 1. `spread` is the variance over the mean."""
    random = np.random.default_rng(seed)
    mean, price = random.lognormal(2.5, 0.8, _ITEMS), random.lognormal(2, 1, _ITEMS).round(2)
    holding, shortage = 0.01 * price, price * random.uniform(0.1, 1, _ITEMS)
    names, weeks = (
        [f"P{item}" for item in range(_ITEMS)],
        pd.date_range("2020-01-06", periods=_PERIODS, freq="7D"),
    )

    def law(periods: int) -> stats.rv_discrete:
        return stats.nbinom(periods * mean[:, None] / (spread - 1), 1 / spread)

    sales = pd.DataFrame(
        law(1).rvs((_ITEMS, _PERIODS), random), pd.Index(names, name="item"), weeks.strftime("%F")
    )
    stock = (mean * random.uniform(0.3, 2, _ITEMS)).round()
    terms = {"unit_cost": price, "holding_cost": holding, "shortage_cost": shortage, "pack_size": pack}
    options = {"item_table": pd.DataFrame({"item": names, **terms}), "lead_time": 1}
    if is_told:
        coming = pd.date_range(weeks[-1], periods=9, freq="7D")[1:]
        told = pd.DataFrame(
            {"unique_id": names, "cutoff": weeks[-1], "forecast": mean, "sd": np.sqrt(spread * mean)}
        )
        options["forecasts"] = told.merge(pd.DataFrame({"ds": coming}), how="cross")
    on_hand = pd.DataFrame({"item": names, "on_hand": stock})
    wanted = simengine.plan(sales, on_hand, **options).orders["order"].to_numpy()
    budget = _SHARE * wanted @ price
    orders = simengine.plan(sales, on_hand, budget=budget, **options).orders["order"].to_numpy()
    assert orders @ price <= budget + 1e-6

    units = np.arange(2000)
    left = np.pad(law(2).cdf(units).cumsum(axis=1), ((0, 0), (1, 0)))[:, :-1]
    cost = holding[:, None] * left + shortage[:, None] * (left - units + 2 * mean[:, None])
    by_packs = np.take_along_axis(cost, stock.astype(int)[:, None] + np.arange(0, 1000, pack), axis=1)
    # A part of the last pack may be bought, so no order can cost less than this.
    savings, outlay = -np.diff(by_packs).ravel(), np.repeat(price * pack, by_packs.shape[1] - 1)
    best_first = np.argsort(-savings / outlay)[: (savings > 0).sum()]
    least = by_packs[:, 0].sum() - np.interp(
        budget, outlay[best_first].cumsum(), savings[best_first].cumsum()
    )

    def gap(quantities: np.ndarray) -> float:
        return 100 * (cost[np.arange(_ITEMS), (stock + quantities).astype(int)].sum() / least - 1)

    return {"ours": gap(orders), "pro rata": gap(pack * np.round(_SHARE * wanted / pack))}


def _random_case(random: np.random.Generator, terms: str) -> Case:
    means = tuple(random.uniform([1.5, 0.3], [5, 3]).round(1))
    prices, holding = tuple(random.choice([5, 10, 20], 2)), tuple(random.choice([0.5, 1, 2], 2))
    shortage = tuple(np.array(holding) * random.choice([4, 9, 19], 2))
    keys: dict[str, object] = {"lead_time": int(random.integers(3)), "positions": (-20, 45)}
    if "order cost" in terms:
        keys["order_cost"] = int(random.uniform(5, 60))
    if "minimum" in terms:
        keys["minimum_value"] = round(np.dot(means, prices) * random.uniform(1, 3.5))
    if "capacity" in terms:
        keys["capacity"] = np.ceil(sum(means) * random.uniform(*((2.5, 5) if "," in terms else (1.3, 1.8))))
    if "lost sales" in terms:
        keys |= {"lost_sales": True, "lead_time": 0}
    if "setups" in terms:
        keys["setups"] = tuple(random.choice([2, 8, 20], 2))
    if "packs" in terms:
        keys["packs"] = tuple(random.choice([2, 4, 6], 2))
    return Case(means, holding, shortage, prices, **keys)


def _joint_orders() -> pd.DataFrame:
    kinds = (
        *("order cost", "minimum", "capacity", "order cost, minimum", "order cost, capacity"),
        *("order cost, lost sales", "order cost, setups", "order cost, packs", "minimum, packs"),
    )
    random, rows = np.random.default_rng(0), []
    for terms in kinds:
        for _ in range(_CASES_OF_EACH):
            case = _random_case(random, terms)
            optimum = optimal_cost(case)
            cost, error = simulated_cost(case, ReorderPoint() if "setups" in terms else BaseStock())
            rows.append({"terms": terms, "gap": 100 * (cost / optimum - 1), "error": 100 * error / optimum})
    by_terms = pd.DataFrame(rows).groupby("terms", sort=False)
    return by_terms.agg(
        mean=("gap", "mean"), worst=("gap", "max"), usual_error=("error", "median")
    ).reset_index()


def measure() -> Iterator[object]:
    rows = [
        {"variance / mean": spread, "pack": pack, "law": "told" if is_told else "learned"}
        | pd.DataFrame([gaps_under_budget(seed, spread, pack, is_told) for seed in range(3)]).mean().to_dict()
        for spread, pack in ((1.01, 1), (4, 1), (4, 6))
        for is_told in (True, False)
    ]
    yield f"Expected cost above the least, in percent, with {_SHARE:.0%} of the money wanted."
    yield pd.DataFrame(rows)

    sales = synthetic_catalogue(2000, 104)
    stock = pd.DataFrame({"item": sales.index, "on_hand": sales.iloc[:, -1].to_numpy()})
    for policy in ("auto", "newsvendor"):
        free, without = best_of(lambda: simengine.plan(sales, stock, policy, unit_cost=10), 2)  # noqa: B023
        budget = _SHARE * free.orders["order_cost"].sum()
        _, within = best_of(lambda: simengine.plan(sales, stock, policy, unit_cost=10, budget=budget), 2)  # noqa: B023
        yield Ratio(f"plan with a budget by {policy}, 2,000 items, against none", within, without, 0.5)

    yield "Joint orders: long-run cost above that of value iteration, in percent."
    yield _joint_orders()
