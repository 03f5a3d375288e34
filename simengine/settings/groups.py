"""The options that several commands share."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias, cast

from simengine import limits
from simengine.errors import InputError
from simengine.settings import kinds
from simengine.settings.options import Settings, history_option, option

if TYPE_CHECKING:
    import pandas as pd

    from simengine.model.system import System

PathLike: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = "pd.DataFrame | pd.Series | PathLike"
_COLUMNS = kinds.TEXTS.called("COLUMN")


def _unless_replaced(
    earlier: Mapping[str, object], later: Mapping[str, object], alternatives: set[str]
) -> Mapping[str, object]:
    if alternatives.isdisjoint(later):
        return earlier
    return {name: value for name, value in earlier.items() if name not in alternatives}


class Costs(Settings, kw_only=True):
    """Costs and supply. They replace the figures of a scenario or a system, for the main source."""

    holding_cost: float | str | None = option(
        kinds.HOLDING_COST,
        "Per unit in stock at the end of a period; or such as 2.6/year, 25%/year.",
        default_in_words="history: 1",
    )
    shortage_cost: float | None = option(
        kinds.AMOUNT, "Per unit backlogged a period, or lost.", default_in_words="9 x holding"
    )
    service_level: float | None = option(
        kinds.PROBABILITY, "Sets the shortage cost so that this is the best level."
    )
    unit_cost: float | None = option(
        kinds.AMOUNT, "The main source's list price.", default_in_words="10 x holding"
    )
    setup_cost: float | None = option(kinds.AMOUNT, "Per order from the main source.")
    capacity: float | None = option(kinds.AMOUNT, "The most that the main source supplies per period.")
    lead_time: float | str | None = option(
        kinds.LEAD_TIME,
        "Periods from order to delivery; or such as 14d, 10wd, 2w.",
        default_in_words="history: 1",
    )
    review_period: int | None = option(kinds.COUNT, "Periods between orders.", default_in_words="1")
    lost_sales: bool | None = option(
        kinds.SWITCH, "What becomes of unmet demand.", opposite="backlog", default_in_words="backlog"
    )

    def check_together(self) -> None:
        super().check_together()
        if self.service_level is not None and self.shortage_cost is not None:
            raise InputError("give --shortage-cost or --service-level, not both")

    @classmethod
    def overlaid(cls, earlier: Mapping[str, object], later: Mapping[str, object]) -> dict[str, object]:
        """A shortage cost and a service level say the same thing, so either replaces both."""
        return super().overlaid(_unless_replaced(earlier, later, {"shortage_cost", "service_level"}), later)


class Reading(Settings, kw_only=True):
    """What a file leaves open."""

    date: Sequence[str] = history_option(_COLUMNS, "The date column; repeat for year and month.", ())
    item: Sequence[str] = history_option(
        _COLUMNS, "The item column; repeat for a key of several; none for one series.", ()
    )
    quantity: str | None = history_option(
        kinds.TEXT.called("COLUMN"), "The demand column; none if each row is one unit."
    )
    location: str | None = history_option(kinds.TEXT.called("COLUMN"), "Where each sale was made.")
    locations: Table | None = history_option(
        kinds.FILE, "The table of locations: name, supplied_by, lead_time, and any costs."
    )
    column: Sequence[str] | dict[str, str] = history_option(
        kinds.COLUMNS,
        "Names a column of the stock, open orders, items, suppliers or locations. Repeatable.",
        (),
    )
    where: Sequence[str] = history_option(
        kinds.TEXTS.called("'COLUMN=A,B'"), "Rows to keep; also != < >. Repeatable.", ()
    )
    sheet: Sequence[str] = history_option(kinds.TEXTS.called("NAME"), "The workbook's sheet. Repeatable.", ())
    period: Literal["day", "week", "month", "quarter", "year"] | None = history_option(
        kinds.one_of("day", "week", "month", "quarter", "year"), "Sum demand by this."
    )
    layout: Literal["long", "wide"] | None = history_option(
        kinds.one_of("long", "wide"), "One column of quantities, or several."
    )
    table: int | None = history_option(kinds.COUNT, "Which of several tables in the file, from 1.")
    overlap: Literal["add", "once"] | None = history_option(
        kinds.one_of("add", "once"), "For figures that several files or tables have."
    )
    day_first: bool | None = history_option(kinds.SWITCH, "How to read 01/02/2024.", opposite="month_first")
    decimal: Literal[".", ","] | None = history_option(kinds.one_of(".", ","), "The decimal mark.")
    separator: str | None = history_option(kinds.SEPARATOR, "What separates the columns, such as ; or tab.")
    encoding: str | None = history_option(kinds.TEXT.called("NAME"), "The text's encoding, such as cp1250.")
    driver: Sequence[str] = history_option(
        _COLUMNS, "Known ahead, such as a price or a promotion; or the headings' common part. Repeatable.", ()
    )
    drivers: Table | None = history_option(
        kinds.FILE, "Drivers in a table of their own, with the coming periods."
    )
    in_stock: Table | None = history_option(
        kinds.FILE_OR_COLUMN, "False or 0 where the item could not be bought."
    )
    gaps: Literal["zero", "unknown"] = history_option(
        kinds.one_of("zero", "unknown"), "What an absent row or a blank cell means.", "zero"
    )

    @property
    def in_stock_column(self) -> str | None:
        return str(self.in_stock) if kinds.FILE_OR_COLUMN.names_a_column(self.in_stock) else None

    @property
    def named_columns(self) -> tuple[str, ...]:
        """Those of a history that hold drivers or the stock."""
        return tuple(dict.fromkeys(filter(None, (*self.driver, self.in_stock_column))))

    @classmethod
    def overlaid(cls, earlier: Mapping[str, object], later: Mapping[str, object]) -> dict[str, object]:
        """Conditions add up, and so do named columns."""
        merged = super().overlaid(earlier, later)
        if earlier.get("column") and later.get("column"):
            named = Reading.options()["column"]
            merged["column"] = tuple(
                pair
                for given in (earlier, later)
                for pair in cast(tuple[str], named.checked(given["column"]))
            )
        if "where" in earlier and "where" in later:
            first, second = (Reading.of({"where": given["where"]}) for given in (earlier, later))
            merged["where"] = (*first.where, *second.where)
        return merged

    def for_other_tables(self) -> Reading:
        """What also holds for the stock, the item table and the forecasts."""
        return Reading(day_first=self.day_first, encoding=self.encoding, decimal=self.decimal)


class CatalogueTerms(Costs, Reading, kw_only=True):
    """More about a history's items."""

    system: System | PathLike | None = history_option(
        kinds.FILE, "A TOML file of sources and limits, for a history."
    )
    item_table: Table | None = history_option(
        kinds.FILE, "Each item's supplier, costs, lead time, pack size and other terms."
    )
    forecasts: object = history_option(kinds.FILE, "Your own forecasts: unique_id, cutoff, ds, forecast.")
    today: datetime.date | str | None = history_option(
        kinds.DAY, "The day of the stock count.", default_in_words="the day after the history ends"
    )


