"""The built-in forecast: smoothing, then the drivers' effects, then the distribution of each total.

`Lessons` holds all that is learned over the catalogue. At each origin it rests on the earlier periods alone,
so one set serves a test and its rehearsal, and an item's forecast does not depend on its batch.
"""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.forecast.drivers import Effects
from simengine.forecast.outlook import USUAL_ORIGINS, Outlook
from simengine.forecast.smoothing import ByOrigin, Pool
from simengine.forecast.tails import Shapes, Tails
from simengine.model.history import Calendar

# Blends and tails are learned from this many periods before the first order. Older errors would have faded.
_PERIODS_OF_ERRORS = 300
_MOST_ITEMS, _MOST_FORECASTS = 1000, 6_000_000
_MOST_COVERS = 4
# The drivers' effects are learned this far beyond the protection interval, as far as a plan looks.
_PERIODS_BEYOND = 5


@dataclass(frozen=True)
class Sales:
    evidence: Floats
    """(items, periods), NaN where demand is unknown."""
    lengths: Ints
    drivers: Floats | None = None
    """(drivers, items, periods), which may go on beyond the last period."""

    def select(self, items: Ints) -> "Sales":
        drivers = None if self.drivers is None else self.drivers[:, items]
        return Sales(self.evidence[items], self.lengths[items], drivers)


@dataclass(frozen=True)
class Lessons:
    pool: Pool
    effects: Effects | None
    tails: Tails

    @staticmethod
    def of(sales: Sales, calendar: Calendar, cover: int, covers: Ints, first: int) -> "Lessons":
        """`cover` is the usual protection interval, and `covers` has each item's. Orders start at `first`."""
        pool = Pool.of(sales.evidence, sales.lengths, calendar, cover)
        start, origins = max(first - _PERIODS_OF_ERRORS, 0), sales.evidence.shape[1] + 1
        beyond = 0 if sales.drivers is None else _PERIODS_BEYOND
        samples = {cover: sales.select(items) for cover, items in _samples(covers, origins, beyond).items()}
        outlooks = [
            Outlook.smoothed(sample.evidence, sample.lengths, pool, cover, 0, cover + beyond)
            for cover, sample in samples.items()
        ]
        effects = None
        if sales.drivers is not None:
            drivers = [sample.drivers for sample in samples.values() if sample.drivers is not None]
            effects, outlooks = Effects.learned(outlooks, drivers, start, origins)
        return Lessons(pool, effects, Tails.learned(outlooks, pool.season, start, origins))

    def forecast(
        self, sales: Sales, cover: int, first: int, horizon: int
    ) -> tuple[ByOrigin, ByOrigin, Shapes]:
        """Means, sds and the shapes of totals, from origin `first` to just after the last period."""
        start = max(first - USUAL_ORIGINS, 0) if self.effects is None else 0
        outlook = Outlook.smoothed(sales.evidence, sales.lengths, self.pool, cover, start, horizon)
        if self.effects is not None and sales.drivers is not None:
            outlook = self.effects.applied(outlook, sales.drivers)
        outlook = outlook.since(first)
        return outlook.means, outlook.sds, self.tails.shapes(outlook)


def _samples(covers: Ints, origins: int, beyond: int) -> dict[int, Ints]:
    """Items spread evenly over the catalogue, by the nearest of a few typical protection intervals."""
    middles = (np.arange(_MOST_COVERS) + 0.5) / _MOST_COVERS
    typical = np.unique(np.quantile(covers, middles, method="nearest"))
    affordable = _MOST_FORECASTS // (origins * (int(typical[-1]) + beyond))
    count = int(np.clip(affordable, 1, min(len(covers), _MOST_ITEMS)))
    items = np.linspace(0, len(covers) - 1, count).round().astype(np.int64)
    nearest = typical[np.abs(np.log(covers[items, None] / typical)).argmin(axis=1)]
    return {int(cover): items[nearest == cover] for cover in np.unique(nearest)}
