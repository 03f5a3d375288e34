"""The columns that `--driver` and `--in-stock` name. They are never the quantity, date or item."""

import re
from collections.abc import Sequence
from dataclasses import replace

from simengine.files.lexicon.words import plain
from simengine.files.tables.sheet import Sheet

Words = tuple[str, ...]
_WORD = re.compile(r"\d+|[^\W\d_]+")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")


def words_of(heading: str) -> Words:
    """`PROMO_B1_2` gives promo, b, 1 and 2."""
    return tuple(_WORD.findall(plain(_CAMEL.sub(" ", heading))))


def without(heading: str, part: str) -> Words | None:
    """The heading's other words, if it has this part."""
    words, wanted = words_of(heading), words_of(part)
    for start in (0, len(words) - len(wanted), *range(1, len(words))):
        if wanted and words[start : start + len(wanted)] == wanted:
            return words[:start] + words[start + len(wanted) :]
    return None


def columns_named(sheet: Sheet, name: str) -> list[int]:
    """The one with this heading or number, or else all that have it as a part of theirs."""
    if sheet.matches(name) or name.isdecimal():
        return [sheet.find(name)]
    return [column for column in sheet.columns if without(sheet.headings[column], name) is not None]


def with_reserved(sheet: Sheet) -> Sheet:
    names = sheet.options.named_columns
    if not names:
        return sheet
    return replace(sheet, reserved={column: name for name in names for column in columns_named(sheet, name)})


def stems_of(items: Sequence[str]) -> dict[Words, int]:
    """Each item by the words of its heading, with and without those that all headings start or end with."""
    headings = [words_of(item) for item in items]
    reverse = [words[::-1] for words in headings]
    stems: dict[Words, int] = {}
    for start in range(_shared_words(headings) + 1):
        for end in range(_shared_words(reverse) + 1):
            for item, words in enumerate(headings):
                if start + end < len(words):
                    stems.setdefault(words[start : len(words) - end], item)
    return stems


def _shared_words(headings: list[Words]) -> int:
    count = 0
    for words in zip(*headings, strict=False):
        if len(set(words)) > 1:
            break
        count += 1
    return count
