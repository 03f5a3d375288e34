"""Tables with rows for the items of a history: their terms, their stock, and forecasts of them."""

import numpy as np
import pandas as pd

from simengine import limits
from simengine.arrays import Floats, Ints
from simengine.errors import InputError
from simengine.files.histories.roles import item_names, products
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.items.opening import opened
from simengine.files.lexicon.meaning import CALENDAR
from simengine.files.lexicon.words import is_total, squeezed, tokens
from simengine.files.tables.periods import periods_of
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.sources import Tabular
from simengine.forecast.own import OwnForecasts
from simengine.model.history import History
from simengine.phrases import counted, listed
from simengine.settings import Reading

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
        name = squeezed(heading.split("(")[0])
        for key in (key for key, names in known.items() if name in names.split()):
            if key in found:
                raise InputError(f"both {sheet.names([found[key], column])} give the {key}; keep one")
            found[key] = column
    return found


def _key_columns(sheet: Sheet, history: History, taken: list[int]) -> list[int]:
    """The history's own columns; or else the one, with any place, that holds most of its items."""
    if history.keys and all(len(sheet.matches(key)) == 1 for key in history.keys):
        return [sheet.find(key) for key in history.keys]
    naming = products.naming_columns(Evidence(sheet), set(taken))
    naming.sort(key=lambda column: -products.column_score(sheet, column))
    places = [column for column in naming if sheet.meanings[column].has("place")]
    trials = [[column] for column in naming[:20]]
    trials += [
        pair for c in naming[:5] for place in places if place != c for pair in ([c, place], [place, c])
    ]
    if len(history.items) == 1 and not history.keys:
        trials = [keys for keys in trials if products.column_score(sheet, keys[0]) > 0]
    return max(trials, key=lambda keys: sheet.keys(keys).isin(history.items).sum(), default=[])


def _match_items(
    sheet: Sheet, history: History, taken: list[int]
) -> tuple[Sheet, Ints, list[int], list[str]]:
    """The rows whose item is in the history, that item, the columns that name it, and the other items."""
    keys = _key_columns(sheet, history, taken)
    if not keys and len(history.items) > 1:
        raise InputError(f"no column names the item; add one headed {' and '.join(history.keys) or 'item'}")
    names = pd.Series([history.items[0]] * len(sheet), dtype="str")
    if keys:
        label, texts = item_names.named_items(sheet, keys)
        names = pd.Series(texts, dtype="str").take(label).replace(item_names.UNNAMED, "")
    item = pd.Index(history.items).get_indexer(pd.Index(names))
    unknown = list(dict.fromkeys(name for name in names[item < 0] if name and not is_total(name)))
    if not (item >= 0).any():
        raise InputError(
            f"none of its items, such as {names.iloc[0]!r}, is in the history, which has "
            f"{history.items[0]!r}; use the same names"
        )
    if unknown:
        sheet.notes.append(f"the history lacks {len(unknown):,} of its items: {listed(unknown)}")
    return sheet.keep(item >= 0), item[item >= 0], keys, unknown


def read_item_terms(data: Tabular, history: History, options: Reading) -> tuple[dict[str, Floats], list[str]]:
    """Each figure for each item of the history; NaN where the table gives none."""
    with opened(data, options, "the item table") as (sheet, name):
        columns = _columns(sheet, _TERMS)
        if not columns:
            raise InputError(f"no column holds an item's terms; head them with any of {', '.join(_TERMS)}")
        sheet, item, keys, _ = _match_items(sheet, history, list(columns.values()))
        sheet.refuse(pd.Series(item).duplicated().to_numpy(), (keys or [0])[0], "has a row already; keep one")
        figures = {}
        percent = np.zeros(len(item), dtype=bool)
        if "service_level" in columns:
            text = sheet.text(columns["service_level"])
            percent = text.str.endswith("%").to_numpy(dtype=bool)
            if percent.any():
                label, texts = sheet.labels(columns["service_level"])
                sheet = sheet.with_labels("", texts.str.removesuffix("%").tolist(), label)
                sheet = sheet.with_codes({columns["service_level"]: sheet.codes[-1]})
        for (key, column), values in zip(
            columns.items(), sheet.numbers(list(columns.values())).T, strict=True
        ):
            sheet.refuse(values < 0, column, "is negative; use 0 or more")
            if key == "lead_time":
                sheet.refuse(
                    (values % 1 > 0) | (values > limits.LEAD_TIME),
                    column,
                    "is no lead time; use whole periods",
                )
                unit = set(tokens(sheet.headings[column])) & {"days", "weeks", "months"} - {
                    f"{history.calendar.noun}s"
                }
                if unit:
                    raise InputError(
                        f"{sheet.name(column)!r} is in {min(unit)}; give it in "
                        f"{history.calendar.noun}s, like the history"
                    )
            if key == "service_level":
                values = np.where(percent, values / 100, values)
                sheet.refuse((values <= 0) | (values >= 1), column, "is no service level; use 0.95 or 95%")
            figures[key] = np.full(len(history.items), np.nan)
            figures[key][item] = values
        sheet.note_uses(dict.fromkeys([*keys, *columns.values()], "used"))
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
        sheet, item, keys, strangers = _match_items(sheet, history, list(columns.values()))
        numeric = [key for key in columns if key != "due"]
        figures = dict(zip(numeric, sheet.numbers([columns[key] for key in numeric]).T, strict=True))
        for key in set(numeric) - {"on_hand"}:
            sheet.refuse(figures[key] < 0, columns[key], "is negative; use 0 or more")
        # An item has a row for each open order, and its stock may stand on one of them or on all.
        net = pd.Series(figures["on_hand"] - np.nan_to_num(figures.get("backlog", 0.0))).groupby(item)
        sheet.refuse(
            (net.transform("nunique") > 1).to_numpy(),
            columns["on_hand"],
            "differs from the item's other rows; give its stock once",
        )
        if "on_order" not in columns:
            sheet.refuse(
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
        sheet.refuse(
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
            if count:
                sheet.notes.append(f"{counted(count, 'open order')} {note}")
        due = np.where(np.isnan(due), lead_times[item] - 1, due).clip(0).astype(np.int64)
        pipeline = np.zeros((len(history.items), due.max() + 1))
        np.add.at(pipeline, (item, due), ordered)
        sheet.note_uses(dict.fromkeys([*keys, *columns.values()], "used"))
        return stock, pipeline, strangers, [f"{name}: {note}" for note in sheet.notes]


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
    with opened(data, options, "the forecasts") as (sheet, name):
        columns = _columns(sheet, _FORECAST)
        if not {"cutoff", "ds"} <= set(columns):
            raise InputError(
                "needs the columns cutoff (the last period known to each forecast) and ds (the period "
                "forecast)"
            )
        sheet, item, keys, _ = _match_items(sheet, history, list(columns.values()))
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
