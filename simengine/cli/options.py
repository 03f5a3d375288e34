"""The options that several commands share. An option that is left out reaches the study as None."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def _group(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


class Fraction(click.ParamType):  # type: ignore[type-arg]  # Older Click is not generic.
    name = "share"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        text = str(value).strip()
        try:
            return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            self.fail(f"{value!r} is not a share; write it as 0.95 or 95%", param, ctx)


costs = _group(
    click.option(
        "--holding-cost", type=float, help="Per unit in stock at the end of a period.  [history: 1]"
    ),
    click.option("--shortage-cost", type=float, help="Per unit backlogged a period, or lost.  [9 x holding]"),
    click.option(
        "--service-level", type=Fraction(), help="Sets the shortage cost so that this is the best level."
    ),
    click.option("--unit-cost", type=float, help="The main source's list price.  [10 x holding]"),
    click.option("--setup-cost", type=float, help="Per order from the main source."),
    click.option("--capacity", type=float, help="The most that the main source supplies per period."),
    click.option("--lead-time", type=int, help="Periods from order to delivery.  [history: 1]"),
    click.option("--review-period", type=int, help="Periods between orders.  [1]"),
    click.option("--lost-sales/--backlog", default=None, help="What becomes of unmet demand.  [backlog]"),
)
reading = _group(
    click.option(
        "--date", multiple=True, metavar="COLUMN", help="The date column; repeat for year and month."
    ),
    click.option(
        "--item",
        multiple=True,
        metavar="COLUMN",
        help="The item column; repeat for a key of several; none for one series.",
    ),
    click.option("--quantity", metavar="COLUMN", help="The demand column; none if each row is one unit."),
    click.option(
        "--where", multiple=True, metavar="'COLUMN=A,B'", help="Rows to keep; also != < >. Repeatable."
    ),
    click.option("--sheet", multiple=True, metavar="NAME", help="The workbook's sheet. Repeatable."),
    click.option(
        "--period", type=click.Choice(["day", "week", "month", "quarter", "year"]), help="Sum demand by this."
    ),
    click.option(
        "--layout", type=click.Choice(["long", "wide"]), help="One column of quantities, or several."
    ),
    click.option("--table", type=int, help="Which of several tables in the file, from 1."),
    click.option(
        "--overlap", type=click.Choice(["add", "once"]), help="For figures that several files or tables have."
    ),
    click.option("--day-first/--month-first", default=None, help="How to read 01/02/2024."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The text's encoding, such as cp1250."),
    click.option("--separator", metavar="SIGN", help="What separates the columns, such as ; or tab."),
    click.option(
        "--settings", metavar="FILE", help="Options as TOML, as --out writes them to settings.toml."
    ),
)
history = _group(
    click.option("--system", metavar="FILE", help="A TOML file of sources and limits, for a history."),
    click.option(
        "--item-table", metavar="FILE", help="Each item's costs, lead time, minimum order and pack size."
    ),
    click.option("--forecasts", metavar="FILE", help="Your own forecasts: unique_id, cutoff, ds, forecast."),
    click.option("--jobs", type=int, help="Worker processes; -1 for every core.  [1]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster."),
)
sampling = _group(
    click.option("--paths", type=int, help="Demand paths of a scenario.  [500, or all if there are few]"),
    click.option("--seed", type=int, help="For everything random.  [0]"),
)
test_periods = click.option(
    "--test-periods", type=int, help="Test on the last N periods of a history.  [a third]"
)
output = _group(
    click.option("--out", metavar="DIR", help="Write the tables and report.html here."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of tables."),
)
