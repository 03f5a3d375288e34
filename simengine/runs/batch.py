"""A batch of items, and the trial that it makes for the simulator."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from simengine.arrays import Flags, Floats, Ints, row_sums
from simengine.contract import Committing, has
from simengine.forecast import timing
from simengine.forecast.built_in import Lessons, Sales
from simengine.forecast.own import OwnForecasts
from simengine.forecast.smoothing import ByOrigin
from simengine.forecast.tails import Shapes
from simengine.model.demand import Forecast
from simengine.model.distributions import CountFamily, GammaFamily
from simengine.model.renewal import Renewal
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.model.trial import Luck, Trial, opening_pipeline
from simengine.simulation.schedule import Rolling, Schedule

# Forecast tails beyond this probability would only make the grids larger.
_TAIL = 1e-4
_RECENT = 12


@dataclass(frozen=True)
class Batch:
    """Items that share lead times and rounding. It holds all that a worker needs."""

    items: Ints
    keys: Ints
    """Seeds that follow from the items' names."""
    system: System
    figures: dict[str, Floats]
    demand: Floats
    evidence: Floats
    """See `Catalogue.evidence`."""
    lengths: Ints
    first: int
    wanted: Schedule
    lessons: Lessons
    drivers: Floats | None
    own: OwnForecasts | None
    seed: int
    maximum_stock: Floats
    warm_up: int = 0
    """The periods that are simulated before the test, and not scored."""
    unrecorded: float = 0.0
    """The periods from the end of the history until today."""
    is_unknown: Flags | None = None
    """Where `demand` is a zero that is neither scored nor shown to a rule."""
    renewal: Renewal | None = None

    def terms(self, periods: int) -> Terms:
        return terms_of(self.system, self.figures, periods)

    @property
    def test_lengths(self) -> Ints:
        """Each item's periods in the test."""
        return self.lengths - self.first

    def schedule(self, policy: object = None) -> Rolling:
        """A history has no last period, so a policy that commits does so for a while, and then again."""
        preferred = policy.commits_for if has(policy, Committing) else None
        wanted = Schedule(self.wanted.every or preferred, self.wanted.window)
        return Schedule.rolling(self.system, wanted).checked(self.system)

    def trial(self, horizon: int) -> tuple[Trial, int]:
        """The periods to simulate, and the number of figures for which the user's forecasts had no entry."""
        system, start = self.system, self.first - self.warm_up
        past, demand = self.demand[:, :start], self.demand[:, start:]
        cover = system.protection_interval
        means, sds, shapes, missing = self._forecasts(start, max(horizon, cover))
        family = CountFamily(_TAIL) if system.whole_units else GammaFamily(_TAIL)

        def forecast(start: int, stop: int) -> Forecast:
            mean, sd = means[start, :, : stop - start], sds[start, :, : stop - start]
            sd, shape = np.where(mean > 0, sd, 0), None if shapes is None else shapes.at(start)
            return Forecast(mean, sd, family, nonnegative=True, measured_over=cover, total_shape=shape)

        terms = self.terms(demand.shape[1] + horizon)
        luck = Luck.draw(system, max(demand.shape[1], 1), self.seed, self.keys.tolist())
        before_delivery = None
        if "early_by" in self.figures:
            share = 1 - self.figures["early_by"][:, None]
            before_delivery = timing.share_of_demand(demand, share, system.whole_units)
        maximum_stock = self.maximum_stock if (self.maximum_stock < np.inf).any() else None
        past_is_unknown, is_unknown = self._unknown_in(slice(start)), self._unknown_in(slice(start, None))
        stock, pipeline = opening_state(terms, past, past_is_unknown)
        trial = Trial(terms, demand, past, stock, pipeline, forecast, luck, before_delivery, maximum_stock)
        trial = replace(trial, is_unknown=is_unknown, past_is_unknown=past_is_unknown, is_history=True)
        if self.renewal:
            trial = replace(trial, write_offs=self.renewal.write_offs(terms, tested=demand.shape[1]))
        return trial, missing

    def _unknown_in(self, periods: slice) -> Flags | None:
        if self.is_unknown is None or not self.is_unknown[:, periods].any():
            return None
        return self.is_unknown[:, periods]

    def _forecasts(self, start: int, horizon: int) -> tuple[ByOrigin, ByOrigin, Shapes | None, int]:
        """Means and sds for the periods that a plan sees: from today, and from delivery to delivery."""
        cover, reach = self.system.protection_interval, horizon + math.ceil(self.unrecorded)
        sales = Sales(self.evidence, self.lengths, self.drivers)
        means, sds, shapes = self.lessons.forecast(sales, cover, start, reach)
        missing = self.own.overlay(means, sds, self.evidence, cover, start, self.lengths) if self.own else 0
        if self.unrecorded or "early_by" in self.figures:
            early_by = self.figures.get("early_by", np.zeros(len(self.items)))
            edges = self.unrecorded + np.maximum(np.arange(horizon + 1) - early_by[:, None], 0)
            means, sds = timing.regrouped(means, edges), np.sqrt(timing.regrouped(sds**2, edges))
        # The shapes describe the built-in forecast's errors, and say nothing of a user's.
        return means, sds, None if self.own else shapes, missing


