"""The charts of each result. Colours are Okabe and Ito's, and lines differ in dashes too, for print."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from simengine.files.writing import printable
from simengine.report.views import figure as written

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vP*X"
_COMPONENTS = ("holding_cost", "shortage_cost", "setup_cost", "waste_cost", "contract_cost")
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "simengine",
    "text.parse_math": False,
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 10,
}
Chart = tuple[str, Callable[[], Figure]]
"""A caption, and a way to draw."""


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _short(value: float, _: object = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):.4g}{suffix}"
    return f"{value:,.4g}"


def _canvas(height: float = 3.4, panels: int = 1) -> tuple[Figure, Any]:
    figure = Figure(figsize=(6, height), layout="constrained")
    axes = figure.subplots(panels, sharex=True)
    for panel in np.atleast_1d(axes):
        panel.yaxis.set_major_formatter(FuncFormatter(_short))
    return figure, axes


def _label(name: object) -> str:
    text = printable(str(name)).lstrip("_")
    return text if len(text) <= 28 else text[:27] + "…"


def _line(axes: Axes, number: int, x: Any, y: Any, name: object, **style: Any) -> None:
    axes.plot(
        x,
        y,
        _DASHES[number % len(_DASHES)],
        color=COLOURS[number % len(COLOURS)],
        label=_label(name),
        **style,
    )


def _legend(figure: Figure, axes: Axes) -> Figure:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _bars(names: Any, parts: dict[str, Any], title: str) -> tuple[Figure, Axes]:
    figure, axes = _canvas(1.3 + 0.36 * len(names))
    place, ends = np.arange(len(names)), np.zeros((2, len(names)))
    for number, (name, values) in enumerate(parts.items()):
        values = np.asarray(values, dtype=float)
        side = (values < 0).astype(int)
        axes.barh(
            place,
            values,
            0.65,
            ends[side, place],
            color=COLOURS[number % len(COLOURS)],
            edgecolor="white",
            label=_label(name),
        )
        ends[side, place] += values
    axes.set_yticks(place, [_label(name) for name in names])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda at, _: _label(names[int(at)])))
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(FuncFormatter(_short))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.set_xlabel(title)
    return (_legend(figure, axes) if len(parts) > 1 else figure), axes


def _costs(result: Any) -> Figure:
    ranking, key = result.ranking, result.ranked_by
    parts = {name.removesuffix("_cost"): ranking[name] for name in _COMPONENTS}
    parts |= (
        {"price premium": ranking["price_premium"]}
        if key == "operating_cost"
        else {"purchases": ranking["purchase_cost"] - ranking["terminal_value"]}
    )
    figure, axes = _bars(
        list(ranking["policy"]),
        {name: values for name, values in parts.items() if values.any()},
        key.replace("_", " "),
    )
    margin = (ranking["cost_high"] - ranking["cost_low"]).fillna(0) / 2
    axes.errorbar(ranking[key], np.arange(len(ranking)), xerr=margin, fmt="|", color="black", capsize=3)
    return figure


def _cost_and_fill(result: Any) -> Figure:
    figure, axes = _canvas()
    for number, row in enumerate(result.ranking.to_dict("records")):
        style = {
            "marker": _MARKERS[number % len(_MARKERS)],
            "markersize": 11,
            "markerfacecolor": "none",
            "markeredgewidth": 2,
        }
        axes.plot(
            row["fill_rate"],
            row[result.ranked_by],
            linestyle="",
            color=COLOURS[number % len(COLOURS)],
            label=_label(row["policy"]),
            **style,
        )
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.set(xlabel="fill rate", ylabel=result.ranked_by.replace("_", " "))
    axes.margins(0.12)
    return _legend(figure, axes)


def _regret(result: Any) -> Figure:
    ranking = result.ranking
    parts = {"with hindsight": ranking["hindsight_cost"], "regret": ranking["regret"]}
    return _bars(list(ranking["policy"]), parts, result.ranked_by.replace("_", " "))[0]


def _revenue(result: Any) -> Figure:
    by_source = {str(name): rows["revenue"] for name, rows in result.suppliers.groupby("source", sort=False)}
    return _bars(list(result.suppliers["policy"].unique()), by_source, "supplier revenue")[0]


def item_chart(ledger: pd.DataFrame, policies: list[str]) -> Figure:
    figure, (flows, stock) = _canvas(4.2, panels=2)
    first = ledger[ledger["policy"] == policies[0]]
    steps, labels = np.arange(len(first)), [str(period) for period in first["period"]]
    flows.fill_between(steps, first["demand"], step="mid", color="#d5d5d5", label="demand")
    for number, policy in enumerate(policies):
        rows = ledger[ledger["policy"] == policy]
        _line(flows, number, steps, rows["ordered"], policy)
        _line(stock, number, steps, rows["stock"], policy)
    stock.axhline(0, color="black", linewidth=0.6)
    ticks = np.unique(np.linspace(0, len(steps) - 1, 4).astype(int))
    stock.set_xticks(ticks, [labels[tick] for tick in ticks])
    flows.set_ylabel("demand, orders")
    stock.set_ylabel("closing stock")
    return _legend(figure, flows)


def _gains(result: Any) -> Figure:
    figure, axes = _canvas(3.8)
    levels = result.levels
    for number, side in enumerate(("buyer", "supplier")):
        _line(
            axes,
            number,
            levels["discount"],
            levels[f"{side}_gain"],
            f"{side}'s gain",
            marker=_MARKERS[number],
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
    return _legend(figure, axes)


def _contamination(result: Any, pair: str, crossover: float | None) -> Figure:
    figure, axes = _canvas()
    for number, (policy, rows) in enumerate(
        result.costs[result.costs["pair"] == pair].groupby("policy", sort=False)
    ):
        _line(axes, number, rows["contamination"], rows["cost"], policy)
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
    return _legend(figure, axes)


def _largest_orders(result: Any) -> Figure:
    costs = result.orders.pivot_table(
        index="item", columns="source", values="order_cost", aggfunc="sum", sort=False
    )
    top = costs.loc[costs.sum(axis=1).nlargest(12).index]
    return _bars(list(top.index), {str(name): top[name] for name in top}, "cost of today's order")[0]


def lines(table: pd.DataFrame, x: str, ys: list[str], log: bool = False) -> Figure:
    figure, axes = _canvas()
    for number, y in enumerate(ys):
        _line(
            axes,
            number,
            table[x],
            table[y],
            y.replace("_", " "),
            marker=_MARKERS[number % len(_MARKERS)] if len(table) < 40 else "",
            markersize=4,
        )
    if log:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: written(value)))
        axes.yaxis.set_minor_formatter(FuncFormatter(lambda value, _: ""))
    axes.set_xlabel(x.replace("_", " "))
    return _legend(figure, axes)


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
    with _styled():
        figure = charts[0][1]()
        # Ticks are made when first drawn, and must be made while the style holds.
        figure.draw_without_rendering()
    # Jupyter shows the figure even where pyplot was never imported.
    figure._repr_svg_ = lambda: svg(lambda: figure)  # type: ignore[attr-defined]
    return figure


def svg(draw: Callable[[], Figure]) -> str:
    """Matplotlib escapes all text, so the markup is safe to embed."""
    text = io.StringIO()
    with _styled():
        draw().savefig(
            text, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
        )
    markup = text.getvalue()
    return re.sub(r"font: ([\d.]+px) [^;\"]*", r"font: \1 sans-serif", markup[markup.index("<svg") :])
