"""Each column of terms as figures per unit and per period, with one for each row."""

import re

import numpy as np
import pandas as pd

from simengine import limits
from simengine.arrays import Flags, Floats
from simengine.errors import InputError
from simengine.files.items import prices
from simengine.files.items.columns import answer
from simengine.files.items.durations import read_durations, unit_in, warn_of_bare_times
from simengine.files.items.figures import cell_values, checked, lenient_values
from simengine.files.items.roles import STOCK_TERMS, TERMS, Kind
from simengine.files.items.table import Table
from simengine.files.lexicon.buying import cell_meaning, time_unit

_IN_PACKS = ("minimum_order", "maximum_stock")


def term_figures(table: Table) -> dict[str, Floats]:
    """NaN where a row gives none."""
    figures: dict[str, Floats] = {}
    for role in STOCK_TERMS if table.kind is Kind.STOCK else TERMS:
        if table.roles[role] and role not in ("price", "pack_cost"):
            figures |= read_term(table, role, table.roles[role][0])
    _from_packs(table, figures)
    if "unit_cost" in figures:
        figures["unit_cost"] = prices.checked_costs(table, figures["unit_cost"])
        _warn_of_holding_shares(table, figures)
    for role in (
        ("maximum_stock", "unit_cost", "pack_size") if table.kind is Kind.STOCK else ("maximum_stock",)
    ):
        if role in figures:
            figures[role] = np.where(figures[role] > 0, figures[role], np.nan)
    if {"unit_cost", "selling_price"} <= figures.keys():
        cost, price = figures["unit_cost"], figures["selling_price"]
        if ((cost > price) & (price > 0)).sum() > (cost <= price).sum():
            names = table.sheet.names(table.roles.of("unit_cost", "pack_cost")[:1])
            table.sheet.findings.warn(f"{names} is taken as the cost, but is mostly above the selling price")
    for column in table.roles["currency"][:1] if "unit_cost" in figures else []:
        if table.sheet.count(column) > 1:
            table.sheet.findings.warn(
                f"{table.sheet.names([column])} has several currencies; none is converted"
            )
    return figures


def read_term(table: Table, role: str, column: int) -> dict[str, Floats]:
    """By the keys of `ItemTerms.figures`, since a column of holding costs may hold rates too."""
    if role == "lead_time":
        return {role: _lead_times(table, column)}
    if role in ("holding_cost", "holding_rate"):
        return _holding(table, role, column)
    if role == "service_level":
        return {role: _service_levels(table, column)}
    if role in ("unit_cost", "selling_price"):
        return {role: _prices(table, role, column)}
    label, texts = table.sheet.labels(column)
    if role == "pack_size":
        # "Case of 12" and "12/cs". But "12 x 500 ml" and "500 ml" may be the item itself.
        texts = texts.str.replace(r"(?i)^(?:case|box|pack|carton) of ([0-9]+)$", r"\1", regex=True)
        texts = texts.str.replace(r"(?i)^(?:each|ea|single|unit|piece)$", "1", regex=True)
        texts = texts.str.replace(r"(?i)^([0-9]+) ?(?:ml|l|g|oz|gm)$", "", regex=True)
    values = _values(table, role, column, texts)
    if role in _IN_PACKS:
        # A minimum value is no minimum quantity.
        values[texts.str.contains("[$€£¥₹]").to_numpy(dtype=bool)] = np.inf
    for place in np.flatnonzero(np.isinf(values)):
        values[place] = np.nan if cell_meaning(texts.iloc[place]).has("unlimited") else np.inf
    values = _checked(table, role, column, values[label], "a number")
    if role in ("capacity", "shortage_cost"):
        values = values / _periods(table, column, time_unit(table.heading(column)))
    if role in _IN_PACKS and not table.heading(column).has("pack"):
        in_packs = table.says(column, lambda said: said.has("bulk", "pack")) & (values > 0)
        table.warn_of(in_packs, column, "is taken to be in the units of the history")
    return {role: values}


def _hardly_matters(table: Table, role: str) -> bool:
    return table.kind is Kind.STOCK or role in ("selling_price", "maximum_stock")


def _values(table: Table, role: str, column: int, texts: "pd.Series[str]") -> Floats:
    read = lenient_values if _hardly_matters(table, role) else cell_values
    return read(table, column, texts)


def _checked(table: Table, role: str, column: int, values: Floats, what: str) -> Floats:
    if not _hardly_matters(table, role):
        return checked(table, column, values, what)
    wrong = np.isinf(values) | (values < 0)
    if wrong.sum() > 1 and not (np.isfinite(values) & ~wrong).any():
        table.sheet.findings.warn(
            f"{table.about(int(wrong.argmax()), column)} is not {what}; the column is not used"
        )
    else:
        table.warn_of(wrong, column, f"is not {what} of 0 or more, and is not used")
    return np.where(wrong, np.nan, values)


def _periods(table: Table, column: int, unit: str | None) -> float:
    """In one unit of time. Where periods have no dates, a short unit is probably the period itself."""
    calendar = table.history.calendar
    if calendar.has_length or unit in (None, "year"):
        return calendar.periods_in(unit)
    table.sheet.notes.append(
        f"the periods have no dates, so for {table.sheet.names([column])} each is one {unit}"
    )
    return 1.0


def _lead_times(table: Table, column: int) -> Floats:
    try:
        values, is_bare = read_durations(
            table, column, table.roles["lead_time_unit"] or _unit_beside(table, column)
        )
    except InputError as error:
        if table.kind is not Kind.STOCK:
            raise
        table.sheet.findings.warn(f"{table.sheet.names([column])} is not used: {error.args[0]}")
        return np.full(len(table), np.nan)
    values = np.where(values > limits.LEAD_TIME, np.inf, values)
    values = _checked(table, "lead_time", column, values, "a lead time")
    warn_of_bare_times(table, column, "lead_time", np.where(is_bare, values, np.nan))
    return values


