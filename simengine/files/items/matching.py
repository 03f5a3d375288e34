"""Which of the history's items each row is about."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import permutations
from typing import TypeAlias

import numpy as np
import pandas as pd

from simengine.arrays import Ints
from simengine.errors import InputError
from simengine.files.histories.roles import products
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.histories.rows.totals import total_labels
from simengine.files.items.columns import IGNORE, ITEM
from simengine.files.items.roles import Roles
from simengine.files.lexicon.buying import heading_meaning
from simengine.files.lexicon.words import squeezed
from simengine.files.tables.cells import combined, first_rows
from simengine.files.tables.sheet import KEY_JOINER, Sheet
from simengine.model.history import History
from simengine.phrases import listed

Names: TypeAlias = "pd.Series[str]"
_MOST_TRIED = 12
# "[A-1] Mug", "A-1 - Mug", "A-1 (Mug)" and "Kitchen:A-1". A code has a digit, unless it is in brackets.
_CODE = r"^\[(.+?)\] .+$|^(\S*[0-9]\S*)(?: [-\u2013:] |: | \().+$|^.+:(\S.*)$"


class NoMatchError(InputError):
    """No column holds the history's items."""


@dataclass(frozen=True)
class Match:
    keys: list[int]
    """The columns that name the item."""
    item: Ints
    """For each row; -1 where the history has no such item."""

    @property
    def found(self) -> int:
        return len(np.unique(self.item[self.item >= 0]))


def match_items(sheet: Sheet, history: History, roles: Roles) -> Match:
    """By the columns that hold most of the history's items. Among equals, by those that look the part."""
    naming = naming_columns(sheet, roles)
    own = [sheet.matches(key) for key in history.keys]
    has_own = bool(own) and all(len(found) == 1 and found[0] not in roles[IGNORE] for found in own)
    trials = [[found[0] for found in own]] if has_own else []
    if roles[ITEM]:
        trials = [list(keys) for keys in permutations(roles[ITEM][:4])]
        if len(roles[ITEM]) < len(history.keys):
            trials += _trials(roles[ITEM], roles["location"] + naming, len(history.keys))
    elif len(history.items) == 1 and not history.keys:
        named = [column for column in naming if products.column_score(sheet, column) >= products.NAMED]
        trials = [[column] for column in named or naming[:1] if products.column_score(sheet, column) > 0]
        # A series has no name, so a table with one name is about it.
        if not trials or sheet.count(trials[0][0]) == 1:
            return Match(trials[0] if trials else [], np.zeros(len(sheet), dtype=np.int64))
    else:
        trials += _trials(naming, roles["location"] + naming, len(history.keys))
    if not trials and len(history.items) == 1:
        return Match([], np.zeros(len(sheet), dtype=np.int64))
    if not trials:
        raise NoMatchError(f"no column names the item; add one headed {' and '.join(history.keys) or 'item'}")
    items = pd.Series(history.items, dtype="str")
    best = Match(trials[0], _items_of(sheet, trials[0], items))
    for keys in trials[1:]:
        if best.found == len(items) or (best.item >= 0).all():
            break
        match = Match(keys, _items_of(sheet, keys, items))
        # Whole numbers match by chance, as rows are numbered like items.
        is_chance = best.found > 0 and sheet.sample.is_numeric[keys].all() and not _is_named(sheet, keys)
        if match.found > best.found and not is_chance:
            best = match
    return _with_names(sheet, best, naming, items)


def refuse_no_match(sheet: Sheet, match: Match, history: History) -> None:
    if not match.found:
        example = next((name for name in sheet.keys(match.keys)[:50] if name), "")
        raise NoMatchError(
            f"none of its items, such as {example!r}, is in the history, which has {history.items[0]!r}; "
            "use the same names"
        )


def strangers_in(sheet: Sheet, match: Match) -> tuple[str, ...]:
    """The items that the history lacks. They are noted."""
    unmatched = sheet.keep(match.item < 0)
    if not len(unmatched):
        return ()
    is_named = ~total_labels(unmatched, match.keys)[1]
    # A rule such as "-----" is no name.
    names = [name for name in unmatched.keys(match.keys)[is_named].unique() if any(map(str.isalnum, name))]
    if names:
        sheet.notes.append(f"the history lacks {len(names):,} of its items: {listed(names)}")
    return tuple(names)


def warn_of_near_misses(sheet: Sheet, strangers: tuple[str, ...], history: History) -> None:
    """Names that differ from an item's only in their punctuation."""
    items = {squeezed(item): item for item in history.items} if strangers else {}
    for name in strangers:
        if item := items.get(squeezed(name)):
            sheet.findings.warn(
                f"{item}: the rows of {name!r} are not counted; if that is it, write it so", item
            )


