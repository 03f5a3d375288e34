"""What the results of all studies have in common: showing and saving themselves."""

import os
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from simengine.files.stored.manifest import Provenance
from simengine.files.stored.writing import Staging, json_ready, staged, write_table
from simengine.model.history import Caution
from simengine.report.tables import Shown
from simengine.report.view import Chart, Listing, View
from simengine.texts import arrow_texts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

JSON_VERSION = 1
PAGE = "report.html"


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Result(ABC):
    """A study fills in the methods that start with an underscore.

    Matplotlib, Rich and Jinja are slow to import, so each is imported in the method that needs it.
    """

    command: ClassVar[str]
    heading: str
    """What was studied."""
    verdict: str
    """The answer, in a sentence."""
    notes: tuple[str, ...] = ()
    """What was read, assumed, approximated and left out."""
    warnings: tuple[Caution, ...] = ()
    """What a person should check: each has an `item`, or None, and a `text`."""
    provenance: Provenance
    """For the manifest, and so that no input is written over."""

    @abstractmethod
    def summary(self) -> pd.DataFrame: ...

    @abstractmethod
    def _figures(self) -> dict[str, object]:
        """The study's own keys in the JSON object."""

    @abstractmethod
    def _shown(self) -> list[Shown]:
        """The tables for people to read, the answer first."""

    def _charts(self) -> list[Chart]:
        """The main one first."""
        return []

    def _listing(self) -> Listing | None:
        return None

    def _item_charts(self) -> list[Chart]:
        """Each has an item's name as its caption."""
        return []

    def _tables(self) -> dict[str, pd.DataFrame]:
        """The CSV files."""
        return {"summary": self.summary()}

    def _write_more(self, staging: Staging) -> None:  # noqa: B027 (most studies have tables only)
        """Write any files other than the tables and the report."""

    @property
    def alarm(self) -> str:
        """What the command says on standard error, whatever else it prints."""
        return ""

    def view(self) -> View:
        return View(self.command, self.heading, self.verdict, self.notes, self.warnings, self._shown())

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        document = {
            "version": JSON_VERSION,
            **self._figures(),
            "verdict": self.verdict,
            "notes": self.notes,
            "warnings": [asdict(warning) for warning in self.warnings],
        }
        return {key: json_ready(value) for key, value in document.items()}

    def plot(self) -> "Figure":
        """The study's main chart, as a Matplotlib figure."""
        from simengine.report.drawing import standalone

        if not (charts := self._charts()):
            raise ValueError("this result has tables only; see summary()")
        return standalone(charts[0].draw)

    @arrow_texts()
    def save(self, out: str | os.PathLike[str]) -> None:
        """Write the tables, `report.html` and `manifest.json` into a folder: all of them, or none."""
        from simengine.report.page import render

        with staged(Path(out), self.provenance.paths) as staging:
            for name, table in self._tables().items():
                write_table(staging.path(f"{name}.csv"), [table])
            self._write_more(staging)
            self.provenance.write_settings(staging)
            page = render(self.view(), self._charts(), self._listing(), self._item_charts())
            staging.path(PAGE).write_text(page, encoding="utf-8", errors="replace")
            self.provenance.write_manifest(staging, self.command, self.to_dict())

    def saved(self, out: str | os.PathLike[str] | None) -> Self:
        if out is not None:
            self.save(out)
        return self

    def __repr__(self) -> str:
        from simengine.report.terminal import as_text

        return as_text(self.view())

    def _repr_html_(self) -> str:
        from simengine.report.page import render_fragment

        return render_fragment(self.view())
