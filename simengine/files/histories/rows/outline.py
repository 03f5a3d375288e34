"""Printed reports and pivot tables, in which a row takes part of its meaning from the rows above."""

import re

import numpy as np

from simengine.arrays import Flags, Ints
from simengine.files.histories.roles.evidence import MOST_COLUMNS, Evidence
from simengine.files.lexicon.meaning import CALENDAR, meaning_of
from simengine.files.lexicon.words import cell_ideas, tokens
from simengine.files.tables.cells import BLANK, Codes, combined, distinct, last_where
from simengine.files.tables.sheet import Sheet

GROUP, OUTER_GROUP = "group heading", "outer heading"
_DITTOS = ('"', "''", "\u201d", "\u3003", "ditto", "-do-")
_NAMING = ("product", "sku", "code", "place", "party", "order", "document", "category", *CALENDAR)
_MEASURING = ("quantity", "amount", "money", "price", "figure", "total", "stock", "sales")


def label_columns(sheet: Sheet) -> list[int]:
    """The columns that name things, in words or by numbers."""
    sample = sheet.sample
    labels = [
        column
        for column, meaning in enumerate(sheet.meanings[:MOST_COLUMNS])
        if not sample.is_numeric[column]
        or (
            meaning.has(*_NAMING)
            and not meaning.has(*_MEASURING)
            and not re.search(r"\d", sheet.headings[column])
        )
    ]
    return [column for column in labels if column not in sheet.reserved]


def with_group_headings(sheet: Sheet, heads: Flags, labels: list[int]) -> Sheet:
    """Without the heading rows, whose words go to the rows beneath them."""
    heads, furniture = heads.copy(), _is_furniture(sheet, heads, labels)
    sheet, heads = sheet.keep(~furniture), heads[~furniture]
    if not heads.any():
        return sheet
    own, loose = {}, np.full(len(sheet), BLANK, dtype=np.int32)
    for column in labels[::-1]:
        written = heads & sheet.filled(column)
        if not written.any():
            continue
        if sheet.headings[column] and not (~heads & sheet.filled(column)).any():
            own[column] = _carried_down(sheet.codes[column], written)
        else:
            loose = np.where(written, sheet.codes[column], loose)
    sheet = sheet.with_codes(own)
    written = loose != BLANK
    if written.any():
        outer = written & np.append(written[1:], False)
        sheet = _with_group(sheet, GROUP, _carried_down(loose, written))
        if outer.any():
            sheet = _with_group(sheet, OUTER_GROUP, _carried_down(loose, outer))
    sheet.notes.append(
        f"the headings of groups, such as in {sheet.place(int(heads.argmax()))}, apply to the rows below"
    )
    return sheet.keep(~heads)


def with_captions_joined(sheet: Sheet, rows: Flags, first: int) -> Sheet:
    """Where "Item:" has a cell to itself, the next cell joins it."""
    label, texts = sheet.labels(first)
    found = np.flatnonzero(rows & texts.str.endswith(":").to_numpy(dtype=bool)[label])
    joined = [" ".join([*filter(None, sheet.cells.list_of(sheet.codes[:, row]))][:2]) for row in found]
    return sheet.with_rows_as(found, first, joined) if joined else sheet


def _is_furniture(sheet: Sheet, heads: Flags, labels: list[int]) -> Flags:
    """Page numbers, rules and opening balances stand like headings, but head nothing."""
    furniture = np.zeros(len(sheet), dtype=bool)
    if not heads.any():
        return furniture
    label, codes = distinct(sheet.codes[labels][:, heads])
    found = []
    for text in sheet.cells.list_of(codes):
        said = tokens(text)
        is_page = (
            bool(said) and "page" in cell_ideas(said[0]) and len(said) <= 2 and bool(re.search(r"\d", text))
        )
        is_rule = bool(re.fullmatch(r"[\W_]{3,}", text))
        found.append(is_page or is_rule or (len(said) == 2 and meaning_of(text).only("stock")))
    furniture[heads] = np.array(found)[label].any(axis=0)
    return furniture


