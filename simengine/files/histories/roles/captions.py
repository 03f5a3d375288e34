"""The period that a table's title, sheet or file names, where its cells leave that open."""

import re
from collections.abc import Iterator
from pathlib import PurePath

from simengine.files.lexicon.meaning import meaning_of
from simengine.files.tables.sheet import Part
from simengine.files.tables.spellings import is_year, part_of, readings, year_of

WHOLE_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"


def captions_of(part: Part) -> list[str]:
    titles = [line for line in part.title[::-1] if not meaning_of(line).has("aside")]
    path = PurePath(part.file or part.name)
    year = path.parent.name if is_year(path.parent.name) and not re.search(r"\d{4}", path.stem) else ""
    return [*titles, part.sheet, f"{path.stem} {year}".strip()]


def stated_year(part: Part) -> int | None:
    """The one year that is named. A lone whole date may only say when the table was printed."""
    for text in captions_of(part):
        if len(re.findall(WHOLE_DATE, text)) != 2:
            text = re.sub(WHOLE_DATE, "", text)
        years = {year_of(number) for number in re.findall(r"\d+", text) if is_year(number)}
        if years:
            return years.pop() if len(years) == 1 else None
    return None


def stated_month(part: Part) -> str | None:
    """As 2024-03."""
    for text in captions_of(part):
        days = readings(_period_in(text)).values()
        if months := [day for day, unit in days if unit == "month"]:
            return f"{months[0]:%Y-%m}"
    month, year = part_of(part.sheet), stated_year(part)
    return f"{year}-{month[1]:02}" if month and month[0] == "month" and year else None


def stated_periods(parts: list[Part]) -> list[str] | None:
    """For tables that each hold one period, from the first kind of caption that tells them apart."""
    for captions in zip(*(captions_of(part)[::-1] for part in parts), strict=False):
        periods = list(map(_period_in, captions))
        if all(periods) and len(set(periods)) > 1:
            return periods
    return None


def _period_in(text: str) -> str:
    """The first date, month or week in a line, or nothing."""
    pieces = list(_pieces(text[:120]))
    dated = [piece for piece in pieces if {unit for _, unit in readings(piece).values()} - {"year"}]
    yearless = [piece for piece in pieces if (part := part_of(piece)) and part[0] in ("month", "week")]
    return next(iter(dated + yearless), "")


def _pieces(text: str) -> Iterator[str]:
    """Runs of up to four words or numbers, from the left and the longest first."""
    words = list(re.finditer(r"\d+[年月日년월일]?|[^\W\d_]+", text))
    for first, word in enumerate(words):
        if word[0][0].isdecimal() or part_of(word[0]) or part_of(f"{word[0]} 1"):
            for last in words[first : first + 4][::-1]:
                yield text[word.start() : last.end()]
