"""The ways in which one cell can be read as a date, or as part of one."""

import datetime
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache

from simengine.files.lexicon.meaning import meaning_of
from simengine.files.lexicon.words import is_unspaced, plain, squeezed, words

# In the syntax that Python and Arrow share.
TIME = (
    r"(?:[T\s,_-]+|^)(?:(?:at|um|às|à|a las|오전|오후|上午|下午|午前|午後)\s*)?"
    r"\d{1,2}(?::\d{2}|h\d{2}|時\d{1,2}分)(?::\d{2}(?:[.,:]\d+)?|\d{1,2}秒)?"
    r"\s*(?:[AaPp]\.? ?[Mm]\.?)?\s*(?:[A-Za-z]{1,4}\.?)?\s*(?:[+-]\d{1,2}:?\d{0,2})?(?: \(.*\)| \w+/\w+)?$"
)
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"
AS_MONTH, AS_WEEK = "year and month", "year and week"
_EXCEL_EPOCH, _UNIX_EPOCH = datetime.date(1899, 12, 30), datetime.date(1970, 1, 1)
# Two-digit years up to this one are in the 2000s.
_PIVOT = 40
_BUDDHIST_OFFSET = 543
# The year before each era's first.
_ERAS = {
    "令和": 2018,
    "令": 2018,
    "r": 2018,
    "平成": 1988,
    "平": 1988,
    "h": 1988,
    "昭和": 1925,
    "民國": 1911,
    "民国": 1911,
}
_ERA_YEAR = re.compile(
    r"(令和?|平成?|昭和|民國|民国) ?(\d{1,3}|元)(?!\d)"
    # An initial stands for an era only before a whole date or the sign for a year: H1 2024 is a half year.
    r"|^([rh])[. ]?(\d\d?|元)(?=年|[-/.] ?\d\d?[-/.] ?\d\d?(?!\d))"
)
_SHORT = {"w": "week", "q": "quarter", "m": "month", "s": "week", "d": "day", "p": "period", "t": "quarter"}
_UNSPACED_FILLERS = re.compile("星期.|.曜日|.요일|周[一二三四五六日]|[年月日년월일第号號份度]")
_UNITS = ("week", "quarter", "month", "day", "period", "year")

Day = tuple[datetime.date, str]
"""A date, and the unit that its spelling implies."""
Part = tuple[str, int]
"""A unit and a number in it, such as week 14, with no year."""


def year_of(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) <= _PIVOT else 1900)
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits) - _BUDDHIST_OFFSET if 2500 < int(digits) < 2650 else int(digits)


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(?:19|20)\d\d|25[4-9]\d", text))


def fiscal_year(text: str) -> int | None:
    """The first year of one such as 2022/23."""
    match = re.fullmatch(r"(?:FY ?)?(\d{4}|\d\d) ?[-/\u2013] ?(\d{4}|\d\d)", text)
    return year_of(match[1]) if match and (int(match[1]) + 1 - int(match[2])) % 100 == 0 else None


def _day(year: str, month: str | int, day: str) -> Day:
    return datetime.date(year_of(year), int(month), int(day)), "day"


def _month(year: str, month: str | int) -> Day:
    return datetime.date(year_of(year), int(month), 1), "month"


def _week(year: str, week: str) -> Day:
    """A week 53 that the ISO year lacks falls on the next year's first Monday, and is marked by its unit."""
    if not 0 <= int(week) <= 53:
        raise ValueError(week)
    monday = datetime.date.fromisocalendar(year_of(year), 1, 1) + datetime.timedelta(weeks=int(week) - 1)
    return monday, "week 53" if int(week) == 53 and monday.isocalendar().week == 1 else "week"


@lru_cache(maxsize=10_000)
def unit_of(word: str) -> str | None:
    """The unit of time that a word such as "KW" or "semana" names."""
    meaning = meaning_of(word, words().languages)
    return _SHORT.get(word) or next(
        (unit for unit in _UNITS if meaning.has(unit) and not meaning.unknown), None
    )


def _western_year(match: re.Match[str]) -> str:
    era, year = filter(None, match.groups())
    return str(_ERAS[era] + (1 if year == "元" else int(year)))


def _has_unknown_prefix(text: str) -> bool:
    """Letters set against the figures may be an era or a series, even if they are a filler elsewhere."""
    prefix = re.match(r"([^\W\d_]+)\d|([^\W\d_])[. ]+\d", text)
    return prefix is not None and not is_unspaced(text) and (prefix[1] or prefix[2]) not in words().weekdays


