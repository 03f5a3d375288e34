"""The item table: each item's costs, lead time, supplier and status."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.files.items.days import read_days, times_of
from simengine.files.items.headings import roles_in
from simengine.files.items.locating import located_rows, of_products
from simengine.files.items.matching import NoMatchError
from simengine.files.items.opening import placed_in
from simengine.files.items.reading import findings_of, open_sheet, table_of
from simengine.files.items.roles import PLACES, STATUSES, TERMS, Kind
from simengine.files.items.statuses import stopped_items
from simengine.files.items.table import Table, sum_within, varies_within
from simengine.files.items.term_columns import term_figures
from simengine.files.items.unused import no_terms
from simengine.files.lexicon.words import name_key, squeezed
from simengine.files.reading import Findings
from simengine.files.tables.numbers import BLANKS
from simengine.files.tables.sheet import KEY_JOINER, Sheet
from simengine.files.tables.sources import Tabular, name_of
from simengine.model.history import Caution, History
from simengine.model.holdings import ItemTerms
from simengine.phrases import counted, listed
from simengine.settings import Reading


def read_item_terms(
    data: Tabular, history: History, options: Reading, columns: Sequence[str] = ()
) -> tuple[ItemTerms, Findings]:
    name = name_of(data, Kind.ITEMS.value)
    with placed_in(name):
        sheet = open_sheet(data, Kind.ITEMS, history, options, columns)
        try:
            return _read(sheet, name, history, columns)
        except NoMatchError:
            if shared := _read_for_all_stores(sheet, name, history, columns):
                return shared
            raise


def _read(sheet: Sheet, name: str, history: History, columns: Sequence[str]) -> tuple[ItemTerms, Findings]:
    table, terms = _with_terms(sheet, name, history, columns)
    sheet.notes.extend(_of_absent(history, np.setdiff1d(np.arange(len(history.items)), table.item)))
    return terms, findings_of(table)


def _with_terms(sheet: Sheet, name: str, history: History, columns: Sequence[str]) -> tuple[Table, ItemTerms]:
    table = table_of(sheet, name, Kind.ITEMS, history, columns)
    if not table.roles.of(*TERMS, *STATUSES, "supplier", "supplier_code"):
        raise no_terms(table)
    return table, replace(terms_in(table), unusable=table.unusable)


def _of_absent(history: History, items: Ints) -> list[str]:
    absent = [history.items[item] for item in items]
    note = f"the general terms hold for {counted(len(absent), 'item')} with no row: {listed(absent)}"
    return [note] if absent else []


def read_located_terms(
    data: Tabular, history: History, options: Reading, columns: Sequence[str] = ()
) -> tuple[ItemTerms, ItemTerms, Findings]:
    """For a history with places: what each item's own row says, and what its product's does."""
    assert history.places is not None
    name, own, shared, found = name_of(data, Kind.ITEMS.value), ItemTerms(), ItemTerms(), Findings()
    has_row = ~history.places.sells
    with placed_in(name):
        sheet = open_sheet(data, Kind.ITEMS, history, options, columns)
        is_located = located_rows(sheet, history, roles_in(sheet, Kind.ITEMS, columns))
        if is_located.any():
            table, own = _with_terms(sheet.keep(is_located), name, history, columns)
            has_row[table.item], found = True, findings_of(table)
            sheet = replace(sheet.keep(~is_located), findings=Findings())
            if len(sheet):
                where = sheet.places(np.ones(len(sheet), dtype=bool))
                sheet.notes.append(f"rows with no location hold for the product everywhere: {where}")
        try:
            if len(sheet):
                table, terms = _with_terms(sheet, name, of_products(history), columns)
                product = history.places.product_numbers
                shared, of_shared = _spread(terms, findings_of(table), table.history, product, history)
                has_row |= np.isin(product, table.item)
                found.take(of_shared)
        except NoMatchError:
            # Beside the locations' rows, the rest may be totals or remarks.
            if not is_located.any():
                raise
    absent = [f"{name}: {note}" for note in _of_absent(history, np.flatnonzero(~has_row))]
    return own, shared, replace(found, notes=list(dict.fromkeys([*found.notes, *absent])))


def _read_for_all_stores(
    sheet: Sheet, name: str, history: History, columns: Sequence[str]
) -> tuple[ItemTerms, Findings] | None:
    """The history is by store and item, and the table by item alone."""
    parts = [item.split(KEY_JOINER, len(history.keys) - 1) for item in history.items]
    if len(history.keys) < 2 or any(len(part) < len(history.keys) for part in parts):
        return None
    coded = [pd.factorize(pd.Series(names, dtype="str")) for names in zip(*parts, strict=True)]
    # The table's own heading says which part it has. Failing that, there are more products than stores.
    part = max(range(len(coded)), key=lambda k: (bool(sheet.matches(history.keys[k])), len(coded[k][1]), k))
    product, names = coded[part]
    products = replace(history, items=tuple(names), keys=(history.keys[part],))
    try:
        terms, found = _read(sheet, name, products, columns)
    except NoMatchError:
        return None
    found.notes.append(f"{name}: the terms hold for every item with the same {history.keys[part]!r}")
    return _spread(terms, found, products, product, history)


def _spread(
    terms: ItemTerms, found: Findings, products: History, product: Ints, history: History
) -> tuple[ItemTerms, Findings]:
    """From the products to their items in each store. `product` has each item's."""
    items = pd.Series(history.items).groupby(np.array(products.items)[product]).agg(list).to_dict()
    warnings = [
        Caution(item, warning.text) for warning in found.warnings for item in items.get(warning.item, [None])
    ]

    def spread(texts: dict[int, str]) -> dict[int, str]:
        return {item: texts[own] for item, own in enumerate(product.tolist()) if own in texts}

    figures = {key: values[product] for key, values in terms.figures.items()}
    texts = spread(terms.suppliers), spread(terms.stopped), spread(terms.unusable)
    return ItemTerms(figures, *texts, terms.supplier_codes), replace(found, warnings=warnings)


