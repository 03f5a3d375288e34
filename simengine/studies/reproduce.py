"""Running the papers' experiments. They register under the entry-point group `simengine.experiments`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from simengine import registry
from simengine.report.result import Provenance, Result
from simengine.studies.options import PathLike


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

    def _figures(self) -> dict[str, Any]:
        return {"tables": {name: table.to_dict("records") for name, table in self.tables.items()}}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return self.tables


def reproduce(name: str | None = None, *, full: bool = False, out: PathLike | None = None) -> ReproduceResult:
    """Run one experiment, at a quick size or with `full` at the paper's. Without a name, list them."""
    if name is None:
        rows = [
            (known, _title(registry.load("experiments", known, "experiment")))
            for known in sorted(registry.registered("experiments"))
        ]
        listing = {"experiments": pd.DataFrame(rows, columns=["name", "what"])}
        advice = "Run one with `simengine reproduce NAME`, and add --full for the paper's size."
        return ReproduceResult(heading="The papers' experiments", verdict=advice, tables=listing).saved(out)
    experiment = registry.load("experiments", name, "experiment")
    findings = experiment(full)
    result = ReproduceResult(
        heading=_title(experiment),
        verdict=findings.verdict,
        notes=(
            f"the paper: {findings.claim}",
            *findings.notes,
            *["this is the quick size; --full runs the large one"] * (not full),
        ),
        provenance=Provenance({"name": name, "full": full}),
        tables=findings.tables,
        curves=findings.curves,
    )
    return result.saved(out)


def _title(experiment: Any) -> str:
    return str(experiment.__doc__ or "").strip().split("\n")[0].rstrip(".")
