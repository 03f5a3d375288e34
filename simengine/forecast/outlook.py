"""The forecasts of some items at consecutive origins, beside the demand that followed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simengine.arrays import Flags, Floats, Ints, ratio
from simengine.forecast import smoothing
from simengine.forecast.recent import Recent, Windows
from simengine.forecast.smoothing import ByOrigin, Pool
from simengine.forecast.sums import sum_in_order

USUAL_ORIGINS = 50


@dataclass(frozen=True)
class Outlook:
    """Totals are over the `cover` periods from each origin, as (origins, items)."""

    means: ByOrigin
    sds: ByOrigin
    cover: int
    recent: Recent
    lengths: Ints
    driven: Floats
    """(origins, items, features): what the drivers say of the interval."""
    earlier: "Outlook | None" = None
    """The longer outlook that this one is the end of."""
    is_excused: Flags | None = None
    """Its error will not come again: a driver moved for the first time."""

    @staticmethod
    def smoothed(
        evidence: Floats, lengths: Ints, pool: Pool, cover: int, first: int, horizon: int
    ) -> "Outlook":
        means, sds = smoothing.forecast(evidence, pool, cover, first, horizon)
        recent = Recent.of(evidence, first, pool.season.length if pool.season else 1)
        return Outlook(means, sds, cover, recent, lengths, np.empty((*means.shape[:2], 0)))

    @property
    def first(self) -> int:
        return int(self.recent.origins[0])

    def since(self, first: int) -> "Outlook":
        rows = slice(first - self.first, None)
        recent = replace(self.recent, origins=self.recent.origins[rows])
        return Outlook(
            self.means[rows], self.sds[rows], self.cover, recent, self.lengths, self.driven[rows], self
        )

    @cached_property
    def usual(self) -> tuple[Floats, Floats]:
        """The mean and sd at recent origins, as multiples of those at this one."""
        whole = self.earlier or self
        rows = self.recent.origins - whole.first + 1
        mean, sd = [
            ratio(Windows(np.where(whole.mean > 0, past, np.nan), rows).mean(USUAL_ORIGINS), present, 1.0)
            for past, present in ((whole.mean, self.mean), (whole.sd, self.sd))
        ]
        return mean, sd

    @cached_property
    def mean(self) -> Floats:
        return self.total(self.means)

    @cached_property
    def sd(self) -> Floats:
        return np.where(self.mean > 0, np.sqrt(self.total(self.sds**2)), 0)

    def total(self, values: ByOrigin) -> Floats:
        return sum_in_order(np.moveaxis(values, -1, 0)[: self.cover])

    def demand_ahead(self, ahead: int) -> Floats:
        """In the period that lies so far after each origin; NaN if unknown, or after the item's records."""
        period = self.recent.origins + ahead
        demand = self.recent.demand.take(period, axis=0, mode="clip")
        return np.where(period[:, None] < self.lengths, demand, np.nan)

    @cached_property
    def actual(self) -> Floats:
        return sum_in_order(np.array([self.demand_ahead(ahead) for ahead in range(self.cover)]))

    @cached_property
    def is_judged(self) -> Flags:
        has_outcome: Flags = ~np.isnan(self.actual) & (self.sd > 1e-6 * self.mean)
        return has_outcome if self.is_excused is None else has_outcome & ~self.is_excused

    @property
    def known_from(self) -> Ints:
        """The origin that first sees each judged total."""
        return np.asarray(self.first + np.nonzero(self.is_judged)[0] + self.cover)