def terms_in(table: Table) -> ItemTerms:
    """What the rows of an item table or a stock report say, as one entry for each item."""
    table = _in_force(table)
    table = table.keep(_is_preferred(table))
    supplier = suppliers_of(table)
    named = table.firsts(supplier != "")
    chosen = np.full(len(table.history.items), "", dtype=object)
    chosen[table.item[named]] = supplier[named]
    is_other = (supplier != "") & (supplier != chosen[table.item])
    for row in table.firsts(is_other):
        item = table.item[row]
        table.warn(
            item, f"it has several suppliers and no preferred one; the first, {chosen[item]}, is taken"
        )
    table = table.keep(~is_other)
    figures = {key: _per_item(table, key, values) for key, values in term_figures(table).items()}
    suppliers = {int(item): chosen[item] for item in np.flatnonzero(chosen != "")}
    return ItemTerms(figures, suppliers, stopped_items(table), supplier_codes=supplier_codes(table))


def supplier_codes(table: Table) -> dict[str, str]:
    """A code that differs among a supplier's rows is its number for the item, and is passed over."""
    sheet, named = table.sheet, table.roles["supplier"][:1]
    codes = table.roles["supplier_code"] or [
        column for column in sheet.columns if column not in named and table.heading(column).only("supplier")
    ]
    if not named or not codes:
        return {}
    pairs = pd.DataFrame({"name": sheet.text(named[0]), "code": sheet.text(codes[0])}).drop_duplicates()
    pairs = pairs[pairs["code"] != ""].assign(name=lambda rows: rows["name"].map(squeezed)).drop_duplicates()
    pairs = pairs[~pairs["name"].duplicated(keep=False)]
    return dict(zip(pairs["name"], pairs["code"], strict=True))


def suppliers_of(table: Table) -> np.typing.NDArray[np.object_]:
    """For each row the name, or else the code, or else ""."""
    supplier = np.full(len(table), "", dtype=object)
    for column in table.roles.of("supplier", "supplier_code"):
        text = table.sheet.text(column)
        is_given = ~(text.str.lower().isin(BLANKS) | text.str.startswith("#")).to_numpy()
        supplier = np.where((supplier == "") & is_given, text.to_numpy(dtype=object), supplier)
    # "Acme Ltd" and "ACME LTD." get one order, under the first spelling.
    label, names = pd.factorize(supplier)
    first: dict[str, str] = {}
    return np.array([first.setdefault(name_key(name), name) for name in names], dtype=object)[label]


def _in_force(table: Table) -> Table:
    """Without the terms that have run out or are yet to start, unless the item has no others."""
    if table.kind is not Kind.ITEMS or table.history.calendar.start is None:
        return table
    everywhere, lapsed = np.ones(len(table), dtype=bool), {}
    for column in table.roles.of("valid_from", "valid_to"):
        times = times_of(read_days(table, column, everywhere)[0], table.history)
        lapsed[column] = times > 0 if column in table.roles["valid_from"] else times < 0
    if not lapsed:
        return table
    is_out = np.asarray(np.any(list(lapsed.values()), axis=0))
    has_others = sum_within(table.item, ~is_out) > 0
    for column, rows in lapsed.items():
        table.warn_of(
            rows & ~has_others, column, "puts its terms out of force, but it has no others; they are used"
        )
    return table.leave_out(is_out & has_others, "terms that are not in force today")


def _is_preferred(table: Table) -> Flags:
    """All of an item's rows, unless some are marked as preferred or come first by priority."""
    kept = np.ones(len(table), dtype=bool)
    for column in table.roles["preferred"]:
        marked = table.says(column, lambda said: said.has("yes"))
        kept &= marked | (sum_within(table.item, marked) == 0)
    for column in table.roles["priority"]:
        rank = np.where(kept, np.nan_to_num(table.sheet.rough_numbers(column), nan=np.inf), np.nan)
        kept &= rank == pd.Series(rank).groupby(table.item).transform("min").to_numpy()
    return kept


def _per_item(table: Table, key: str, values: Floats) -> Floats:
    figures = np.full(len(table.history.items), np.nan)
    first: Ints = table.firsts(~np.isnan(values))
    figures[table.item[first]] = values[first]
    differs = varies_within(table.item, values) & ~np.isnan(values) & (values != figures[table.item])
    if not differs.any():
        return figures
    column = table.roles.of(key, "holding_cost", "pack_cost")[0]
    places = table.roles.of(*PLACES)
    is_elsewhere = (
        ~varies_within(table.groups(places), values) if places else np.zeros(len(table), dtype=bool)
    )
    if key == "unit_cost":
        # Each lot and each order has its own cost.
        varying = np.unique(table.item[differs & (is_elsewhere | (table.kind is Kind.STOCK))])
        figures[varying] = pd.Series(values).groupby(table.item).mean()[varying]
        differs &= ~np.isin(table.item, varying)
    is_price_break = key in ("unit_cost", "minimum_order") and bool(
        table.roles.of("supplier", "supplier_code")
    )
    is_mild = is_elsewhere | (table.kind is Kind.STOCK or key == "selling_price" or is_price_break)
    if key == "maximum_stock":
        # One warehouse's maximum is not the item's.
        figures[table.item[differs]] = np.nan
        table.warn_of(differs, column, "differs from the item's first row; no maximum is applied")
    else:
        table.warn_of(differs & is_mild, column, "differs from the item's first row, which is taken")
        table.give_up(differs & ~is_mild, column, "differs from the item's other rows; give its terms once")
    return figures
