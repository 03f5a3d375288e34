"""Tables that must be laid out anew before a layout fits."""

import re
from dataclasses import replace

import numpy as np

from simengine.files.histories.roles import products, quantities
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.tables.cells import BLANK, last_where
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.spellings import is_year, part_of


def with_blocks_stacked(sheet: Sheet) -> Sheet:
    """Product and quantity may come several times in a row, as "Product 1, Qty 1, Product 2, Qty 2"."""
    alike: dict[str, list[int]] = {}
    for column, heading in enumerate(sheet.headings[:100]):
        alike.setdefault(re.sub(r"[\s_.#]*\d{1,2}$", "", heading), []).append(column)
    repeated = {name: columns for name, columns in alike.items() if name and len(columns) > 1}
    meanings = [meaning_of(name, sheet.languages) for name in repeated]
    has_products = any(products.heading_score(meaning) >= 3 for meaning in meanings)
    has_units = any(quantities.heading_score(meaning) >= 4 for meaning in meanings)
    counts = set(map(len, repeated.values()))
    if not (has_products and has_units) or len(counts) > 1 or len(sheet.headings) > 100:
        return sheet
    blocks, single = np.array(list(repeated.values())).T, [c[0] for c in alike.values() if len(c) == 1]
    headings = [*(sheet.headings[column] for column in single), *repeated]
    codes = np.hstack([sheet.codes[[*single, *block]] for block in blocks])
    sheet.notes.append(f"the columns {', '.join(repeated)} come {len(blocks)} times, and are all read")
    stacked = replace(
        sheet,
        headings=headings,
        levels=[headings],
        cells=sheet.cells.with_codes(codes),
        rows=np.tile(sheet.rows, len(blocks)),
        part=np.concatenate([sheet.part + block * len(sheet.parts) for block in range(len(blocks))]),
        parts=sheet.parts * len(blocks),
        uneven=np.zeros(codes.shape[1], dtype=bool),
    )
    return stacked.keep((codes[len(single) :] != BLANK).any(axis=0))


def with_years_in_months(sheet: Sheet) -> Sheet:
    """Excel's pivot has a row for each year and quarter, with the months below in the same column."""
    if not is_year(sheet.cell(0, 0)) or sheet.count(0) > 5000:
        return sheet
    label, texts = sheet.labels(0)
    units = np.array(["year" if is_year(text) else (part_of(text) or [""])[0] for text in texts])[label]
    if (units == "month").sum() < 3:
        return sheet
    cells = texts.to_numpy(dtype=object)[label]
    spelled = np.where(units == "month", cells + " " + cells[last_where(units == "year")], cells)
    return sheet.with_texts_in(0, spelled.tolist()).leave_out(np.isin(units, ("year", "quarter")), "totals")