def _tokens(text: str) -> list[str]:
    known = words()
    text = _ERA_YEAR.sub(_western_year, plain(text))
    # A month whose abbreviation has points in it, as in Thai, is one word.
    text = re.sub(r"[^\W\d_]+\.[^\W\d_]+\.", lambda m: f" {squeezed(m[0])} ", text)
    tokens = re.findall(r"\d+|[^\W\d_]+", _UNSPACED_FILLERS.sub(" ", text))
    letters = [token for token in tokens if not token.isdecimal()]
    numbers = len(tokens) - len(letters)
    months = [token for token in letters if token in known.months]
    # "Mar" is March, unless it is the Tuesday before another month or a whole date.
    month = months[-1] if months and numbers < 3 else None
    kept = [
        token
        for token in tokens
        if token == month or not (token in known.date_fillers or (token in known.weekdays and numbers > 1))
    ]
    if _has_unknown_prefix(text) and kept[0] != tokens[0]:
        kept.insert(0, tokens[0])
    if month and kept.count(month) > 1:
        kept.remove(month)
    return kept


def _spellings(text: str, serials: bool) -> dict[str, Callable[[], Day]]:
    """Under the convention that each needs; "" needs none."""
    tokens, months = _tokens(text), words().months
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal()]
    # With two numbers, the year is the one of four digits, or else the last.
    other, year = sorted(numbers, key=lambda n: len(n) == 4) if len(numbers) == 2 else ("", "")
    units = {unit_of(name) for name in names} - {"year"}
    match names, numbers:
        case [], [y, m, d] if len(y) == 4 and len(m) < 3 and len(d) < 3:
            return {"": lambda: _day(y, m, d)}
        case [], [a, b, c] if len(a) < 3 and len(b) < 3 and "," not in text and ":" not in text:
            if "年" in text or "년" in text:
                return {"": lambda: _day(a, b, c)}
            ways = {DAY_FIRST: lambda: _day(c, b, a), MONTH_FIRST: lambda: _day(c, a, b)}
            return ways | ({YEAR_FIRST: lambda: _day(a, b, c)} if len(c) < 3 else {})
        case [], [_, _] if is_year(year) and (len(other) < 3 or re.fullmatch(r"0\d\d\.\d{4}", text)):
            if "月" in text or "월" in text:
                return {"": lambda: _month(year, other)}
            return {AS_MONTH: lambda: _month(year, other), AS_WEEK: lambda: _week(year, other)}
        case [], [n, *rest] if re.fullmatch(r"\d+(?:[.,]\d+|[ T_]\d{4,6}|年|년)?", text):
            return _from_digits(n, serials, bool(rest))
        case [name], [n] if name in months:
            return {"": lambda: _month(n, months[name])}
        case [name], [_, _] if name in months:
            return {"": lambda: _day(year, months[name], other)}
        case [_, *_], [n] if is_year(n) and not units:
            return {"": lambda: (datetime.date(year_of(n), 1, 1), "year")}
        case [_, *_], [first, second] if len(units) == 1:
            # In 24-W03 the year stands before the mark.
            if tokens[-2] in names and len(second) < 4:
                year, other = first, second
            return _from_numbered(units.pop(), year, other)
    return {}


def _from_numbered(unit: str | None, year: str, number: str) -> dict[str, Callable[[], Day]]:
    match unit:
        case "week":
            return {"": lambda: _week(year, number)}
        case "quarter":
            return {"": lambda: (_month(year, 3 * int(number) - 2)[0], "quarter")}
        case "month" | "period" if len(year) == 4:
            return {"": lambda: _month(year, number)}
    return {}


