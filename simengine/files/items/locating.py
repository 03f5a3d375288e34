"""Which item each row is about, where an item is a product at a location."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Ints
from simengine.errors import AmbiguityError, InputError
from simengine.files.histories.roles import products
from simengine.files.histories.rows.totals import total_labels
from simengine.files.items.columns import choices
from simengine.files.items.matching import Match, NoMatchError, find_names, match_items
from simengine.files.items.outline import quantity_columns
from simengine.files.items.parties import meaning
from simengine.files.items.roles import Kind, Roles
from simengine.files.lexicon.words import tokens
from simengine.files.tables.sheet import KEY_JOINER, Sheet
from simengine.model.history import History, Places
from simengine.phrases import counted, listed

_OF_A_PLACE = ("place", "code", "name")
_FROM = {"from", "source", "sending", "von", "depuis", "desde"}


@dataclass(frozen=True)
class Located(Match):
    """The first of `keys` is the location's."""

    is_known_location: Flags
    is_known_product: Flags


def of_products(history: History) -> History:
    """For matching names: each product as one item."""
    assert history.places is not None
    return replace(history, items=history.places.products, keys=history.keys[1:], places=None)


def match_rows(sheet: Sheet, history: History, roles: Roles, kind: Kind) -> Match:
    places = history.places
    if places is None:
        return match_items(sheet, history, roles)
    column = _location_column(sheet, history, roles)
    if column is None:
        return _by_whole_names(sheet, history, roles) or _without_locations(sheet, history, roles, kind)
    roles.give(column, "location")
    product, location = _match_products(sheet, history, roles), _locations_in(sheet, column, places)
    names = np.array([*places.products, ""], dtype=object)[product.item]
    items = pd.MultiIndex.from_arrays([places.location, places.product])
    item = items.get_indexer(pd.MultiIndex.from_arrays([location, names]))
    if kind is Kind.ORDERS:
        item = np.where(sheet.filled(column), item, _buyers(places)[product.item])
    return Located([column, *product.keys], item, location != "", product.item >= 0)


def located_rows(sheet: Sheet, history: History, roles: Roles) -> Flags:
    """The rows of an item table that are about one location, not about the product everywhere."""
    column = _location_column(sheet, history, roles)
    if column is None:
        for own in [c for key in history.keys[:1] for c in sheet.matches(key) if sheet.count(c)]:
            sheet.findings.warn(f"{sheet.names([own])} has no known location, so each row holds everywhere")
        return np.full(len(sheet), _by_whole_names(sheet, history, roles) is not None)
    return sheet.filled(column) & ~total_labels(sheet, [column])[0]


def written_once(sheet: Sheet, match: Match, kind: Kind) -> list[int]:
    """The keys in which a blank may stand for the cell above. An order or a term may have no location."""
    if not isinstance(match, Located):
        return match.keys
    column, *product = match.keys
    names = sheet.codes[column][sheet.filled(column)]
    # Where the locations take turns, a row without one is more likely the product's total.
    is_by_location = np.count_nonzero(np.diff(names)) < sheet.count(column)
    is_outline = is_by_location or column > max(product, default=column)
    return sorted(match.keys) if kind is Kind.STOCK and is_outline else product


def report_places(sheet: Sheet, match: Match, roles: Roles, kind: Kind) -> None:
    """Of the rows that have a known product, but do not say plainly where it counts."""
    if not isinstance(match, Located):
        return
    column, warn = match.keys[0], sheet.findings.warn
    matters = match.is_known_product & ~total_labels(sheet, [column])[0]
    is_lost, is_blank = matters & (match.item < 0), ~sheet.filled(column)
    if (rows := is_lost & ~match.is_known_location & ~is_blank).any():
        names = listed([repr(name) for name in sheet.text(column)[rows].unique()], 5)
        warn(f"the rows at {names} are not counted, as no such location is known: {sheet.places(rows)}")
    if kind is Kind.ITEMS:
        return
    if figures := quantity_columns(roles, kind):
        matters &= np.any([np.nan_to_num(sheet.rough_numbers(c)) != 0 for c in figures], axis=0)
    if (rows := matters & is_lost & is_blank).any():
        warn(f"quantities with no location are not counted: {sheet.places(rows)}")
    if (rows := matters & ~is_lost & is_blank).any():
        warn(f"orders with no location are taken as purchases for the one that buys: {sheet.places(rows)}")
    if (rows := matters & is_lost & match.is_known_location).any():
        pairs = list(sheet.keys(match.keys)[rows].unique())
        warn(
            f"{counted(len(pairs), 'item')} here never sold at or through that location, so what is there or "
            f"on its way is not counted: {listed(pairs, 5)}; see {sheet.places(rows)}"
        )