def _carried_down(codes: Codes, written: Flags) -> Codes:
    source = last_where(written)
    return np.where(source < 0, BLANK, codes[source]).astype(np.int32)


def _with_group(sheet: Sheet, heading: str, codes: Codes) -> Sheet:
    """Headings such as "Item: Blue mug" say what they are."""
    label, found = distinct(codes)
    texts = sheet.cells.list_of(found)
    named = [re.fullmatch(r"([^\d:]{2,30}?) ?: ?(.+)", text) for text in texts if text]
    names = {match[1] if match else "" for match in named}
    name = names.pop() if len(names) == 1 else ""
    if meaning_of(name).ideas and not sheet.matches(name):
        return sheet.with_labels(name, [text.partition(":")[2].strip() for text in texts], label)
    return sheet.with_column(heading, codes)


def without_ditto_marks(sheet: Sheet, labels: list[int]) -> Sheet:
    changes = {}
    for column in [c for c in labels if set(_DITTOS) & set(sheet.cells.list_of(sheet.codes[c, :500]))]:
        label, texts = sheet.labels(column)
        changes[column] = _carried_down(sheet.codes[column], ~texts.isin(_DITTOS).to_numpy()[label])
    return sheet.with_codes(changes)


def with_names_filled_in(sheet: Sheet, labels: list[int], is_wide: bool = False) -> Sheet:
    """A pivot table writes a name only in the first row of its group."""
    changes: dict[int, Codes] = {}
    present = [c for c in labels if sheet.sample.filled[c] and not sheet.is_added(c)]
    outer = _unbroken_parts(sheet, present[0]) if present else sheet.part
    for place, column in enumerate(present[:4][: len(present) - 1]):
        written = sheet.filled(column)
        if written.all():
            continue
        # Within the outer group, such a name is never written twice.
        names = combined(outer[written], sheet.codes[column][written])
        starts = np.diff(outer, prepend=-1) != 0
        is_once = written[0] and written[starts].mean() > 0.5 and names.max() + 1 >= 0.98 * len(names)
        is_remark = sheet.meanings[column].has("aside", "cancelled", "status", "promotion", "date", "variant")
        is_ditto = is_once and not is_remark and (is_wide or written.mean() <= 0.8)
        if is_ditto and not _is_code_beside_names(sheet, column, present[place + 1 :]):
            changes[column] = _carried_down(sheet.codes[column], written)
            outer = combined(outer, changes[column])
    if changes:
        sheet.notes.append(f"blanks in {sheet.names(list(changes))} are read as the cell above")
    return sheet.with_codes(changes)


def _unbroken_parts(sheet: Sheet, outermost: int) -> Ints:
    """Each row's part, where a page that starts in the middle of a group belongs to the page before."""
    starts_part = np.diff(sheet.part, prepend=-1) != 0
    starts_source = np.diff(sheet.source, prepend=-1) != 0
    return np.cumsum(starts_source | (starts_part & sheet.filled(outermost)))


def _is_code_beside_names(sheet: Sheet, column: int, later: list[int]) -> bool:
    """A blank code is no ditto where the row names a product of its own."""
    blank = ~sheet.filled(column)
    meaning = sheet.meanings[column]
    if not meaning.has("product", "sku", "code") or meaning.has(
        "order", "document", "category", "party", "place"
    ):
        return False
    naming = [c for c in later if sheet.meanings[c].has("product", "name", "description")]
    naming = [c for c in naming if not sheet.meanings[c].has("party", "place", "variant", *CALENDAR)]
    differs = [sheet.codes[c] != _carried_down(sheet.codes[c], ~blank) for c in naming]
    return any((blank & sheet.filled(c) & other).any() for c, other in zip(naming, differs, strict=True))


