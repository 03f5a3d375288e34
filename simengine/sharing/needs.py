"""From a stock point's request to order lines, with the demand that they have to cover."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.model.claims import Claims
from simengine.model.demand import Forecast
from simengine.model.network_trial import with_onward_periods
from simengine.model.terms import Terms
from simengine.sharing.columns import Columns
from simengine.sharing.curves import Cover
from simengine.sharing.cycles import Outlook
from simengine.sharing.lines import Lines, Worth
from simengine.simulation.buyers import Request, reorder_point_of

PERIODS_AHEAD = 18
"""How far beyond an order's own periods the forecast is used for a supplier's cycle."""


@dataclass(frozen=True)
class Aims(Columns):
    """What the policy steers each item by, for the main source."""

    position: Floats
    lost: Floats
    """The sales that will be lost before the order arrives."""
    level: Floats
    """NaN where the policy states none and orders nothing."""
    reorder_point: Floats
    highest: Floats
    """The position beyond which stock would expire."""


@dataclass(frozen=True)
class Need:
    """Arrays have an entry for each lane of the request."""

    request: Request
    supplier: Ints
    is_open: Flags
    """False once an item's records have ended."""

    @cached_property
    def terms(self) -> Terms:
        trial, period = self.request.trial, self.request.state.period
        terms = trial.terms.window(period, period + 1)
        return terms if trial.service_odds is None else terms.at_service(trial.service_odds[:, period])

    @cached_property
    def forecast(self) -> Forecast:
        system, period = self.terms.system, self.request.state.period
        ahead = max(self.lead_times) + system.review_period + max(PERIODS_AHEAD, system.review_period)
        forecast = self.request.trial.forecast(period, period + ahead)
        return with_onward_periods(forecast, system.lead_times[0], self.request.onward)

    @property
    def lead_times(self) -> list[int]:
        """Until a purchase reaches the customers."""
        return [wait + math.ceil(self.request.onward.max()) for wait in self.terms.system.lead_times]

    def _each(self, values: Floats | float) -> Floats:
        return values + np.zeros(len(self.supplier))

    def lines(self, source: int) -> Lines:
        terms, is_whole = self.terms, self.terms.system.whole_units
        pack, smallest = terms.pack_size[:, 0, source], terms.smallest_order[:, 0, source]
        return Lines(
            supplier=np.full(len(self.supplier), -1) if source else self.supplier,
            price=self._each(terms.unit_cost[:, 0, source]),
            unit=self._each(np.where(pack > 0, pack, float(is_whole))),
            smallest=self._each(smallest),
            setup_cost=self._each(terms.setup_cost[:, 0, source]),
            room=np.where(self.is_open, self.request.state.capacity[:, source], 0.0),
        )

    def _until(self, lead_time: int, source: int = 0) -> tuple[Floats, Floats, Floats]:
        """(lanes, periods covered): each one's mean and variance, and the supply before a source's own."""
        state, covered = self.request.state, lead_time + self.terms.system.review_period
        arrivals = state.expected_arrivals(covered)
        for other, wait in enumerate(self.lead_times):
            if (wait, other) < (lead_time, source):
                arrivals[:, wait] += self.request.allowed[:, other]
        supply = (state.stock + self.request.below)[:, None] + arrivals.cumsum(axis=1)
        mean, sd = (each[:, :covered] + 0 * supply for each in (self.forecast.mean, self.forecast.sd))
        return mean, sd**2, supply

    def _losses(self, lead_time: int) -> tuple[Floats, Floats]:
        """By how much the sales that are lost before an order arrives lower the mean and the variance."""
        if not self.terms.system.stock.lost_sales:
            return self._each(0), self._each(0)
        mean, variance, supply = (each[:, : lead_time + 1] for each in self._until(lead_time))
        is_delivery = np.diff(supply, axis=1, prepend=np.inf) > 0
        is_delivery[:, lead_time] = True
        claimed, spread = Claims(mean, variance, supply, is_delivery).moments
        return np.maximum(mean.sum(axis=1) - claimed, 0), variance.sum(axis=1) - spread

    def _cover(self, lead_time: int, losses: tuple[Floats, Floats] | None = None) -> Cover:
        terms, system = self.terms, self.terms.system
        so_far = [
            np.pad(each.cumsum(axis=1), ((0, 0), (1, 0)))[:, lead_time:]
            for each in self._until(lead_time)[:2]
        ]
        if losses is not None:
            so_far = [np.maximum(each - lost[:, None], 0) for each, lost in zip(so_far, losses, strict=True)]
        means, variances = so_far
        costs = self._each(terms.holding_cost[:, 0]), self._each(terms.shortage_cost[:, 0])
        return Cover(
            means, variances, self.forecast.total_shape, *costs, system.stock.lost_sales, system.whole_units
        )

    def worth(self, source: int) -> Worth:
        """If the next order can follow at the next review."""
        lead_time = self.lead_times[source]
        curve = self._cover(lead_time, self._losses(lead_time)).cost()
        return Worth(curve, self._until(lead_time, source)[2][:, -1], self._each(0), self._each(0))

    def aims(self) -> Aims:
        system, position = self.terms.system, self.request.state.position + self.request.below
        lost, asked = self._losses(self.lead_times[0])[0], np.maximum(self.request.asked, 0).sum(axis=1)
        level = point = np.where(asked > 0, position + lost + asked, np.nan)
        if (targets := self.request.targets()) is not None:
            level = self._each(targets.order_up_to + self.request.below)
            point = self._each(reorder_point_of(targets) + self.request.below)
        lifetime = self.lead_times[0] + (system.stock.shelf_life or np.inf)
        rate = self._each(self.forecast.mean.mean(axis=1))
        return Aims(position, lost, level, point, np.where(rate > 0, lifetime, 0) * rate)

    def outlook(self) -> Outlook:
        terms, system = self.terms, self.terms.system
        review, first = system.review_period, self.lead_times[0] + system.review_period
        reviews = max(PERIODS_AHEAD // review, 1)

        def per_review(values: Floats) -> Floats:
            later = values[:, first : first + reviews * review]
            return np.asarray(later.reshape(len(later), reviews, review).sum(axis=2) + self._each(0)[:, None])

        lines, means = self.lines(0), per_review(np.maximum(self.forecast.mean, 0))
        return Outlook(
            self.supplier,
            *self._cover(self.lead_times[0]).costs(),
            means=means,
            variances=per_review(self.forecast.sd**2),
            price=lines.price,
            holding_cost=self._each(terms.holding_cost[:, 0] * review),
            setup_cost=lines.setup_cost,
            is_whole=np.full(len(self.supplier), system.whole_units),
            cost_if_empty=system.stock.lost_sales * terms.shortage_cost[:, 0] * means[:, 0],
        )
