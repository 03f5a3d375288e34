"""How was this file understood?"""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd

from simengine.files.histories.history import read_history
from simengine.files.stored.manifest import Provenance
from simengine.model.history import History
from simengine.report.result import Result
from simengine.report.tables import Shown, shown
from simengine.report.view import Chart
from simengine.runs.entry import study
from simengine.runs.screening import Screening
from simengine.settings import Reading
from simengine.settings.commands import InspectSettings


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class InspectResult(Result):
    command = "inspect"
    _history: History

    def summary(self) -> pd.DataFrame:
        """A row per item, largest first."""
        history = self._history
        lengths = np.maximum(history.lengths, 1)
        table = {
            "item": history.items,
            "periods": history.lengths,
            "total": history.demand.sum(axis=1),
            "mean": history.demand.sum(axis=1) / lengths,
            "zero_share": 1 - (history.demand != 0).sum(axis=1) / lengths,
        }
        return pd.DataFrame(table).sort_values("total", ascending=False, kind="stable", ignore_index=True)

    @property
    def demand(self) -> pd.DataFrame:
        """The history as read, in the columns `unique_id`, `ds` and `y`."""
        history = self._history
        item, period = np.nonzero(np.arange(history.periods) < history.lengths[:, None])
        dated = history.calendar.start is not None
        ds = history.calendar.dates(period) if dated else period + history.calendar.first_number
        return pd.DataFrame(
            {
                "unique_id": pd.array(history.items, dtype="str").take(item),
                "ds": ds,
                "y": history.demand[item, period],
            }
        )

    @property
    def columns(self) -> pd.DataFrame:
        """A row per column of the file: `used_as` is blank where it was not used."""
        rows = [(name, *use) for name, use in self._history.origin.uses.items()]
        return pd.DataFrame(rows, columns=["column", "used_as", "examples"], dtype="str")

    @property
    def left_out(self) -> pd.DataFrame:
        """A row per `reason` for which `rows` were not counted, and where the `first` of them are."""
        return pd.DataFrame(map(asdict, self._history.origin.left_out), columns=["reason", "rows", "first"])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"summary": self.summary(), "columns": self.columns, "left_out": self.left_out}

    def _figures(self) -> dict[str, object]:
        history = self._history
        labels = history.calendar.labels(0, history.periods) if history.calendar.start is not None else [None]
        return {
            "items": len(history.items),
            "periods": history.periods,
            "period": history.calendar.noun,
            "first_period": labels[0],
            "last_period": labels[-1],
            "total": float(f"{history.demand.sum():.14g}"),
            "columns": self.columns.to_dict("records"),
            "left_out": self.left_out.to_dict("records"),
        }

    def _shown(self) -> list[Shown]:
        tables = [
            shown("Columns", _abridged(self.columns), most=20),
            shown("Largest items", self.summary(), ("zero_share",), most=10),
        ]
        return [*tables, shown("Left out", self.left_out)] if len(self.left_out) else tables

    def _charts(self) -> list[Chart]:
        from simengine.report.drawing import lines

        totals = self.demand.groupby("ds")["y"].sum().rename_axis("period").reset_index(name="demand")
        return [Chart("Total demand.", partial(lines, totals, "period", ["demand"]))]


def _abridged(columns: pd.DataFrame) -> pd.DataFrame:
    """The used ones first. Of a run of columns that are items or periods, the two ends say enough."""
    use = columns["used_as"]
    is_inner = use.str.endswith("'s quantity") & use.duplicated() & use.duplicated(keep="last")
    dots = columns.assign(
        column=columns["column"].mask(is_inner, "..."), examples=columns["examples"].mask(is_inner, "")
    )
    is_repeat = is_inner & (is_inner.cumsum() > 1)
    return dots[~is_repeat].sort_values("used_as", key=lambda use: use == "", kind="stable")


@study(InspectSettings)
def inspect(settings: InspectSettings) -> InspectResult:
    """Read a history, and say what was read, assumed and left out."""
    history = read_history(settings.data, settings.part(Reading))
    return InspectResult(
        heading=history.describe(),
        verdict=f"Demand adds up to {history.demand.sum():,.12g}, net of returns.",
        notes=history.notes,
        warnings=(*history.warnings, *Screening(history, history.periods).warnings()),
        provenance=Provenance.of(settings, history.digest(), history.origin, data=settings.data),
        _history=history,
    ).saved(settings.out)
