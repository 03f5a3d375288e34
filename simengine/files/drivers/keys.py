"""Which of the history's items each row or column of a table is about."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Ints
from simengine.files.histories.reserved import stems_of, words_of
from simengine.files.histories.roles import products
from simengine.files.items.matching import Match, NoMatchError, match_items, refuse_no_match, strangers_in
from simengine.files.items.roles import Roles
from simengine.files.lexicon.driver_words import cell_says, heading_says
from simengine.files.reading import Findings
from simengine.files.tables.cells import combined
from simengine.files.tables.sheet import KEY_JOINER, Sheet
from simengine.model.history import History
from simengine.phrases import counted, listed


@dataclass(frozen=True)
class RowKeys:
    columns: list[int]
    names: list[str]
    """Of groups of items: each item by itself, those of a store or a product, or all together."""
    group: Ints
    """For each of the history's items."""
    row_group: Ints
    """For each row; -1 where the history has no such item."""
    is_for_all: Flags


def for_all_items(sheet: Sheet, history: History) -> RowKeys:
    group, row_group = np.zeros(len(history.items), dtype=np.int64), np.zeros(len(sheet), dtype=np.int64)
    return RowKeys([], ["all"], group, row_group, row_group > 0)


def row_keys(sheet: Sheet, history: History, taken: list[int]) -> RowKeys | None:
    """None if no column names items."""
    roles = Roles({"taken": [*taken, *(c for c in sheet.columns if _holds_values(sheet, c, history))]})
    free = [column for column in sheet.columns if column not in roles["taken"]]
    named = [column for column in free if _says_item(sheet, column, history)]
    ways = _ways_to_name(sheet, history)
    for grouped, group in ways:
        try:
            match = _matched(sheet, grouped, roles)
        except NoMatchError:
            continue
        if not match.keys or not match.found or not set(match.keys) <= set(free):
            continue
        is_chance = any(_matches_by_chance(sheet, key, match) for key in match.keys if key not in named)
        has_more_keys = any(sheet.matches(key) for key in history.keys if key not in grouped.keys)
        if not is_chance and not has_more_keys:
            return _keys(sheet, match, list(grouped.items), group)
    if named and (history.keys or len(history.items) > 1):
        refuse_no_match(sheet, Match(named[: max(len(history.keys), 1)], np.full(len(sheet), -1)), history)
    return None


def _matches_by_chance(sheet: Sheet, column: int, match: Match) -> bool:
    """Small figures may well equal the codes of some items."""
    meaning = sheet.meanings[column]
    if not sheet.sample.is_numeric[column] or meaning.has("code", "product", "sku", "place", "brand"):
        return False
    return bool(meaning.ideas) or sheet.count(column) <= 2 or bool((match.item < 0).mean() > 0.1)


def _matched(sheet: Sheet, history: History, roles: Roles) -> Match:
    match = match_items(sheet, history, roles)
    if match.found or history.keys or len(match.keys) != 1:
        return match
    # Items that are headings, such as QTY_B1, go by the rest of them elsewhere.
    stems, (label, texts) = stems_of(history.items), sheet.labels(match.keys[0])
    return Match(match.keys, np.array([stems.get(words_of(text), -1) for text in texts])[label])


def _holds_values(sheet: Sheet, column: int, history: History) -> bool:
    heading = sheet.headings[column]
    is_event = heading_says(heading, "promotion", "holiday") and not sheet.meanings[column].has(
        "product", "sku"
    )
    return column in sheet.reserved or (is_event and heading not in history.keys)


def _says_item(sheet: Sheet, column: int, history: History) -> bool:
    if any(column in sheet.matches(key) for key in history.keys):
        return True
    meaning = sheet.meanings[column]
    is_place = meaning.has("place") and meaning.only("place", "code", "name") and len(history.keys) > 1
    return not meaning.unknown and (is_place or products.column_score(sheet, column) >= products.NAMED)


def _ways_to_name(sheet: Sheet, history: History) -> list[tuple[History, Ints]]:
    """By the whole key, or by one part of it, such as the product in every store."""
    ways = [(history, np.arange(len(history.items)))]
    parts = [item.split(KEY_JOINER, len(history.keys) - 1) for item in history.items]
    if len(history.keys) < 2 or any(len(part) < len(history.keys) for part in parts):
        return ways
    partial = []
    for key, names in zip(history.keys, zip(*parts, strict=True), strict=True):
        group, distinct = pd.factorize(pd.Series(names, dtype="str"))
        partial.append((replace(history, items=tuple(distinct), keys=(key,)), group))
    return ways + sorted(partial, key=lambda way: (not sheet.matches(way[0].keys[0]), -len(way[0].items)))


def _keys(sheet: Sheet, match: Match, names: list[str], group: Ints) -> RowKeys:
    is_for_all = match.item < 0
    for column in match.keys:
        label, texts = sheet.labels(column)
        is_for_all &= np.array([not text or cell_says(text, "everything") for text in texts])[label]
    if is_for_all.any():
        sheet.notes.append(f"rows that name no item hold for all: {sheet.places(is_for_all)}")
    named = replace(sheet.keep(~is_for_all), findings=Findings())
    if strangers := strangers_in(named, Match(match.keys, match.item[~is_for_all])):
        sheet.findings.warn(f"the history lacks {counted(len(strangers), 'item')}: {listed(list(strangers))}")
    return RowKeys(match.keys, names, group, match.item, is_for_all)


def item_columns(sheet: Sheet, history: History, columns: list[int]) -> dict[str, dict[int, int]]:
    """For what headings say beside an item, as "promo" in PROMO_B1 or "" in B1: each column's item."""
    stems = stems_of(history.items)
    found: dict[str, dict[int, int]] = {}
    for column in columns:
        words = words_of(sheet.headings[column])
        cuts = [
            way
            for cut in range(len(words))
            for way in ((words[cut:], words[:cut]), (words[: len(words) - cut], words[len(words) - cut :]))
        ]
        stem, rest = next((way for way in cuts if way[0] in stems), ((), ()))
        if stem:
            found.setdefault(" ".join(rest), {})[column] = stems[stem]
    return found


def repeats_its_times(*keys: Ints) -> bool:
    return bool(combined(*keys).max() + 1 < 0.6 * len(keys[0]))
