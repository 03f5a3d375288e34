"""What a column's cells look like, whatever its heading says."""

import re

import numpy as np

from simengine.arrays import Floats
from simengine.files.lexicon.buying import cell_meaning, entry_for, heading_meaning, time_unit
from simengine.files.tables.sheet import Sheet

MONTH_AND_YEAR = r"(0[1-9]|1[0-2])[-/]([2-4]\d)"


def figures_in(sheet: Sheet, column: int) -> Floats:
    values = sheet.sample.values[column]
    return np.asarray(values[~np.isnan(values)])


def like_prices(sheet: Sheet, column: int) -> bool:
    """Some have cents or a currency sign. Reports that write every figure with ".00" show nothing."""
    has_sign = any(re.search("[$€£¥₹]", text) for text in sheet.sample.texts(column))
    return has_sign or bool((figures_in(sheet, column) % 1).any())


def like_quantities(sheet: Sheet, column: int) -> bool:
    if not sheet.sample.is_numeric[column] or like_codes(sheet, column):
        return False
    values = figures_in(sheet, column)
    return bool(values.any() and np.mean(values % 1 == 0) > 0.5)


def like_codes(sheet: Sheet, column: int) -> bool:
    """Such as 0001."""
    return any(re.fullmatch(r"0\d+", text) for text in sheet.sample.texts(column))


def like_numbers_of_orders(sheet: Sheet, column: int) -> bool:
    """The heading "Order" may stand over quantities, dates or the orders' numbers."""
    texts = sheet.sample.texts(column)
    is_long = len(set(map(len, texts))) == 1 and len(texts[0]) >= 4
    return is_long and not all(text.endswith("0") for text in texts)


def like_flags(sheet: Sheet, column: int) -> bool:
    return all(cell_meaning(text).has("yes", "no") for text in sheet.sample.texts(column, 30))


def like_marks(sheet: Sheet, column: int) -> bool:
    """Yes and no, or one sign among blanks: something that sets some rows apart."""
    texts = set(sheet.labels(column)[1]) if sheet.count(column) <= 4 else set()
    if len(texts) < 2:
        return False
    written = texts - {"", "-"}
    if all(cell_meaning(text).has("yes", "no") for text in written):
        return "0" not in written or "1" in written
    is_sign = len(written) == 1 and len(min(written)) <= 3 and not sheet.sample.is_numeric[column]
    return is_sign and bool(sheet.filled(column).mean() < 0.5)


def like_durations(sheet: Sheet, column: int) -> bool:
    """Most are such as "3 weeks" or "next day"."""
    texts = sheet.sample.texts(column, 30)
    return 2 * sum(map(_is_duration, texts)) > len(texts)


def _is_duration(text: str) -> bool:
    said = heading_meaning(text)
    is_counted = text[0].isdecimal() and not said.unknown and time_unit(said) is not None
    return is_counted or bool(entry_for(text, "spans"))


def like_months(sheet: Sheet, column: int) -> bool:
    """Such as 06/27 on a pack of medicine."""
    texts = sheet.sample.texts(column, 30)
    return 2 * sum(bool(re.fullmatch(MONTH_AND_YEAR, text)) for text in texts) > len(texts)
