"""What a person may settle about a file, and what the reader reports back."""

import os
import re
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from simengine.model.history import Caution, LeftOut
from simengine.model.validation import Count, Table

NONE = "none"
"""As the item, the file is one series. As the quantity, each row is one unit."""
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "bar": "|", "space": " "}


def _texts(value: Any) -> tuple[str, ...]:
    entries = value if isinstance(value, list | tuple) else [value]
    return tuple(
        os.fspath(e) if isinstance(e, os.PathLike) else str(e).strip() for e in entries if e is not None
    )


def _separator(value: Any) -> str | None:
    if value is None:
        return None
    mark = _SEPARATOR_NAMES.get(str(value).lower(), str(value))
    if not re.fullmatch(r"[\x01-\x7f]", mark) or mark.isalnum() or mark in '"\r\n':
        raise ValueError(f"must be one sign, such as ; or the word tab, not {value!r}")
    return mark


Texts = Annotated[tuple[str, ...], PlainValidator(_texts)]


class Reading(Table):
    """Options that settle what a file leaves open."""

    date: Texts = ()
    item: Texts = ()
    quantity: str | None = None
    where: Texts = ()
    sheet: Texts = ()
    period: Literal["day", "week", "month", "quarter", "year"] | None = None
    layout: Literal["long", "wide"] | None = None
    table: Count | None = None
    overlap: Literal["add", "once"] | None = None
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    separator: Annotated[str | None, PlainValidator(_separator)] = None
    encoding: str | None = None


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)
    """What was done."""
    warnings: list[Caution] = field(default_factory=list)
    """What a person should check."""
    left_out: list[LeftOut] = field(default_factory=list)
    uses: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For each column, what it was used as, and some of its cells."""
    guesses: dict[str, Any] = field(default_factory=dict)
    """The options that would give this reading again."""

    def warn(self, text: str, item: str | None = None) -> None:
        self.warnings.append(Caution(item, text))

    def take(self, other: "Findings") -> None:
        self.notes += other.notes
        self.warnings += other.warnings
        self.left_out += other.left_out
        self.uses |= other.uses
        self.guesses |= other.guesses
