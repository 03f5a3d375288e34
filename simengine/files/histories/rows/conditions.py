"""Which rows count: those that `--where` keeps, and that are neither cancelled nor of another measure."""

import difflib
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from simengine.arrays import Flags
from simengine.errors import InputError, suggestion
from simengine.files.tables.cells import tidy
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.spellings import DAY_FIRST, MONTH_FIRST

ANY = "*"
_SYNONYMS = {"==": "=", "<>": "!="}
_DAY = r"\d{4}-\d\d(-\d\d)?"
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}


@dataclass(frozen=True)
class Condition:
    column: int
    sign: str
    wanted: str


def conditions(sheet: Sheet) -> list[Condition]:
    found = []
    for text in sheet.options.where:
        signs = list(re.finditer("!=|<>|<=|>=|==?|<|>", text))
        if not signs or not signs[0].start():
            raise InputError(f"--where {text!r} is no condition; write it as 'COLUMN=A,B' or 'COLUMN!=A'")
        # A heading may itself hold such a sign.
        sign = next((sign for sign in signs if sheet.matches(text[: sign.start()].strip())), signs[0])
        column = sheet.find(text[: sign.start()].strip())
        found.append(Condition(column, _SYNONYMS.get(sign[0], sign[0]), text[sign.end() :].strip()))
    return found


def settled_columns(sheet: Sheet, signs: tuple[str, ...] = ("=", "!=", *_COMPARISONS)) -> set[int]:
    """The columns about which `--where` has spoken, so that the reader need not."""
    return {condition.column for condition in conditions(sheet) if condition.sign in signs}


def where(sheet: Sheet) -> Sheet:
    for condition, text in zip(conditions(sheet), sheet.options.where, strict=True):
        sheet = _with_date_order(sheet, condition)
        kept = _compared(sheet, condition) if condition.sign in _COMPARISONS else _listed(sheet, condition)
        if not kept.any():
            known = sheet.labels(condition.column)[1].head(30).tolist()
            raise InputError(f"no row is left by --where {text!r}. {suggestion(condition.wanted, known)}")
        sheet = sheet.leave_out(~kept, f"not {text}")
    return sheet


def _with_date_order(sheet: Sheet, condition: Condition) -> Sheet:
    """The whole column may show whether the day comes first, where the rows that are kept do not."""
    if condition.sign not in _COMPARISONS or not re.fullmatch(_DAY, condition.wanted):
        return sheet
    notes = " ".join(sheet.dates(*sheet.labels(condition.column)).notes)
    if DAY_FIRST not in notes and MONTH_FIRST not in notes:
        return sheet
    return replace(sheet, options=replace(sheet.options, day_first=DAY_FIRST in notes))


def _listed(sheet: Sheet, condition: Condition) -> Flags:
    label, texts = sheet.labels(condition.column)
    cells = texts.str.lower()
    wanted = _values(tidy(condition.wanted).lower().split(","), set(cells))
    found = {value: _like(cells, value) for value in wanted}
    for absent in [value for value in wanted if value and not found[value].any()]:
        text = f"no row has {absent!r} in {sheet.names([condition.column])}"
        if near := difflib.get_close_matches(absent, cells.head(1000).tolist(), n=1, cutoff=0.8):
            sheet.findings.warn(f"{text}; did you mean {near[0]!r}?")
        else:
            sheet.notes.append(text)
    matches = np.any(list(found.values()), axis=0)[label]
    return np.asarray(matches if condition.sign == "=" else ~matches)


def _values(pieces: list[str], cells: set[str]) -> list[str]:
    """Commas part the values, except where a cell has them itself."""
    values = []
    while pieces:
        length = next((n for n in range(len(pieces), 1, -1) if ",".join(pieces[:n]).strip() in cells), 1)
        values.append(",".join(pieces[:length]).strip())
        pieces = pieces[length:]
    return values


def _like(cells: "pd.Series[str]", value: str) -> Flags:
    """A star at the end stands for any further text."""
    found = cells.str.startswith(value[:-1]) if value.endswith(ANY) else cells == value
    if re.fullmatch(r"-?\d+\.\d+", value):
        found |= pd.to_numeric(cells, errors="coerce") == float(value)
    return found.to_numpy(dtype=bool)


def _compared(sheet: Sheet, condition: Condition) -> Flags:
    compare, column = _COMPARISONS[condition.sign], condition.column
    try:
        is_day = re.fullmatch(_DAY, condition.wanted)
        limit = np.datetime64(condition.wanted) if is_day else float(condition.wanted)
    except ValueError:
        raise InputError(
            f"--where compares with a number or a date such as 2024-01-31, not {condition.wanted!r}"
        ) from None
    values = (
        sheet.dates(*sheet.labels(column)).days if is_day else sheet.numbers([column], quantities=True)[:, 0]
    )
    # Against a month, days count as their month.
    return np.asarray(compare(values.astype(np.asarray(limit).dtype), limit))