def with_orders_filled_in(sheet: Sheet, date: int, labels: list[int]) -> Sheet:
    """Some systems write an order's date, status and customer only on its first line."""
    evidence = Evidence(sheet)
    document, dated = evidence.document, sheet.filled(date)
    follows = np.zeros(len(sheet), dtype=bool)
    if document is not None:
        codes, numbered = sheet.codes[document], sheet.filled(document)
        follows = (numbered & (codes == np.roll(codes, 1))) | (~numbered & ~dated)
    elif not dated.all() and dated[0]:
        beside = [c for c in labels if c != date and (sheet.filled(c) == dated).mean() > 0.98]
        beside = [c for c in beside if not (sheet.filled(c) & ~dated).any()]
        is_once = dated.mean() <= 0.8 and not sheet.meanings[date].has("shipping", "payment")
        follows = ~dated if is_once or (beside and dated.mean() <= 0.9) else follows
    follows[0] = False
    if not follows.any():
        return sheet
    source, changes = last_where(~follows), {}
    for column in labels:
        meaning, written = sheet.meanings[column], sheet.filled(column)
        is_of_line = meaning.has("product", "sku", "variant", "description", "line")
        is_of_order = column in (date, document) or not (is_of_line or (written & follows).any())
        if is_of_order and (written[source] & ~written).any():
            changes[column] = np.where(written, sheet.codes[column], sheet.codes[column][source])
    if date in changes:
        sheet.notes.append("lines without a date have that of the line above")
    if _first_lines_are_totals(sheet, evidence, follows):
        return sheet.with_codes(changes).leave_out(~follows, "totals of the lines below")
    return sheet.with_codes(changes)


def _first_lines_are_totals(sheet: Sheet, evidence: Evidence, follows: Flags) -> bool:
    """An order's own row may stand above its lines, with the customer where they have the product."""
    order = np.cumsum(~follows) - 1
    lines = np.bincount(order, follows)
    if (lines > 0).mean() < 0.8 or lines.max() < 2:
        return False
    for column in [c for c in evidence.figures if sheet.filled(c).mean() > 0.8][:10]:
        values = np.nan_to_num(sheet.rough_numbers(column))
        own, below = values[~follows], np.bincount(order, values * follows)
        if (np.isclose(own, below, rtol=1e-3) & (own != 0))[lines > 1].mean() > 0.9:
            return True
    return False


def heading_rows(sheet: Sheet, dated: Flags, date: int, labels: list[int]) -> Flags:
    """In a list by date, the rows that head a group: a name above its dates, or a date above its names."""
    none = np.zeros(len(sheet), dtype=bool)
    if dated.all():
        return none
    filled = sheet.codes[labels] != BLANK
    first = int(dated.argmax())
    for column, written in zip(labels, filled, strict=True):
        named = written & ~dated
        is_apart = column == date or not (written & dated).any()
        if first == 0 and is_apart and named.sum() >= max(0.9 * (~dated).sum(), 0.5 * len(sheet)):
            return dated
    # Many groups may be empty, but only where headings have a column to themselves.
    has_own_column = any(written[0] and not (written & dated).any() for written in filled)
    if first == 0 or (first > 6 and not has_own_column):
        return none
    # A heading has fewer labels than a line has. A garbled date is no heading.
    usual = filled[:, dated].mean(axis=1) > 0.9
    usual[labels.index(date)] = False
    is_sparse = ~filled[usual].all(axis=0) if usual.any() else ~none
    label, texts = sheet.labels(date)
    garbled = texts.str.fullmatch(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}.*").to_numpy(dtype=bool)[label]
    heads = ~dated & filled.any(axis=0) & is_sparse & ~garbled
    last_line = len(sheet) - int(dated[::-1].argmax())
    heads[last_line:] = False
    # Lines that continue an order have a product, where headings have none or nothing else.
    leading = filled[:, :first].any(axis=1)
    others = (
        np.array([bool(sheet.headings[c]) and sheet.filled(c)[dated].mean() > 0.5 for c in labels]) & ~leading
    )
    heads &= ~filled[others].any(axis=0)
    return heads if heads[:first].any() else none
