"""The best base-stock level and cap on orders for steady demand with lost sales, found by simulation.

Candidates run side by side in the simulator, on the same paths of demand.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from simengine.arrays import Floats
from simengine.contract import Problem
from simengine.contract.rules import OrderUpTo
from simengine.model.demand import Forecast
from simengine.model.distributions import CountFamily, GammaFamily
from simengine.model.system import Source, Stock, System
from simengine.model.terms import Terms
from simengine.model.trial import Luck, Trial
from simengine.simulation.simulator import run
from simengine.solver.dynamic.levels import optimal_levels

# A path has some periods and some protection intervals more. The first intervals fill the pipeline.
_PERIODS = 200
_EXTRA_INTERVALS = 10
_WARM_UP_INTERVALS = 5
# The probability left out of demand's range, and the steps in that range if demand is continuous.
_TAIL = 1e-4
_DEMAND_STEPS = 1000

# In sds of one period's demand, above mean demand between reviews.
_CAPS = np.array([-0.3, 0, 0.2, 0.45, 0.7, 1, 1.5, np.inf])
# Levels are tried up to this many sds of the protection interval's demand above the backlog level.
_HEADROOM = 2
_ROUNDS = 3
_LEVELS_PER_ROUND = 9
# The next round looks to each side of the best level by this round's range over this number.
_NARROWING = 5


class Correction(NamedTuple):
    """In sds of one period's demand, so that it carries over to similar demand."""

    shift: float
    """The best level less the level that backlog would call for."""
    cap_excess: float
    """The best cap less mean demand between reviews; infinite for no cap."""


class Candidate(NamedTuple):
    level: float
    cap: float


@dataclass(frozen=True)
class SteadyCase:
    """Demand with the same moments in every period. Costs are per unit of holding cost."""

    mean: float
    sd: float
    shortage_cost: float
    margin: float
    """What a lost sale costs, net of the purchase that it saves."""
    counted: bool
    """Demand is in whole units."""
    lead_time: int
    review_period: int
    capped: bool
    paths: int

    @property
    def protection_interval(self) -> int:
        return self.lead_time + self.review_period

    @property
    def usual_order(self) -> float:
        return self.review_period * self.mean

    def system(self, shortage_cost: float) -> System:
        return System(
            stock=Stock(holding_cost=1, shortage_cost=shortage_cost, lost_sales=True),
            sources=(Source(lead_time=self.lead_time),),
            review_period=self.review_period,
        )

    def forecast(self, periods: int) -> Forecast:
        family = CountFamily(_TAIL) if self.counted else GammaFamily(_TAIL)
        return Forecast(np.full((1, periods), self.mean), np.full((1, periods), self.sd), family)


@lru_cache(maxsize=10_000)
def tune(case: SteadyCase) -> Correction:
    if 0 in (case.mean, case.sd, case.shortage_cost, case.margin):
        return Correction(shift=0.0, cap_excess=np.inf)
    reference = backlog_level(case)
    best = search(case, reference, partial(cheapest, steady_trial(case), candidate_caps(case)))
    return Correction((best.level - reference) / case.sd, (best.cap - case.usual_order) / case.sd)


def backlog_level(case: SteadyCase) -> float:
    """What the dynamic programme gives, which with a lead time takes all shortages to be backlogged."""
    periods = case.protection_interval
    terms = Terms.of(case.system(case.shortage_cost), periods)
    window = Problem.of(terms, case.forecast(periods), stock=np.zeros(1), due=_no_periods(), rolling=True)
    return max(optimal_levels(window).levels[0].item(0), 0.0)


def steady_trial(case: SteadyCase) -> Trial:
    """Paths that start with nothing on hand or on order."""
    periods = _PERIODS + _EXTRA_INTERVALS * case.protection_interval
    return Trial(
        terms=Terms.of(case.system(shortage_cost=case.margin), periods),
        demand=_stratified_demand(case, case.paths * periods).reshape(case.paths, periods),
        past_demand=_no_periods(),
        opening_stock=np.zeros(1),
        opening_pipeline=_no_periods(),
        forecast=case.forecast(periods).window,
        luck=Luck(delays=(None,), outages=(None,)),
    )


def candidate_caps(case: SteadyCase) -> Floats:
    if not case.capped:
        return np.array([np.inf])
    caps: Floats = case.usual_order + case.sd * _CAPS
    if case.counted:
        return np.unique(np.maximum(np.round(caps), 1))
    return caps[caps > 0]


def search(case: SteadyCase, reference: float, best_of: Callable[[Floats], Candidate]) -> Candidate:
    """Try evenly spaced levels from zero to beyond `reference`, then closer ones around the best."""
    low, high = 0.0, reference + _HEADROOM * case.sd * np.sqrt(case.protection_interval)
    for _ in range(_ROUNDS):
        levels = np.linspace(low, high, _LEVELS_PER_ROUND)
        if case.counted:
            levels = np.unique(np.round(levels))
        best = best_of(levels)
        reach = (high - low) / _NARROWING
        low, high = max(best.level - reach, 0), best.level + reach
    return best


def cheapest(trial: Trial, caps: Floats, levels: Floats) -> Candidate:
    """Run every cap with every level on every path. A tie goes to the first cap, then the first level."""
    candidates = [Candidate(float(level), float(cap)) for cap in caps for level in levels]
    lane_levels, lane_caps = np.repeat(candidates, len(trial.demand), axis=0).T
    rule = OrderUpTo(lane_levels[:, None], largest_order=lane_caps[:, None])
    ledger = run(replace(trial, demand=np.vstack([trial.demand] * len(candidates))), rule)

    cost = ledger.stock + trial.terms.shortage_cost * ledger.unmet
    warm_up = _WARM_UP_INTERVALS * trial.terms.system.protection_interval
    by_candidate = cost[:, warm_up:].reshape(len(candidates), -1).sum(axis=1)
    return candidates[int(by_candidate.argmin())]


def _stratified_demand(case: SteadyCase, count: int) -> Floats:
    """Evenly spaced quantiles in a random order, so that the sample's moments are right."""
    period = case.forecast(1)
    _, greatest = period.family.span(period.mean, period.sd)
    step = 1.0 if case.counted else greatest.item() / _DEMAND_STEPS
    points = int(greatest.item() / step) + 2
    masses = period.family.masses(period.mean, period.sd, np.array([step]), 0, points)
    probabilities = (np.arange(count) + 0.5) / count
    quantiles = step * np.searchsorted(np.cumsum(masses), probabilities)
    return np.random.default_rng(0).permutation(quantiles)


def _no_periods() -> Floats:
    return np.zeros((1, 0))
