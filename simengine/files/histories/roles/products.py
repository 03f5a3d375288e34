"""Which columns name the item."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from simengine.arrays import Ints
from simengine.files.histories.roles.evidence import MOST_COLUMNS, Evidence, known_column, lift
from simengine.files.histories.rows.outline import GROUP, OUTER_GROUP
from simengine.files.histories.rows.overlap import caption_of
from simengine.files.lexicon.meaning import CALENDAR, NOT_DEMAND, Meaning, meaning_of
from simengine.files.reading import NONE
from simengine.files.tables.cells import combined
from simengine.files.tables.sheet import Sheet

SOURCES = SECTION, SHEET, FILE = "section", "sheet", "file"
"""The columns that say where in the files a row stood."""
NAMED = 4.0
"""From this score on, a heading says that its column holds products."""
ROUNDED = r"[0-9](?:[.,][0-9]+)?[Ee]\+[0-9]{2}"
_ABOUT = (
    *NOT_DEMAND,
    "quantity",
    "money",
    "amount",
    "status",
    "unit",
    "aside",
    "shipping",
    "payment",
    "cancelled",
)


@dataclass(frozen=True)
class Product:
    columns: tuple[int, ...]
    """Empty if the table is one series."""
    score: float


def with_sources(sheet: Sheet) -> Sheet:
    """With columns for each row's section, sheet and file, as one of those may name its item or store."""
    names = {
        SECTION: [" ".join(part.title[-1:]) for part in sheet.parts],
        SHEET: [part.sheet for part in sheet.parts],
        FILE: [caption_of(part) if not part.sheet else part.file for part in sheet.parts],
    }
    for heading, labels in names.items():
        if len(set(labels)) > 1 and all(labels) and not sheet.matches(heading):
            sheet = sheet.with_labels(heading, labels, sheet.part)
    return sheet


def heading_score(meaning: Meaning) -> float:
    """How plainly a heading says "product": 6 and more for a code, 4 and more for a name."""
    doubt = 0.6 * min(meaning.unknown, 2)
    if meaning.has("sku") and not meaning.has("quantity", "price", "money", "status"):
        is_name = meaning.has("name", "description")
        return (
            (4.6 if is_name else 5.6 if meaning.has("barcode") else 7.0)
            - doubt
            - 0.5 * meaning.has("party")
            - 4 * meaning.has("category", *_ABOUT)
        )
    if meaning.has(*_ABOUT, *CALENDAR, "channel", "measure", "total", "created"):
        return 1.0 if meaning.has("product") and meaning.has("name", "description", "code") else -4.0
    if meaning.has("category", "brand", "kind"):
        return (
            1.2
            if meaning.has("product")
            else 1.0 - 2 * meaning.only("kind") - 4 * meaning.has("party", "order", "document")
        )
    if meaning.has("product"):
        if meaning.has("party", "place", "geography"):
            return 2.0
        if meaning.has("name", "description"):
            return 4.0 + 0.6 * meaning.has("name") - doubt / 2
        if meaning.has("order", "document", "line") and meaning.has("code"):
            return 2.0
        return (6.1 if meaning.has("code") else 3.4 if meaning.has("variant") else 5.0) - doubt
    if meaning.has("party"):
        return -3.0
    if meaning.has("order", "document", "line"):
        names_the_line = meaning.has("line") and meaning.has("name") and not meaning.has("code")
        return 2.5 if meaning.has("description") or names_the_line else -5.0
    if meaning.has("geography", "place", "variant"):
        return -1.0 if meaning.has("geography") else 0.0
    return 3.0 if meaning.has("description") else 2.2 if meaning.has("name", "code") else 1.5


