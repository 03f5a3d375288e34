"""Warnings about a list that could be read, but may not mean what it seems to."""

import re

import numpy as np
import pandas as pd

from simengine.arrays import Ints
from simengine.errors import Choice, InputError
from simengine.files.histories.records import Times
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.histories.roles.item_names import UNNAMED
from simengine.files.histories.roles.times_down import has_time
from simengine.files.histories.roles.weighing import Roles
from simengine.files.histories.rows.overlap import source_name
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.lexicon.words import cell_ideas
from simengine.files.tables.periods import UNITS, natural_unit, regularity
from simengine.files.tables.sheet import Sheet
from simengine.phrases import counted, listed

_MOST = 10


def check_rows(sheet: Sheet, roles: Roles, keys: list[int], item: Ints, names: list[str]) -> None:
    warn, column = sheet.findings.warn, roles.quantity.column
    if column is not None and roles.quantity.is_money and not sheet.options.quantity:
        warn(
            f"{sheet.names([column])} looks like money, not units; if it is meant, confirm it with --quantity"
        )
    check_unnamed(sheet, item, names)
    baskets = [name for name in names[:200] if re.match(r"\d+ ?[x*\xd7] .*[,;|] ?\d+ ?[x*\xd7] ", name)]
    if len(baskets) > 0.2 * len(names[:200]) and not sheet.options.item:
        raise InputError(
            f"{sheet.names(keys)} holds whole orders, such as {baskets[0][:50]!r}; export one row per product"
        )
    if keys and len(item) >= 100 and len(np.unique(item)) == len(item):
        warn(f"every row has its own {sheet.names(keys)}, so that may not be the item; choose it with --item")
    if 0 < sheet.uneven[:-1].sum() < 0.1 * len(sheet):
        where = sheet.places(sheet.uneven)
        warn(f"more or fewer cells than the other rows, which may have shifted the columns: {where}")
    if column is not None:
        _check_units(sheet, column, item, names)
    if keys and not sheet.options.item:
        _check_variants(sheet, keys, item, names)


def check_unnamed(sheet: Sheet, item: Ints, names: list[str]) -> None:
    if UNNAMED in names and (unnamed := item == names.index(UNNAMED)).any():
        count, where = counted(int(unnamed.sum()), "row"), sheet.places(unnamed)
        sheet.findings.warn(f"{count} without an item, counted together as {UNNAMED}: {where}", UNNAMED)


def check_for_money(sheet: Sheet, columns: list[int], measure: str = "") -> None:
    """Of figures in many columns, by their measure, their table's title or their currency signs."""
    if sheet.options.quantity:
        return
    if meaning_of(measure, sheet.languages).has("money", "price"):
        sheet.findings.warn(
            f"{measure!r} looks like money, not units; if it is meant, confirm it with --quantity"
        )
        return
    title = meaning_of(" ".join([*sheet.parts[sheet.part[0]].title[-2:], measure]), sheet.languages)
    says_so = title.has("money") and not title.has("quantity", "unit")
    signed = [text for text in sheet.sample.texts(columns[0], 10) if meaning_of(text).has("money")]
    if signed or says_so:
        sign = repr(signed[0]) if signed else "the title"
        sheet.findings.warn(f"the figures look like money, not units, by {sign}; export the quantities")


def check_cut_off(sheet: Sheet, date: tuple[int, ...]) -> None:
    last = np.arange(len(sheet)) == len(sheet) - 1
    if sheet.uneven[-1] and sheet.uneven.sum() == 1 and has_time(sheet.keep(last), date).all():
        sheet.findings.warn(f"{sheet.places(last)} is unlike the other rows, so the file may be cut short")


def refuse_mixed_periods(sheet: Sheet, time: Times) -> None:
    """Monthly totals beside days would each fall on one day."""
    if not sheet.source.any() or time.dtype.kind != "M" or sheet.options.period in UNITS[2:]:
        return
    units = {}
    for _, rows in pd.Series(np.arange(len(sheet))).groupby(sheet.source):
        days = np.unique(time[rows])
        if len(days) > 5 and regularity(days) > 0.7:
            units[natural_unit(days)[0]] = source_name(sheet.parts[sheet.part[rows.iloc[0]]])
    if len(units) > 1 and not (sheet.options.period == "week" and set(units) == {"day", "week"}):
        said = " and ".join(f"{name} is by {unit}" for unit, name in units.items())
        raise InputError(f"{said}; give them apart, or sum by the longest with --period")


def _check_variants(sheet: Sheet, keys: list[int], item: Ints, names: list[str]) -> None:
    """A code tells a product's sizes apart, but the name that stands in for it does not."""
    variants = [
        column
        for column, meaning in enumerate(sheet.meanings)
        if column not in keys
        and meaning.has("variant")
        and meaning.only("variant", "product", "name", "line")
    ]
    if not variants:
        return
    uncoded = np.ones(len(sheet), dtype=bool)
    for key in keys:
        if sheet.meanings[key].has("sku", "code") or Evidence(sheet).looks_like_codes(key):
            uncoded &= ~sheet.filled(key)
    for column in variants:
        pairs = pd.DataFrame({"item": item, "variant": sheet.codes[column]})[sheet.filled(column)]
        kinds = pairs.groupby("item")["variant"].nunique()
        merged = np.intersect1d(kinds.index[kinds > 1], item[uncoded])
        if len(merged):
            options = Choice("", {"item": [sheet.handle(part) for part in [*keys, column]]}).flags
            sheet.findings.warn(
                f"the variants in {sheet.names([column])} are added up for {counted(len(merged), 'item')}, "
                f"such as {names[merged[0]]!r}; to keep them apart, give {options}"
            )


def _check_units(sheet: Sheet, quantity: int, item: Ints, names: list[str]) -> None:
    """Pieces and boxes cannot be added up."""
    stated = [c for c, meaning in enumerate(sheet.meanings) if meaning.only("unit", "sales", "code", "name")]
    stated = [c for c in stated if sheet.meanings[c].has("unit") and not sheet.sample.is_numeric[c]]
    label, texts = sheet.labels(stated[0] if stated else quantity)
    units = texts.str.lower().str.replace(r"^[\d\s.,()+-]+|s?\.?$", "", regex=True)
    if not stated:
        units = units.where(
            units.isin([unit for unit in units.unique()[:50] if "unit" in cell_ideas(unit)]), ""
        )
        if any("pack" in cell_ideas(unit) for unit in units.unique()[:50]):
            units = units.replace("", "single")
    unit, spelled = pd.factorize(units.replace("", None))
    if len(spelled) < 2:
        return
    pairs = pd.DataFrame({"item": item, "unit": unit[label]}).drop_duplicates()
    pairs = pairs[pairs["unit"] >= 0]
    for mixed in pairs["item"][pairs["item"].duplicated()].unique()[:_MOST]:
        found = listed(list(spelled[pairs["unit"][pairs["item"] == mixed]]), 3)
        sheet.findings.warn(
            f"{names[mixed]!r} is sold in several units ({found}), which are added as they are", names[mixed]
        )
