"""Lead times and times until due, with their units in the heading, in the cells or in a column beside."""

import re

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats
from simengine.files.items.figures import cell_values
from simengine.files.items.table import Table
from simengine.files.lexicon.buying import heading_meaning, time_unit
from simengine.units import DAYS, unit_named

_FIGURE = r"[0-9]+(?:[.,][0-9]+)?"
_SPAN = re.compile(
    rf"(?:~|ca\.?|approx\.?|about|up to|max\.?|in)? ?(?:({_FIGURE}) ?(?:[-\u2013~]|to|bis|à|a|tot) ?)?"
    rf"(-?{_FIGURE}) ?([^0-9]*)",
    re.IGNORECASE,
)
# Business Central's date formulas in other languages: Tage, jours, semaines.
_LETTERS = {"t": "day", "j": "day", "s": "week"}
_PERIOD = "period"


def unit_in(text: str) -> str | None:
    """The unit of time that a cell names, and nothing else."""
    meaning = heading_meaning(text)
    if meaning.only(_PERIOD):
        return _PERIOD
    said = time_unit(meaning) if meaning.only(*DAYS, "working") else None
    return unit_named(text) or said or _LETTERS.get(text.lower())


def read_durations(table: Table, column: int, unit_columns: list[int]) -> tuple[Floats, Flags]:
    """Periods for each row, infinite where unreadable; and the rows whose figure had no unit."""
    sheet, heading = table.sheet, table.heading(column)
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
    unit[unit == ""] = time_unit(heading) or (_PERIOD if heading.has(_PERIOD) else "")
    is_given = np.isfinite(values)
    for name in set(unit[is_given]) - {"", _PERIOD}:
        rows = is_given & (unit == name)
        values[rows] = np.inf if name == "?" else values[rows] * table.history.calendar.periods_in(name)
    # 21 days are 3 weeks, not a hair more.
    return np.round(values, 9), np.asarray(is_given & (unit == ""))


def _split(text: str) -> tuple[str, str, bool]:
    """The figure, the unit, and whether it was a range. An unknown text is left whole."""
    span = _SPAN.fullmatch(text.strip("<> "))
    unit = unit_in(span[3]) if span and span[3] else ""
    if not span or unit is None:
        return text if not span else "?", "", False
    if not span[1]:
        return span[2], unit, False
    return max(span[1], span[2], key=lambda figure: float(figure.replace(",", "."))), unit, True


def look_like_days(table: Table, bare: Floats) -> Flags:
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