def column_score(sheet: Sheet, column: int) -> float:
    """What the heading says, or for a column that the reader made, what the title does."""
    name = sheet.name(column)
    if sheet.is_added(column) and name in (GROUP, OUTER_GROUP, *SOURCES):
        if name != GROUP:
            return 1.0
        title = meaning_of(" ".join([*sheet.parts[0].title, *sheet.headings[:1]]))
        if any(heading_score(meaning) >= NAMED for meaning in sheet.meanings[1:MOST_COLUMNS]):
            return 2.0
        return 5.0 if title.has("product") else 0.0 if title.has("party") else 3.7
    said = heading_score(sheet.meanings[column])
    if ", " in name:
        # "Product, unit" heads cells such as "Mug, pcs".
        said = max(said, heading_score(meaning_of(name.partition(", ")[0], sheet.languages)))
    known = known_column(sheet, sheet.system.item)
    if said >= NAMED and is_rounded(sheet, column):
        return 2.0
    return said + (6.0 if known[:1] == [column] else 0.0)


def stated_key(sheet: Sheet) -> tuple[int, ...] | None:
    """The columns that `--item` names, apart from the location's."""
    names = sheet.options.item
    if [name.lower() for name in names] == [NONE] and not sheet.matches(names[0]):
        return ()
    return tuple(c for c in map(sheet.find, names) if c not in sheet.location) if names else None


def naming_columns(evidence: Evidence, taken: set[int]) -> list[int]:
    """Columns of words, and of numbers that are codes."""
    sheet, found = evidence.sheet, []
    for column in evidence.columns:
        meaning = sheet.meanings[column]
        if column in taken or column in sheet.reserved or column in sheet.location:
            continue
        if not sheet.sample.is_numeric[column]:
            is_name = meaning.has("product", "sku") and not meaning.has(*CALENDAR)
            if is_name or sheet.sample.date_share(column) < 0.7:
                found.append(column)
        elif meaning.has("sku") or sheet.is_added(column):
            found.append(column)
        elif evidence.is_whole(column) or meaning.has("code"):
            # "Product 7" heads a series; "Product no" heads codes.
            is_code = meaning.has("product", "code", "place", "brand", "category", "name", "variant")
            is_code = (
                is_code and not meaning.has("sales", "total") and not re.search(r"\d", sheet.headings[column])
            )
            is_unknown = not meaning.ideas and evidence.count(column) <= len(sheet) / 2
            if is_code or (is_unknown and not any(column in factors for factors in evidence.products)):
                found.append(column)
    return found


def candidates(evidence: Evidence, times: Ints | None, taken: set[int]) -> list[Product]:
    """`times` are those of the sample's rows."""
    if (stated := stated_key(evidence.sheet)) is not None:
        return [Product(stated, 0.0)]
    if times is not None and evidence.sheet.location:
        # A product has to tell apart only the rows of one day in one place.
        times = combined(times, *evidence.sample.label[evidence.sheet.location])
    columns = naming_columns(evidence, taken)
    said = {column: column_score(evidence.sheet, column) for column in columns}
    likely = sorted(columns, key=lambda column: -said[column])[:15]
    scores = {column: said[column] - _against(evidence, column, said[column], times) for column in likely}
    # The values must find the product where no heading does. Where one does, a category may fit them as well.
    weight = 0.25 if max(scores.values(), default=0) >= NAMED - 0.5 else 1.0
    found = [Product((c,), scores[c] + weight * _in_favour(evidence, c, times, columns)) for c in likely]
    if weight == 1.0 and times is not None:
        found += _pairs(evidence, scores, times)
    found.append(Product((), _one_series_score(evidence, times, likely)))
    return sorted(found, key=lambda product: -product.score)


def _pairs(evidence: Evidence, scores: dict[int, float], times: Ints) -> list[Product]:
    """A panel may need two columns to name a series, such as style and size."""
    label, likely = (
        evidence.sample.label,
        sorted(column for column, score in scores.items() if score > -2)[:6],
    )
    if evidence.document is not None or any(_is_panel_key(label[column], times) for column in likely):
        return []
    pairs = [pair for pair in combinations(likely, 2) if _is_panel_key(combined(*label[[*pair]]), times)]
    pairs = [
        pair
        for pair in pairs
        if len(times) > 0.7 * len(np.unique(times)) * (combined(*label[[*pair]]).max() + 1)
    ]
    return [Product(pair, max(scores[column] for column in pair) + 2.5) for pair in pairs[:1]]