def _unit_beside(table: Table, column: int) -> list[int]:
    """The next column, if it holds nothing but units of time."""
    if column + 1 == len(table.sheet.headings):
        return []
    texts = table.sheet.sample.texts(column + 1, 30)
    return [column + 1] if texts and all(map(unit_in, texts)) else []


def _percentages(table: Table, column: int) -> tuple[Floats, Flags, list[str | None]]:
    """For each distinct text its figure, whether it has a % sign, and the unit of time after it."""
    texts = table.sheet.labels(column)[1]
    parts = [re.fullmatch(r"(.*?[0-9]) ?%? ?(?:/|per |an? )?([^0-9%]*)", text) for text in texts]
    units = [unit_in(part[2]) if part and part[2] else None for part in parts]
    figures = [
        part[1] if part and unit else text for text, part, unit in zip(texts, parts, units, strict=True)
    ]
    bare = pd.Series(figures, dtype="str").str.replace("%", "")
    return cell_values(table, column, bare), texts.str.contains("%").to_numpy(dtype=bool), units


def _service_levels(table: Table, column: int) -> Floats:
    values, has_sign, _ = _percentages(table, column)
    is_percent = has_sign | (values >= 50) | ((values > 1) & table.heading(column).has("percent"))
    values = np.where(is_percent, values / 100, values)
    values = np.where((values <= 0) | (values >= 1), np.inf, values)
    label = table.sheet.labels(column)[0]
    return checked(table, column, values[label], "a service level such as 0.95 or 95%")


def _holding(table: Table, role: str, column: int) -> dict[str, Floats]:
    """Money for each unit, or a share of its cost. A share without a time is for a year."""
    heading, label = table.heading(column), table.sheet.labels(column)[0]
    values, has_sign, units = _percentages(table, column)
    says_share = role == "holding_rate" or (heading.has("percent", "rate") and not heading.has("money"))
    is_share, per = has_sign | says_share, time_unit(heading)
    # A workbook stores 26% as 0.26, and nobody holds stock for less than 1% a year.
    largest = values[np.isfinite(values) & ~has_sign].max(initial=0)
    are_fractions = largest < 1 if per in (None, "year") else largest < 0.05
    values = np.where(has_sign | (is_share & (not are_fractions)), values / 100, values)
    for place, (unit, share) in enumerate(zip(units, is_share, strict=True)):
        unit = unit or per or ("year" if share and not heading.has("period") else None)
        if np.isfinite(values[place]) and unit != "period":
            values[place] /= _periods(table, column, unit)
    values, is_share = checked(table, column, values[label], "a cost of holding"), is_share[label]
    both = {
        "holding_cost": np.where(is_share, np.nan, values),
        "holding_rate": np.where(is_share, values, np.nan),
    }
    return {key: figures for key, figures in both.items() if not np.isnan(figures).all()}


def _warn_of_holding_shares(table: Table, figures: dict[str, Floats]) -> None:
    """Some files lose the % of 25%. Holding seldom costs more in a year than buying does."""
    calendar, holding = table.history.calendar, figures.get("holding_cost")
    if holding is None or not calendar.has_length:
        return
    column = table.roles["holding_cost"][0]
    heading, is_given = table.heading(column), holding > 0
    if time_unit(heading) or heading.has("period", "money") or table.sheet.headings[column] == "holding_cost":
        return
    is_dear = holding * calendar.periods_in("year") > figures["unit_cost"]
    if 2 * is_dear.sum() > is_given.sum():
        name, as_rate = table.sheet.name(column), answer(table.sheet, "holding_rate", column)
        table.sheet.findings.warn(
            f"{name!r} is read as money per unit and {calendar.noun}, which in a year is more than the unit "
            f"cost; if it is a yearly share of that, give --column '{as_rate}'"
        )


def _prices(table: Table, role: str, column: int) -> Floats:
    label, texts = table.sheet.labels(column)
    figures = prices.without_basis(texts)
    values = _checked(table, role, column, _values(table, role, column, figures)[label], "a price")
    return values / prices.units_priced(table, column, is_cost=role == "unit_cost")


def _from_packs(table: Table, figures: dict[str, Floats]) -> None:
    """Turn what is given by the case into units."""
    roles, sheet = table.roles, table.sheet
    pack = figures.get("pack_size", np.full(len(table), np.nan))
    pack = np.where(pack > 0, pack, np.nan)
    by_pack = {role: roles[role][0] for role in _IN_PACKS if role in figures}
    by_pack = {role: column for role, column in by_pack.items() if table.heading(column).has("pack")}
    if table.kind is Kind.ITEMS and roles["pack_cost"] and "unit_cost" not in figures:
        by_pack["unit_cost"] = roles["pack_cost"][0]
        figures["unit_cost"] = _prices(table, "unit_cost", by_pack["unit_cost"])
    for role in ("unit_cost", "selling_price"):
        for column in table.roles[role][:1] if role in figures else []:
            is_by_pack = prices.is_by_the_pack(table.sheet, column)
            table.warn_of(is_by_pack & np.isnan(pack), column, "is by the pack, whose size is not given")
            figures[role] = np.where(is_by_pack, figures[role] / pack, figures[role])
    for role, column in by_pack.items():
        table.warn_of(np.isnan(pack) & (figures[role] > 0), column, "is by the pack, whose size is not given")
        figures[role] = figures[role] / pack if role == "unit_cost" else figures[role] * pack
        sheet.notes.append(f"{sheet.names([column])} is by the pack, and is turned into units")
