"""Headings that are periods: dates, or months under their years, perhaps with a measure in each."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Ints
from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.histories.roles.quantities import heading_score
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.lexicon.words import is_total, mentions, plain, squeezed, words
from simengine.files.tables.dates import Dates, read_dates
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.spellings import (
    TIME,
    are_yearless_days,
    day_in_year,
    is_date,
    is_year,
    part_of,
    readings,
    year_of,
)

DATE, NUMBER, YEARLESS, WEEKDAY = "date", "number", "yearless day", "weekday"
_YEARLY = ("month", "quarter", "week", YEARLESS)


@dataclass(frozen=True)
class Label:
    column: int
    kind: str
    """`DATE`, `NUMBER`, or the unit that `number` counts."""
    text: str
    number: int = 0
    above: str = ""
    """The year or month in a heading row above."""
    measure: str = ""

    @property
    def is_bare(self) -> bool:
        """Digits alone, which may as well be an item's code."""
        return self.text.isdecimal() and not self.above


def period_labels(sheet: Sheet, has_date_column: bool) -> list[Label]:
    """The columns that are periods of one kind; none if the table is not of this shape."""
    sample = sheet.sample
    columns = [
        c
        for c in sheet.columns
        if sample.figure_share[c] > 0.3 or not sample.filled[c] or _is_all_dashes(sheet, c)
    ]
    return labels_of_any_cells(sheet, [c for c in columns if c not in sheet.reserved], has_date_column)


def labels_of_any_cells(sheet: Sheet, columns: list[int], has_date_column: bool) -> list[Label]:
    """Of these columns, by their headings alone."""
    labels = [label for column in columns if (label := _label(sheet, column, may_split=not has_date_column))]
    labels = _weekdays(sheet) or _without_false_years(labels)
    if has_date_column:
        labels = [label for label in labels if (label.kind == DATE or label.above) and not label.is_bare]
    groups: dict[str, list[Label]] = {}
    for label in labels:
        groups.setdefault(_grain(label), []).append(label)
    found = max(groups.values(), key=len, default=[])
    periods = len({(label.above, label.text) for label in found})
    if periods < (2 if found and found[0].kind == DATE else 3):
        return []
    if found[0].kind != DATE and not found[0].above:
        # With no column of names before them, P1 and 101 head items rather than periods.
        is_named = found[0].column > 0 or found[0].kind == "month"
        steps = np.diff([label.number for label in found])
        if not is_named or (found[0].kind == NUMBER and (np.abs(steps) == 1).mean() < 0.7):
            return []
    return found


def _weekdays(sheet: Sheet) -> list[Label]:
    """Monday to Sunday across, beside a column of weeks."""
    known = words().weekdays
    days = {c: known[squeezed(name)] for c, name in enumerate(sheet.headings[:40]) if squeezed(name) in known}
    if len(set(days.values())) < max(5, len(days)):
        return []
    has_weeks = any(sheet.sample.date_share(column) > 0.7 for column in range(min(days)))
    return [Label(column, WEEKDAY, sheet.headings[column], day) for column, day in days.items() if has_weeks]


