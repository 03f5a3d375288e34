"""From dates to periods of a regular calendar."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simengine.arrays import Flags, Ints
from simengine.errors import InputError
from simengine.model.history import Calendar

Days = np.typing.NDArray[np.datetime64]
UNITS = ("day", "week", "month", "quarter", "year")
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_DAY = np.timedelta64(1, "D")
_A_MONDAY = np.datetime64("1970-01-05")


def _ordinals(days: Days, unit: str, week_start: np.datetime64 = _A_MONDAY) -> Ints:
    if unit in _MONTHS:
        return days.astype("datetime64[M]").astype(np.int64) // _MONTHS[unit]
    return np.asarray((days - week_start).astype(np.int64) // (7 if unit == "week" else 1))


def natural_unit(distinct: Days) -> tuple[str, int]:
    """The unit and stride in which the dates are spaced."""
    gaps = np.diff(distinct).astype(np.int64)
    if len(gaps) == 0:
        return "day", 1
    stride = int(np.gcd.reduce(gaps))
    months = np.diff(_ordinals(distinct, "month"))
    if stride % 7 == 0 and (len(gaps) > 1 or stride < 28):
        return "week", stride // 7
    # Scattered orders may each fall in a month of their own; monthly figures keep to one place in the month.
    since_start = (distinct - distinct.astype("datetime64[M]")).astype(np.int64)
    if months.min() > 0 and np.median(gaps) >= 28 and np.ptp(since_start) <= 7:
        stride = int(np.gcd.reduce(months))
        return {3: ("quarter", 1), 12: ("year", 1)}.get(stride, ("month", stride))
    # Weekly figures whose date slips in a holiday week.
    if np.mean(gaps == 7) > 0.6 and gaps.min() > 3:
        return "week", 1
    return "day", 1


def regularity(days: Days) -> float:
    """The share of the calendar's periods that have a date."""
    distinct = np.unique(days[~np.isnat(days)])
    unit, stride = natural_unit(distinct)
    return len(distinct) / (int(np.ptp(_ordinals(distinct, unit, distinct[0]))) // stride + 1)


def own_calendar(distinct: Days, spelled_unit: str, wanted: str | None) -> Calendar:
    """The periods that the figures with these dates cover."""
    unit, stride = natural_unit(distinct) if len(distinct) > 1 else (spelled_unit, 1)
    # Dates that merely happen to lie weeks apart say nothing of the period that each figure covers.
    is_evident = spelled_unit != "day" or (len(distinct) > 3 and regularity(distinct) > 0.7)
    if wanted and UNITS.index(wanted) < UNITS.index(unit) and is_evident:
        raise InputError(f"the data are by {unit} and cannot be split by {wanted}; leave out --period")
    if wanted and (wanted, 1) != (unit, stride) and not is_evident:
        unit, stride = "day", 1
    start = distinct[0]
    if unit == "week":
        usual = np.bincount((distinct - start).astype(np.int64) % 7).argmax()
        start += ((usual + 3) % 7 - 3) * _DAY
    return Calendar(unit, _first_day(start, unit) if unit in _MONTHS else start, stride)


def own_periods(days: Days, calendar: Calendar) -> Ints:
    """Of the dates that gave the calendar. A week's date may slip by a few days either way."""
    slip = 3 * _DAY if calendar.unit == "week" else 0 * _DAY
    return periods_of(days + slip, replace(calendar, dated_by_end=False))


def summed_calendar(first: np.datetime64, unit: str) -> Calendar:
    return Calendar(unit, _first_day(first, unit))


def _first_day(day: np.datetime64, unit: str) -> np.datetime64:
    """Of the day's month, or the like. Weeks start on Mondays."""
    origin = _A_MONDAY if unit in ("day", "week") else np.datetime64("1970-01-01")
    first: np.datetime64 = Calendar(unit, origin).dates(_ordinals(np.array([day]), unit))[0]
    return first


def weekdays_of(days: Days) -> Ints:
    """Monday is 0."""
    return np.asarray((days - _A_MONDAY).astype(np.int64) % 7)


def far_dates(days: Days) -> Flags:
    """A few dates far from all the others are typing errors or placeholders, not a long quiet spell."""
    distinct, counts = np.unique(days, return_counts=True)
    gaps = np.diff(distinct).astype(np.int64)
    if len(gaps) < 3:
        return np.zeros(len(days), dtype=bool)
    widest = int(gaps.argmax())
    early = counts[: widest + 1].sum() <= counts[widest + 1 :].sum()
    strays = slice(widest + 1) if early else slice(widest + 1, None)
    usual = distinct[widest + 1 :] if early else distinct[: widest + 1]
    span = int((usual[-1] - usual[0]).astype(np.int64))
    few = counts[strays].sum() <= max(1, 0.05 * counts.sum()) or len(distinct[strays]) == 1
    if few and gaps[widest] > max(3 * 366, min(span, 3660), 20 * np.median(gaps)):
        return np.asarray((days < usual[0]) | (days > usual[-1]))
    return np.zeros(len(days), dtype=bool)


def refuse_stray_date(days: Days, place: Callable[[int], str]) -> None:
    is_far = far_dates(days)
    if is_far.any():
        first, usual = int(is_far.argmax()), days[~is_far]
        raise InputError(
            f"{place(first)}: the date {days[first]} is far from the others "
            f"({usual.min()} to {usual.max()}); correct or delete it"
        )


def periods_of(days: Days, calendar: Calendar) -> Ints:
    """The period of an existing calendar in which each day falls."""
    start = calendar.first_days(np.zeros(1, dtype=np.int64))
    first = _ordinals(start, calendar.unit, start[0])
    return (_ordinals(days, calendar.unit, start[0]) - first) // calendar.stride
