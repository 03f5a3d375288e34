"""Checks of single values. Each returns the value in its plain type, or raises ValueError with the reason."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import TypeGuard

LARGEST = 1e18


def number(value: object, least: float = 0.0, most: float = math.inf, infinite: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"must be a number, not {value!r}")
    figure = float(value)
    if math.isnan(figure) or (abs(figure) > LARGEST and not infinite):
        raise ValueError(f"must be a finite number below {LARGEST:g}, not {figure}")
    if figure < least:
        raise ValueError(f"must be {least:g} or more, not {figure:g}")
    if figure > most:
        raise ValueError(f"must be at most {most:g}, not {figure:g}")
    return figure


def whole(value: object, least: int = 0, most: int = 10**9) -> int:
    figure = number(value, least, most)
    if not figure.is_integer():
        raise ValueError(f"must be a whole number, not {figure:g}")
    return int(figure)


def is_list(value: object) -> TypeGuard[Iterable[object]]:
    """A list, a tuple, a range, or an array or Series with at least one axis."""
    return not isinstance(value, str | dict) and hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0


def as_list(value: object) -> list[object]:
    """For what may be given once, or several times."""
    return list(value) if isinstance(value, list | tuple) else [value]


def numbers(values: object, least: float = 0.0, infinite: bool = False) -> tuple[float, ...]:
    if not is_list(values):
        raise ValueError(f"must be a list of numbers, not {values!r}")
    checked = []
    for place, value in enumerate(values, 1):
        try:
            checked.append(number(value, least, infinite=infinite))
        except ValueError as error:
            raise ValueError(f"entry {place} {error}") from None
    return tuple(checked)
