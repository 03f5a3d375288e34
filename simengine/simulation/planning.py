"""When a policy plans again, and the problem that it is given."""

from dataclasses import dataclass, replace

import numpy as np

from simengine.arrays import Floats, read_only, tail_sums
from simengine.errors import InputError
from simengine.model.demand import Forecast
from simengine.model.scenario import Scenario
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.simulation.policy import Notes, Problem
from simengine.simulation.trial import opening_pipeline

# Reviews in a default window whose orders still arrive within it.
_REVIEWS_AHEAD = 6


@dataclass(frozen=True)
class Schedule:
    """Plan every `every` periods (None: once), over `window` periods (None: to the end)."""

    every: int | None = None
    window: int | None = None

    @staticmethod
    def rolling(system: System, every: int | None = None, window: int | None = None) -> "Schedule":
        every = every or 1
        ahead = _REVIEWS_AHEAD if system.review_period == 1 else _REVIEWS_AHEAD // 2
        return Schedule(every, window or max(system.lead_times) + every - 1 + ahead * system.review_period)


def shortest_window(system: System, every: int) -> int:
    """A window must reach the last period that the rule's last order has to cover."""
    return max(system.lead_times) + every - 1 + system.review_period


def checked_schedule(system: System, schedule: Schedule) -> Schedule:
    shortest = shortest_window(system, schedule.every or 1)
    if schedule.window is not None and schedule.window < shortest:
        raise InputError(f"--window {schedule.window} ends before the orders arrive; use {shortest} or more")
    return schedule


def problem_at(
    terms: Terms,
    forecast: Forecast,
    stock: Floats,
    due: Floats,
    *,
    start: int = 0,
    span: int | None = None,
    rolling: bool = False,
    lanes: int = 1,
    notes: Notes | None = None,
) -> Problem:
    """`terms` and `forecast` cover the window; `due` is (lanes, any number of periods)."""
    arrivals = np.zeros((len(due), terms.periods))
    arrivals[:, : due.shape[1]] = due[:, : terms.periods]
    return Problem(
        terms=_net_of_leftover_value(terms) if rolling else terms,
        forecast=replace(forecast, mean=read_only(forecast.mean), sd=read_only(forecast.sd)),
        stock=read_only(stock.copy()),
        arrivals=read_only(arrivals),
        span=min(span or terms.periods, terms.periods),
        start=start,
        rolling=rolling,
        lanes=lanes,
        notes=notes or Notes(),
    )


def opening_problem(scenario: Scenario) -> Problem:
    """The whole horizon, as it looks before the first period."""
    system, forecast = scenario.system, scenario.demand.forecast(scenario.periods)
    return problem_at(scenario.terms(), forecast, np.array([system.stock.initial]), opening_pipeline(system))


def _net_of_leftover_value(terms: Terms) -> Terms:
    """Value closing stock at the cheapest way to get it, and closing backlog at the dearest price.

    Without this a window would stop ordering near its end. Subtracting the value from every price comes
    to the same thing, and leaves the operating cost, by which policies are ranked.
    """
    periods = terms.periods
    # The last period's own holding is left out, so that a constant price nets to zero at any lead time.
    holding = np.pad(tail_sums(terms.holding_cost[:, :-1]), ((0, 0), (0, 2)))
    arrival = np.minimum(np.arange(periods)[:, None] + terms.system.lead_times, periods)
    value = (terms.unit_cost + holding[:, arrival]).min(axis=(1, 2))
    premium = terms.unit_cost - value[:, None, None]
    if terms.system.stock.lost_sales:
        return replace(terms, unit_cost=premium)
    at_end = premium[:, -1].max(axis=1, keepdims=True) * (np.arange(periods) == periods - 1)
    return replace(terms, unit_cost=premium, shortage_cost=terms.shortage_cost + at_end)
