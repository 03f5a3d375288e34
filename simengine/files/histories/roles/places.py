"""A store or a variant joins the item's key only where the table has one row for each, per period."""

from itertools import combinations

import numpy as np

from simengine.arrays import Ints
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.histories.roles.products import SOURCES, column_score, naming_columns
from simengine.files.lexicon.meaning import CALENDAR
from simengine.files.lexicon.words import cell_ideas
from simengine.files.tables.cells import combined
from simengine.files.tables.sheet import Sheet

_EVENTS = {"sale", "return", "purchase", "movement", "cancelled", "customers"}
_NEVER = (
    "party",
    "channel",
    "order",
    "document",
    "line",
    "status",
    "payment",
    "shipping",
    "unit",
    "aside",
    "promotion",
)


def may_join_key(sheet: Sheet, column: int) -> bool:
    meaning = sheet.meanings[column]
    if any(cell_ideas(text) & _EVENTS for text in set(sheet.sample.texts(column))):
        return False
    if meaning.has("place") and not meaning.has("party", "shipping"):
        return True
    return (
        not meaning.has(*_NEVER, *CALENDAR, "geography", "price", "figure")
        and column_score(sheet, column) > -2
    )


def full_key(evidence: Evidence, product: list[int], time: Ints, taken: set[int]) -> list[int]:
    sheet = evidence.sheet
    if evidence.document is not None:
        return product
    # Exports may overlap, so each is judged by itself.
    cell = combined(time, sheet.source, *sheet.codes[product])
    if cell.max() + 1 == len(cell):
        return product
    others = [
        c
        for c in naming_columns(evidence, taken)
        if c not in product and 1 < evidence.count(c) <= len(sheet) / 2
    ]
    joining = [c for c in others if may_join_key(sheet, c) and sheet.name(c) not in SOURCES]
    joining = [
        c for c in joining if sheet.meanings[c].ideas or not sheet.sample.is_numeric[c] or c < max(product)
    ]
    joining.sort(
        key=lambda column: (not sheet.meanings[column].has("place"), not sheet.meanings[column].has("code"))
    )
    # Stores of one name may stand in several countries.
    areas = [
        c
        for c in others
        if sheet.meanings[c].has("geography") and not sheet.meanings[c].has("party", "shipping")
    ]
    places = [column for column in joining if sheet.meanings[column].has("place")]
    trials = [[column] for column in joining[:6]] + [list(pair) for pair in combinations(joining[:4], 2)]
    trials += [[place, area] for place in places[:2] for area in areas[:2]] + (
        [joining] if 2 < len(joining) < 6 else []
    )
    for extra in trials:
        if _tells_apart(cell, combined(*sheet.codes[extra]), combined(*sheet.codes[product + extra]), time):
            return sorted(product + extra)
    return product


def _tells_apart(cell: Ints, extra: Ints, series: Ints, time: Ints) -> bool:
    """Lines of orders would now and then share their item, day and store. The rows of a panel never do."""
    clashes = len(cell) - (combined(cell, extra).max() + 1)
    if len(cell) < 1.5 * (series.max() + 1):
        return False
    sizes, shares = np.bincount(cell), np.bincount(extra) / len(extra)
    # The rows that would repeat an earlier one, if each drew its store by chance.
    expected = (sizes - (1 - (1 - (shares**2).sum()) ** sizes) / (shares**2).sum()).sum()
    is_full = len(cell) >= 0.9 * (series.max() + 1) * len(np.unique(time))
    return bool((expected >= 4 and clashes <= 0.05 * expected) or (is_full and not clashes))