def _from_digits(digits: str, serials: bool, has_fraction: bool) -> dict[str, Callable[[], Day]]:
    n, length = digits, len(digits)
    if serials and length == 5 and 20_000 < int(n) < 70_000:
        return {"": lambda: (_EXCEL_EPOCH + datetime.timedelta(int(n)), "day")}
    if is_year(n[:4]) and length in (8, 12, 14) and int(n[4:6]) <= 12:
        return {"": lambda: _day(n[:4], n[4:6], n[6:8])}
    if serials and length in (10, 13) and n[0] == "1":
        return {"": lambda: (_UNIX_EPOCH + datetime.timedelta(seconds=int(n[:10])), "day")}
    if has_fraction:
        return {}
    if is_year(n[:4]) and length == 6:
        return {AS_MONTH: lambda: _month(n[:4], n[4:]), AS_WEEK: lambda: _week(n[:4], n[4:])}
    if is_year(n):
        return {"": lambda: (datetime.date(year_of(n), 1, 1), "year")}
    if serials and length == 6:
        return {
            YEAR_FIRST: lambda: _day(n[:2], n[2:4], n[4:]),
            DAY_FIRST: lambda: _day(n[4:], n[2:4], n[:2]),
            MONTH_FIRST: lambda: _day(n[4:], n[:2], n[2:4]),
        }
    if serials and length == 7 and n[0] == "1" and not is_year(n[-4:]):
        # IBM's systems put the century before the year.
        return {"": lambda: _day(f"20{n[1:3]}", n[3:5], n[5:])}
    if serials and length in (7, 8) and is_year(n[-4:]):
        return {
            DAY_FIRST: lambda: _day(n[-4:], n[-6:-4], n[:-6]),
            MONTH_FIRST: lambda: _day(n[-4:], n[:-6], n[-6:-4]),
        }
    return {}


@lru_cache(maxsize=200_000)
def readings(text: str, serials: bool = False) -> dict[str, Day]:
    """The dates that a text without a time of day can be. With `serials`, a bare number may count days."""
    found = {}
    if len(text) < 70 and re.search(r"\d", text):
        for convention, read in _spellings(_start_of(text), serials).items():
            with suppress(ValueError, OverflowError):
                found[convention] = read()
    return found


def _start_of(text: str) -> str:
    """A span such as "2024-01-01 to 2024-01-07" is known by its start. "Week of" adds nothing."""
    if long_form := re.match(r"\w{3} (\w{3} \d+) [\d:]{8} \S+ (\d{4})$", text):
        return f"{long_form[1]} {long_form[2]}"
    text = re.sub(
        r"(?i)^(?:[^\d:]{2,20}:|w[/.]?[ce](?![a-z])"
        r"|(?:week|wk|period)[ _](?:of|to|end(?:ing|ed)?|commencing|starting|beginning))\W*",
        "",
        text,
    )
    halves = re.split(r" (?:-|\u2013|to|bis|au|al?) |\s*[~\uff5e]\s*|(?<=-\d\d)/(?=\d{4}-)", text)
    if len(halves) == 2 and len(re.findall(r"\d+|[^\W\d]+", halves[0])) >= 3:
        return halves[0]
    return text


def is_date(text: str, serials: bool = False) -> bool:
    return bool(readings(re.sub(TIME, "", text) if len(text) < 90 else "", serials))


def date_share(cells: Iterable[str], serials: bool = False) -> float:
    found = [is_date(cell, serials) for cell in cells]
    return sum(found) / len(found) if found else 0.0


def day_in_year(text: str) -> int:
    """305 for "5 March", or 0 if the text is no day without a year."""
    if re.search(r"\d{3}", text) or not re.search(r"\d", text):
        return 0
    day, unit = readings(f"2024 {text}").get("", (datetime.date.min, ""))
    return 100 * day.month + day.day if unit == "day" else 0


def are_yearless_days(texts: Iterable[str]) -> bool:
    """Whether "15 Jan" and the like are days, rather than months such as January 2015."""
    written = set(texts)
    days = set(map(day_in_year, written))
    if not days or 0 in days:
        return False
    if any(not is_date(text) for text in written):
        return True
    # Months of several years repeat each number twelve times, while days repeat each month.
    return len({day % 100 for day in days}) > 2 * len({day // 100 for day in days})


@lru_cache(maxsize=200_000)
def part_of(text: str) -> Part | None:
    """A label such as "March", "W14", "3月" or "d_17"."""
    if len(text) > 30:
        return None
    tokens, months = re.findall(r"\d+|[^\W\d_]+", plain(text)), words().months
    if squeezed(text) in months:
        return "month", months[squeezed(text)]
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal() and token not in ("第", "no", "nr")]
    if len(numbers) != 1 or len(numbers[0]) > 6 or len(names) != 1:
        return None
    number = int(numbers[0])
    if months.get(names[0]) == number:
        return "month", number
    unit = "period" if names[0] == "t" else unit_of(names[0])
    return (unit, number) if unit and unit != "year" else None
