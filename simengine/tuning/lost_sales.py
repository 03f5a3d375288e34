"""Tuning a base-stock level, and a cap on orders, for lost sales with a lead time.

No formula gives the best level, so candidates run side by side in the simulator on steady demand with the
period's moments. What is kept is the best level's distance from the level that backlog would call for.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from simengine.arrays import Floats, ratio
from simengine.contract import Precision, Problem
from simengine.contract.rules import OrderUpTo
from simengine.model.demand import Forecast
from simengine.model.distributions import CountFamily, GammaFamily
from simengine.model.system import Source, Stock, System
from simengine.model.terms import Terms
from simengine.model.trial import Luck, Trial
from simengine.simulation.simulator import run
from simengine.solver.dynamic.levels import optimal_levels

# Above this mean, whole units no longer matter and one tuning serves all sizes.
_LARGE_MEAN = 30
_PERIODS = 200


@dataclass(frozen=True)
class _Steady:
    mean: float
    sd: float
    counted: bool
    shortage_cost: float
    margin: float
    """What a lost sale costs, net of the purchase that it saves. Costs are per unit of holding cost."""
    lead_time: int
    review_period: int
    capped: bool
    paths: int


def lost_sales_corrections(problem: Problem, capped: bool) -> tuple[Floats, Floats | None]:
    """What to add to each backlog level, and the cap, as (lanes, periods in use)."""
    terms, system, forecast = problem.terms, problem.system, problem.forecast
    arrival = np.minimum(np.arange(problem.span) + system.lead_times[0], problem.periods - 1)
    mean, sd = np.maximum(forecast.mean[:, arrival], 0), forecast.sd[:, arrival]
    holding, shortage = terms.holding_cost[:, arrival], terms.shortage_cost[:, arrival]
    margin = shortage - terms.unit_cost[:, : problem.span, 0]
    counted = (forecast.family.lattice == 1) & (mean < _LARGE_MEAN)
    unit = np.where(counted, 1, mean)
    cases = np.stack(
        np.broadcast_arrays(
            ratio(mean, unit),
            ratio(sd, unit),
            ratio(shortage, holding),
            ratio(np.maximum(margin, 0), holding),
        ),
        axis=-1,
    )
    thorough = (
        problem.ending.precision is Precision.FINE and len(np.unique(cases.reshape(-1, 4), axis=0)) <= 4
    )
    if not thorough:
        # Figures within a sixth of each other share a tuning.
        cases = np.where(cases > 0, 2 ** (np.round(2 * np.log2(np.maximum(cases, 1e-3))) / 2), 0)
    keys = np.concatenate([cases, np.broadcast_to(counted, cases.shape[:2])[..., None]], axis=-1)
    distinct, which = np.unique(keys.reshape(-1, 5), axis=0, return_inverse=True)
    fixed = (system.lead_times[0], system.review_period, capped, 100 if thorough else 12)
    tuned = np.array([_tune(_Steady(m, s, bool(whole), b, net, *fixed)) for m, s, b, net, whole in distinct])
    shift, cap = tuned[which].T.reshape(2, *cases.shape[:2])
    shift = np.where(margin > 0, shift * sd, -np.inf)
    finite = np.isfinite(cap)
    cap = np.where(finite, system.review_period * mean + np.where(finite, cap, 0) * sd, np.inf)
    return shift, np.where(counted, np.maximum(cap, 1), cap) if capped else None


@lru_cache(maxsize=10_000)
def _tune(case: _Steady) -> tuple[float, float]:
    """The shift of the level and the cap's excess over mean demand, both in standard deviations."""
    if min(case.mean, case.sd, case.shortage_cost, case.margin) == 0:
        return 0.0, np.inf
    system = System(
        stock=Stock(holding_cost=1, shortage_cost=case.shortage_cost, lost_sales=True),
        sources=(Source(lead_time=case.lead_time),),
        review_period=case.review_period,
    )
    covered, family = system.protection_interval, CountFamily(1e-4) if case.counted else GammaFamily(1e-4)
    periods = _PERIODS + 10 * covered
    forecast = Forecast(np.full((1, periods), case.mean), np.full((1, periods), case.sd), family)
    window = Problem.of(
        Terms.of(system, covered), forecast.window(0, covered), np.zeros(1), np.zeros((1, 0)), rolling=True
    )
    backlog_level = float(optimal_levels(window, setups=False).levels[0, 0])
    demand = _draws(case, forecast, periods)
    terms = Terms.of(system.replace(stock=system.stock.replace(shortage_cost=case.margin)), periods)
    steady = Trial(
        terms,
        demand,
        np.empty((1, 0)),
        np.zeros(1),
        np.zeros((1, 0)),
        forecast.window,
        Luck((None,), (None,)),
    )

    usual = case.review_period * case.mean
    caps = usual + case.sd * np.array([-0.3, 0, 0.2, 0.45, 0.7, 1, 1.5, np.inf] if case.capped else [np.inf])
    caps = np.unique(np.maximum(np.round(caps), 1) if case.counted else caps[caps > 0])
    low, high = 0.0, max(backlog_level, 0) + 2 * case.sd * np.sqrt(covered)
    for _ in range(3):
        levels = np.linspace(low, high, 9)
        levels = np.unique(np.round(levels)) if case.counted else levels
        level, cap = _cheapest(steady, levels, caps, warm_up=5 * covered)
        low, high = max(level - (high - low) / 5, 0), level + (high - low) / 5
    return (level - max(backlog_level, 0)) / case.sd, (cap - usual) / case.sd


def _draws(case: _Steady, forecast: Forecast, periods: int) -> Floats:
    """Stratified, so that the sample's moments are right."""
    mean, sd = forecast.mean[:, :1], forecast.sd[:, :1]
    top = float(forecast.family.span(mean, sd)[1][0, 0])
    step = 1.0 if case.counted else top / 1000
    masses = forecast.family.masses(mean, sd, np.array([step]), 0, int(top / step) + 2)[0, 0]
    count = case.paths * periods
    values = step * np.searchsorted(np.cumsum(masses), (np.arange(count) + 0.5) / count)
    return np.random.default_rng(0).permutation(values).reshape(case.paths, periods)


def _cheapest(steady: Trial, levels: Floats, caps: Floats, warm_up: int) -> tuple[float, float]:
    paths = len(steady.demand)
    level, cap = (grid.ravel() for grid in np.meshgrid(levels, caps))
    rule = OrderUpTo(np.repeat(level, paths)[:, None], largest_order=np.repeat(cap, paths)[:, None])
    ledger = run(replace(steady, demand=np.tile(steady.demand, (len(level), 1))), rule)
    cost = ledger.stock + steady.terms.shortage_cost * ledger.unmet
    best = cost[:, warm_up:].reshape(len(level), -1).sum(axis=1).argmin()
    return float(level[best]), float(cap[best])
