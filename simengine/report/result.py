"""What the results of all studies have in common."""

import os
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from simengine.files.stored import settings
from simengine.files.stored.writing import Staging, json_ready, staged, write_json, write_table
from simengine.model.history import Caution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from simengine.studies.options import PathLike

FORMAT_VERSION = 1
_LIBRARIES = ("inventory-simengine", "simpy", "numpy", "scipy", "pandas", "highspy", "clarabel", "cvxpy")


def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


@dataclass(frozen=True)
class Provenance:
    """What it takes to repeat a study."""

    settings: dict[str, Any] = field(default_factory=dict)
    input_hash: str = ""
    paths: tuple[Path, ...] = ()
    options: dict[str, Any] | None = None
    """What goes into the settings file, if the study has one."""


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Result(ABC):
    command: ClassVar[str]
    heading: str
    """What was studied."""
    verdict: str
    """The answer, in a sentence."""
    notes: tuple[str, ...] = ()
    """What was read, assumed, approximated and left out."""
    warnings: tuple[Caution, ...] = ()
    """What a person should check: each has an `item`, or None, and a `text`."""
    provenance: Provenance = Provenance()

    @abstractmethod
    def summary(self) -> pd.DataFrame: ...

    @abstractmethod
    def _figures(self) -> dict[str, Any]:
        """The study's own keys in the JSON object."""

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"summary": self.summary()}

    def _write_more(self, staging: Staging) -> None:  # noqa: B027 (most studies have tables only)
        """Write any files other than the tables and the report."""

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        document: dict[str, Any] = json_ready(
            {
                "version": FORMAT_VERSION,
                **self._figures(),
                "verdict": self.verdict,
                "notes": self.notes,
                "warnings": [asdict(warning) for warning in self.warnings],
            }
        )
        return document

    def plot(self) -> "Figure":
        """The study's main chart, as a Matplotlib figure."""
        from simengine.report.charts import main_chart

        return main_chart(self)

    def save(self, out: "PathLike") -> None:
        """Write the tables, `report.html` and `manifest.json` into a folder: all of them, or none."""
        from simengine.report.page import render

        with staged(Path(out), self.provenance.paths) as staging:
            for name, table in self._tables().items():
                write_table(staging.path(f"{name}.csv"), [table])
            self._write_more(staging)
            self._write_settings(staging)
            staging.path("report.html").write_text(render(self), encoding="utf-8", errors="replace")
            manifest = {
                "version": FORMAT_VERSION,
                "command": self.command,
                "settings": self.provenance.settings,
                "input_hash": self.provenance.input_hash,
                "libraries": library_versions(),
                "files": list(staging.names),
                "result": self.to_dict(),
            }
            write_json(staging.path("manifest.json"), manifest)

    def _write_settings(self, staging: Staging) -> None:
        options, target = self.provenance.options, staging.folder / settings.NAME
        # A folder's own settings file, given again, stays as the person keeps it.
        if options is not None and not (
            target.exists() and target.samefile(options.get("settings", os.devnull))
        ):
            text = settings.settings_text(options, staging.folder)
            staging.path(settings.NAME).write_text(text, encoding="utf-8", errors="replace")

    def saved(self, out: "PathLike | None") -> Self:
        if out is not None:
            self.save(out)
        return self

    def __repr__(self) -> str:
        from simengine.report.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from simengine.report.page import render_fragment

        return render_fragment(self)
