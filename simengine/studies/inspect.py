"""How was this file understood?"""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd

from simengine.arrays import Floats
from simengine.files.drivers.reading import read_with_drivers
from simengine.files.items.placing import located_by, with_places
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
        """A row per item, largest first. The mean and the share of zeros leave out masked periods."""
        history = self._history
        unknown = 0 if history.is_unknown is None else history.is_unknown.sum(axis=1)
        lengths = np.maximum(history.lengths - unknown, 1)
        table = {
            "item": history.items,
            "periods": history.lengths,
            "total": _totals(history),
            "mean": history.demand.sum(axis=1) / lengths,
            "zero_share": 1 - (history.demand != 0).sum(axis=1) / lengths,
        }
        if history.is_unknown is not None:
            table["masked"] = unknown
        return pd.DataFrame(table).sort_values("total", ascending=False, kind="stable", ignore_index=True)

    @property
    def demand(self) -> pd.DataFrame:
        """The history as read, in the columns `unique_id`, `ds` and `y`, which is NaN where it is masked."""
        history = self._history
        item, period = np.nonzero(np.arange(history.periods) < history.lengths[:, None])
        dated = history.calendar.start is not None
        ds = history.calendar.dates(period) if dated else period + history.calendar.first_number
        is_unknown = False if history.is_unknown is None else history.is_unknown[item, period]
        return pd.DataFrame(
            {
                "unique_id": pd.array(history.items, dtype="str").take(item),
                "ds": ds,
                "y": np.where(is_unknown, np.nan, history.demand[item, period]),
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

    def _drivers(self) -> pd.DataFrame:
        """A row per driver: its range, the items that have it, and the last period that all of those have."""
        drivers, rows = self._history.drivers, []
        for name, values in zip(drivers.names, drivers.values, strict=True) if drivers else ():
            is_known = ~np.isnan(values)
            has_it = is_known.any(axis=1)
            last = int(np.flatnonzero(is_known[has_it].all(axis=0) & has_it.any()).max(initial=-1))
            until = self._history.calendar.labels(last, last + 1)[0] if last >= 0 else None
            lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
            rows.append((name, int(has_it.sum()), lowest, highest, until))
        return pd.DataFrame(rows, columns=["driver", "items", "lowest", "highest", "known_until"])

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"summary": self.summary(), "columns": self.columns, "left_out": self.left_out}
        return tables | {"drivers": self._drivers()} if self._history.drivers else tables

    def _figures(self) -> dict[str, object]:
        history = self._history
        labels = history.calendar.labels(0, history.periods) if history.calendar.start is not None else [None]
        return {
            "items": len(history.items),
            "periods": history.periods,
            "period": history.calendar.noun,
            "first_period": labels[0],
            "last_period": labels[-1],
            "total": float(f"{_totals(history).sum():.14g}"),
            "masked": 0 if history.is_unknown is None else int(history.is_unknown.sum()),
            "drivers": self._drivers().to_dict("records"),
            "columns": self.columns.to_dict("records"),
            "left_out": self.left_out.to_dict("records"),
        }

    def _shown(self) -> list[Shown]:
        tables = [
            shown("Columns", _abridged(self.columns), most=20),
            shown("Largest items", self.summary(), ("zero_share",), most=10),
        ]
        if self._history.drivers:
            tables.append(shown("Drivers", self._drivers()))
        return [*tables, shown("Left out", self.left_out)] if len(self.left_out) else tables

    def _charts(self) -> list[Chart]:
        from simengine.report.drawing import lines

        totals = self.demand.groupby("ds")["y"].sum().rename_axis("period").reset_index(name="demand")
        return [Chart("Total demand.", partial(lines, totals, "period", ["demand"]))]


def _totals(history: History) -> Floats:
    """As the file has them, with what was sold in masked periods."""
    masked = history.origin.masked_sales
    return np.asarray(history.demand.sum(axis=1) + (0 if masked is None else masked))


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
    options, locations = located_by(settings.data, settings.part(Reading))
    history = read_with_drivers(settings.data, options)
    # The tables show what was sold, so they are without the items that depots only pass on.
    placed = with_places(history, options, locations)
    return InspectResult(
        heading=placed.describe(),
        verdict=f"Demand adds up to {_totals(history).sum():,.12g}, net of returns.",
        notes=placed.notes,
        warnings=(*placed.warnings, *Screening(history, history.periods).warnings()),
        provenance=Provenance.of(settings, placed.digest(), placed.origin, data=settings.data),
        _history=history,
    ).saved(settings.out)
