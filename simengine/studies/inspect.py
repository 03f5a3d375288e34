"""How was this file understood?"""

from dataclasses import asdict, dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from simengine.files.histories.history import Sales, read_history
from simengine.model.history import History
from simengine.report.result import Result
from simengine.runs.provenance import provenance
from simengine.studies.options import PathLike, ReadingOptions, reading_of, with_settings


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

    def _figures(self) -> dict[str, Any]:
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


def inspect(data: Sales, *, out: PathLike | None = None, **options: Unpack[ReadingOptions]) -> InspectResult:
    """Read a history, and say what was read, assumed and left out."""
    stated = with_settings(options, ReadingOptions)
    history = read_history(data, reading_of(stated))
    result = InspectResult(
        heading=history.describe(),
        verdict=f"Demand adds up to {history.demand.sum():,.12g}, net of returns.",
        notes=history.notes,
        warnings=history.warnings,
        provenance=provenance(history, data, stated, stated),
        _history=history,
    )
    return result.saved(out)
