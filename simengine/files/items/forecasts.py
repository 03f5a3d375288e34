"""A person's own forecasts of a history's items."""

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.errors import InputError
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.items.matching import match_items, refuse_no_match, strangers_in
from simengine.files.items.opening import placed_in, sheets_in
from simengine.files.items.roles import Roles
from simengine.files.lexicon.meaning import CALENDAR
from simengine.files.lexicon.words import squeezed
from simengine.files.tables.periods import periods_of
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.sources import Tabular, name_of
from simengine.forecast.own import OwnForecasts
from simengine.model.history import History
from simengine.settings import Reading

# Each figure, and the headings that stand for it once spaces, case and any "(unit)" are dropped.
_FORECAST = {
    "cutoff": "cutoff origin forecastorigin",
    "ds": "ds date period",
    "mean": "forecast yhat prediction mean",
    "sd": "sd std",
    "y": "y",
}


def _columns(sheet: Sheet) -> dict[str, int]:
    found: dict[str, int] = {}
    for column, heading in enumerate(sheet.headings):
        name = squeezed(heading.split("(")[0])
        for key in (key for key, names in _FORECAST.items() if name in names.split()):
            if key in found:
                raise InputError(f"both {sheet.names([found[key], column])} give the {key}; keep one")
            found[key] = column
    return found


def _only_table(data: Tabular, options: Reading) -> Sheet:
    sheets = [sheet for sheet in sheets_in(data, options) if len(sheet)]
    if not sheets:
        raise InputError("there are no rows of data; export the data again")
    with_figures = [sheet for sheet in sheets if sheet.sample.is_numeric.any()] or sheets[:1]
    if len(with_figures) > 1:
        names = ", ".join(sheet.parts[0].sheet for sheet in with_figures)
        raise InputError(f"several sheets hold figures ({names}); save the one that is meant by itself")
    if name := with_figures[0].parts[0].sheet:
        with_figures[0].notes.insert(0, f"read the sheet {name!r}")
    return with_figures[0]


def _of_known_items(sheet: Sheet, history: History, columns: dict[str, int]) -> tuple[Sheet, Ints, list[int]]:
    """The rows whose item is in the history, that item, and the columns that name it."""
    match = match_items(sheet, history, Roles({key: [column] for key, column in columns.items()}))
    refuse_no_match(sheet, match, history)
    strangers_in(sheet, match)
    return sheet.keep(match.item >= 0), match.item[match.item >= 0], match.keys


def _periods(sheet: Sheet, column: int, history: History) -> Floats:
    """The history's period in which each date falls; NaN for a blank."""
    if history.calendar.start is None:
        return np.asarray(sheet.numbers([column])[:, 0] - history.calendar.first_number)
    days = sheet.dates(*sheet.labels(column), weeks=history.calendar.unit == "week").days
    sheet.refuse(np.isnat(days) & sheet.filled(column), column, "is not a date; correct it")
    return np.where(
        np.isnat(days),
        np.nan,
        periods_of(np.where(np.isnat(days), history.calendar.start, days), history.calendar),
    )


def read_forecasts(data: Tabular, history: History, options: Reading) -> tuple[OwnForecasts, list[str]]:
    name = name_of(data, "the forecasts")
    with placed_in(name):
        sheet = _only_table(data, options)
        columns = _columns(sheet)
        if not {"cutoff", "ds"} <= set(columns):
            raise InputError(
                "needs the columns cutoff (the last period known to each forecast) and ds (the period "
                "forecast)"
            )
        sheet, item, keys = _of_known_items(sheet, history, columns)
        evidence = Evidence(sheet)
        others = [
            column
            for column in evidence.figures
            if column not in (*keys, *columns.values())
            and not sheet.meanings[column].only(*CALENDAR, "code", "line")
            and not (column == 0 and evidence.counts_rows(0))
        ]
        # Beside a model's column, y holds the actuals.
        means = (
            [columns["mean"]]
            if "mean" in columns
            else others or [columns[key] for key in columns if key == "y"]
        )
        if len(means) != 1:
            raise InputError(f"found {len(means)} columns of forecasts; head the one to use `forecast`")
        cutoff, target = (_periods(sheet, columns[key], history) for key in ("cutoff", "ds"))
        sheet.refuse(
            ~(target > cutoff),
            columns["ds"],
            "is not after its cutoff; a forecast may not see its own period",
        )
        mean, *sd = sheet.numbers(means + [columns[key] for key in columns if key == "sd"]).T
        if sd:
            sheet.refuse(sd[0] < 0, columns["sd"], "is negative; use 0 or more")
        known = ~np.isnan(mean)
        rows = (
            item,
            np.maximum(cutoff + 1, 0).astype(np.int64),
            target.astype(np.int64),
            np.maximum(mean, 0),
            sd[0] if sd else mean * np.nan,
        )
        notes = [f"forecasts from {sheet.names(means)}", *sheet.notes]
        return OwnForecasts(*(values[known] for values in rows)), [f"{name}: {note}" for note in notes]
