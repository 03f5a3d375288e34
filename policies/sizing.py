"""How the papers' policies size their sets, and allow for sales that are lost."""

import math
from collections.abc import Callable
from dataclasses import Field, replace
from numbers import Real
from typing import Any, ClassVar, Literal, Protocol, cast

import numpy as np

from policies.corrections import Floats, with_waste_in_holding
from simengine import InputError, Policy, Problem

Size = float | Literal["tuned"] | None
_LEAN_HOLDING = 1.35
"""With lost sales and a lead time a surplus waits for more than one period, so holding counts this much."""
_SIZES = (1.0, 0.18, 0.25, 0.35, 0.5, 0.7, 1.4, 2.0)
_SUREST = 1 - 1e-6


class Sizeable(Protocol):
    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    @property
    def size(self) -> Size: ...


def check_size(size: object) -> None:
    if size not in (None, "tuned") and not (isinstance(size, Real) and 0 <= float(size) < math.inf):
        raise InputError(f"size must be a number, 0 or more, or tuned, not {size!r}")


def sizes_to_rehearse(policy: Sizeable, rolled_over: Problem | None) -> dict[str, Policy]:
    """Unasked, only where a window rolls over a scenario, so that no guarantee or limit rests on the set."""
    # Someone's subclass may make its own set, or be no dataclass.
    is_free = policy.size is None and type(policy).__module__.startswith("policies.")
    is_free = is_free and rolled_over is not None and not _rests_on_its_set(rolled_over)
    if policy.size != "tuned" and not is_free:
        return {}
    return {f"a size of {each:g}": cast(Policy, replace(policy, size=each)) for each in _SIZES}


def _rests_on_its_set(problem: Problem) -> bool:
    return problem.terms.has_stock_limits or _has_own_set(problem)


def resized(problem: Problem, size: Size) -> Problem:
    """With the spread, and any set that the scenario states, `size` times as wide."""
    if size is None:
        return problem
    if size == "tuned":
        problem.notes.add("size=tuned needs a rehearsal, which this study has not, so the size is 1")
        return problem
    forecast, stated = problem.forecast, problem.forecast.stated_set
    if size != 1 and problem.covers_horizon:
        problem.notes.add(f"plans for {size:g} times the usual deviations, and its worst case is theirs")
    if stated is not None:
        scaled = replace(stated, rise=size * stated.rise, fall=size * stated.fall)
        stated = scaled if _has_own_set(problem) else None
    return replace(problem, forecast=replace(forecast, sd=size * forecast.sd, stated_set=stated))


def sized(problem: Problem, size: Size, own_level: Callable[[Problem], Floats]) -> tuple[Problem, Floats]:
    """The problem to plan as one with backlog, and the (lanes,) of stock that it has beyond the true stock.

    With lost sales, what will be lost before the order comes need not be supplied, so it counts as stock.
    `own_level` gives the level that the policy would order up to, without limits.
    """
    if problem.system.stock.shelf_life:
        problem.notes.add("adds the risk of waste to the holding cost")
    problem, credit = with_waste_in_holding(problem), np.zeros(1)
    if _corrects_for_lost_sales(problem):
        problem.notes.add(
            "fits its spread to lost sales, and does not order what will be lost before the delivery"
        )
        level, credit = lean_level(problem)
        if problem.forecast.stated_set is None or (size is not None and not _has_own_set(problem)):
            problem = _fitted(
                replace(problem, forecast=replace(problem.forecast, stated_set=None)), level, own_level
            )
            # A spread cannot take a level below the mean, and a set is cut off at zero demand.
            credit = credit + own_level(problem) - level
        problem = replace(problem, stock=problem.stock + credit)
    return resized(problem, size), credit


def _fitted(problem: Problem, level: Floats, own_level: Callable[[Problem], Floats]) -> Problem:
    """With the spread at which the policy's own safety stock is that of `level`."""
    forecast = problem.forecast
    mean = forecast.mean[:, : problem.system.protection_interval].sum(axis=1)
    usual, wanted = own_level(problem) - mean, level - mean
    can_fit = (usual * wanted > 0) & (np.abs(usual) > 1e-9 * np.abs(mean))
    factor = np.where(can_fit, wanted / np.where(can_fit, usual, 1), 0)
    # The paths of a scenario share their forecast, and so their solves.
    factor = factor[:1] if np.ptp(factor) == 0 else factor
    means, sds = np.broadcast_arrays(forecast.mean, factor[:, None] * forecast.sd)
    return replace(problem, forecast=replace(forecast, mean=means, sd=sds))


def lean_level(problem: Problem) -> tuple[Floats, Floats]:
    """(lanes,): the level for all the demand to cover, and the part of it that lost sales make needless."""
    system, terms = problem.system, problem.terms
    holding = terms.holding_cost[:, 0] * system.review_period * (_LEAN_HOLDING if system.lead_times[0] else 1)
    total = holding + terms.shortage_cost[:, 0]
    service = (terms.shortage_cost[:, 0] / np.where(total > 0, total, 1)).clip(1 - _SUREST, _SUREST)
    return problem.claims.without_losses().quantile(service), problem.claims.relief(service)


def _corrects_for_lost_sales(problem: Problem) -> bool:
    """A plan for one order does. With a faster source, what would be lost can still be supplied."""
    system = problem.system
    is_one_order = problem.span <= system.review_period and not (
        problem.covers_horizon and problem.span == problem.periods
    )
    is_fastest = system.lead_times[0] == min(system.lead_times) < problem.periods
    return system.stock.lost_sales and is_one_order and is_fastest and not system.order_after_demand


def _has_own_set(problem: Problem) -> bool:
    return problem.forecast.stated_set is not None and not problem.forecast.set_is_implied
