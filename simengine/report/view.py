"""What a result hands over to be shown. The terminal and the page know nothing else of a study."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from simengine.model.history import Caution
from simengine.report.tables import Place, Shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WARNINGS = {"terminal": 25, "page": 100}


@dataclass(frozen=True)
class View:
    command: str
    heading: str
    verdict: str
    notes: tuple[str, ...]
    warnings: tuple[Caution, ...]
    tables: list[Shown]

    def warnings_in(self, place: Place) -> list[str]:
        """A catalogue can have thousands, which would bury the answer."""
        most = _MOST_WARNINGS[place]
        texts = [warning.text for warning in self.warnings[:most]]
        if len(self.warnings) > most:
            texts.append(f"... and {len(self.warnings) - most:,} more; --json lists them all")
        return texts

    def tables_in(self, place: Place) -> list[Shown]:
        return [table for table in self.tables if table.only_in in (None, place)]


class Chart(NamedTuple):
    caption: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Listing:
    """The rows that a reader of the page may search, most important first."""

    title: str
    rows: pd.DataFrame
    percents: tuple[str, ...] = ()
    aside: str = ""
