"""Running the papers' experiments. They register under the entry-point group `simengine.experiments`."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from simengine import registry
from simengine.files.stored.manifest import Provenance
from simengine.report.result import Result
from simengine.report.tables import Shown, shown
from simengine.report.view import Chart
from simengine.runs.entry import study
from simengine.settings.commands import ReproduceSettings


@dataclass(frozen=True)
class Curves:
    """Which columns of which table to chart."""

    table: str
    x: str
    ys: tuple[str, ...]
    log: bool = False


@dataclass(frozen=True)
class Findings:
    """What an experiment returns: the paper's claim, and what was measured."""

    claim: str
    verdict: str
    tables: dict[str, pd.DataFrame]
    curves: Curves | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class ReproduceResult(Result):
    command = "reproduce"
    tables: dict[str, pd.DataFrame]
    curves: Curves | None = None

    def summary(self) -> pd.DataFrame:
        return next(iter(self.tables.values()))

    def _figures(self) -> dict[str, object]:
        return {"tables": {name: table.to_dict("records") for name, table in self.tables.items()}}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return self.tables

    def _shown(self) -> list[Shown]:
        return [shown(name.replace("_", " ").capitalize(), table) for name, table in self.tables.items()]

    def _charts(self) -> list[Chart]:
        from simengine.report.drawing import lines

        if not (curves := self.curves):
            return []
        return [
            Chart(
                self.heading, partial(lines, self.tables[curves.table], curves.x, list(curves.ys), curves.log)
            )
        ]


@study(ReproduceSettings)
def reproduce(settings: ReproduceSettings) -> ReproduceResult:
    """Run one experiment, at a quick size or with `full` at the paper's. Without a name, list them."""
    if settings.name is None:
        rows = [(name, _title(name)) for name in sorted(registry.registered("experiments"))]
        return ReproduceResult(
            heading="The papers' experiments",
            verdict="Run one with `simengine reproduce NAME`, and add --full for the paper's size.",
            provenance=Provenance.of(settings),
            tables={"experiments": pd.DataFrame(rows, columns=["name", "what"])},
        ).saved(settings.out)
    findings: Findings = registry.load("experiments", settings.name, "experiment")(settings.full)
    notes = [f"the paper: {findings.claim}", *findings.notes]
    if not settings.full:
        notes.append("this is the quick size; --full runs the large one")
    return ReproduceResult(
        heading=_title(settings.name),
        verdict=findings.verdict,
        notes=tuple(notes),
        provenance=Provenance.of(settings, name=settings.name),
        tables=findings.tables,
        curves=findings.curves,
    ).saved(settings.out)


def _title(name: str) -> str:
    described = registry.load("experiments", name, "experiment").__doc__ or ""
    return str(described).strip().split("\n")[0].rstrip(".")