def _locations_in(sheet: Sheet, column: int, places: Places) -> np.typing.NDArray[np.object_]:
    """For each row, as `Places.location` has it, or else blank."""
    label, texts = sheet.labels(column)
    return np.array([*places.spellings.values(), ""], dtype=object)[
        find_names(texts, places.spellings)[label]
    ]


def _says_origin(sheet: Sheet, column: int) -> bool:
    heading = sheet.headings[column]
    return bool(_FROM.intersection(tokens(heading))) or meaning(heading).has("supplier", "parent", "origin")


def _location_column(sheet: Sheet, history: History, roles: Roles) -> int | None:
    """The one that has the locations' names, whatever its heading."""
    assert history.places is not None
    if named := [column for column in roles["location"] if column in roles.named]:
        return named[0]
    own = sheet.matches(history.keys[0]) if history.keys else []
    product = {column for key in history.keys[1:] for column in sheet.matches(key)}
    plain, figures = {}, {}
    for column in sheet.columns:
        said = meaning(sheet.headings[column])
        if column not in own and (column in product or said.has("item") or _says_origin(sheet, column)):
            continue
        is_headed = column in (*own, *roles["location"]) or (said.has("place") and said.only(*_OF_A_PLACE))
        is_figure = not is_headed and bool(sheet.sample.is_numeric[column])
        if not sheet.count(column) or (is_figure and said.ideas - {"code"}):
            continue
        location = _locations_in(sheet, column, history.places)
        share = (location != "").sum() / sheet.filled(column).sum()
        # Small figures equal some location's code by chance, so they count only for want of anything better.
        if is_figure and share > 0.9:
            figures[column] = location
        elif not is_figure and share > (0 if is_headed else 0.5):
            plain[column] = location
    return _one_of(sheet, plain or figures, own)


def _one_of(sheet: Sheet, found: dict[int, np.typing.NDArray[np.object_]], own: list[int]) -> int | None:
    if own and own[0] in found:
        return own[0]
    best = max(found, key=lambda column: (found[column] != "").sum(), default=None)
    if best is not None and any(((other != "") & (other != found[best])).any() for other in found.values()):
        raise AmbiguityError(
            f"each of {sheet.names(list(found))} could be the location; give --column location=HEADING",
            choices(sheet, "location", list(found)),
        )
    return best


def _match_products(sheet: Sheet, history: History, roles: Roles) -> Match:
    if KEY_JOINER in history.items[0]:
        return match_items(sheet, of_products(history), roles)
    # The history has one product, with no name.
    for column in sheet.columns:
        is_product = (
            column not in roles.of(*roles.columns) and products.column_score(sheet, column) >= products.NAMED
        )
        if is_product and sheet.count(column) > 1:
            raise NoMatchError(
                f"{sheet.names([column])} has several products, but the history has one; keep only its rows"
            )
    return Match([], np.zeros(len(sheet), dtype=np.int64))


def _by_whole_names(sheet: Sheet, history: History, roles: Roles) -> Match | None:
    """One column has such as "Leeds / A-100"."""
    try:
        match = match_items(sheet, history, roles)
    except NoMatchError:
        return None
    return match if match.found and len(match.keys) == 1 and KEY_JOINER in history.items[0] else None


def _buyers(places: Places) -> Ints:
    """For each product the item that buys it, or -1 if several do; and a last -1, for no product."""
    buying = np.flatnonzero(places.network.buys_outside)
    product = places.product_numbers[buying]
    buyers = np.full(len(places.products) + 1, -1)
    buyers[product] = np.where(np.bincount(product)[product] == 1, buying, -1)
    return buyers


def _without_locations(sheet: Sheet, history: History, roles: Roles, kind: Kind) -> Match:
    """Only open orders can do without: they are purchases."""
    places = history.places
    assert places is not None
    remedy = (
        f"add a column location with names such as {places.location[0]!r}, or give --column location=HEADING"
    )
    if kind is not Kind.ORDERS:
        raise InputError(
            f"no column has the history's locations, so it is not known where the stock is; {remedy}"
        )
    for column in roles["location"]:
        sheet.refuse(
            sheet.filled(column), column, f"is no known location, nor is any other cell there; {remedy}"
        )
    for column in [c for c in sheet.columns if _says_origin(sheet, c) and not sheet.sample.is_numeric[c]]:
        is_transfer = _locations_in(sheet, column, places) != ""
        sheet.refuse(is_transfer, column, f"is a location, but no column says where the goods go; {remedy}")
    product = _match_products(sheet, history, roles)
    item = _buyers(places)[product.item]
    for row in np.flatnonzero((product.item >= 0) & (item < 0)).tolist():
        raise InputError(
            f"{sheet.place(row)}: several locations buy {places.products[product.item[row]]!r}, and no "
            f"column says which one the order is for; {remedy}"
        )
    sheet.notes.append("no column has a location, so each order is a purchase for the location that buys")
    return Match(product.keys, item)
