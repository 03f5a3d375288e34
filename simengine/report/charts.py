"""The charts of each result."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from simengine.report.drawing import (
    COLOURS,
    MARKERS,
    add_line,
    bars,
    canvas,
    label_of,
    lines,
    styled,
    svg,
    with_legend,
)

_COMPONENTS = ("holding_cost", "shortage_cost", "setup_cost", "waste_cost", "contract_cost")
Chart = tuple[str, Callable[[], Figure]]
"""A caption, and a way to draw."""


def _costs(result: Any) -> Figure:
    ranking, key = result.ranking, result.ranked_by
    parts = {name.removesuffix("_cost"): ranking[name] for name in _COMPONENTS}
    parts |= (
        {"price premium": ranking["price_premium"]}
        if key == "operating_cost"
        else {"purchases": ranking["purchase_cost"] - ranking["terminal_value"]}
    )
    figure, axes = bars(
        list(ranking["policy"]),
        {name: values for name, values in parts.items() if values.any()},
        key.replace("_", " "),
    )
    margin = ranking[["cost_low", "cost_high"]].sub(ranking[key], axis=0).abs().fillna(0).to_numpy().T
    axes.errorbar(ranking[key], np.arange(len(ranking)), xerr=margin, fmt="|", color="black", capsize=3)
    return figure


def _cost_and_fill(result: Any) -> Figure:
    figure, axes = canvas()
    for number, row in enumerate(result.ranking.to_dict("records")):
        style = {
            "marker": MARKERS[number % len(MARKERS)],
            "markersize": 11,
            "markerfacecolor": "none",
            "markeredgewidth": 2,
        }
        axes.plot(
            row["fill_rate"],
            row[result.ranked_by],
            linestyle="",
            color=COLOURS[number % len(COLOURS)],
            label=label_of(row["policy"]),
            **style,
        )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.6g}%"))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.set(xlabel="fill rate", ylabel=result.ranked_by.replace("_", " "))
    axes.margins(0.12)
    low, high = axes.get_xlim()
    axes.set_xticks([tick for tick in axes.get_xticks() if low <= tick <= min(high, 1 + 1e-9)])
    return with_legend(figure, axes)


def _regret(result: Any) -> Figure:
    ranking = result.ranking
    parts = {"with hindsight": ranking["hindsight_cost"], "regret": ranking["regret"]}
    return bars(list(ranking["policy"]), parts, result.ranked_by.replace("_", " "))[0]


def _revenue(result: Any) -> Figure:
    by_source = {str(name): rows["revenue"] for name, rows in result.suppliers.groupby("source", sort=False)}
    return bars(list(result.suppliers["policy"].unique()), by_source, "supplier revenue")[0]


def item_chart(ledger: pd.DataFrame, policies: list[str]) -> Figure:
    figure, (flows, stock) = canvas(4.2, panels=2)
    first = ledger[ledger["policy"] == policies[0]]
    steps, labels = np.arange(len(first)), [str(period) for period in first["period"]]
    flows.fill_between(steps, first["demand"], step="mid", color="#d5d5d5", label="demand")
    for number, policy in enumerate(policies):
        rows = ledger[ledger["policy"] == policy]
        add_line(flows, number, steps, rows["ordered"], policy)
        add_line(stock, number, steps, rows["stock"], policy)
    stock.axhline(0, color="black", linewidth=0.6)
    ticks = np.unique(np.linspace(0, len(steps) - 1, 4).astype(int))
    stock.set_xticks(ticks, [labels[tick] for tick in ticks])
    flows.set_ylabel("demand, orders")
    stock.set_ylabel("closing stock")
    return with_legend(figure, flows)


def _gains(result: Any) -> Figure:
    figure, axes = canvas(3.8)
    levels = result.levels
    for number, side in enumerate(("buyer", "supplier")):
        add_line(
            axes,
            number,
            levels["discount"],
            levels[f"{side}_gain"],
            f"{side}'s gain",
            marker=MARKERS[number],
            markersize=4,
        )
        axes.fill_between(
            levels["discount"],
            levels[f"{side}_gain_low"],
            levels[f"{side}_gain_high"],
            color=COLOURS[number],
            alpha=0.15,
            linewidth=0,
        )
    for number, (start, stop) in enumerate(result.win_win_ranges):
        axes.axvspan(
            start, stop, color=COLOURS[2], alpha=0.2, linewidth=0, label=None if number else "both gain"
        )
    axes.axhline(0, color="black", linewidth=0.6)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlabel="discount", ylabel="gain over base-stock at list price")
    return with_legend(figure, axes)


def _contamination(result: Any, pair: str, crossover: float | None) -> Figure:
    figure, axes = canvas()
    for number, (policy, rows) in enumerate(
        result.costs[result.costs["pair"] == pair].groupby("policy", sort=False)
    ):
        add_line(axes, number, rows["contamination"], rows["cost"], policy)
        axes.fill_between(
            rows["contamination"],
            rows["cost"] - rows["sd"] / 2,
            rows["cost"] + rows["sd"] / 2,
            color=COLOURS[number],
            alpha=0.12,
            linewidth=0,
        )
    if crossover is not None:
        axes.axvline(crossover, color="black", linewidth=0.8, label=f"crossover {crossover:.2%}")
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlabel="share from the worst-case distribution", ylabel="expected cost")
    return with_legend(figure, axes)


def _largest_orders(result: Any) -> Figure:
    costs = result.orders.pivot_table(
        index="item", columns="source", values="order_cost", aggfunc="sum", sort=False
    )
    top = costs.loc[costs.sum(axis=1).nlargest(12).index]
    return bars(list(top.index), {str(name): top[name] for name in top}, "cost of today's order")[0]


def _total_demand(result: Any) -> Figure:
    return lines(
        result.demand.groupby("ds", as_index=False)["y"].sum().set_axis(["period", "demand"], axis=1),
        "period",
        ["demand"],
    )


def charts_of(result: Any) -> list[Chart]:
    match result.command:
        case "backtest":
            bound = " Hindsight is a lower bound here, so regret is overstated." * result.hindsight_is_bound
            regret: list[Chart] = [
                (
                    f"Regret: the cost beyond that of a planner who knew the demand.{bound}",
                    lambda: _regret(result),
                )
            ]
            return [
                (
                    "Cost by component. Whiskers are 95% intervals; the paired ones in the ranking are "
                    "sharper.",
                    lambda: _costs(result),
                ),
                (
                    "Cost against fill rate. Lower and further right is better.",
                    lambda: _cost_and_fill(result),
                ),
                *regret * bool(result.ranking["regret"].notna().all()),
                ("What the suppliers are paid.", lambda: _revenue(result)),
            ]
        case "discount":
            return [("Each side's gain from a commitment, with 95% intervals.", lambda: _gains(result))]
        case "stress":
            return [
                (
                    "Plans committed in advance. Bands are half a standard deviation each way.",
                    lambda: _contamination(result, "committed", result.crossover),
                ),
                (
                    "Policies that adapt.",
                    lambda: _contamination(result, "adaptive", result.adaptive_crossover),
                ),
            ]
        case "plan":
            return [("The largest orders.", lambda: _largest_orders(result))]
        case "inspect":
            return [("Total demand.", lambda: _total_demand(result))]
        case "bounds":
            return [
                ("The worst demand paths.", lambda: lines(result.paths, "period", list(result.paths)[1:]))
            ]
        case "solve":
            return [
                (
                    "What happens at mean demand.",
                    lambda: lines(result.nominal, "period", list(result.nominal)[1:]),
                )
            ]
    curves = result.curves
    return (
        [(result.heading, lambda: lines(result.tables[curves.table], curves.x, list(curves.ys), curves.log))]
        if curves
        else []
    )


def main_chart(result: Any) -> Figure:
    charts = charts_of(result)
    if not charts:
        raise ValueError("this result has tables only; see summary()")
    with styled():
        figure = charts[0][1]()
        # Ticks are made when first drawn, and must be made while the style holds.
        figure.draw_without_rendering()
    # Jupyter shows the figure even where pyplot was never imported.
    figure._repr_svg_ = lambda: svg(lambda: figure)  # type: ignore[attr-defined]
    return figure
