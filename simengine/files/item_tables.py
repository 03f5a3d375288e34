"""Tables with rows for the items of a history: their terms, their stock, and forecasts of them."""

import numpy as np
import pandas as pd

from simengine import limits
from simengine.arrays import Floats, Ints
from simengine.errors import InputError
from simengine.files import roles
from simengine.files import vocabulary as words
from simengine.files.dates import read_dates
from simengine.files.history import Tabular, opened
from simengine.files.periods import periods_of
from simengine.files.table import Reading, Sheet
from simengine.forecast.own import OwnForecasts
from simengine.model.history import History
from simengine.phrases import counted, listed

# Each figure, and the headings that stand for it once spaces, case and any "(unit)" are dropped.
_TERMS = {
    "holding_cost": "holdingcost holding carryingcost",
    "shortage_cost": "shortagecost shortage backordercost backlogcost stockoutcost penaltycost",
    "service_level": "servicelevel",
    "unit_cost": "unitcost price unitprice cost listprice purchaseprice",
    "setup_cost": "setupcost ordercost orderingcost fixedcost",
    "lead_time": "leadtime",
    "minimum_order": "minimumorder minorder moq minimumorderquantity minorderqty",
    "pack_size": "packsize pack casesize casepack lotsize ordermultiple",
    "capacity": "capacity",
}
_STOCK = {
    "on_hand": "onhand stock stockonhand inventory quantityonhand qtyonhand onhandqty soh bestand",
    "backlog": "backlog backorder backorders",
    "on_order": "onorder openorders openorder intransit pipeline onorderqty",
    "due_in": "duein arrivesin periodsuntildue",
    "due": "due duedate arrival arrivaldate eta deliverydate",
}
_FORECAST = {
    "cutoff": "cutoff origin forecastorigin",
    "ds": "ds date period",
    "mean": "forecast yhat prediction mean",
    "sd": "sd std",
    "y": "y",
}


