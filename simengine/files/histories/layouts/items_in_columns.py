"""Telling a table with a column for each item from one with several figures about each row."""

import re

import numpy as np

from simengine.errors import AmbiguityError, Choice
from simengine.files.histories.roles import products
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.histories.roles.quantities import heading_score
from simengine.files.histories.roles.times_down import date_part
from simengine.files.histories.roles.when import NO_TIME, When
from simengine.files.lexicon.meaning import CALENDAR, NOT_DEMAND, meaning_of
from simengine.files.lexicon.words import heading_words, is_total, mentions
from simengine.files.tables.cells import combined
from simengine.files.tables.headings import NoHistoryError
from simengine.files.tables.sheet import Sheet

_ASIDE = (*NOT_DEMAND, "money", "total")


def item_columns(evidence: Evidence, dates: list[When]) -> tuple[list[int], list[int]] | None:
    """The columns that are items, and any that name a store; or None if the table is not of this kind."""
    sheet, options = evidence.sheet, evidence.sheet.options
    if options.layout == "long" or (options.layout is None and (options.quantity or options.item)):
        return None
    taken = {column for date in dates for column in date.columns} | set(sheet.reserved)
    labels = products.naming_columns(evidence, taken)
    places = [*sheet.location, *(products.stated_key(sheet) or ())]
    if not places and dates and not _once_each(evidence, dates[0], []):
        stores = [column for column in labels if _may_be_store(sheet, column)]
        places = next(([store] for store in stores if _once_each(evidence, dates[0], [store])), [])
    figures = [c for c in sheet.columns if c not in taken and c not in places and _is_series(evidence, c)]
    columns = _without_companions(evidence, figures)
    if options.layout == "wide":
        if not columns:
            raise NoHistoryError("found no columns of quantities; leave out --layout")
        return columns, places
    names_products = any(
        products.column_score(sheet, column) >= 3 for column in labels if _is_label(evidence, column)
    )
    if len(columns) < 2 or names_products or (dates and not _once_each(evidence, dates[0], places)):
        return None
    if any(_says_units(sheet, column) for column in columns) or (
        not dates and any(not sheet.sample.is_numeric[c] for c in labels)
    ):
        return None
    if (
        any(len({first, second, third} & set(columns)) > 1 for first, second, third in evidence.products)
        and len(columns) < 6
    ):
        return None
    if places and not sheet.location and not sheet.meanings[places[0]].has("place", "geography", "channel"):
        return None
    totals = _sum_of_the_rest(sheet, columns)
    columns = [column for column in columns if column not in totals]
    _refuse_doubt(evidence, columns)
    return columns, places


def _may_be_store(sheet: Sheet, column: int) -> bool:
    is_other_word = products.column_score(sheet, column) < 3 and not sheet.sample.is_numeric[column]
    return is_other_word or sheet.meanings[column].has("place")


def _once_each(evidence: Evidence, date: When, places: list[int]) -> bool:
    """Whether a row is the only one of its time. Hours count, so hourly figures are rows of their own."""
    known = date.times != NO_TIME
    sheet, sample = evidence.sheet, evidence.sample
    source = [sheet.part[sample.rows]]
    cells = combined(*sample.label[[*date.columns, *places]], date.times, *source)[known]
    return len(np.unique(cells)) > 0.9 * len(cells)


def _is_label(evidence: Evidence, column: int) -> bool:
    sheet = evidence.sheet
    return not sheet.sample.is_numeric[column] or not sheet.meanings[column].unknown


def _is_series(evidence: Evidence, column: int) -> bool:
    """Figures that are not the calendar, a summary or a row number."""
    sheet = evidence.sheet
    meaning, heading = sheet.meanings[column], sheet.headings[column]
    if not sheet.sample.is_numeric[column] or is_total(heading) or sheet.is_added(column):
        return False
    if meaning.only(*CALENDAR, "summary", "code", "line") and len(heading) > 1:
        return False
    if meaning.has(*CALENDAR) and date_part(sheet, column):
        return False
    is_unnamed = not heading or meaning.has("line")
    return not (column == 0 and is_unnamed and len(sheet.columns) > 1 and evidence.counts_rows(column))


