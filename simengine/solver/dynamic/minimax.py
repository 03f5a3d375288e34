"""The robust dynamic programme, on convex piecewise linear functions of the inventory position."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.contract import Contract, Problem, Promise
from simengine.contract.rules import GeneralisedBaseStock
from simengine.errors import InfeasibleError
from simengine.model.terms import surcharge
from simengine.model.uncertainty import Box, DemandSet
from simengine.solver.demand_sets import check_set
from simengine.solver.dynamic.convex import Convex, EmptyDomainError
from simengine.solver.units import largest_useful_order

_HANDLED = ("sources", "stock limits", "surcharges", "stock surcharges", "early demand", "dependence")


def minimax_rule(
    problem: Problem, demand: DemandSet, contract: Contract | None = None
) -> GeneralisedBaseStock:
    """The rule of least worst-case cost over the box around `demand`, under any `contract`."""
    check_set(problem, demand)
    handled = _HANDLED if contract is None else (*_HANDLED, "contract")
    exact = problem.note_approximations(handled, rounds_to_lots=True)
    lead_times = problem.system.lead_times
    if len(set(lead_times)) > 1:
        exact = False
        problem.notes.add("plans as if every source had the main source's lead time")
    if lead_times[0] > 0:
        problem.notes.add(
            "with a lead time each period gets its own worst case, so the guarantee is cautious"
        )
    if not isinstance(demand.shape, Box):
        problem.notes.add("plans for the whole box around the uncertainty set")
    signed = [part for part in vars(contract).values() if part is not None] if contract else []
    examples, which = problem.distinct_lanes(demand.centre, demand.rise, demand.fall, *signed)
    rules = [
        _solve(problem.select(lane), demand.select(lane), contract and contract.select(lane))
        for lane in examples[:, None]
    ]
    if len(rules) == 1:
        # The recursion counts every open order as arriving before the first new one.
        overtaken = problem.arrivals[:, lead_times[0] + 1 :].any()
        guaranteed = exact and not problem.system.whole_units and not overtaken
        return rules[0] if guaranteed else replace(rules[0], promise=None)
    return GeneralisedBaseStock(
        floors=np.concatenate([rule.floors for rule in rules])[which],
        levels=np.concatenate([rule.levels for rule in rules])[which],
        widths=np.concatenate([rule.widths for rule in rules])[which],
        sources=np.concatenate([rule.sources for rule in rules])[which],
        contract=contract,
    )


def _solve(problem: Problem, demand: DemandSet, contract: Contract | None) -> GeneralisedBaseStock:
    try:
        return _Programme(problem, demand, contract).solve()
    except EmptyDomainError:
        if problem.forecast.stated_set and problem.covers_horizon and problem.system.lead_times[0] == 0:
            raise InfeasibleError(
                "no policy keeps [stock] minimum, maximum and clear_backlog within the sources' floor and "
                "capacity for every demand in the box; relax one of them, or narrow the box"
            ) from None
    problem.notes.count("no policy could keep the stock limits, so they were ignored", 1)
    unlimited = np.full(problem.terms.minimum.shape, np.inf)
    terms = replace(problem.terms, minimum=-unlimited, maximum=unlimited)
    return replace(_Programme(replace(problem, terms=terms), demand, contract).solve(), promise=None)


class _Offer(NamedTuple):
    """What can be bought in one period beyond the floors, in tranches of one price each."""

    widths: Floats
    prices: Floats
    sources: Ints
    cost_of_floors: float


class _Programme:
    """The recursion for one lane."""

    def __init__(self, problem: Problem, demand: DemandSet, contract: Contract | None) -> None:
        self.problem, self.contract = problem, contract
        self.lead_time = problem.system.lead_times[0]
        reach = demand.shape.reach(problem.periods)
        (self.low,), (self.high,) = demand.centre - demand.fall * reach, demand.centre + demand.rise * reach
        supply = abs(problem.stock[0]) + problem.arrivals.sum() + problem.terms.floor.sum()
        if contract is not None:
            supply += contract.commitments.sum()
        # No sensible position lies beyond this, so it stands in for infinity.
        self.far = 3 * largest_useful_order(problem, np.abs([self.low, self.high]).sum() + supply) or 1.0

    def solve(self) -> GeneralisedBaseStock:
        problem = self.problem
        ends = np.array([-self.far, self.far])
        value = Convex(ends, -problem.terminal_value * ends)
        offers = [self.offer(period) for period in range(problem.periods)]
        levels = []
        for period, offer in reversed(list(enumerate(offers))):
            after_ordering = self.cost_after_ordering(value, period)
            levels.append([after_ordering.lowest_with(price) for price in offer.prices])
            after_floors = after_ordering.after_buying(offer.widths, offer.prices)
            value = after_floors.shifted(-problem.terms.floor[0, period].sum()).raised(offer.cost_of_floors)
            if problem.system.order_after_demand:
                value = self.worst(value, period, period + 1)
        box = DemandSet.between(self.low[None], self.high[None])
        return GeneralisedBaseStock(
            floors=problem.terms.floor,
            levels=np.array([levels[::-1]]),
            widths=np.array([[offer.widths for offer in offers]]),
            sources=np.array([[offer.sources for offer in offers]]),
            promise=Promise(self.opening_cost(value) + self.signing_cost(), demand_set=box),
            contract=self.contract,
        )

    def cost_after_ordering(self, next_value: Convex, period: int) -> Convex:
        """The worst cost to come, by the position after a period's order."""
        sees_demand = self.problem.system.order_after_demand
        cost = self.stock_cost(period) + next_value if self.lead_time == 0 else next_value
        if not sees_demand:
            cost = self.worst(cost, period, period + 1)
        arrival = period + self.lead_time
        if period < arrival < self.problem.periods:
            first_unseen = period + 1 if sees_demand else period
            cost += self.worst(self.stock_cost(arrival), first_unseen, arrival + 1)
        return cost

    def opening_cost(self, value: Convex) -> float:
        """The worst cost from the opening state, with the periods before the first order arrives."""
        problem, supply = self.problem, self.problem.supply[0]
        costs = [value.finite_value(supply[-1])]
        if not problem.ending.goes_on:
            for period in range(min(self.lead_time, problem.periods)):
                costs.append(self.worst(self.stock_cost(period), 0, period + 1).finite_value(supply[period]))
        return sum(costs)

    def worst(self, cost: Convex, start: int, stop: int) -> Convex:
        """A convex cost is worst at one end of the range of some periods' demand."""
        after_lowest = cost.shifted(self.low[start:stop].sum())
        after_highest = cost.shifted(self.high[start:stop].sum())
        return after_lowest.maximum(after_highest)

    def stock_cost(self, period: int) -> Convex:
        """The cost of a period's closing stock, which is finite only within the stock limits."""
        terms, stock = self.problem.terms, self.problem.system.stock
        stock_bends = [threshold for threshold, _ in stock.holding_surcharges]
        backlog_bends = [-threshold for threshold, _ in stock.shortage_surcharges]
        bends = [-self.far, 0.0, *stock_bends, *backlog_bends, self.far]
        closing = np.unique(np.clip(bends, terms.minimum[0, period], terms.maximum[0, period]))
        held, short = np.maximum(closing, 0), np.maximum(-closing, 0)
        cost = terms.holding_cost[0, period] * held + terms.shortage_cost[0, period] * short
        cost = cost + surcharge(held, stock.holding_surcharges) + surcharge(short, stock.shortage_surcharges)
        return Convex(closing, cost)

    def offer(self, period: int) -> _Offer:
        """The tranches of all sources, cheapest first."""
        terms, tranches, cost_of_floors = self.problem.terms, [], 0.0
        for place, source in enumerate(self.problem.system.sources):
            floor, most = terms.floor[0, period, place], min(terms.capacity[0, period, place], self.far)
            price, surcharges = terms.unit_cost[0, period, place], [*source.surcharges]
            if self.contract is not None and place == 0:
                # Pay the penalty on the whole commitment, and earn it back with each unit up to there.
                committed, under_cost = self.contract.commitments[0, period], terms.under_cost[0, period]
                cost_of_floors += under_cost * committed
                price -= under_cost
                surcharges.append((committed, under_cost + terms.over_cost[0, period]))
                if self.contract.capacity is not None:
                    most = min(most, self.contract.capacity[0])
            steps = sorted(map(tuple, surcharges))
            edges = np.array([0.0, *(threshold for threshold, _ in steps), np.inf])
            widths = np.diff(edges.clip(floor, max(most, floor)))
            prices = price + np.cumsum([0.0, *(extra for _, extra in steps)])
            tranches.append((widths, prices, np.full(len(prices), place)))
            cost_of_floors += price * floor + float(surcharge(np.array(floor), surcharges))
        widths, prices, sources = map(np.concatenate, zip(*tranches, strict=True))
        cheapest_first = np.argsort(prices, kind="stable")
        return _Offer(widths[cheapest_first], prices[cheapest_first], sources[cheapest_first], cost_of_floors)

    def signing_cost(self) -> float:
        return 0.0 if self.contract is None else float(self.contract.signing_cost(self.problem.terms).sum())
