"""From dates to periods of a regular calendar."""

from collections.abc import Callable

import numpy as np

from simengine.arrays import Ints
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


def place_in_calendar(
    days: Days, spelled_unit: str, wanted: str | None, notes: list[str]
) -> tuple[Calendar, Ints]:
    distinct = np.unique(days)
    unit, stride = natural_unit(distinct) if len(distinct) > 1 else (spelled_unit, 1)
    # Dates that merely happen to lie weeks apart say nothing of the period that each figure covers.
    is_evident = spelled_unit != "day" or (len(distinct) > 3 and regularity(distinct) > 0.7)
    if wanted and UNITS.index(wanted) < UNITS.index(unit) and is_evident:
        raise InputError(f"the data are by {unit} and cannot be split by {wanted}; leave out --period")
    start = distinct[0]
    if wanted and (wanted, 1) != (unit, stride):
        notes.append(f"demand is summed by {wanted}")
        if unit == "day" and wanted != "day":
            edges = _ordinals(
                np.array([distinct[0] - 3 * _DAY, distinct[0], distinct[-1], distinct[-1] + 3 * _DAY]), wanted
            )
            for name, partial in (("first", edges[0] == edges[1]), ("last", edges[2] == edges[3])):
                if partial:
                    notes.append(f"the {name} {wanted} is only partly covered, which understates its demand")
        unit, stride = wanted, 1
        start -= (start - _A_MONDAY).astype(np.int64) % 7 * (unit == "week") * _DAY
    elif unit == "week":
        usual = np.bincount((distinct - start).astype(np.int64) % 7).argmax()
        start += ((usual + 3) % 7 - 3) * _DAY
        days = days + 3 * _DAY
    ordinals = _ordinals(days, unit, start)
    if unit in _MONTHS:
        start = np.datetime64(int(ordinals.min()) * _MONTHS[unit], "M").astype("datetime64[D]")
    return Calendar(unit, start, stride), (ordinals - ordinals.min()) // stride


def refuse_stray_date(days: Days, place: Callable[[int], str]) -> None:
    """A few dates far from all the others are typing errors or placeholders, not a long quiet spell."""
    distinct, counts = np.unique(days, return_counts=True)
    gaps = np.diff(distinct).astype(np.int64)
    if len(gaps) < 3:
        return
    widest = int(gaps.argmax())
    early = counts[: widest + 1].sum() <= counts[widest + 1 :].sum()
    strays = slice(widest + 1) if early else slice(widest + 1, None)
    usual = distinct[widest + 1 :] if early else distinct[: widest + 1]
    span = int((usual[-1] - usual[0]).astype(np.int64))
    few = counts[strays].sum() <= max(1, 0.05 * counts.sum()) or len(distinct[strays]) == 1
    if few and gaps[widest] > max(3 * 366, min(span, 3660), 20 * np.median(gaps)):
        stray = distinct[strays][0]
        raise InputError(
            f"{place(int(np.argmax(days == stray)))}: the date {stray} is far from the others "
            f"({usual[0]} to {usual[-1]}); correct or delete it"
        )


def periods_of(days: Days, calendar: Calendar) -> Ints:
    """The period of an existing calendar in which each day falls."""
    assert calendar.start is not None
    first = _ordinals(np.array([calendar.start]), calendar.unit, calendar.start)
    return (_ordinals(days, calendar.unit, calendar.start) - first) // calendar.stride