def terms_of(system: System, departures: dict[str, Floats], periods: int) -> Terms:
    """With each lane's own figures for the stock and the main source, where those are not NaN."""
    arrays = Terms.of(system, periods).arrays()
    is_review = np.arange(periods) % system.review_period == 0
    for key, figures in departures.items():
        by_item = np.repeat(arrays[key], len(figures), axis=0)
        main = by_item if by_item.ndim == 2 else by_item[..., 0]
        is_own = ~np.isnan(figures)[:, None]
        if key == "capacity":  # Between reviews it stays zero.
            is_own = is_own & is_review
        main[...] = np.where(is_own, figures[:, None], main)
        arrays[key] = by_item
    return Terms(system, **arrays)


def _recent_demand(past: Floats, is_unknown: Flags | None) -> tuple[Floats, Floats]:
    """The mean and sd of each lane's last known periods."""
    recent, is_known = past[:, -_RECENT:], np.ones(past[:, -_RECENT:].shape, dtype=bool)
    if is_unknown is not None:
        known_last = np.argsort(~is_unknown, axis=1, kind="stable")[:, -_RECENT:]
        recent = np.take_along_axis(past, known_last, axis=1)
        is_known = ~np.take_along_axis(is_unknown, known_last, axis=1)
    count = is_known.sum(axis=1)
    mean = row_sums(recent * is_known) / np.maximum(count, 1)
    scatter = row_sums((recent - mean[:, None]) ** 2 * is_known)
    return mean, np.sqrt(scatter / np.maximum(count - 1, 1))


def opening_state(terms: Terms, past: Floats, is_unknown: Flags | None) -> tuple[Floats, Floats]:
    """Unless the system says otherwise, the state in which the spreadsheet rule would have left things."""
    system, (mean, sd) = terms.system, _recent_demand(past, is_unknown)
    z = special.ndtri(terms.critical_ratio.clip(0.5, 0.999))
    stock = z * np.sqrt(terms.protection_interval) * sd
    usual_order = np.maximum(mean[:, None], 0)
    pipeline = np.repeat(usual_order, system.lead_times[0], axis=1)
    if terms.early_by.any():
        # Until the first delivery there is only a part of a period to serve.
        pipeline[:, 0] *= 1 - terms.early_by[:, 0]
    if system.whole_units:
        stock, pipeline = np.floor(stock + 0.5), np.floor(pipeline + 0.5)
    if "initial" in system.stock.model_fields_set:
        stock = np.array([system.stock.initial])
    if any(source.on_order for source in system.sources):
        pipeline = opening_pipeline(system)
    return stock, pipeline