def _without_false_years(labels: list[Label]) -> list[Label]:
    """Alone, "01 Jan" is January 2001. Beside "02 Feb" it is a numbered month, and beside "02 Jan" a day."""
    spelled = [
        label for label in labels if label.kind in (DATE, YEARLESS, "month") and day_in_year(label.text)
    ]
    texts = [label.text for label in spelled]
    if len(set(texts)) > 2 and all(map(part_of, texts)):
        meant = [replace(label, kind="month", number=day_in_year(label.text) // 100) for label in spelled]
    elif are_yearless_days(texts) or any(label.kind == YEARLESS for label in spelled):
        meant = [replace(label, kind=YEARLESS, number=day_in_year(label.text)) for label in spelled]
    else:
        return labels
    changed = {label.column: label for label in meant}
    return [changed.get(label.column, label) for label in labels]


def _is_all_dashes(sheet: Sheet, column: int) -> bool:
    return all(len(text) <= 3 and not text.isalpha() for text in sheet.sample.texts(column, 20))


def _grain(label: Label) -> str:
    """Months are one grain, and the quarters and years that add them up are others."""
    if label.kind != DATE:
        return label.kind
    units = {day[1] for day in readings(re.sub(TIME, "", label.text), True).values()}
    return "dated " + next((unit for unit in ("year", "quarter") if unit in units), "finely")


def _label(sheet: Sheet, column: int, may_split: bool) -> Label | None:
    cells = [level[column] for level in sheet.levels if level[column]]
    found = [(cell, _period(cell) or (_split(cell) if may_split else None)) for cell in cells]
    periods = [period for _, period in found if period]
    if not periods:
        return None
    others = [cell if period is None else period.measure for cell, period in found]
    measure = " ".join(filter(None, others))
    if any(is_total(word) for word in others if word) and (len(cells) > 1 and is_total(cells[-1])):
        return None
    *upper, finest = periods
    if finest.kind == DATE and is_year(finest.text) and upper:
        upper, finest = [finest], upper[-1]
    if finest.kind == DATE and _is_whole_date(finest.text, upper):
        return replace(finest, column=column, measure=measure)
    if (
        any(period.kind == DATE and _grain(period) == "dated finely" for period in upper)
        and finest.kind != NUMBER
    ):
        return replace(
            next(period for period in upper if period.kind == DATE), column=column, measure=measure
        )
    above = " ".join(period.text for period in upper if period.kind in (DATE, "month"))
    return replace(finest, column=column, above=above, measure=measure)


def _is_whole_date(text: str, upper: list[Label]) -> bool:
    """Under a year, "15 Jan" is a day."""
    return not (
        upper
        and is_year(upper[0].text)
        and not re.search(r"\d{4}", text)
        and is_date(f"{upper[0].text} {text}")
    )


def _period(text: str) -> Label | None:
    if (part := part_of(text)) and not is_date(text):
        return Label(0, part[0], text, part[1])
    if is_date(text, serials=len(text) == 5):
        year = re.fullmatch(r"\D*(\d{4})\D*", text)
        is_just_year = year and _grain(Label(0, DATE, text)) == "dated year"
        return Label(0, DATE, year[1] if year and is_just_year else text)
    if re.fullmatch(r"[0-9]{1,6}", text):
        return Label(0, NUMBER, text, int(text))
    return Label(0, YEARLESS, text) if len(text) < 12 and day_in_year(text) else None


def _split(heading: str) -> Label | None:
    """The period in "Qty Jan 2024" or "2024-01 sales", with the rest as the measure."""
    if len(heading) > 60:
        return None
    cuts = [
        match.start()
        for match in re.finditer(r"(?<=[\s_(:/.-])\w|(?<=[^\W\d_])\d|(?<=\d)[^\W\d_]|(?<=[月年])\w", heading)
    ]
    ways = [(heading[cut:], heading[:cut]) for cut in cuts] + [(heading[:cut], heading[cut:]) for cut in cuts]
    for period, rest in sorted(ways, key=lambda way: -len(way[0])):
        period, rest = period.strip(" _():/.-,"), rest.strip(" _():/.-,")
        label = _period(period)
        if label is None or label.kind in (NUMBER, YEARLESS) or re.search(r"\d", rest):
            continue
        # "Model 2001" and "Shelf W3" are names. So short a period needs a known word beside it.
        is_short = (label.kind == DATE and len(period) <= 5) or len(re.sub(r"[\W\d_]", "", period)) == 1
        if not is_short or meaning_of(rest).ideas:
            return replace(label, measure=rest)
    return None


def one_measure(sheet: Sheet, labels: list[Label]) -> list[Label]:
    """Where each period has several columns, those of the units sold."""
    measures = list(dict.fromkeys(label.measure for label in labels))
    if wanted := sheet.options.quantity:
        return [label for label in labels if plain(label.measure) == plain(wanted)]
    if len(measures) == 1:
        return labels
    scores = {
        name: heading_score(meaning_of(name, sheet.languages)) - 6 * mentions(name, "total") * is_total(name)
        for name in measures
    }
    if max(scores.values()) >= 0:
        measures = [name for name in measures if scores[name] > -1]
    kept = [label for label in labels if label.measure in measures]
    in_several = Counter((label.above, label.text) for label in {replace(label, column=0) for label in kept})
    if max(in_several.values()) > 1:
        ranked = sorted(measures, key=lambda name: -scores[name])
        if scores[ranked[1]] > scores[ranked[0]] - 1 or scores[ranked[0]] < 0:
            raise AmbiguityError(
                "each period has several columns; choose the ones that are demand with --quantity",
                [Choice(f"the columns of {name!r}", {"quantity": name}) for name in ranked[:3] if name],
            )
        kept = [label for label in labels if label.measure == ranked[0]]
    if len(kept) < len(labels):
        sheet.notes.append(
            f"of each period's columns, those of {kept[0].measure or 'the period alone'!r} are read"
        )
    return kept


def dates_of(sheet: Sheet, labels: list[Label], texts: list[str]) -> Dates:
    """`texts` spell the labels out in full, once or several times over."""
    label, distinct = pd.factorize(pd.Series(texts, dtype="str"))

    def place(text: int) -> str:
        return f"column {labels[int(np.argmax(label == text)) % len(labels)].column + 1}"

    dates = read_dates(
        pd.Series(distinct, dtype="str"), sheet.date_hints(sheet.options.period == "week"), place
    )
    return replace(dates, days=dates.days[label])


def laps_of(labels: list[Label], unit: str) -> Ints:
    """How many times the year has turned before each column."""
    numbers = np.array([label.number for label in labels])
    steps = np.diff(numbers)
    if unit not in _YEARLY or not len(steps):
        return np.zeros(len(labels), dtype=np.int64)
    if (steps < 0).mean() > 0.5:
        return np.concatenate([[0], -np.cumsum(steps > 0, dtype=np.int64)])
    return np.concatenate([[0], np.cumsum(steps < 0)])


def years_above(labels: list[Label], unit: str) -> Ints | None:
    """Each column's year. A year that is centred over its columns, or fiscal, holds for most of them."""
    stated = np.array([_year_in(label.above) for label in labels])
    if not stated.any():
        return None
    numbers, laps = np.array([label.number for label in labels]), laps_of(labels, unit)
    turns_within = ((np.diff(laps) != 0) & (np.diff(stated) == 0)).any()
    if stated.all() and not turns_within and len(set(zip(stated, numbers, strict=True))) == len(labels):
        return stated
    first_of_block = (stated > 0) & (np.diff(stated, prepend=0) != 0)
    start = Counter((stated - laps)[first_of_block]).most_common(1)[0][0]
    return np.asarray(start + laps)


def _year_in(text: str) -> int:
    return next((year_of(number) for number in re.findall(r"\d+", text) if is_year(number)), 0)


def _is_longer(label: Label, usual: Label) -> bool:
    """Whether a heading among the periods is one that adds several of them up."""
    grains = ["day", "week", "month", "quarter", "year"]
    own = _grain(label).removeprefix("dated ")
    if own not in grains:
        return label.kind == DATE and usual.kind != DATE
    is_monthly = _grain(usual) == "month" or any(day[1] == "month" for day in readings(usual.text).values())
    return own != "month" or not is_monthly


def refuse_strangers(sheet: Sheet, labels: list[Label]) -> None:
    """A column of figures among the periods that is none is a mistyped period, unless it adds them up."""
    across = {label.column for label in labels}
    known = across | set(sheet.reserved)
    between = [c for c in range(min(across), max(across)) if c not in known and sheet.sample.is_numeric[c]]
    headings = Counter(re.sub(r"\d", "", sheet.levels[-1][column]) for column in between)
    for column in between:
        meaning, heading = sheet.meanings[column], sheet.headings[column]
        is_summary = meaning.has(
            "total", "summary", "quarter", "year", "figure", "money", "price", "stock", "promotion"
        ) or mentions(heading, "total")
        recurs = headings[re.sub(r"\d", "", sheet.levels[-1][column])] > 1 and not re.search(r"\d", heading)
        label = _label(sheet, column, may_split=True)
        is_longer = label is not None and _is_longer(label, labels[0])
        if not (is_summary or recurs or is_longer):
            raise InputError(
                f"the heading {sheet.name(column)!r} lies among the periods but is none; correct it"
            )