def naming_columns(sheet: Sheet, roles: Roles) -> list[int]:
    """The columns that may name items, the likeliest first."""
    taken = {column for columns in roles.columns.values() for column in columns}
    found = set(products.naming_columns(Evidence(sheet), taken))
    found |= {c for c in sheet.columns if c not in taken and heading_meaning(sheet.headings[c]).has("item")}
    scores = {column: products.column_score(sheet, column) for column in sorted(found)}
    likely = [column for column in scores if scores[column] > -3 or not sheet.sample.is_numeric[column]]
    return sorted(likely, key=lambda column: -scores[column])[:_MOST_TRIED]


def _is_named(sheet: Sheet, keys: list[int]) -> bool:
    return any(products.column_score(sheet, key) >= products.NAMED for key in keys)


def _trials(naming: list[int], beside: list[int], parts: int) -> list[list[int]]:
    trials = [[column] for column in naming]
    if parts != 1:
        others = list(dict.fromkeys(beside))[:5]
        for column in naming[:4]:
            for rest in permutations([other for other in others if other != column], max(parts - 1, 1)):
                trials += [[*rest, column], [column, *rest]]
    return trials


def _with_names(sheet: Sheet, match: Match, naming: list[int], items: Names) -> Match:
    """A history has an item's name where its code was blank."""
    item = match.item
    for column in naming if len(match.keys) == 1 and match.found else []:
        if (item >= 0).all() or column in match.keys or sheet.sample.is_numeric[column]:
            continue
        other = _items_of(sheet, [column], items)
        is_meant = (item < 0) & (other >= 0) & ~(sheet.filled(match.keys[0]) & np.isin(other, item))
        if is_meant.any():
            sheet.notes.append(f"some items are found by {sheet.names([column])}")
            item = np.where(is_meant, other, item)
    return Match(match.keys, item)


def _items_of(sheet: Sheet, keys: list[int], items: Names) -> Ints:
    label = combined(*sheet.codes[keys])
    first, *rest = (sheet.cells.texts_of(sheet.codes[key][first_rows(label)]) for key in keys)
    for part in rest:
        first = first + KEY_JOINER + part
    return _places(first, items)[label]


def find_names(names: Iterable[str], among: Iterable[str]) -> Ints:
    """Where each name is, compared as loosely as items are; -1 if nowhere."""
    wanted, known = list(names), list(among)
    places = {name: place for place, name in enumerate(known) if name}
    distinct = list(dict.fromkeys(wanted))
    if places and any(squeezed(name) for name in distinct if name not in places):
        found = _places(pd.Series(distinct, dtype="str"), pd.Series(known, dtype="str"))
        places = dict(zip(distinct, found.tolist(), strict=True))
    return np.array([places.get(name, -1) for name in wanted], dtype=np.int64)


def _places(names: Names, items: Names) -> Ints:
    """Where each name is among the items, by ever looser comparisons."""
    place = _look_up(names, items)
    if (place < 0).any():
        place = np.where(place < 0, _look_up(_folded(names), _folded(items)), place)
    looser: list[tuple[Callable[[Names], Names], Callable[[Names], Names]]] = [
        (_as_numbers, _as_numbers),
        (_codes, _folded),
        (_folded, _codes),
        (_unbroken, _unbroken),
    ]
    for ours, theirs in looser:
        if (place >= 0).all():
            break
        other = _look_up(ours(names), theirs(items))
        # If the file has both 007 and 7, they are two items.
        is_free = (place < 0) & ~np.isin(other, place) & ~pd.Series(other).duplicated(keep=False).to_numpy()
        place = np.where(is_free, other, place)
    return place


def _look_up(names: Names, items: Names) -> Ints:
    """A name that several items share is none of them."""
    is_unique = (~items.duplicated(keep=False) & (items != "")).to_numpy()
    places = np.append(np.flatnonzero(is_unique), -1)
    return np.asarray(places[pd.Index(items[is_unique]).get_indexer(pd.Index(names))])


def _folded(names: Names) -> Names:
    if names.str.contains(r"[^\x00-\x7f]").any():
        names = names.str.normalize("NFKC")
    return names.str.lower().str.replace(r"\s", "", regex=True)


def _as_numbers(names: Names) -> Names:
    """As a spreadsheet leaves codes that it takes for numbers."""
    whole = _folded(names).str.replace(r"([0-9])[.,]0+($|/)", r"\1\2", regex=True)
    return whole.str.replace(r"(^|/)0+([0-9])", r"\1\2", regex=True)


def _unbroken(names: Names) -> Names:
    """A-100 is A100, but 1-10 is not 11-0, and A- is not A."""
    joined = _folded(names).str.replace(r"([a-z])[-_.]([0-9])", r"\1\2", regex=True)
    return joined.str.replace(r"([0-9])[-_.]([a-z])", r"\1\2", regex=True)


def _codes(names: Names) -> Names:
    has_code = names.str.contains("\\[|[(:]| [-\u2013] ")
    codes = names.where(has_code, "")
    if has_code.any():
        found = names[has_code].str.extract(_CODE).fillna("")
        codes = codes.mask(has_code, found[0] + found[1] + found[2])
    return _folded(codes)