def _without_companions(evidence: Evidence, figures: list[int]) -> list[int]:
    """Without prices, promotions and the like. Beside "Mug", "Mug price" is one; "Price gun" is not."""
    sheet = evidence.sheet
    marked = {column for column in figures if sheet.meanings[column].has(*_ASIDE)}
    plain = [column for column in figures if column not in marked]
    stems = {_stem(sheet, column) for column in plain} if marked else set()
    counts_are_whole = all(map(evidence.is_whole, plain[:20]))

    def is_companion(column: int) -> bool:
        values = evidence.values(column)
        is_no_count = set(values) == {0, 1} or (counts_are_whole and not evidence.is_whole(column))
        is_plain = not sheet.meanings[column].unknown and not sheet.meanings[column].has("aside")
        return is_plain or _stem(sheet, column) in stems or is_no_count

    kept = [column for column in figures if column not in marked or not is_companion(column)]
    sold = [column for column in kept if sheet.meanings[column].has("sales")]
    if len(sold) < 2 or len(kept) > 2000:
        return kept
    # Beside "Scone sold", "Scones baked" and the like are no items.
    names = {_stem(sheet, column) for column in sold}
    return [c for c in kept if c in sold or not {_stem(sheet, c)[:-1], _stem(sheet, c)[1:]} & (names - {()})]


def item_headings(sheet: Sheet, columns: list[int]) -> list[str]:
    """Without a heading row that says the same of every item, such as "Sold"."""
    telling = [level for level in sheet.levels if len({level[column] for column in columns}) > 1]
    if len(telling) in (0, len(sheet.levels)):
        return [sheet.name(column) for column in columns]
    return [
        " ".join(filter(None, (level[column] for level in telling))) or sheet.name(column)
        for column in columns
    ]


def _stem(sheet: Sheet, column: int) -> tuple[str, ...]:
    """What is left of a heading without the words for a measure."""
    heading = sheet.headings[column]
    measures = (*_ASIDE, "quantity", "sales", "amount", "unit")
    names = [word for word in heading_words(heading) if not meaning_of(word, sheet.languages).has(*measures)]
    return (*names, *re.findall(r"\d+", heading))


def _says_units(sheet: Sheet, column: int) -> bool:
    """A heading such as "Units sold" is the one series, while "Sales of tea" is one of several."""
    meaning = sheet.meanings[column]
    return (
        heading_score(meaning) >= 1
        and not meaning.unknown
        and not meaning.has("place", "category", "channel")
    )


def _sum_of_the_rest(sheet: Sheet, columns: list[int]) -> list[int]:
    values = np.nan_to_num(sheet.sample.values[columns])
    total = values.sum(axis=0)
    return [
        column
        for column, own in zip(columns, values, strict=True)
        if own.any()
        and (len(columns) > 2 or mentions(sheet.headings[column], "total"))
        and np.allclose(2 * own, total, rtol=1e-3)
    ]


def _refuse_doubt(evidence: Evidence, columns: list[int]) -> None:
    """A column that says sales, beside a few that say nothing, may be the one series or one of several."""
    sheet = evidence.sheet
    saying = [column for column in columns if heading_score(sheet.meanings[column]) >= 2]
    if not saying and len(columns) == 2:
        saying = [column for column in columns if not sheet.meanings[column].has(*_ASIDE)]
    if len(saying) == 1 and not re.search(r"\d", sheet.headings[saying[0]]):
        raise AmbiguityError(
            f"{sheet.names(saying)} may be the quantity, or each column an item; "
            "choose one with --quantity, or give --layout wide",
            [
                Choice(f"one series, from {sheet.names(saying)}", {"quantity": sheet.handle(saying[0])}),
                Choice(f"an item in each of {sheet.names(columns)}", {"layout": "wide"}),
            ],
        )
