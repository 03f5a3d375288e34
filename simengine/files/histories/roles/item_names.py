"""Each row's item, by its code or else its name."""

from pathlib import PurePath

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Ints
from simengine.files.histories.roles.evidence import Evidence, known_column
from simengine.files.histories.roles.products import FILE, ROUNDED, column_score
from simengine.files.tables.cells import combined, first_rows
from simengine.files.tables.numbers import BLANKS
from simengine.files.tables.sheet import KEY_JOINER, Sheet

UNNAMED = "(blank)"
_ERROR = r"#(?:N/A|[A-Z/0]+[!?])"


def named_items(sheet: Sheet, keys: list[int]) -> tuple[Ints, list[str]]:
    """Each row's item, and the items' names."""
    parts = [_locations(sheet, key) if key in sheet.location else _names(sheet, key) for key in keys]
    item = combined(*(label for label, _ in parts))
    first = first_rows(item)
    names = [
        KEY_JOINER.join(row) or UNNAMED
        for row in zip(*(texts[label[first]] for label, texts in parts), strict=True)
    ]
    same, distinct_names = pd.factorize(pd.Series(names, dtype="str"))
    return same[item], list(distinct_names)


def as_location(text: str) -> str:
    """Without the joiner, so that an item's name shows where its location ends."""
    return text.replace(KEY_JOINER, KEY_JOINER.strip())


def location_key(name: str) -> str:
    """The same for all spellings of a location's name."""
    return "".join(name.casefold().split())


def location_names(sheet: Sheet, column: int) -> tuple[Ints, list[str]]:
    """Which one each row has, and the column's distinct names."""
    label, texts = sheet.labels(column)
    return label, [as_location(PurePath(text).stem if sheet.name(column) == FILE else text) for text in texts]


def _locations(sheet: Sheet, key: int) -> tuple[Ints, np.typing.NDArray[np.object_]]:
    """Each under its commonest spelling."""
    label, names = location_names(sheet, key)
    usual: dict[str, str] = {}
    for place in np.argsort(-np.bincount(label), kind="stable"):
        name = names[place]
        names[place] = usual.setdefault(location_key(name), name) or UNNAMED
        if not name:
            where = sheet.places(label == place)
            sheet.findings.warn(f"rows without a location are counted together as {UNNAMED}: {where}")
        elif name != names[place]:
            sheet.notes.append(f"the location {name!r} is read as {names[place]!r}")
    return label, np.array(names, dtype=object)


def _names(sheet: Sheet, key: int) -> tuple[Ints, np.typing.NDArray[np.object_]]:
    """A column's cells, with the product's name where its code is missing."""
    label, texts = sheet.labels(key)
    if sheet.name(key) == FILE:
        texts = texts.map(lambda name: PurePath(name).stem)
    # "NA" is some product's code, but "N/A" is not.
    missing = ((texts.str.lower().isin(BLANKS) & (texts != "NA")) | texts.str.fullmatch(_ERROR)).to_numpy()
    rounded = texts.str.fullmatch(ROUNDED).to_numpy(dtype=bool)
    name = _name_column(sheet, key, (missing | rounded)[label]) if missing.any() or rounded.any() else None
    if rounded.any():
        remedy = "names are used for those" if name is not None else "different items may have become one"
        example = f"in {sheet.names([key])}, as in {texts[rounded].iloc[0]!r}"
        sheet.findings.warn(f"a spreadsheet has rounded codes {example}; {remedy}")
    codes = texts.mask(texts.str.fullmatch(_ERROR), "").to_numpy(dtype=object)
    if name is None:
        return label, codes
    other, names = sheet.labels(name)
    lacking = (missing | rounded)[label] & (names != "").to_numpy()[other]
    # A name that has one code on other lines is that product.
    known = pd.Series(label[~lacking]).groupby(other[~lacking]).agg(["min", "max"])
    known = known[known["min"] == known["max"]]
    meant = len(codes) + np.arange(len(names))
    meant[known.index] = known["min"]
    if lacking.any():
        sheet.notes.append(f"where {sheet.names([key])} gives no code, {sheet.names([name])} names the item")
    return np.where(lacking, meant[other], label), np.concatenate([codes, names.to_numpy(dtype=object)])


def _pair_up(evidence: Evidence, code: int, name: int) -> bool:
    return evidence.fixes(code, name) > 0.9 and evidence.count(name) > 0.5 * evidence.count(code)


def _name_column(sheet: Sheet, key: int, lacking: Flags) -> int | None:
    evidence = Evidence(sheet)
    if column_score(sheet, key) < 2 and not evidence.looks_like_codes(key):
        return None
    if known := [column for column in known_column(sheet, sheet.system.name) if column != key]:
        return known[0]
    scores = {
        column: column_score(sheet, column) - 3 * sheet.meanings[column].has("sku", "code")
        for column in evidence.columns
        if column != key
        and not sheet.sample.is_numeric[column]
        and (lacking.all() or not evidence.fixes(key, column) < 0.5)
    }
    # A bare "Name" may be the customer's.
    sure = [c for c, score in scores.items() if score >= 3 or (score > 1 and _pair_up(evidence, key, c))]
    return max(sure, key=lambda c: (sheet.filled(c)[lacking].mean() > 0.5, scores[c]), default=None)