def _columns(sheet: Sheet, known: dict[str, str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for column, heading in enumerate(sheet.headings):
        squeezed = "".join(filter(str.isalnum, words.plain(heading).split("(")[0]))
        for key in (key for key, names in known.items() if squeezed in names.split()):
            if key in found:
                raise InputError(f"both {sheet.names([found[key], column])} give the {key}; keep one")
            found[key] = column
    return found


def _match_items(sheet: Sheet, history: History, taken: list[int]) -> tuple[Sheet, Ints, list[int]]:
    """The rows whose item is in the history, and that item. The others are noted."""
    try:
        keys = [sheet.find(key) for key in history.keys]
    except InputError:
        keys = []
    keys = keys or roles.item_columns(sheet, taken, None)
    if not keys and len(history.items) > 1:
        raise InputError(f"no column names the item; add one headed {' and '.join(history.keys) or 'item'}")
    names = sheet.keys(keys) if keys else pd.Series(history.items[0], sheet.rows.index)
    item = pd.Index(history.items).get_indexer(pd.Index(names))
    unknown = list(dict.fromkeys(name for name in names[item < 0] if name and not words.is_total(name)))
    if not (item >= 0).any():
        raise InputError(
            f"none of its items, such as {names.iloc[0]!r}, is in the history, which has "
            f"{history.items[0]!r}; use the same names"
        )
    if unknown:
        sheet.notes.append(f"the history lacks {len(unknown):,} of its items: {listed(unknown)}")
        sheet.strangers.extend(unknown)
    return sheet.keep(item >= 0), item[item >= 0], keys


def _refuse(sheet: Sheet, wrong: np.typing.NDArray[np.bool_], column: int, remedy: str) -> None:
    if wrong.any():
        row = sheet.rows.index[wrong][0]
        raise InputError(f"row {row}, column {sheet.name(column)!r}: {sheet.text(column)[row]!r} {remedy}")


def read_item_terms(data: Tabular, history: History, options: Reading) -> tuple[dict[str, Floats], list[str]]:
    """Each figure for each item of the history; NaN where the table gives none."""
    with opened(data, options, "the item table") as (sheet, name):
        columns = _columns(sheet, _TERMS)
        if not columns:
            raise InputError(f"no column holds an item's terms; head them with any of {', '.join(_TERMS)}")
        sheet, item, keys = _match_items(sheet, history, list(columns.values()))
        _refuse(
            sheet, pd.Series(item).duplicated().to_numpy(), (keys or [0])[0], "has a row already; keep one"
        )
        figures = {}
        percent = np.zeros(len(item), dtype=bool)
        if "service_level" in columns:
            text = sheet.text(columns["service_level"])
            percent = text.str.endswith("%").to_numpy(dtype=bool)
            sheet.rows[columns["service_level"]] = text.str.removesuffix("%")
        for (key, column), values in zip(
            columns.items(), sheet.numbers(list(columns.values())).T, strict=True
        ):
            _refuse(sheet, values < 0, column, "is negative; use 0 or more")
            if key == "lead_time":
                _refuse(
                    sheet,
                    (values % 1 > 0) | (values > limits.LEAD_TIME),
                    column,
                    "is no lead time; use whole periods",
                )
                unit = sheet.words[column] & {"days", "weeks", "months"} - {f"{history.calendar.noun}s"}
                if unit:
                    raise InputError(
                        f"{sheet.name(column)!r} is in {min(unit)}; give it in "
                        f"{history.calendar.noun}s, like the history"
                    )
            if key == "service_level":
                values = np.where(percent, values / 100, values)
                _refuse(sheet, (values <= 0) | (values >= 1), column, "is no service level; use 0.95 or 95%")
            figures[key] = np.full(len(history.items), np.nan)
            figures[key][item] = values
        sheet.note_unused([*keys, *columns.values()])
        if absent := [history.items[place] for place in np.setdiff1d(np.arange(len(history.items)), item)]:
            sheet.notes.append(
                f"the general terms hold for {counted(len(absent), 'item')} with no row: {listed(absent)}"
            )
        return figures, [f"{name}: {note}" for note in [f"gives {', '.join(columns)}", *sheet.notes]]


def read_stock(
    data: Tabular, history: History, lead_times: Ints, options: Reading
) -> tuple[Floats, Floats, list[str], list[str]]:
    """Net stock (NaN for an item with no row), open orders by periods until due, unknown items, and notes."""
    with opened(data, options, "the stock table") as (sheet, name):
        columns = _columns(sheet, _STOCK)
        if "on_hand" not in columns:
            raise InputError("no column holds the stock on hand; head it on_hand")
        sheet, item, keys = _match_items(sheet, history, list(columns.values()))
        numeric = [key for key in columns if key != "due"]
        figures = dict(zip(numeric, sheet.numbers([columns[key] for key in numeric]).T, strict=True))
        for key in set(numeric) - {"on_hand"}:
            _refuse(sheet, figures[key] < 0, columns[key], "is negative; use 0 or more")
        # An item has a row for each open order, and its stock may stand on one of them or on all.
        net = pd.Series(figures["on_hand"] - np.nan_to_num(figures.get("backlog", 0.0))).groupby(item)
        _refuse(
            sheet,
            (net.transform("nunique") > 1).to_numpy(),
            columns["on_hand"],
            "differs from the item's other rows; give its stock once",
        )
        if "on_order" not in columns:
            _refuse(
                sheet,
                pd.Series(item).duplicated().to_numpy(),
                (keys or [0])[0],
                "has a row already; keep one",
            )
        stock = np.full(len(history.items), np.nan)
        stock[net.first().index] = net.first()

        ordered, due = (
            np.nan_to_num(figures.get("on_order", 0.0 * item)),
            figures.get("due_in", np.full(len(item), np.nan)),
        )
        if "due" in columns:
            due = _periods(sheet, columns["due"], history) - history.periods
        place = columns.get("due", columns.get("due_in", 0))
        _refuse(
            sheet,
            (due % 1 > 0) | (due > limits.LEAD_TIME),
            place,
            "is not a whole number of periods within reach; correct it",
        )
        for count, note in (
            (
                (np.isnan(due) & (ordered > 0)).sum(),
                "with no due date: expected just before today's order",
            ),
            (((due < 0) & (ordered > 0)).sum(), "overdue: expected today"),
        ):
            sheet.notes.extend([f"{counted(count, 'open order')} {note}"] * bool(count))
        due = np.where(np.isnan(due), lead_times[item] - 1, due).clip(0).astype(np.int64)
        pipeline = np.zeros((len(history.items), due.max() + 1))
        np.add.at(pipeline, (item, due), ordered)
        sheet.note_unused([*keys, *columns.values()])
        return stock, pipeline, sheet.strangers, [f"{name}: {note}" for note in sheet.notes]


def _periods(sheet: Sheet, column: int, history: History) -> Floats:
    """The history's period in which each date falls; NaN for a blank."""
    if history.calendar.start is None:
        return np.asarray(sheet.numbers([column])[:, 0] - history.calendar.first_number)
    text = sheet.text(column)
    days = read_dates(text, sheet.options.day_first, history.calendar.unit == "week", serials=True).days
    _refuse(sheet, np.isnat(days) & (text != "").to_numpy(), column, "is not a date; correct it")
    return np.where(
        np.isnat(days),
        np.nan,
        periods_of(np.where(np.isnat(days), history.calendar.start, days), history.calendar),
    )


def read_forecasts(data: Tabular, history: History, options: Reading) -> tuple[OwnForecasts, list[str]]:
    with opened(data, options, "the forecasts") as (sheet, name):
        columns = _columns(sheet, _FORECAST)
        if not {"cutoff", "ds"} <= set(columns):
            raise InputError(
                "needs the columns cutoff (the last period known to each forecast) and ds (the period "
                "forecast)"
            )
        sheet, item, keys = _match_items(sheet, history, list(columns.values()))
        others = roles.figure_columns(sheet, [*keys, *columns.values()])
        # Beside a model's column, y holds the actuals.
        means = (
            [columns["mean"]]
            if "mean" in columns
            else others or [columns[key] for key in columns if key == "y"]
        )
        if len(means) != 1:
            raise InputError(f"found {len(means)} columns of forecasts; head the one to use `forecast`")
        cutoff, target = (_periods(sheet, columns[key], history) for key in ("cutoff", "ds"))
        _refuse(
            sheet,
            ~(target > cutoff),
            columns["ds"],
            "is not after its cutoff; a forecast may not see its own period",
        )
        mean, *sd = sheet.numbers(means + [columns[key] for key in columns if key == "sd"]).T
        if sd:
            _refuse(sheet, sd[0] < 0, columns["sd"], "is negative; use 0 or more")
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
