"""The HTML report: one file that needs no network."""

from functools import cache, partial
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from simengine.files.stored.writing import json_ready, printable
from simengine.report.views import tables_of

_MOST_ROWS = 50_000
_PERCENTS = (
    "saving",
    "fill_rate",
    "stockout_risk",
    "break_even",
    "win_win_from",
    "win_win_to",
    "supplier_best_discount",
)


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("simengine.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(result: Any) -> str:
    # Matplotlib is slow to import, and a notebook's table does not need it.
    from simengine.report import charts, drawing

    items = _item_table(result)
    item_charts = []
    if result.command == "backtest" and len(result.charted):
        names = list(result.ranking["policy"])
        # The best policy beside the spreadsheet rule, or else beside the runner-up.
        compared = [names[0], "spreadsheet"] if "spreadsheet" in names[1:] else names[:2]
        for item, ledger in result.charted.groupby("item", sort=False):
            item_charts.append(
                (printable(str(item)), Markup(drawing.svg(partial(charts.item_chart, ledger, compared))))
            )
    return (
        _templates()
        .get_template("report.html")
        .render(
            result=result,
            tables=[
                table for table in tables_of(result) if result.command != "plan" or not table.in_terminal
            ],
            charts=[(caption, Markup(drawing.svg(draw))) for caption, draw in charts.charts_of(result)],
            items=None if items is None else _for_script(items, [name for name, _ in item_charts]),
            item_count=0 if items is None else len(items),
            item_charts=item_charts,
        )
    )


def render_fragment(result: Any) -> str:
    return (
        _templates()
        .get_template("fragment.html")
        .render(result=result, tables=[t for t in tables_of(result) if t.in_terminal])
    )


def _item_table(result: Any) -> pd.DataFrame | None:
    """The rows that a reader may search, most important first."""
    if result.command == "plan":
        return pd.DataFrame(result.orders.sort_values("order_cost", ascending=False, kind="stable"))
    if result.command == "discount" and result.items is not None:
        return pd.DataFrame(result.items.sort_values("baseline_cost", ascending=False, kind="stable"))
    if result.command != "backtest" or result.ranked_by != "operating_cost":
        return None
    names = list(result.ranking["policy"])
    costs = result.items.pivot(index="item", columns="policy", values="operating_cost")[names]
    best = result.items[result.items["policy"] == names[0]].set_index("item")
    table = pd.DataFrame({"cheapest": costs.round(6).idxmin(axis=1), "fill_rate": best["fill_rate"]})
    table = table.join(costs.add_prefix("cost: ")).sort_values(
        f"cost: {names[0]}", ascending=False, kind="stable"
    )
    return pd.DataFrame(table.rename_axis("item").reset_index())


def _for_script(items: pd.DataFrame, charted: list[str]) -> dict[str, Any]:
    items = items.head(_MOST_ROWS)
    columns = []
    for name in items:
        numeric = pd.api.types.is_numeric_dtype(items[name])
        values = [float(f"{value:.7g}") if numeric else printable(str(value)) for value in items[name]]
        kind = "percent" if name in _PERCENTS else "number" if numeric else "text"
        columns.append({"name": str(name).replace("_", " "), "kind": kind, "values": json_ready(values)})
    return {"columns": columns, "charted": charted}
