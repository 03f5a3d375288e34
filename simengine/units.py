"""Lengths of time, rates and amounts as people write them, such as 14d, 25%/year or 60%."""

import re
from dataclasses import dataclass

_YEAR = 365.25
DAYS = {"day": 1, "working day": 7 / 5, "week": 7, "month": _YEAR / 12, "quarter": _YEAR / 4, "year": _YEAR}
"""The calendar days in each unit."""
_SPELLINGS = {
    "day": "d day days daily calendarday calendardays",
    "working day": "wd bd workday workdays workingday workingdays businessday businessdays",
    "week": "w wk wks week weeks weekly",
    "month": "m mo mos mth mths month months monthly",
    "quarter": "q quarter quarters quarterly",
    "year": "y yr yrs year years yearly annum annual annually pa",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_FIGURE = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"


def unit_named(text: str) -> str | None:
    """A key of `DAYS`, whatever the case, spacing and full stops."""
    return _UNITS.get(re.sub(r"[\s._-]", "", text.lower()))


@dataclass(frozen=True)
class Duration:
    amount: float
    unit: str | None = None
    """None for periods."""

    @staticmethod
    def of(value: float | str) -> "Duration":
        if not isinstance(value, str):
            return Duration(value)
        match = re.fullmatch(rf"({_FIGURE})\s*(.*)", value.strip())
        if not match or (match[2] and not unit_named(match[2])):
            raise ValueError(f"must be periods, or a time such as 14d, 10wd, 2w or 1.5months, not {value!r}")
        return Duration(float(match[1]), unit_named(match[2]))


@dataclass(frozen=True)
class Rate:
    """A cost of holding one unit."""

    amount: float
    per: str | None = None
    """None for a period."""
    of_price: bool = False
    """The amount is a share of the unit cost."""

    @staticmethod
    def of(value: float | str) -> "Rate":
        """A percentage without a time is for a year, as the trade quotes it."""
        if not isinstance(value, str):
            return Rate(value)
        match = re.fullmatch(rf"({_FIGURE})\s*(%?)\s*(?:/|per\b|an?\b)?\s*(.*)", value.strip())
        if not match or (match[3] and not unit_named(match[3])):
            raise ValueError(f"must be a cost per period, or such as 2.6/year or 25%/year, not {value!r}")
        amount, per = float(match[1]), unit_named(match[3])
        return Rate(amount / 100, per or "year", of_price=True) if match[2] else Rate(amount, per)


@dataclass(frozen=True)
class UnitAmount:
    """Money for each unit: a figure, or a share of the unit's list price."""

    amount: float = 0.0
    of_price: bool = False

    @staticmethod
    def of(value: float | str) -> "UnitAmount":
        if not isinstance(value, str):
            return UnitAmount(value)
        match = re.fullmatch(rf"({_FIGURE})\s*(%?)", value.strip())
        if not match:
            raise ValueError(
                f"must be an amount per unit, or a share of the price such as 60%, not {value!r}"
            )
        return UnitAmount(float(match[1]) / 100, of_price=True) if match[2] else UnitAmount(float(match[1]))
