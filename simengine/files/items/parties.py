"""What the tables of suppliers and of locations share: a row for each party, and no room for a bad cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats
from simengine.errors import AmbiguityError, InputError
from simengine.files.items.columns import IGNORE, answer, choices, named_in, parsed, stated_units
from simengine.files.items.opening import grids_in, top_rows, under_row, with_unit_rows
from simengine.files.items.roles import SUPPLIERS, Kind, Roles
from simengine.files.items.table import Table
from simengine.files.lexicon.buying import PARTIES, heading_meaning, known_roles
from simengine.files.lexicon.meaning import Meaning
from simengine.files.reading import Findings
from simengine.files.tables.cells import Grid
from simengine.files.tables.headings import NoHistoryError, tables_in
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.sources import Tabular, name_of
from simengine.model.history import Calendar, Caution, History
from simengine.settings import Reading

_NAMING = (*SUPPLIERS, "location")
_WIDEST = 60
_HEADINGS = {
    Kind.SUPPLIERS: "supplier,order_cost,minimum_value",
    Kind.LOCATIONS: "name,supplied_by,lead_time",
}
_SHEET_NAMED_FOR = {Kind.SUPPLIERS: "supplier", Kind.LOCATIONS: "place"}


def meaning(text: str) -> Meaning:
    return heading_meaning(text, PARTIES)


@dataclass(frozen=True)
class PartyTable:
    name: str
    kind: Kind
    sheet: Sheet
    roles: Roles

    def by_row(self, names: Sequence[str], calendar: Calendar) -> Table:
        """For the readers of an item table's columns, with each row as an item of its own."""
        rows = np.arange(len(self.sheet))
        history = History(tuple(names), np.zeros((len(rows), 0)), np.zeros_like(rows), calendar)
        return Table(self.sheet, self.sheet, self.name, self.kind, history, self.roles, rows)

    def findings(self) -> Findings:
        """None of them is about an item."""
        found = self.sheet.findings
        return Findings(
            [f"{self.name}: {note}" for note in dict.fromkeys(found.notes)],
            [Caution(None, f"{self.name}: {said.text}") for said in dict.fromkeys(found.warnings)],
            uses=found.uses,
        )

    def report_columns(self) -> None:
        """Notes what each is used as, and warns of unused figures."""
        sheet, roles = self.sheet, self.roles
        taken = {role: roles[role] for role in self.kind.roles if roles[role]}
        sheet.notes.append("; ".join(f"{role} is {sheet.names(columns)}" for role, columns in taken.items()))
        uses = {column: role for role, columns in taken.items() for column in columns}
        uses |= dict.fromkeys(roles[IGNORE], "ignored")
        sheet.note_uses(uses)
        for column in sheet.columns:
            if column not in uses and _has_figures(sheet, column):
                sheet.findings.warn(
                    f"the column {sheet.name(column)!r} is not used, but may matter; give --column "
                    f"'{answer(sheet, 'ROLE', column)}', or --column '{answer(sheet, IGNORE, column)}'"
                )


def open_parties(data: Tabular, kind: Kind, options: Reading, columns: Sequence[str]) -> PartyTable:
    sheets = [
        with_unit_rows(sheet)
        for grid in grids_in(data, options)
        for sheet in _tables(grid, kind, options)
        if len(sheet)
    ]
    if not sheets:
        raise InputError("there are no rows of data; export the data again")
    sheet = _chosen(sheets, kind, columns)
    for _, heading in parsed(columns):
        if any(named_in(other, heading) for other in sheets):
            sheet.findings.uses.setdefault(heading, ("", ""))
    roles = _roles(sheet, kind, columns)
    if (
        not roles.named
        and not _are_headings(sheet.headings, kind)
        and any(text[:1].isdecimal() for text in sheet.headings)
    ):
        raise InputError(f"the first row has figures, not headings; add a row such as {_HEADINGS[kind]}")
    for role in kind.roles:
        if len(roles[role]) > 1 and role not in _NAMING and not roles.named.issuperset(roles[role]):
            raise AmbiguityError(
                f"each of {sheet.names(roles[role])} could be the {role}; give --column {role}=HEADING",
                choices(sheet, role, roles[role]),
            )
    return PartyTable(name_of(data, kind.value), kind, sheet, roles)


