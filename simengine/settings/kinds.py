"""The kinds of value that options take: how each is checked, and how it is typed on the command line."""

import datetime
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from simengine import limits
from simengine.checks import as_list, is_list, number, numbers, whole
from simengine.units import Duration, Rate, UnitAmount

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "bar": "|", "space": " "}
_MOST_JOBS = 1024


def _as_given(value: object) -> object:
    return value


@dataclass(frozen=True)
class Kind:
    check: Callable[[object], object] = _as_given
    """Gives the value in its declared type, or raises ValueError with the reason."""
    typed_as: type = str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    repeatable: bool = False
    is_file: bool = False
    may_be_column: bool = False
    is_policy: bool = False

    def names_a_column(self, value: object, folder: str | os.PathLike[str] = "") -> bool:
        """Text is a heading unless there is such a file."""
        return self.may_be_column and isinstance(value, str) and not Path(folder, value).is_file()

    def called(self, metavar: str) -> "Kind":
        return replace(self, metavar=metavar)


def whole_number(least: int, most: int = 10**9) -> Kind:
    return Kind(partial(whole, least=least, most=most), int)


def one_of(*choices: str) -> Kind:
    def check(value: object) -> object:
        if not isinstance(value, str) or value not in choices:
            raise ValueError(f"must be one of {', '.join(map(repr, choices))}, not {value!r}")
        return value

    return Kind(check, choices=choices)


def _switch(value: object) -> bool:
    if isinstance(value, str) or is_list(value) or value not in (True, False):
        raise ValueError(f"must be true or false, not {value!r}")
    return bool(value)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text, not {value!r}")
    return value


def _texts(value: object) -> tuple[str, ...]:
    return tuple(str(entry).strip() for entry in as_list(value) if entry is not None)


def _path(value: object) -> object:
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"must be a path, not {type(value).__name__}")
    return value


def _separator(value: object) -> str:
    sign = _SEPARATOR_NAMES.get(str(value).lower(), str(value))
    if not re.fullmatch(r"[\x01-\x7f]", sign) or sign.isalnum() or sign in '"\r\n':
        raise ValueError(f"must be one sign, such as ; or the word tab, not {value!r}")
    return sign


def _share(value: object) -> float:
    if not isinstance(value, str):
        return number(value)
    text = value.strip()
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise ValueError(f"must be a share, such as 0.95 or 95%, not {value!r}") from None
    return number(share)


def _probability(value: object) -> float:
    share = _share(value)
    if not 0 < share < 1:
        raise ValueError(f"must lie between 0 and 1, such as 0.95 or 95%, not {share:g}")
    return share


def _discounts(value: object) -> tuple[float, ...]:
    shares = tuple(map(_share, value if is_list(value) else [value]))
    if not shares or max(shares) >= 1:
        raise ValueError("must be below 100%, or the goods are free; give fractions such as 0.1, or 10%")
    return shares


def _discount(value: object) -> float:
    if is_list(value):
        raise ValueError("must be one discount, such as 0.1 or 10%")
    return _discounts(value)[0]


def _portion(value: object) -> float:
    share = _share(value)
    if share > 1:
        raise ValueError(f"must be from 0 to 1, such as 0.5 or 50%, not {share:g}")
    return share


def _unit_amount(value: object) -> float | str:
    """A figure, or else the text, which waits for the price."""
    if not isinstance(value, str):
        return number(value)
    given = UnitAmount.of(value)
    amount = number(given.amount)
    return value.strip() if given.of_price else amount


def _lead_time(value: object) -> float | str:
    """Periods, or else the text, which waits for the calendar."""
    if isinstance(value, str):
        duration = Duration.of(value)
        if duration.unit:
            number(duration.amount)
            return value.strip()
        value = duration.amount
    periods = number(value, most=limits.LEAD_TIME)
    return int(periods) if periods.is_integer() else periods


def _holding_cost(value: object) -> float | str:
    """Per period, or else the text, which waits for the calendar and the price."""
    if not isinstance(value, str):
        return number(value)
    rate = Rate.of(value)
    amount = number(rate.amount)
    return value.strip() if rate.per else amount


def _day(value: object) -> str:
    """As ISO text, which the manifest and the settings file can hold."""
    try:
        return datetime.datetime.fromisoformat(str(value).strip()).date().isoformat()
    except ValueError:
        raise ValueError(f"must be a date such as 2025-06-30, not {value!r}") from None


def _columns(value: object) -> tuple[str, ...]:
    if isinstance(value, dict):
        value = [f"{role}={heading}" for role, heading in value.items()]
    pairs = _texts(value)
    for pair in pairs:
        if "=" not in pair:
            raise ValueError(f"must be ROLE=HEADING, such as 'on_hand=Qty', not {pair!r}")
    return pairs


def _jobs(value: object) -> int:
    jobs = whole(value, -1, _MOST_JOBS)
    if jobs == 0:
        raise ValueError(f"must be from 1 to {_MOST_JOBS}, or -1 for every core, not 0")
    return jobs


def _quantities(value: object) -> tuple[float, ...]:
    """Flat, from a text such as 50,50,40 or from anything that numpy reads."""
    if isinstance(value, str):
        try:
            value = [float(entry) for entry in value.replace(",", " ").split()]
        except ValueError:
            raise ValueError(f"must be numbers, such as 50,50,40, not {value!r}") from None
    import numpy as np

    return numbers(np.array(value, dtype=object).ravel())


AMOUNT = Kind(number, float)
COUNT = whole_number(1)
SWITCH = Kind(_switch, bool)
TEXT = Kind(_text)
TEXTS = Kind(_texts, repeatable=True)
SECONDS = AMOUNT.called("SECONDS")
SEPARATOR = Kind(_separator, metavar="SIGN")
PROBABILITY = Kind(_probability, metavar="SHARE")
DISCOUNTS = Kind(_discounts, metavar="SHARE", repeatable=True)
DISCOUNT = Kind(_discount, metavar="SHARE")
PORTION = Kind(_portion, metavar="SHARE")
UNIT_AMOUNT = Kind(_unit_amount, metavar="AMOUNT")
LEAD_TIME = Kind(_lead_time, metavar="TIME")
HOLDING_COST = Kind(_holding_cost, metavar="RATE")
DAY = Kind(_day, metavar="DATE")
COLUMNS = Kind(_columns, metavar="ROLE=HEADING", repeatable=True)
JOBS = Kind(_jobs, int)
QUANTITIES = Kind(_quantities, metavar="LIST")
PATH = Kind(_path, metavar="FILE", is_file=True)
FOLDER = Kind(_path, metavar="DIR")
# From Python these may be objects too. Whatever reads them checks them.
FILE = Kind(metavar="FILE", is_file=True)
FILE_OR_COLUMN = replace(FILE, metavar="FILE_OR_COLUMN", may_be_column=True)
FILES = replace(FILE, repeatable=True)
POLICY = Kind(metavar="NAME", is_policy=True)
POLICIES = replace(POLICY, repeatable=True)
SCHEDULER = Kind(metavar="ADDRESS")
