"""What the policies of one comparison share on a network: a trial for each stock point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from simengine.arrays import Floats, ratio
from simengine.model.demand import Forecast
from simengine.model.distributions import GammaFamily
from simengine.model.flows import Flows
from simengine.model.network import Layout
from simengine.model.trial import Trial

_SUREST = 0.999
# In sds above the demand that a location has to cover.
_GENEROUS = 3


@dataclass(frozen=True, eq=False)
class NetworkTrial:
    layout: Layout
    trials: Sequence[Trial]
    """Each stock point's, with its own customers alone."""
    correlation: Floats
    """(locations,): between the forecast errors of any two locations in each one's echelon."""

    @cached_property
    def told(self) -> list[Trial]:
        """What a policy for one stock point is shown.

        A location that supplies others has its echelon's demand, which waits, and the service level below it.
        """
        layout, network = self.layout, self.layout.network
        demand, past = (
            network.echelon(layout.by_path([getattr(trial, key) for trial in self.trials]))
            for key in ("demand", "past_demand")
        )
        service = self._service_below()
        told = [
            _without_leftover_value(trial) if point not in layout.tiers[0] else trial
            for point, trial in enumerate(self.trials)
        ]
        for point, trial in enumerate(list(told)):
            if not layout.supplies_others(point):
                continue
            locations, terms = layout.locations[point], trial.terms
            odds = (service / (1 - service))[locations]
            system = terms.system.replace(stock=terms.system.stock.replace(lost_sales=False))
            told[point] = replace(
                trial,
                terms=replace(terms.at_service(odds), system=system),
                demand=layout.lanes(demand, point),
                past_demand=layout.lanes(past, point) if past.size else trial.past_demand,
                forecast=_EchelonForecast(self, point),
                is_unknown=None,
                past_is_unknown=None,
            )
        return told

    def flows(self, period: int) -> Flows:
        layout, review = self.layout, self.trials[0].terms.system.review_period
        lead_times = layout.by_location(
            [np.array(each.terms.system.lead_times[:1], float) for each in self.trials]
        )
        stop = period + layout.network.end_to_end(lead_times, review) + review
        mean = layout.by_location([each.forecast(period, stop).mean for each in self.trials])
        return Flows(layout.network, lead_times, review, mean)

    def usable(self, period: int, flows: Flows, position: Floats) -> Floats:
        """(locations, paths): each echelon's position, from its locations', less any plain surplus."""
        whole = self.layout.network.echelon(position)
        variance = self.echelon_moments(period, period + flows.mean.shape[1])[1] ** 2
        spare = _GENEROUS * np.sqrt(variance.mean(axis=1) * flows.covered)
        return whole - flows.stranded(whole, np.ceil(spare))

    def _service_below(self) -> Floats:
        layout, network = self.layout, self.layout.network
        weights = layout.by_location([trial.forecast(0, 1).mean[:, 0] for trial in self.trials]).clip(0)
        weights = weights + 1e-9 * (network.children == 0)
        service = layout.by_location([trial.terms.critical_ratio for trial in self.trials])
        return ratio(network.echelon(weights * service), network.echelon(weights)).clip(1 - _SUREST, _SUREST)

    @lru_cache(maxsize=4)  # noqa: B019 (a few windows, which every stock point asks for in turn)
    def echelon_moments(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """(locations, periods): the mean and sd of each echelon's demand."""
        layout, forecasts = self.layout, [trial.forecast(start, stop) for trial in self.trials]
        mean = layout.by_location([forecast.mean for forecast in forecasts])
        sd = layout.by_location([forecast.sd for forecast in forecasts])
        return layout.network.echelon(mean), layout.network.echelon_sd(sd, self.correlation)


def _without_leftover_value(trial: Trial) -> Trial:
    """A transfer is free, so a value for what is left would call for one without end."""
    system = trial.terms.system
    if not system.stock.terminal_value:
        return trial
    system = system.replace(stock=system.stock.replace(terminal_value=0.0))
    return replace(trial, terms=replace(trial.terms, system=system))


def with_onward_periods(forecast: Forecast, lead_time: int, onward: Floats) -> Forecast:
    """Lanes share the longest onward lead time in whole periods. Each has demand only in its own part."""
    if not onward.any():
        return forecast
    waited = np.arange(forecast.periods) - lead_time
    share = np.where(
        (waited >= 0) & (waited < np.ceil(onward.max())), (onward[:, None] - waited).clip(0, 1), 1
    )
    return replace(forecast, mean=forecast.mean * share, sd=forecast.sd * np.sqrt(share))


@dataclass(frozen=True)
class _EchelonForecast:
    whole: NetworkTrial
    point: int

    def __call__(self, start: int, stop: int) -> Forecast:
        trial, locations = self.whole.trials[self.point], self.whole.layout.locations[self.point]
        mean, sd = (values[locations] for values in self.whole.echelon_moments(start, stop))
        if trial.is_history:
            return replace(trial.forecast(start, stop), mean=mean, sd=sd, total_shape=None)
        if all(each.forecast(start, start + 1).nonnegative for each in self.whole.trials):
            return Forecast(mean, sd, GammaFamily(), nonnegative=True)
        return Forecast(mean, sd)
