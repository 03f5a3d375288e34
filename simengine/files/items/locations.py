"""The table of locations: who supplies whom, how fast, and what stock costs in each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError, suggestion
from simengine.files.histories.roles.item_names import as_location, location_key
from simengine.files.items.columns import IGNORE
from simengine.files.items.matching import find_names
from simengine.files.items.opening import placed_in
from simengine.files.items.parties import PartyTable, blanks, meaning, open_parties, refuse_bad_cells
from simengine.files.items.roles import STOCK_COSTS, Kind
from simengine.files.items.term_columns import read_term
from simengine.files.tables.numbers import BLANKS
from simengine.files.tables.sources import Tabular, name_of
from simengine.model.history import Calendar, History
from simengine.model.network import Network
from simengine.model.system import Stock
from simengine.settings import Reading


@dataclass(frozen=True)
class Locations:
    """With an entry for each row."""

    table: PartyTable
    names: list[str]
    spellings: dict[str, int]
    """The row of each name, and of each code where the table has both."""
    network: Network

    @property
    def has_transfers(self) -> bool:
        return not self.network.buys_outside.all()

    def rows_of(self, names: Iterable[str]) -> Ints:
        """-1 where there is none."""
        return _rows_of(names, self.spellings)

    def figures(self, calendar: Calendar) -> dict[str, Floats]:
        """By the keys of `ItemTerms.figures`."""
        table = self.table.by_row(self.names, calendar)
        figures = {"lead_time": blanks(table)}
        with placed_in(table.name):
            for role in ("lead_time", *STOCK_COSTS):
                for column in table.roles[role][-1:]:
                    figures |= read_term(table, role, column)
            refuse_bad_cells(table)
            for row in np.flatnonzero(np.isnan(figures["lead_time"]) & ~self.network.buys_outside).tolist():
                raise InputError(
                    f"{table.sheet.place(row)}: {self.names[row]!r} is supplied by "
                    f"{self.names[self.network.supplied_by[row]]!r}, but has no lead_time; give it one, such "
                    "as 2d, or 0 for goods that arrive at once"
                )
        return figures

    def of_items(self, history: History) -> dict[str, Floats]:
        """The figures of each item's location."""
        assert history.places is not None
        rows = self.rows_of(history.places.location)
        return {key: values[rows] for key, values in self.figures(history.calendar).items()}


def read_locations(data: Tabular, options: Reading, columns: Sequence[str] = ()) -> Locations:
    with placed_in(name_of(data, Kind.LOCATIONS.value)):
        table = open_parties(data, Kind.LOCATIONS, options, columns)
        naming = _naming_columns(table)
        spellings: dict[str, tuple[str, int]] = {}
        for column in naming:
            for row, text in enumerate(table.sheet.text(column)):
                spellings.setdefault(location_key(text), (text, row))
        rows = dict(spellings.values())
        names = [as_location(text) for text in table.sheet.text(naming[0])]
        network = Network.named(names, _parents(table, names, rows))
        _warn_of_scenario_keys(table)
        table.report_columns()
    return Locations(table, names, rows, network)


def _rows_of(names: Iterable[str], spellings: dict[str, int]) -> Ints:
    return np.array([*spellings.values(), -1])[find_names(names, spellings)]


def _naming_columns(table: PartyTable) -> list[int]:
    """Those in which each row has a name of its own. In "Store" and "Depot", the second is no such column."""
    sheet, roles = table.sheet, table.roles
    if not roles["location"] and 0 in roles.of(*roles.columns):
        raise InputError("no column names the location; head it name, or give --column location=HEADING")
    headed = roles["location"] or [0]
    repeats = {column: sheet.text(column).map(location_key).duplicated().to_numpy() for column in headed}
    naming = [column for column in headed if sheet.filled(column).all() and not repeats[column].any()]
    if not naming:
        sheet.refuse(~sheet.filled(headed[0]), headed[0], "names no location; fill it in, or delete the row")
        sheet.refuse(
            repeats[headed[0]], headed[0], "has a row already; give each location one, with one supplier"
        )
    said = {column: meaning(sheet.headings[column]) for column in naming}
    if not any(each.has("name", "code") for each in said.values()):
        naming = naming[:1]
    roles["location"] = sorted(naming, key=lambda column: not said[column].has("name"))
    return roles["location"]


def _parent_column(table: PartyTable, spellings: dict[str, int]) -> int | None:
    """Under an unknown heading, it is a second column of places, or one that names other rows."""
    sheet, roles = table.sheet, table.roles
    if roles["supplied_by"]:
        return roles["supplied_by"][-1]
    for column in [c for c in sheet.columns if c not in roles.of(*roles.columns)]:
        said = meaning(sheet.headings[column])
        says_place = said.has("place") and said.only("place", "code")
        rows = _rows_of(sheet.text(column), spellings)
        names_others = ((rows >= 0) & (rows != np.arange(len(rows)))).sum() > sheet.filled(column).sum() / 2
        if (says_place and sheet.count(column)) or (names_others and not sheet.sample.is_numeric[column]):
            roles.give(column, "supplied_by")
            return column
    sheet.findings.warn(
        "no column says who supplies whom, so every location buys outside; head one supplied_by, or give "
        "--column supplied_by=HEADING"
    )
    return None


def _parents(table: PartyTable, names: list[str], spellings: dict[str, int]) -> list[str | None]:
    column = _parent_column(table, spellings)
    if column is None:
        return [None] * len(names)
    texts = table.sheet.text(column)
    rows = _rows_of(texts, spellings)
    is_unknown = (rows < 0) & ~_says_outside(texts)
    if is_unknown.any():
        nearest = suggestion(texts.iloc[int(is_unknown.argmax())], names[:30])
        remedy = f"is no location; give it a row, or clear the cell if this one buys outside. {nearest}"
        table.sheet.refuse(is_unknown, column, remedy)
    return [names[row] if row >= 0 else None for row in rows]


def _says_outside(texts: "pd.Series[str]") -> Flags:
    said = [meaning(text) for text in texts]
    in_words = np.array([each.only("outside", "supplier") and not each.unknown for each in said])
    return np.asarray(in_words | texts.str.lower().isin(BLANKS).to_numpy())


def _warn_of_scenario_keys(table: PartyTable) -> None:
    sheet, roles = table.sheet, table.roles
    for key in (*Stock.model_fields, "demand"):
        for column in sheet.matches(key):
            if column not in roles.of(*roles.columns) and sheet.filled(column).any():
                roles.give(column, IGNORE)
                sheet.findings.warn(
                    f"the column {sheet.name(column)!r} is not used: for a history, a location can have "
                    "only its own lead_time, holding_cost, shortage_cost and service_level; delete the column"
                )
