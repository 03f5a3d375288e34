"""Charts, each from the table that it shows."""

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
    panels,
    with_legend,
)

_COMPONENTS = ("holding_cost", "shortage_cost", "setup_cost", "waste_cost", "contract_cost")


def costs(ranking: pd.DataFrame, key: str) -> Figure:
    parts = {name.removesuffix("_cost"): ranking[name] for name in _COMPONENTS}
    if key == "operating_cost":
        parts["price premium"] = ranking["price_premium"]
    else:
        parts["purchases"] = ranking["purchase_cost"] - ranking["terminal_value"]
    figure, axes = bars(
        list(ranking["policy"]),
        {name: values for name, values in parts.items() if values.any()},
        key.replace("_", " "),
    )
    margin = ranking[["cost_low", "cost_high"]].sub(ranking[key], axis=0).abs().fillna(0).to_numpy().T
    axes.errorbar(ranking[key], np.arange(len(ranking)), xerr=margin, fmt="|", color="black", capsize=3)
    return figure


def cost_and_fill(ranking: pd.DataFrame, key: str) -> Figure:
    figure, axes = canvas()
    for number, row in enumerate(ranking.to_dict("records")):
        axes.plot(
            row["fill_rate"],
            row[key],
            linestyle="",
            color=COLOURS[number % len(COLOURS)],
            label=label_of(row["policy"]),
            marker=MARKERS[number % len(MARKERS)],
            markersize=11,
            markerfacecolor="none",
            markeredgewidth=2,
        )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.6g}%"))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.set(xlabel="fill rate", ylabel=key.replace("_", " "))
    axes.margins(0.12)
    low, high = axes.get_xlim()
    axes.set_xticks([tick for tick in axes.get_xticks() if low <= tick <= min(high, 1 + 1e-9)])
    return with_legend(figure, axes)


def stock_and_fill(curves: pd.DataFrame, reached: pd.DataFrame, target: float) -> Figure:
    figure, axes = canvas()
    marks = reached.set_index("policy")
    for number, (policy, curve) in enumerate(curves.groupby("policy", sort=False)):
        add_line(axes, number, curve["fill_rate"], curve["stock_value"], policy)
        mark = marks[marks.index == policy]
        colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
        axes.plot(mark["fill_rate"], mark["stock_value"], linestyle="", color=colour, marker=marker)
    axes.axvline(target, color="black", linewidth=0.8, label="target")
    # The curves run from almost no stock to absurdly much, so only the part near the target is shown.
    lowest = min(1 - 4 * (1 - target), reached["fill_rate"].min() - 0.02, target - 0.1)
    axes.set_xlim(max(lowest, 0), 1)
    up_to_target = curves.loc[curves["fill_rate"] <= target, "stock_value"]
    axes.set_ylim(0, 2 * max([*reached["stock_value"], *up_to_target]) or 1)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.6g}%"))
    axes.set(xlabel="fill rate", ylabel="mean stock value")
    return with_legend(figure, axes)


def regret(ranking: pd.DataFrame, key: str) -> Figure:
    parts = {"with hindsight": ranking["hindsight_cost"], "regret": ranking["regret"]}
    return bars(list(ranking["policy"]), parts, key.replace("_", " "))[0]


def revenue(suppliers: pd.DataFrame) -> Figure:
    by_source = {str(name): rows["revenue"] for name, rows in suppliers.groupby("source", sort=False)}
    return bars(list(suppliers["policy"].unique()), by_source, "supplier revenue")[0]


def demand_and_stock(ledger: pd.DataFrame, policies: list[str]) -> Figure:
    figure, (flows, stock) = panels(2, height=4.2)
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


def gains(levels: pd.DataFrame, win_win_ranges: tuple[tuple[float, float], ...]) -> Figure:
    figure, axes = canvas(3.8)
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
    for number, (start, stop) in enumerate(win_win_ranges):
        axes.axvspan(
            start, stop, color=COLOURS[2], alpha=0.2, linewidth=0, label=None if number else "both gain"
        )
    axes.axhline(0, color="black", linewidth=0.6)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlabel="discount", ylabel="gain over no commitment")
    return with_legend(figure, axes)


def contamination(costs: pd.DataFrame, crossover: float | None) -> Figure:
    figure, axes = canvas()
    for number, (policy, rows) in enumerate(costs.groupby("policy", sort=False)):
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


def largest_orders(orders: pd.DataFrame) -> Figure:
    costs = orders.pivot_table(index="item", columns="source", values="order_cost", aggfunc="sum", sort=False)
    top = costs.loc[costs.sum(axis=1).nlargest(12).index]
    return bars(list(top.index), {str(name): top[name] for name in top}, "cost of today's order")[0]
