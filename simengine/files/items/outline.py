"""The rows of a printed report that are no entries: group headings, totals, and names written only once."""

import numpy as np

from simengine.arrays import Flags, Floats
from simengine.files.histories.rows.outline import label_columns, with_group_headings, without_ditto_marks
from simengine.files.histories.rows.totals import total_labels
from simengine.files.items.matching import Match, naming_columns
from simengine.files.items.roles import (
    ORDER_DETAILS,
    ORDER_QUANTITIES,
    PLACES,
    STATUSES,
    STOCK_LEVELS,
    SUPPLIERS,
    TERMS,
    Kind,
    Roles,
)
from simengine.files.items.table import Table, is_repeat, sum_within
from simengine.files.lexicon.buying import heading_meaning
from simengine.files.tables.cells import BLANK, last_where
from simengine.files.tables.sheet import Sheet

_OF_WHOLE_ORDER = ("order_number", "supplier", "supplier_code", "order_status", "due", "order_date", "closed")


def quantity_columns(roles: Roles, kind: Kind) -> list[int]:
    return roles.of(*ORDER_QUANTITIES) if kind is Kind.ORDERS else roles.of(*STOCK_LEVELS, *ORDER_QUANTITIES)


def with_groups(sheet: Sheet, roles: Roles, kind: Kind, items: tuple[str, ...]) -> Sheet:
    """Where the first row is a heading, such as a warehouse or an item, the headings become a column."""
    sheet = without_ditto_marks(sheet, label_columns(sheet))
    quantities = roles.of(*TERMS) if kind is Kind.ITEMS else quantity_columns(roles, kind)
    if not quantities:
        return sheet
    cells = (sheet.codes != BLANK).sum(axis=0)
    heads = (cells == 1) & (sheet.codes[quantities] == BLANK).all(axis=0)
    if not heads[0] or heads.all() or np.median(cells[~heads]) < 2:
        return sheet
    # An item with blank figures looks the same, but stands among other items.
    names = sheet.text(int((sheet.codes[:, 0] != BLANK).argmax()))
    if names.iloc[0] in items and names[~heads].isin(items).any():
        return sheet
    if kind is Kind.ITEMS and not _head_groups(sheet, heads, items):
        return sheet
    return with_group_headings(sheet, heads, [c for c in sheet.columns if c not in quantities])


def _head_groups(sheet: Sheet, heads: Flags, items: tuple[str, ...]) -> bool:
    """In an item table, unlike items whose terms are blank."""
    texts = sheet.cells.texts_of(sheet.codes[:, heads].max(axis=0))
    return not heads[-1] and not texts.isin(items).any() and texts.str.contains(r"\d").mean() < 0.5


def with_variants_filled_in(sheet: Sheet, keys: list[int], roles: Roles) -> Sheet:
    """Web shops write a product's supplier and status only on the first of its variants."""
    shared = [c for c in roles.of(*SUPPLIERS, *STATUSES) if not sheet.filled(c).all()]
    products = [c for c in sheet.columns if c not in keys and heading_meaning(sheet.headings[c]).only("item")]
    for product in products if shared else []:
        codes = sheet.codes[product]
        follows = (codes == np.roll(codes, 1)) & (codes != BLANK)
        follows[0] = False
        # The product's title is left out in the same rows, which a mere blank would not explain.
        once = [c for c in sheet.columns if sheet.sample.filled[c] and not (sheet.filled(c) & follows).any()]
        filled_in = [column for column in shared if column in once]
        if follows.any() and filled_in and len(once) > len(filled_in):
            sheet.notes.append(f"blanks in {sheet.names(filled_in)} are read as in the product's first row")
            return sheet.with_codes(
                {column: sheet.codes[column][last_where(~follows)] for column in filled_in}
            )
    return sheet


def with_orders_filled_in(sheet: Sheet, roles: Roles) -> Sheet:
    """Some systems write an order's number, supplier, status and date only on its first line."""
    if not roles["order_number"]:
        return sheet
    number = roles["order_number"][0]
    codes, numbered = sheet.codes[number], sheet.filled(number)
    follows = ~numbered | (codes == np.roll(codes, 1))
    follows[0] = False
    source = last_where(~follows)
    once = [c for c in roles.of(*_OF_WHOLE_ORDER) if not (sheet.filled(c) & follows).any()]
    # A line that merely lacks its number has a supplier or a status of its own.
    has_own = any(c not in once for c in roles.of("supplier", "order_status"))
    if has_own or not set(once) - {number}:
        return sheet
    return sheet.with_codes({column: sheet.codes[column][source] for column in once})


