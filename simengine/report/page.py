"""The HTML report: one file that needs no network."""

from functools import cache

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from simengine.files.stored.writing import json_ready, printable
from simengine.report.view import Chart, Listing, View

_MOST_ROWS = 50_000


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("simengine.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(view: View, charts: list[Chart], listing: Listing | None, item_charts: list[Chart]) -> str:
    # Matplotlib is slow to import, and a notebook's table does not need it.
    from simengine.report.drawing import svg

    tables = view.tables_in("page")
    # The first table is the answer, and comes before the charts, unless the listing takes its place.
    leading = [table for table in tables if table is view.tables[0]]
    charted = [printable(chart.caption) for chart in item_charts]
    return (
        _templates()
        .get_template("report.html")
        .render(
            view=view,
            leading=leading,
            following=tables[len(leading) :],
            charts=[(chart.caption, Markup(svg(chart.draw))) for chart in charts],
            listing=listing,
            items=None if listing is None else _for_script(listing, charted),
            item_count=0 if listing is None else len(listing.rows),
            item_charts=[
                (name, Markup(svg(chart.draw))) for name, chart in zip(charted, item_charts, strict=True)
            ],
        )
    )


def render_fragment(view: View) -> str:
    return _templates().get_template("fragment.html").render(view=view, tables=view.tables_in("terminal"))


def _for_script(listing: Listing, charted: list[str]) -> dict[str, object]:
    items = listing.rows.head(_MOST_ROWS)
    columns = []
    for name in items:
        numeric = pd.api.types.is_numeric_dtype(items[name])
        values = [float(f"{value:.7g}") if numeric else printable(str(value)) for value in items[name]]
        kind = "percent" if name in listing.percents else "number" if numeric else "text"
        columns.append({"name": str(name).replace("_", " "), "kind": kind, "values": json_ready(values)})
    return {"columns": columns, "charted": charted}