def refuse_bad_cells(table: Table) -> None:
    """Many items depend on each row, so none can be set aside."""
    for reason in table.unusable.values():
        raise InputError(f"{reason}; correct or clear the cell")


def blanks(table: Table) -> Floats:
    return np.full(len(table), np.nan)


def _role_of(heading: str, kind: Kind) -> str | None:
    said = meaning(heading)
    roles = () if said.unknown else known_roles(kind.name.lower()).values()
    return next((role.name for role in roles if role.rank(said) is not None), None)


def _are_headings(texts: list[str], kind: Kind) -> bool:
    roles = {_role_of(text, kind) for text in texts[:_WIDEST] if text} - {None}
    return len(roles) > 1 and not any(map(str.isdecimal, texts))


def _tables(grid: Grid, kind: Kind, options: Reading) -> list[Sheet]:
    """Names and such as "14d" look like headings, so the words decide which row those are."""
    filled, rows = top_rows(grid)
    if not rows:
        return []
    telling = [_are_headings(texts, kind) for texts in rows]
    widths = [sum(map(bool, texts)) for texts in rows]
    heading = telling.index(True) if any(telling) else int(np.argmax(np.array(widths) > max(widths) / 2))
    try:
        return tables_in(grid, options) if grid.header else under_row(grid, options, int(filled[heading]))
    except NoHistoryError:
        return []


def _chosen(sheets: list[Sheet], kind: Kind, columns: Sequence[str]) -> Sheet:
    def fit(sheet: Sheet) -> tuple[bool, bool, bool, int]:
        roles, title = _roles(sheet, kind, columns), meaning(sheet.parts[0].sheet)
        is_of_items = any(meaning(heading).has("item") for heading in sheet.headings)
        is_named = title.has(_SHEET_NAMED_FOR[kind])
        return bool(roles.of(*_NAMING)), not is_of_items, is_named, len(roles.columns)

    fits = [fit(sheet) for sheet in sheets]
    best = [sheet for sheet, own in zip(sheets, fits, strict=True) if own == max(fits)]
    if len(best) > 1:
        names = ", ".join(repr(sheet.parts[0].sheet) for sheet in best)
        raise InputError(
            f"several sheets could be {kind.value} ({names}); save the one that is meant by itself"
        )
    if name := best[0].parts[0].sheet:
        best[0].notes.insert(0, f"read the sheet {name!r}")
    return best[0]


def _roles(sheet: Sheet, kind: Kind, columns: Sequence[str]) -> Roles:
    named = {
        column: role
        for role, heading in parsed(columns)
        for column in named_in(sheet, heading)
        if role in (*kind.roles, IGNORE)
    }
    roles = Roles(named=set(named), units=stated_units(sheet, columns))
    for column, heading in enumerate(sheet.headings):
        role = _role_of(heading, kind)
        if column in named:
            roles.give(column, named[column])
        elif role and role not in named.values() and (sheet.filled(column).any() or role == "supplied_by"):
            roles.give(column, role)
    return roles


def _has_figures(sheet: Sheet, column: int) -> bool:
    """Such as 250, €40 or 3 weeks, but no address, date or telephone number."""
    said = meaning(sheet.headings[column])
    if said.has("code") or sheet.sample.date_share(column) > 0.5:
        return False
    figure = r"[^\w\s]?(?:[A-Za-z]{3})? ?-?(?:0|0[.,]\d+|[1-9]\d{0,5}(?:[.,' ]\d{1,3}){0,2}) ?\S{0,10}"
    return bool(2 * sheet.text(column).str.fullmatch(figure).sum() > sheet.filled(column).sum())