class SharedLimits(Settings, kw_only=True):
    """What a history's items share."""

    budget: float | None = history_option(
        kinds.AMOUNT, "The most to spend on goods in a period, over all items."
    )
    suppliers: Table | None = history_option(
        kinds.FILE, "Each supplier's order_cost, minimum_value, capacity and lead_time, for all its items."
    )


class Service(Settings, kw_only=True):
    """A target for a history's whole catalogue."""

    fill_rate: float | None = history_option(
        kinds.PROBABILITY, "The share of units to serve at once, with the least stock value."
    )

    def check_together(self) -> None:
        super().check_together()
        if self.fill_rate is not None and vars(self).get("service_level") is not None:
            raise InputError("give --fill-rate or --service-level, not both")

    @classmethod
    def overlaid(cls, earlier: Mapping[str, object], later: Mapping[str, object]) -> dict[str, object]:
        """Either kind of target replaces the other."""
        return super().overlaid(_unless_replaced(earlier, later, {"fill_rate", "service_level"}), later)


class Sampling(Settings, kw_only=True):
    """Chance."""

    paths: int | None = option(
        kinds.whole_number(1, limits.PATHS),
        "Demand paths of a scenario.",
        default_in_words="500, or all if there are few",
        only_for="scenario",
    )
    seed: int = option(kinds.whole_number(0, 2**53), "For everything random.", 0)


class OutOfSample(Sampling, kw_only=True):
    """The test."""

    test_periods: int | None = history_option(
        kinds.COUNT, "Test on the last N periods of a history.", default_in_words="a third"
    )


class Parallel(Settings, kw_only=True):
    """Large jobs."""

    jobs: int = option(kinds.JOBS, "Worker processes; -1 for every core.", 1, in_manifest=False)
    # A settings file is passed around, so it decides neither the cluster nor where to write.
    scheduler: object = option(kinds.SCHEDULER, "Run on a Dask cluster.", in_manifest=False, in_file=False)
    progress: bool = option(
        kinds.SWITCH, "Show a progress bar.", False, in_command=True, in_manifest=False, in_file=False
    )


class Repeatable(Settings, kw_only=True):
    """The settings file."""

    settings: PathLike | None = option(
        kinds.PATH, "Options as TOML, as --out writes them to settings.toml.", in_file=False
    )


class Output(Settings, kw_only=True):
    """Where results go."""

    out: PathLike | None = option(
        kinds.FOLDER, "Write the tables and report.html here.", in_manifest=False, in_file=False
    )