def is_rounded(sheet: Sheet, column: int) -> bool:
    """Whether a spreadsheet has turned most of a column's codes into the like of 5.01E+12."""
    texts = sheet.sample.texts(column, 30)
    return sum(bool(re.fullmatch(ROUNDED, text)) for text in texts) > len(texts) / 2


def _one_series_score(evidence: Evidence, times: Ints | None, labels: list[int]) -> float:
    if times is None or evidence.document is not None:
        return 0.0
    if any(_is_panel_key(evidence.sample.label[column], times) for column in labels):
        return -1.0
    has_prices = any(_fixes_a_price(evidence, column) for column in labels)
    return 3.2 if len(np.unique(times)) > 0.95 * len(times) and not has_prices else 0.0


def _fixes_a_price(evidence: Evidence, column: int) -> bool:
    prices = [c for c in evidence.figures if c != column and _may_be_price(evidence, c)]
    return any(evidence.fixes(column, price) > 0.5 for price in prices[:8])


def _against(evidence: Evidence, column: int, said: float, times: Ints | None) -> float:
    """What the values show of a column that a product's would not."""
    sample, count, document = evidence.sample, evidence.count(column), evidence.document
    filled, rows = sample.is_filled[column], int(evidence.sheet.filled(column).sum())
    # Where a code is blank, the name can stand in.
    doubt = (1.0 if said >= 6 else 4.0) * (1 - sample.filled[column])
    if sample.is_numeric[column]:
        is_small = np.abs(evidence.values(column)).max(initial=0) < 100
        doubt += 9 * (evidence.counts_rows(column) and count == rows) + (
            1.5 if said < 2 and not evidence.looks_like_codes(column) else 1.2 * is_small
        )
        doubt += 4 * (said >= NAMED and _leaves_the_name_open(evidence, column))
    if count == 1:
        return float(doubt + (0.9 if said >= NAMED else 2.5))
    if times is not None and len(np.unique(times)) > 1:
        if count > 0.98 * rows:
            doubt += min(7.0, rows / 25 + 1.5 * (said < NAMED))
        elif lift(sample.label[column][filled], times[filled], least=4) > 0.9:
            doubt += 2.5 if said >= NAMED else 5
    if document not in (None, column) and said < NAMED and evidence.fixes(document, column) > 0.9:
        doubt += 3
    return float(doubt)


def _leaves_the_name_open(evidence: Evidence, column: int) -> bool:
    """Figures under "Item" may number an order's lines, or count them."""
    sheet = evidence.sheet
    names = [c for c in evidence.columns if sheet.meanings[c].has("name", "description", "product")]
    names = [c for c in names if not evidence.sample.is_numeric[c] and column_score(sheet, c) > 2]
    fixed = np.array([evidence.fixes(column, name) for name in names[:10]])
    return bool((fixed < 0.2).any() and not (fixed >= 0.2).any() and not sheet.meanings[column].has("sku"))


def _in_favour(evidence: Evidence, column: int, times: Ints | None, labels: list[int]) -> float:
    """A product tells a period's rows apart, and fixes its price and its description."""
    sheet, sample = evidence.sheet, evidence.sample
    if evidence.count(column) == 1:
        return 0.0
    is_key = times is not None and _is_panel_key(sample.label[column], times)
    words = [c for c in labels if c != column and not sample.is_numeric[c] and column_score(sheet, c) >= 1]
    is_described = any(evidence.fixes(column, other) > 0.9 for other in words[:12])
    return 2.5 * is_key + 2 * _fixes_a_price(evidence, column) + 1.2 * is_described


def _is_panel_key(label: Ints, times: Ints) -> bool:
    """The dates repeat, and the column tells their rows apart."""
    rows, periods, names = len(times), len(np.unique(times)), len(np.unique(label))
    is_told_apart = combined(label, times).max() + 1 >= 0.98 * rows
    return bool(periods <= 0.6 * rows and is_told_apart and rows >= 2.95 * names)


def _may_be_price(evidence: Evidence, column: int) -> bool:
    meaning = evidence.sheet.meanings[column]
    is_factor = any(column in factors for *factors, _ in evidence.products)
    return meaning.has("price", "money") or (
        not meaning.has("quantity") and (is_factor or evidence.has_cents(column))
    )
