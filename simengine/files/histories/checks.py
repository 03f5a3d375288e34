"""Warnings about a list that could be read, but may not mean what it seems to."""

import numpy as np
import pandas as pd

from simengine.arrays import Ints
from simengine.files.histories.roles.item_names import UNNAMED
from simengine.files.histories.roles.weighing import Roles
from simengine.files.lexicon.words import cell_ideas
from simengine.files.tables.sheet import Sheet
from simengine.phrases import counted, listed

_MOST = 10


def check_rows(sheet: Sheet, roles: Roles, keys: list[int], item: Ints, names: list[str]) -> None:
    warn, column = sheet.findings.warn, roles.quantity.column
    if column is not None and roles.quantity.is_money and not sheet.options.quantity:
        warn(
            f"{sheet.names([column])} looks like money, not units; if it is meant, confirm it with --quantity"
        )
    if UNNAMED in names and (unnamed := item == names.index(UNNAMED)).any():
        count = counted(int(unnamed.sum()), "row")
        warn(f"{count} without an item, counted together as {UNNAMED}: {sheet.places(unnamed)}", UNNAMED)
    if keys and len(item) >= 100 and len(np.unique(item)) == len(item):
        warn(f"every row has its own {sheet.names(keys)}, so that may not be the item; choose it with --item")
    if 0 < sheet.uneven.sum() < 0.1 * len(sheet):
        where = sheet.places(sheet.uneven)
        warn(f"more or fewer cells than the other rows, which may have shifted the columns: {where}")
    if column is not None:
        _check_units(sheet, column, item, names)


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
