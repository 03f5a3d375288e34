"""Lead times and times until due, with their units in the heading, in the cells or in a column beside."""

import re

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats
from simengine.files.items.columns import answer
from simengine.files.items.figures import cell_values
from simengine.files.items.table import Table
from simengine.files.lexicon.buying import entry_for, heading_meaning, time_unit
from simengine.units import DAYS, unit_named

_FIGURE = r"[0-9]+(?:[.,][0-9]+)?"
_SPAN = re.compile(
    rf"(?:~|ca\.?|approx\.?|about|up to|max\.?|in)? ?(?:({_FIGURE}) ?(?:[-\u2013~]|to|bis|à|a|tot) ?)?"
    rf"(-?{_FIGURE}) ?([^0-9]*)",
    re.IGNORECASE,
)
# Business Central's date formulas in other languages: Tage, jours, semaines.
_LETTERS = {"t": "day", "j": "day", "s": "week"}
_PERIOD, _HOUR = "period", "hour"
_USUAL_DAYS = (3, 4, 5, 7, 10)


def unit_in(text: str) -> str | None:
    """The unit of time that a cell names, and nothing else."""
    meaning = heading_meaning(text)
    if meaning.only(_PERIOD):
        return _PERIOD
    if meaning.only(_HOUR):
        return _HOUR
    said = time_unit(meaning) if meaning.only(*DAYS, "working") else None
    return unit_named(text) or said or _LETTERS.get(text.lower())


def read_durations(table: Table, column: int, unit_columns: list[int]) -> tuple[Floats, Flags]:
    """Periods for each row, infinite where unreadable; and the rows whose figure had no unit."""
    sheet, calendar = table.sheet, table.history.calendar
    label, texts = sheet.labels(column)
    figures, units, ranges = zip(*map(_split, texts), strict=True)
    values = cell_values(table, column, pd.Series(figures, dtype="str"))[label]
    if any(ranges):
        sheet.notes.append(f"of a range such as {texts.iloc[ranges.index(True)]!r}, the longer time is taken")
    unit = np.array(units, dtype=object)[label]
    for beside in unit_columns:
        other, names = sheet.labels(beside)
        named = np.array([unit_in(name) or ("?" if name else "") for name in names], dtype=object)
        unit = np.where(unit == "", named[other], unit)
    unit[unit == ""] = _unit_of_column(table, column)
    is_given = np.isfinite(values)
    is_bare, stated = is_given & (unit == ""), set(unit[is_given]) - {"", "?"}
    if len(stated) == 1 and 2 * is_bare.sum() < is_given.sum():
        usual = stated.pop()
        unit[is_bare] = usual
        if usual not in (calendar.noun, _PERIOD):
            table.warn_of(is_bare & (values > 0), column, f"is read as {usual}s, like the other cells")
    for name in set(unit[is_given]) - {"", _PERIOD}:
        rows = is_given & (unit == name)
        if name == _HOUR:
            values[rows] *= calendar.periods_in("day") / 24
        else:
            values[rows] = np.inf if name == "?" else values[rows] * calendar.periods_in(name)
    # 21 days are 3 weeks, not a hair more.
    return np.round(values, 9), np.asarray(is_given & (unit == ""))


def _unit_of_column(table: Table, column: int) -> str:
    heading = table.heading(column)
    if stated := table.roles.units.get(column) or time_unit(heading):
        return stated
    if heading.has(_PERIOD, _HOUR):
        return _PERIOD if heading.has(_PERIOD) else _HOUR
    return "day" if heading.has("in_days") else ""


def _split(text: str) -> tuple[str, str, bool]:
    """The figure, the unit, and whether it was a range. An unknown text is left whole."""
    span = _SPAN.fullmatch(entry_for(text, "spans") or text.strip("<> "))
    unit = unit_in(span[3]) if span and span[3] else ""
    if not span or unit is None:
        return text if not span else "?", "", False
    if not span[1]:
        return span[2], unit, False
    return max(span[1], span[2], key=lambda figure: float(figure.replace(",", "."))), unit, True


def warn_of_bare_times(table: Table, column: int, role: str, bare: Floats) -> None:
    """`bare` has the figures that were given without a unit, and NaN in the other rows."""
    sheet, noun = table.sheet, table.history.calendar.noun
    if not (bare > 0).any() or not table.history.calendar.has_length:
        return
    sheet.notes.append(f"figures in {sheet.names([column])} have no unit, and are read as {noun}s")
    doubtful = _look_like_days(table, bare)
    # Whoever writes the role's own name has read that it is in periods.
    if sheet.headings[column] != role and _are_a_few_days(table, column, bare):
        doubtful |= bare > 2
    as_days, as_periods = (answer(sheet, f"{role}_{unit}", column) for unit in ("days", "periods"))
    advice = f"give --column '{as_days}' or --column '{as_periods}'"
    table.warn_of(doubtful, column, f"is read as {noun}s, but looks like days; {advice}")


def _are_a_few_days(table: Table, column: int, bare: Floats) -> bool:
    """Such as 3, 5 and 7, without the 1, 6 or 8 that weeks would have, or the 1 or 2 of months."""
    unit, given = table.history.calendar.unit, bare[bare > 0]
    if unit == "day":
        return False
    has_days = any(_split(text)[1].endswith("day") for text in table.sheet.sample.texts(column))
    if has_days and given.max() >= 5:
        return True
    if unit == "week":
        return bool(np.isin(given, _USUAL_DAYS).all() and given.max() >= 7)
    return bool(given.min() >= 2 and np.median(given) >= 3 and given.max() <= 10)


def _look_like_days(table: Table, bare: Floats) -> Flags:
    """Which lead times without a unit were probably not meant as periods. The others are NaN."""
    calendar, given = table.history.calendar, bare[bare > 0]
    if not calendar.has_length or calendar.unit == "day" or not len(given):
        return np.zeros(len(bare), dtype=bool)
    is_weekly = calendar.unit == "week"
    # People quote days in whole weeks, or in fives. Weeks and months take every value.
    is_round = (bare >= 7) & ((bare % 7 == 0) | (bare % 5 == 0))
    long = (bare >= 7).sum()
    is_custom = long >= 0.3 * len(given) and is_round.sum() >= 0.7 * long
    is_far = np.nanmedian(bare) > (20 if is_weekly else 15)
    if is_far or (is_custom and given.max() >= (14 if is_weekly else 7)):
        return np.asarray(bare > 2)
    is_spread = len(np.unique(given)) > 12
    return np.asarray((bare > 52) | (is_round & (bare >= (28 if is_weekly else 14)) & (not is_spread)))
