"""The exact robust dynamic programme: the least worst-case cost of any policy, for a box of demands.

With convex piecewise linear prices the optimum is a generalised base-stock rule: one level for each price
(Iancu, Sharma and Sviridenko, "Supermodularity and Affine Policies in Dynamic Robust Optimization", 3.3.1).
"""

from dataclasses import replace

import numpy as np

from policies import sizing
from policies.affine import Affine
from policies.features import note_approximations
from simengine.arrays import Floats, Ints
from simengine.errors import InfeasibleError
from simengine.model.uncertainty import Box, DemandSet
from simengine.simulation.ledger import surcharge
from simengine.simulation.policy import Contract, Problem, Promise
from simengine.simulation.rules import GeneralisedBaseStock
from simengine.solver.convex import Convex, EmptyDomainError
from simengine.solver.inventory import largest_useful_order


class RobustDP:
    def plan(self, problem: Problem) -> GeneralisedBaseStock:
        signs = problem.system.commitment is not None and problem.start == 0 and not problem.rolling
        handled = ["sources", "stock limits", "surcharges", "stock surcharges", "early demand", "dependence"]
        exact = note_approximations(problem, handled + ["contract"] * signs)
        if len(set(problem.system.lead_times)) > 1:
            exact = False
            problem.notes.add("plans as if every source had the main source's lead time")
        if problem.system.lead_times[0] > 0:
            problem.notes.add(
                "with a lead time each period gets its own worst case, so the guarantee is cautious"
            )
        if not isinstance(sizing.box(problem).shape, Box):
            problem.notes.add("plans for the whole box around the uncertainty set")
        # The programme is exact for given commitments, and the affine LP's are optimal (Theorem 4).
        contract = getattr(Affine().plan(problem), "contract", None) if signs else None
        lanes, which = problem.distinct()
        rules = [_solve(lane, contract) for lane in lanes]
        if len(rules) == 1:
            exact = (
                exact
                and not problem.system.whole_units
                and not problem.arrivals[:, problem.system.lead_times[0] + 1 :].any()
            )
            return rules[0] if exact else replace(rules[0], promise=None)
        floors, levels, widths, sources = [
            np.concatenate([getattr(rule, key) for rule in rules])[which]
            for key in ("floors", "levels", "widths", "sources")
        ]
        return GeneralisedBaseStock(floors, levels, widths, sources)


def _solve(problem: Problem, contract: Contract | None) -> GeneralisedBaseStock:
    try:
        return _Programme(problem, contract).solve()
    except EmptyDomainError:
        if (
            problem.forecast.stated_set
            and problem.start == 0
            and not problem.rolling
            and problem.system.lead_times[0] == 0
        ):
            raise InfeasibleError(
                "no policy keeps [stock] minimum, maximum and clear_backlog within the sources' floor "
                "and capacity "
                "for every demand in the box; relax one of them, or narrow the box"
            ) from None
    problem.notes.count("no policy could keep the stock limits, so they were ignored", 1)
    unlimited = np.full(problem.terms.minimum.shape, np.inf)
    terms = replace(problem.terms, minimum=-unlimited, maximum=unlimited)
    return replace(_Programme(replace(problem, terms=terms), contract).solve(), promise=None)


class _Programme:
    def __init__(self, problem: Problem, contract: Contract | None) -> None:
        self.problem, self.contract, self.demand = problem, contract, sizing.box(problem)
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
        supply = problem.stock[0] + np.cumsum(problem.arrivals[0])
        sunk = [
            (self.worst(self.stock_cost(t), 0, t + 1), supply[t])
            for t in range(min(lead_time, problem.periods))
            if not problem.rolling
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
