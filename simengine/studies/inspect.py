"""How was this file understood?"""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from simengine.files.history import Tabular, read_history
from simengine.model.history import History
from simengine.studies.options import ReadingOptions, given, reading_of
from simengine.studies.result import Result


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
        }


def inspect(data: Tabular, **options: Unpack[ReadingOptions]) -> InspectResult:
    """Read a history, and say what was read, assumed and left out."""
    history = read_history(data, reading_of(given(options, ReadingOptions)))
    verdict = f"Demand adds up to {history.demand.sum():,.12g}, net of returns."
    return InspectResult(heading=history.describe(), verdict=verdict, notes=history.notes, _history=history)
