"""What the tuned rules share. Their parameters are in spreads, so that they carry over to similar demand."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from simengine import Policy, Problem, Rule, Source, tuning

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Span(NamedTuple):
    """A parameter's range. Most optima lie within `scale` of zero, so the search is finest there."""

    low: float
    high: float
    scale: float


SHIFTS, CAPS, LOTS = Span(-6, 8, scale=1), Span(-1, 4, scale=0.3), Span(0, 2, scale=2)
# In sds above the mean.
_GENEROUS = 2.5
_LEAST_CHANCE = 1e-4
HANDLED = (
    *("lost sales", "shelf life", "outages", "random lead times", "lots", "setups"),
    *("surcharges", "stock surcharges", "early demand"),
)


def tuned(problem: Problem, make: Callable[..., Policy], spans: Mapping[str, Span]) -> Rule:
    """A catalogue's lots are many, and are rounded to by formula. So they count only where they interact."""
    system, training = problem.system, problem
    if (
        problem.on_history
        and problem.terms.has_lots
        and len(system.sources) == 1
        and not system.stock.shelf_life
    ):
        none = np.zeros_like(problem.terms.pack_size[:1])
        training = replace(problem, terms=replace(problem.terms, minimum_order=none, pack_size=none))
    stretched = _Stretched(make, tuple(spans.items()))
    ranges = {
        name: (math.asinh(low / scale), math.asinh(high / scale))
        for name, (low, high, scale) in spans.items()
    }
    best = tuning.tune(training, stretched, ranges, unit_free=True)
    return best.rule if training is problem else stretched(**best.parameters).plan(problem)


@dataclass(frozen=True)
class _Stretched:
    make: Callable[..., Policy]
    spans: tuple[tuple[str, Span], ...]

    def __call__(self, **searched: Floats) -> Policy:
        return self.make(**{name: span.scale * np.sinh(searched[name]) for name, span in self.spans})


def spread(problem: Problem, source: int = 0) -> Floats:
    """(lanes, span): the sd of the demand that an order has to cover, with the waits of an unsure supply."""
    system = problem.system
    wait_variance = max(map(_wait_variance, system.sources))
    covered = system.lead_times[source] + system.review_period
    mean, sd = problem.forecast.totals(0, covered, problem.span)
    width = 1.0 if problem.forecast.total_shape is None else problem.claims.learned_width[:, None]
    return np.asarray(np.sqrt((width * sd) ** 2 + wait_variance * (mean / covered) ** 2))


def _wait_variance(source: Source) -> float:
    chances = source.lead_time_chances
    delays = np.arange(len(chances))
    outages = source.outage_length**2 if source.outage_probability else 0
    return float(chances @ (delays - chances @ delays) ** 2 + outages)


def economic_lot(problem: Problem, source: int = 0) -> Floats:
    """(lanes, span): the lot that balances setups against holding, but no more than could be sold."""
    terms, span = with_waste_in_holding(problem).terms, problem.span
    mean = np.maximum(problem.forecast.mean.mean(axis=1, keepdims=True), 0)
    holding = terms.holding_cost[:, :span]
    lot = np.sqrt(2 * terms.setup_cost[:, :span, source] * mean / np.where(holding > 0, holding, 1e-12))
    return np.asarray(np.minimum(lot, mean * (problem.system.stock.shelf_life or max(problem.periods, 100))))


def spread_with_lot(problem: Problem, lot: Floats, source: int = 0) -> Floats:
    """With a setup cost it may pay to wait through a backlog of a part of a lot."""
    return np.asarray(np.hypot(spread(problem, source), lot / 8))


def is_worth_stocking(problem: Problem) -> Flags:
    """(lanes, span): a lost sale must cost more than the purchase that it saves."""
    terms, system = problem.terms, problem.system
    arrival = np.minimum(np.arange(problem.span) + system.lead_times[0], problem.periods - 1)
    pays = terms.shortage_cost[:, arrival] > terms.unit_cost[:, : problem.span].min(axis=2)
    return np.asarray(pays | (not system.stock.lost_sales))


def is_worth_ordering(problem: Problem, source: int = 0) -> Flags:
    """(lanes, span): the stock pays, and the order arrives within the plan."""
    arrives = np.arange(problem.span) + problem.system.lead_times[source] < problem.periods
    return is_worth_stocking(problem) & arrives


def with_waste_in_holding(problem: Problem) -> Problem:
    """The last unit of a generous level expires if its whole life's demand falls short of that level.

    It is charged that risk in equal shares, from order to expiry.
    """
    terms, system, forecast = problem.terms, problem.system, problem.forecast
    if not system.stock.shelf_life:
        return problem
    covered, lifetime = system.protection_interval, system.stock.shelf_life + system.lead_times[0]
    mean, sd = (
        forecast.mean.mean(axis=1, keepdims=True),
        np.sqrt((forecast.sd**2).mean(axis=1, keepdims=True)),
    )
    excess = (covered - lifetime) * mean + _GENEROUS * np.sqrt(covered) * sd
    expires = np.where(sd > 0, special.ndtr(excess / np.where(sd > 0, sd * np.sqrt(lifetime), 1)), excess > 0)
    worth = terms.waste_cost + np.maximum(terms.unit_cost[..., 0], 0)
    holding = terms.holding_cost + np.maximum(expires, _LEAST_CHANCE) * worth / lifetime
    return replace(problem, terms=replace(terms, holding_cost=holding))