def with_items_filled_in(sheet: Sheet, keys: list[int], roles: Roles, kind: Kind) -> Sheet:
    """A row with a bin or an order of its own, but no name, is of the item above."""
    if not keys or all(sheet.filled(key).all() for key in keys):
        return sheet
    naming = [c for c in naming_columns(sheet, roles) if c not in keys and _names_products(sheet, c)]
    has_own_name = (sheet.codes[naming] != BLANK).any(axis=0)
    figures = roles.of(*TERMS) if kind is Kind.ITEMS else quantity_columns(roles, kind)
    # The subtotal of a warehouse or an order has it before the item, or has the same as the row above.
    details = [c for c in roles.of(*PLACES, *ORDER_DETAILS, "expiry", "supplier") if c > max(keys)]
    codes = sheet.codes[details]
    has_detail = ((codes != BLANK) & (codes != np.roll(codes, 1, axis=1))).any(axis=0)
    has_detail &= (sheet.codes[figures] != BLANK).any(axis=0) & ~total_labels(sheet, details)[1]
    changes = {}
    for key in keys:
        has_rest = (sheet.codes[keys[keys.index(key) + 1 :]] != BLANK).any(axis=0)
        follows = ~sheet.filled(key) & (has_rest | (has_detail & ~has_own_name))
        source = last_where(~follows)
        if (follows & (source >= 0)).any():
            changes[key] = np.where(source < 0, BLANK, sheet.codes[key][source]).astype(np.int32)
    if changes:
        sheet.notes.append(f"blanks in {sheet.names(list(changes))} are read as the cell above")
    return sheet.with_codes(changes)


def _names_products(sheet: Sheet, column: int) -> bool:
    meaning = sheet.meanings[column]
    is_item = heading_meaning(sheet.headings[column]).has("item") or meaning.has(
        "name", "description", "variant"
    )
    return is_item and not meaning.has("party", "place") and not sheet.is_added(column)


def warn_of_nameless(sheet: Sheet, match: Match, roles: Roles, kind: Kind) -> None:
    """Quantities that belong to no item, and are not a total either."""
    quantities = quantity_columns(roles, kind)
    if kind is Kind.ITEMS or not quantities or not match.keys:
        return
    nameless = (match.item < 0) & (sheet.codes[match.keys] == BLANK).all(axis=0)
    if not nameless.any():
        return
    values = np.nan_to_num(sheet.rough_numbers(quantities[0]))
    named = np.where(nameless | total_labels(sheet, match.keys)[1], 0, values)
    group = np.cumsum(nameless) - nameless
    is_sum = np.isclose(values, sum_within(group, named)) | np.isclose(values, named.sum())
    is_sum[-1] |= values[-1] > named.max() and values[-1] < named.sum()
    labels = [c for c in label_columns(sheet) if c not in match.keys]
    naming = [c for c in labels if _names_products(sheet, c)]
    is_explained = total_labels(sheet, labels)[1] | (sheet.codes[naming] != BLANK).any(axis=0)
    lost = nameless & (values != 0) & ~is_sum & ~is_explained
    if lost.any():
        sheet.findings.warn(f"quantities with no item are not counted: {sheet.places(lost)}")


def without_subtotals(table: Table, keys: list[int]) -> Table:
    """An item's own total may stand among its bins or its order lines."""
    quantities = quantity_columns(table.roles, table.kind)
    if table.kind is Kind.ITEMS or not quantities or not is_repeat(table.item).any():
        return table
    sheet, totals = table.sheet, np.zeros(len(table), dtype=bool)
    values = np.nan_to_num(sheet.rough_numbers(quantities[0]))
    details = sorted(table.roles.of(*PLACES, "order_number"))
    labels = [c for c in label_columns(sheet) if c not in keys and c not in details]
    says_total, mentions_total = total_labels(sheet, details)
    says_total |= total_labels(sheet, labels)[0]
    for column in labels:
        worded = total_labels(sheet, [column])[1]
        mentions_total |= worded
        # Under an item's heading, the headings' column has nothing else but totals.
        if not sheet.headings[column] and (worded == sheet.filled(column)).all():
            says_total |= worded
    totals |= says_total & (sum_within(table.item, ~says_total) > 0)
    totals |= _adds_up(table, [], values, mentions_total & ~totals, totals)
    # On the rows of open orders, an equal figure is the stock repeated.
    is_repeated = table.kind is Kind.STOCK and bool(table.roles.of(*ORDER_DETAILS))
    for depth in reversed(range(0 if is_repeated else len(details))):
        blank = (sheet.codes[details[depth:]] == BLANK).all(axis=0)
        if table.kind is Kind.ORDERS:
            blank &= (sheet.codes[table.roles.of("due", "due_in")] == BLANK).all(axis=0)
        outer = [*details[:depth], *table.roles.of("count_date")]
        totals |= _adds_up(table, outer, values, blank & ~totals, totals)
    return table.leave_out(totals, "totals of other rows")


def _adds_up(table: Table, outer: list[int], values: Floats, suspect: Flags, known: Flags) -> Flags:
    if not suspect.any():
        return suspect
    groups, entry = table.groups(outer), ~suspect & ~known
    is_sum = np.isclose(values, sum_within(groups, values * entry)) & (values != 0)
    # Two equal rows may as well be two lots, unless the file has more such sums.
    has_several = sum_within(groups, entry) > 1
    is_custom = (suspect & is_sum & has_several).any() or (suspect & is_sum).sum() > 1
    return np.asarray(suspect & is_sum & is_custom)
