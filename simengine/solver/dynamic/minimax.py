"""The robust dynamic programme, on convex piecewise linear functions of the inventory position."""

from dataclasses import replace

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.contract import Contract, Problem, Promise
from simengine.contract.rules import GeneralisedBaseStock
from simengine.errors import InfeasibleError
from simengine.model.terms import surcharge
from simengine.model.uncertainty import Box, DemandSet
from simengine.solver.dynamic.convex import Convex, EmptyDomainError
from simengine.solver.units import largest_useful_order

_HANDLED = ("sources", "stock limits", "surcharges", "stock surcharges", "early demand", "dependence")


def minimax_rule(
    problem: Problem, demand: DemandSet, contract: Contract | None = None
) -> GeneralisedBaseStock:
    """The rule of least worst-case cost over the box around `demand`, under any `contract`."""
    demand.check_fits(problem.lanes, problem.periods)
    exact = problem.note_approximations(_HANDLED if contract is None else (*_HANDLED, "contract"))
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
    examples, which = problem.distinct_lanes(demand.centre, demand.rise)
    rules = [_solve(problem.select(lane), demand.select(lane), contract) for lane in examples[:, None]]
    if len(rules) == 1:
        overtaken = problem.arrivals[:, lead_times[0] + 1 :].any()
        guaranteed = exact and not problem.system.whole_units and not overtaken
        return rules[0] if guaranteed else replace(rules[0], promise=None)
    return GeneralisedBaseStock(
        floors=np.concatenate([rule.floors for rule in rules])[which],
        levels=np.concatenate([rule.levels for rule in rules])[which],
        widths=np.concatenate([rule.widths for rule in rules])[which],
        sources=np.concatenate([rule.sources for rule in rules])[which],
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


class _Programme:
    def __init__(self, problem: Problem, demand: DemandSet, contract: Contract | None) -> None:
        self.problem, self.contract, self.demand = problem, contract, demand
        half = self.demand.rise[0] * self.demand.shape.reach(problem.periods)
        self.low, self.high = self.demand.centre[0] - half, self.demand.centre[0] + half
        supply = abs(problem.stock[0]) + problem.arrivals.sum() + problem.terms.floor.sum()
        supply += 0 if contract is None else contract.commitments.sum()
        # No sensible position lies beyond this, so it stands in for infinity.
        self.far = 3 * largest_useful_order(problem, np.abs([self.low, self.high]).sum() + supply) or 1.0

    def solve(self) -> GeneralisedBaseStock:
        problem = self.problem
        lead_time, sees = problem.system.lead_times[0], problem.system.order_after_demand
        ends = np.array([-self.far, self.far])
        value, rules = Convex(ends, -problem.terminal_value * ends), []
        for period in reversed(range(problem.periods)):
            arrival = period + lead_time
            if lead_time == 0:
                value = self.stock_cost(period) + value
            goal = value if sees else self.worst(value, period, period + 1)
            if lead_time > 0 and arrival < problem.periods:
                goal += self.worst(self.stock_cost(arrival), period + sees, arrival + 1)
            widths, prices, sources, at_floor = self.tranches(period)
            rules.append(([goal.lowest_with(price) for price in prices], widths, sources))
            value = goal.after_buying(widths, prices).shifted(-problem.terms.floor[0, period].sum())
            value = Convex(value.x, value.y + at_floor)
            value = self.worst(value, period, period + 1) if sees else value
        supply = problem.supply[0]
        sunk = [
            (self.worst(self.stock_cost(t), 0, t + 1), supply[t])
            for t in range(min(lead_time, problem.periods))
            if not problem.ending.goes_on
        ]
        cost = sum(
            float((f + Convex(np.array([at]), np.zeros(1))).y[0]) for f, at in [(value, supply[-1]), *sunk]
        )
        levels, widths, sources = (np.array(part)[None, ::-1] for part in zip(*rules, strict=True))
        promise = Promise(
            cost + self.signing_cost(), demand_set=DemandSet.between(self.low[None], self.high[None])
        )
        return GeneralisedBaseStock(problem.terms.floor, levels, widths, sources, promise, self.contract)

    def worst(self, cost: Convex, start: int, stop: int) -> Convex:
        """A convex cost is worst at one end of the range of demand."""
        return cost.shifted(self.low[start:stop].sum()).maximum(cost.shifted(self.high[start:stop].sum()))

    def stock_cost(self, period: int) -> Convex:
        terms, stock = self.problem.terms, self.problem.system.stock
        bends = [
            0.0,
            *(step[0] for step in stock.holding_surcharges),
            *(-step[0] for step in stock.shortage_surcharges),
        ]
        x = np.unique(
            np.clip([-self.far, *bends, self.far], terms.minimum[0, period], terms.maximum[0, period])
        )
        held, short = np.maximum(x, 0), np.maximum(-x, 0)
        cost = terms.holding_cost[0, period] * held + terms.shortage_cost[0, period] * short
        return Convex(
            x, cost + surcharge(held, stock.holding_surcharges) + surcharge(short, stock.shortage_surcharges)
        )

    def tranches(self, period: int) -> tuple[Floats, Floats, Ints, float]:
        """Widths, prices and sources on offer above the floors, cheapest first; and the floors' cost."""
        terms, offers, at_floor = self.problem.terms, [], 0.0
        for place, source in enumerate(self.problem.system.sources):
            floor, most = terms.floor[0, period, place], min(terms.capacity[0, period, place], self.far)
            price, steps = terms.unit_cost[0, period, place], [*source.surcharges]
            if self.contract is not None and place == 0:
                committed, under = self.contract.commitments[0, period], terms.under_cost[0, period]
                price, at_floor = price - under, at_floor + under * committed
                steps.append((committed, under + terms.over_cost[0, period]))
                most = most if self.contract.capacity is None else min(most, self.contract.capacity[0])
            edges = np.array([0.0, *sorted(step[0] for step in steps), np.inf])
            prices = price + np.cumsum([0.0, *(step[1] for step in sorted(map(tuple, steps)))])
            offers.append((np.diff(edges.clip(floor, max(most, floor))), prices, np.full(len(prices), place)))
            at_floor += price * floor + float(np.sum(surcharge(np.array(floor), steps)))
        widths, prices, sources = map(np.concatenate, zip(*offers, strict=True))
        order = np.argsort(prices, kind="stable")
        return widths[order], prices[order], sources[order], at_floor

    def signing_cost(self) -> float:
        return 0.0 if self.contract is None else float(self.contract.signing_cost(self.problem.terms).sum())
