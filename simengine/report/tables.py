"""Tables of text, and how figures are written in them. The terminal and the page share them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

Place = Literal["terminal", "page"]


def figure(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return "" if value is None else str(value)
    number = float(value) + 0.0
    if math.isnan(number):
        return ""
    if abs(number) >= 1000 or number.is_integer():
        return f"{number:,.0f}"
    return f"{number:.2f}" if abs(number) >= 1 else f"{number:.3g}"


def percent(value: float) -> str:
    return "" if pd.isna(value) else f"{round(value, 4) + 0.0:.1%}"


def intervals(frame: pd.DataFrame, key: str) -> list[str]:
    """Each row's interval around `key`, or the figure itself where it is certain."""
    return [ends or estimate for estimate, ends in _estimates(frame, key)]


def with_intervals(frame: pd.DataFrame, key: str) -> list[str]:
    return [f"{estimate} ({ends})" if ends else estimate for estimate, ends in _estimates(frame, key)]


def _estimates(frame: pd.DataFrame, key: str) -> Iterator[tuple[str, str]]:
    for estimate, low, high in frame[[key, f"{key}_low", f"{key}_high"]].to_numpy():
        decimals = 0 if high - low >= 20 else 6
        ends = f"{figure(np.round(low, decimals))} to {figure(np.round(high, decimals))}"
        yield figure(np.round(estimate, decimals)), ends if high - low > 1e-6 else ""


@dataclass(frozen=True)
class Shown:
    """A table of text."""

    title: str
    columns: dict[str, list[str]]
    words: tuple[str, ...] = ()
    """The columns that hold words, and are aligned left."""
    only_in: Place | None = None
    left_out: int = 0
    aside: str = ""
    """How to read it, for the page."""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))


def shown(
    title: str,
    frame: pd.DataFrame,
    percents: tuple[str, ...] = (),
    most: int = 2000,
    only_in: Place | None = None,
) -> Shown:
    head, columns, words = frame.head(most), {}, []
    for name in head:
        heading = str(name).replace("_", " ")
        columns[heading] = [percent(value) if name in percents else figure(value) for value in head[name]]
        if not pd.api.types.is_numeric_dtype(head[name]):
            words.append(heading)
    return Shown(title, columns, tuple(words), only_in, len(frame) - len(head))


def labels_of(rows: pd.DataFrame) -> "pd.Series[str]":
    """Each row's item, with its location if it has one."""
    return rows["item"] + " at " + rows["location"] if "location" in rows else rows["item"]
