"""A batch of items, and the trial that it makes for the simulator."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from simengine.arrays import Floats, Ints, ratio
from simengine.forecast import smoothing
from simengine.forecast.own import OwnForecasts
from simengine.model.demand import Forecast
from simengine.model.distributions import CountFamily, GammaFamily
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.model.trial import Luck, Trial, opening_pipeline
from simengine.simulation.schedule import Schedule, checked_schedule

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
    lengths: Ints
    first: int
    wanted: Schedule
    pool: smoothing.Pool
    own: OwnForecasts | None
    seed: int

    def terms(self, periods: int) -> Terms:
        terms = Terms.of(self.system, periods)
        changes: dict[str, Any] = {}
        for key, figures in self.figures.items():
            general = getattr(terms, key)
            values = np.broadcast_to(general, (len(figures), *general.shape[1:])).copy()
            main = values if values.ndim == 2 else values[..., 0]
            # Between reviews the capacity stays zero.
            own = ~np.isnan(figures)[:, None] & (
                (np.arange(periods) % self.system.review_period == 0) | (key != "capacity")
            )
            main[...] = np.where(own, figures[:, None], main)
            changes[key] = values
        return replace(terms, **changes)

    def schedule(self, policy: object = None) -> Schedule:
        """A history has no last period, so a policy that commits does so for a while, and then again."""
        every = self.wanted.every or getattr(policy, "commits_for", None)
        return checked_schedule(self.system, Schedule.rolling(self.system, every, self.wanted.window))

    def trial(self, horizon: int) -> tuple[Trial, int]:
        """The test periods, and the number of figures for which the user's forecasts had no entry."""
        system, past, demand = self.system, self.demand[:, : self.first], self.demand[:, self.first :]
        cover = system.protection_interval
        means, sds = smoothing.forecast(self.demand, self.pool, cover, self.first, max(horizon, cover))
        missing = self.own.overlay(means, sds, self.demand, cover, self.first) if self.own else 0
        family = CountFamily(_TAIL) if system.whole_units else GammaFamily(_TAIL)

        def forecast(start: int, stop: int) -> Forecast:
            mean, sd = means[start, :, : stop - start], sds[start, :, : stop - start]
            return Forecast(mean, sd * (mean > 0), family, nonnegative=True, measured_over=cover)

        terms = self.terms(demand.shape[1] + horizon)
        luck = Luck.draw(system, max(demand.shape[1], 1), self.seed, self.keys.tolist())
        return Trial(terms, demand, past, *_opening_state(terms, past), forecast, luck), missing


def _opening_state(terms: Terms, past: Floats) -> tuple[Floats, Floats]:
    """Unless the system says otherwise, the state in which the spreadsheet rule would have left things."""
    system, recent = terms.system, past[:, -_RECENT:]
    holding, shortage = terms.holding_cost[:, 0], terms.shortage_cost[:, 0]
    z = special.ndtri(ratio(shortage, holding + shortage, 0.95).clip(0.5, 0.999))
    stock = z * np.sqrt(system.protection_interval) * recent.std(axis=1, ddof=min(1, recent.shape[1] - 1))
    pipeline = np.maximum(recent.mean(axis=1, keepdims=True), 0) * np.ones(system.lead_times[0])
    if system.whole_units:
        stock, pipeline = np.floor(stock + 0.5), np.floor(pipeline + 0.5)
    if "initial" in system.stock.model_fields_set:
        stock = np.array([system.stock.initial])
    return stock, opening_pipeline(system) if any(source.on_order for source in system.sources) else pipeline
