"""Which tables each result shows, and how its figures are written. The terminal and the page share them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd


def figure(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return "" if value is None else str(value)
    number = float(value) + 0.0
    if math.isnan(number):
        return ""
    if abs(number) >= 1000 or number.is_integer():
        return f"{number:,.0f}"
    return f"{number:.2f}" if abs(number) >= 1 else f"{number:.3g}"


def percent(value: Any) -> str:
    return "" if pd.isna(value) else f"{round(value, 4) + 0.0:.1%}"


def _with_interval(frame: pd.DataFrame, key: str, estimate: bool = True) -> list[str]:
    texts = []
    for value, low, high in frame[[key, f"{key}_low", f"{key}_high"]].to_numpy():
        value, start, stop = (figure(np.round(x, 0 if high - low >= 20 else 6)) for x in (value, low, high))
        ends = f"{start} to {stop}"
        texts.append((f"{value} ({ends})" if estimate else ends) if high - low > 1e-6 else value)
    return texts


@dataclass(frozen=True)
class Shown:
    """A table of text."""

    title: str
    columns: dict[str, list[str]]
    words: tuple[str, ...] = ()
    """The columns that hold words, and are aligned left."""
    in_terminal: bool = True
    left_out: int = 0

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))


def shown(
    title: str,
    frame: pd.DataFrame,
    percents: tuple[str, ...] = (),
    most: int = 2000,
    in_terminal: bool = True,
) -> Shown:
    head = frame.head(most)
    columns = {
        str(name).replace("_", " "): [
            (percent if name in percents else figure)(value) for value in head[name]
        ]
        for name in head
    }
    words = tuple(
        str(name).replace("_", " ") for name in head if not pd.api.types.is_numeric_dtype(head[name])
    )
    return Shown(title, columns, words, in_terminal, len(frame) - len(head))


def _backtest(result: Any) -> list[Shown]:
    ranking, key = result.ranking, result.ranked_by
    asked = set(result.summary()["policy"])
    columns = {
        "policy": [name if name in asked else f"({name})" for name in ranking["policy"]],
        key.replace("_", " "): [figure(cost) for cost in ranking[key]],
        "above the best": _with_interval(ranking, "above_best", estimate=False),
        **({"saving": [percent(share) for share in ranking["saving"]]} if "saving" in ranking else {}),
        "fill rate": [percent(share) for share in ranking["fill_rate"]],
        "mean stock": [figure(stock) for stock in ranking["mean_stock"]],
        "regret": [figure(regret) for regret in ranking["regret"]],
    }
    if ranking["limit_breaches"].any():
        columns["breaches"] = [figure(count) for count in ranking["limit_breaches"]]
    service = [
        "policy",
        "no_stockout_share",
        "order_variability",
        "tail_cost",
        "supplier_revenue",
        "adjusted_orders",
    ]
    return [
        Shown("Ranking", columns, ("policy",)),
        shown("Service and risk", ranking[service], ("no_stockout_share",)),
        shown("Suppliers", result.suppliers, in_terminal=False),
        *([shown("Failures", result.failures, most=10)] if len(result.failures) else []),
    ]


def _discount(result: Any) -> list[Shown]:
    levels = result.levels
    columns = {
        "discount": [percent(share) for share in levels["discount"]],
        "buyer cost": [figure(cost) for cost in levels["buyer_cost"]],
        "buyer gain": _with_interval(levels, "buyer_gain"),
        "supplier revenue": [figure(revenue) for revenue in levels["supplier_revenue"]],
        "supplier gain": _with_interval(levels, "supplier_gain"),
        "both gain": [figure(both) for both in levels["win_win"]],
    }
    others = [{"terms": "base-stock at list price", **result.baseline}]
    others += [{"terms": "flexible commitment contract", **result.contract}] if result.contract else []
    return [shown("Without a discount", pd.DataFrame(others)), Shown("Committed in advance", columns)]


def _stress(result: Any) -> list[Shown]:
    costs = result.costs[(result.costs["contamination"] * 100).round() % 10 == 0]
    texts = costs.assign(
        text=[
            f"{figure(cost)} ({figure(round(sd))})" if sd >= 10 else f"{figure(cost)} ({sd:.2g})"
            for cost, sd in zip(costs["cost"], costs["sd"], strict=True)
        ]
    )
    columns = {str(policy): list(rows["text"]) for policy, rows in texts.groupby("policy", sort=False)}
    return [
        Shown(
            "Expected cost (and its sd)",
            {"contamination": [f"{share:.0%}" for share in costs["contamination"].unique()], **columns},
        )
    ]


def _plan(result: Any) -> list[Shown]:
    orders = result.orders.sort_values("order_cost", ascending=False, kind="stable")
    columns = [
        "item",
        *["source"] * (orders["source"].nunique() > 1),
        "order",
        "projected_stock",
        "stockout_risk",
        "policy",
    ]
    unplanned = [shown("Not planned", result.unplanned, in_terminal=False)] if len(result.unplanned) else []
    return [shown("Orders, largest first", orders[columns], ("stockout_risk",), most=40), *unplanned]


def _inspect(result: Any) -> list[Shown]:
    columns = result.columns
    # Of a run of columns that are items or periods, the two ends say enough.
    used = columns["used_as"]
    is_inner = used.str.endswith("'s quantity") & used.duplicated() & used.duplicated(keep="last")
    columns = columns.assign(
        column=columns["column"].mask(is_inner, "..."), examples=columns["examples"].mask(is_inner, "")
    )
    columns = columns[~(is_inner & is_inner.cumsum().gt(1))].sort_values(
        "used_as", key=lambda use: use == "", kind="stable"
    )
    tables = [
        shown("Columns", columns, most=20),
        shown("Largest items", result.summary(), ("zero_share",), most=10),
    ]
    return [*tables, shown("Left out", result.left_out)] if len(result.left_out) else tables


def _solve(result: Any) -> list[Shown]:
    steps = pd.DataFrame(result.values.get("progress", []))
    return [shown("The rule", result.summary(), most=300), *[shown("The search", steps)] * (len(steps) > 1)]


_TABLES: dict[str, Callable[[Any], list[Shown]]] = {
    "backtest": _backtest,
    "discount": _discount,
    "stress": _stress,
    "plan": _plan,
    "inspect": _inspect,
    "solve": _solve,
    "bounds": lambda result: [
        shown("Lower bounds", result.summary()),
        shown("Worst demand paths", result.paths, in_terminal=False),
    ],
    "reproduce": lambda result: [
        shown(name.replace("_", " ").capitalize(), table) for name, table in result.tables.items()
    ],
}


def tables_of(result: Any) -> list[Shown]:
    return _TABLES[result.command](result)
