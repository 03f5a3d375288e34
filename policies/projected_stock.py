"""Order up to a level of the stock that is expected to be left when the order arrives.

The position counts units that will expire, and with lost sales it does not say how many will really be sold.
The projected stock allows for both (van Jaarsveld and Arts, "Projected Inventory-Level Policies for Lost
Sales Inventory Systems"). An order may close only a share of the gap, which steadies the pipeline.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from policies.corrections import (
    HANDLED,
    LOTS,
    SHIFTS,
    Flags,
    Floats,
    Span,
    economic_lot,
    is_worth_ordering,
    spread_with_lot,
    tuned,
)
from simengine import Problem, Rule, State

_RESPONSES, _DOUBTS = Span(0.2, 1.1, scale=2), Span(0, 2, scale=2)


class ProjectedStock:
    def plan(self, problem: Problem) -> Rule:
        problem.note_approximations(HANDLED)
        ranges = {"safety": SHIFTS}
        ranges |= {"lot": LOTS} if problem.terms.setup_cost[..., 0].any() else {"response": _RESPONSES}
        if len(np.flatnonzero(problem.system.sources[0].lead_time_chances)) > 1:
            ranges["doubt"] = _DOUBTS
        return tuned(problem, _Parameters, ranges)


@dataclass(frozen=True)
class _Parameters:
    safety: Floats
    """In spreads."""
    response: Floats | None = None
    """The share of the gap to the safety stock that one order closes."""
    lot: Floats | None = None
    """What is added to each order, in economic lots."""
    doubt: Floats | None = None
    """How much of the open orders that today's is expected to overtake is not counted."""

    def plan(self, problem: Problem) -> "_Rule":
        system, lots = problem.system, economic_lot(problem)
        usual, _ = problem.forecast.totals(system.lead_times[0], system.protection_interval, problem.span)
        return _Rule(self, usual, spread_with_lot(problem, lots), lots, is_worth_ordering(problem))


@dataclass(frozen=True)
class _Rule:
    """Arrays are (lanes, span)."""

    parameters: _Parameters
    usual_order: Floats
    spread: Floats
    economic_lot: Floats
    is_worthwhile: Flags

    def order(self, state: State) -> Floats:
        step, (safety, response, lot, doubt) = state.step, vars(self.parameters).values()
        gap = safety * self.spread[:, step] - projected_stock(state)
        if doubt is not None:
            gap = gap + doubt * _overtaken(state)
        needed = self.usual_order[:, step] + (gap if response is None else response * gap)
        if lot is not None:
            needed = np.where(needed > 0, needed + lot * self.economic_lot[:, step], 0)
        return state.from_sources(state.in_lots(np.where(self.is_worthwhile[:, step], needed, 0)))

    def words(self, period: int, source: int) -> str:
        if source:
            return "order what the main source cannot supply"
        if not self.is_worthwhile[0, period]:
            return "no order"
        safety, response, lot, _ = vars(self.parameters).values()
        usual, safety_stock = self.usual_order[0, period], safety[0] * self.spread[0, period]
        if lot is None:
            return f"order {usual:.4g} + {response[0]:.2f} x ({safety_stock:.4g} - projected stock)"
        point = usual + safety_stock
        level = point + lot[0] * self.economic_lot[0, period]
        return f"order up to a projected stock of {level:.4g} if that is below {point:.4g}"


def projected_stock(state: State) -> Floats:
    """(lanes,): what is expected to be left of the stock and all open orders when today's order arrives.

    Units leave oldest first. So by each period's close, the total that has left is at least what has expired,
    and with lost sales at most what has come. That total is carried by its moments, as a normal variable.
    """
    system, forecast = state.problem.system, state.problem.forecast
    lead_time = min(system.lead_times[0], forecast.periods - state.step)
    coming = slice(state.step, state.step + lead_time)
    means, variances = forecast.mean[:, coming].T.copy(), forecast.sd[:, coming].T ** 2
    if system.order_after_demand:
        means[:1] = variances[:1] = 0
    on_hand = np.maximum(state.stock, 0)
    supply = on_hand + np.cumsum(state.expected_arrivals(max(lead_time, 1)).T, axis=0)
    gone, variance = on_hand - state.stock, np.zeros(1)
    for ahead in range(lead_time):
        gone, variance = gone + means[ahead], variance + variances[ahead]
        if system.stock.lost_sales:
            gone, variance = _at_most(supply[ahead], gone, variance)
        if (expired := _expired_by(ahead, state, supply)) is not None:
            negative, variance = _at_most(-expired, -gone, variance)
            gone = -negative
    return np.asarray(on_hand + state.on_order - gone)


def _overtaken(state: State) -> Floats:
    """(lanes,): the main source's open orders, each by its chance of arriving after today's."""
    orders, chances = state.undated[0], state.problem.system.sources[0].lead_time_chances
    longer = np.append(1 - np.cumsum(chances)[:-1], np.zeros(len(chances) + 1))
    ages = range(1, min(orders.shape[1], len(chances) - 1))
    weighed = (orders[:, age] * (chances @ longer[age : age + len(chances)]) / longer[age] for age in ages)
    return sum(weighed, np.zeros(1))


def _expired_by(ahead: int, state: State, supply: Floats) -> Floats | None:
    """The part of the supply whose shelf life ends by the close of a coming period, if any can."""
    shelf_life = state.problem.system.stock.shelf_life
    if not shelf_life or state.stock_by_age is None:
        return None
    youngest = shelf_life - 1 - ahead
    if youngest <= 0:
        return np.asarray(supply[-youngest])
    return np.asarray(state.stock_by_age[:, youngest:].sum(axis=1))


def _at_most(limit: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the smaller of a limit and a normal variable."""
    sd, room = np.sqrt(variance), limit - mean
    is_certain = sd <= 1e-9 * np.abs(room)
    z = np.where(is_certain, np.copysign(40.0, room), room / np.where(is_certain, 1, sd))
    below, density = special.ndtr(z), sd * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    left = room * below + density
    return limit - left, np.maximum(room * left + variance * below - left**2, 0)
